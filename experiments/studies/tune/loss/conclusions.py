"""What ``tune`` says, in the terminal and on its page."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from .....support.units import format_share
from ....report.battery import BatteryLife, Drain, left_out_of_life
from ....report.settling import NOT_SETTLED
from ....results.cautions import MOST_SILENCED
from ..bench import PRACTICAL_NAME, in_words
from ..weak_nodes import cut_off
from .tuning import AS_GIVEN, Tuning

Row = dict[Hashable, Any]
_LEAST_DB = 0.01  # a smaller change is neither a gain nor a loss
_NOTABLY_LATE = 1.1
_SLACK_DB = 0.5  # a loss further than this beyond what was allowed is pointed out


def conclusions(tuning: Tuning) -> dict[str, str]:
    tuned, reference, *_, last = _rows(tuning.table)
    is_bound = tuning.objective.counts_energy and tuned["battery_life_is_upper_bound"]

    def saving(times: float | None, baseline: str) -> str:
        if times is None:
            return f"nothing need be sent, against {baseline}"
        if times == 1:
            return f"none against {baseline}"
        return f"{'at most ' * is_bound}{_times(times)} {tuning.objective.saving} {baseline}"

    lines = {
        "Setting": in_words(tuning.setting) or tuning.reference,
        "Saving": saving(tuned["saving"], tuning.reference),
    }
    if tuning.reference_name != PRACTICAL_NAME:
        lines["… in practice"] = saving(tuned["practical_saving"], tuning.practical)
    lines["Loss"] = f"{tuned['loss_db']:z.2f} dB against {tuning.reference}"
    lines["Loss"] += f" ({min(tuning.losses_db):z.2f} to {max(tuning.losses_db):z.2f} by seed)"
    if tuned["loss_db"] > tuning.max_loss_db:
        lines["Loss"] += f", though within {tuning.max_loss_db:g} dB on the seeds that chose it"
    if not (tuned["settled"] and reference["settled"]):
        lines["Loss"] += f"; {NOT_SETTLED}, so this compares runs under way: raise samples"
    if tuned["battery_life_s"] is not None:
        run = tuning.compared["tuned"]
        lines["Battery life"] = f"{_life(tuned)} ({Drain.of([run])})"
        lines["… of the reference"] = _life(reference)
        lines["… not counted"] = "; ".join(left_out_of_life([run]))
    if tuning.silence and tuning.setting.get("every") != 0:
        lines["Silence"] = _silence(tuning)
    lines |= cut_off(tuning.compared["tuned"]) | dict(_harder(tuning))
    if last["setting"] == AS_GIVEN:
        lines["As given"] = _as_given(last, tuned)
    return lines | {"Measured": _work(tuning)}


def _rows(table: pd.DataFrame) -> list[Row]:
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _times(ratio: float) -> str:
    return f"{ratio:,.{0 if ratio >= 20 else 1}f} times"


def _life(row: Row) -> str:
    return str(BatteryLife(*(row[key] for key in BatteryLife._fields)))


def _loses(loss: float | None) -> str:
    if loss is None or loss == math.inf:
        return "diverges"
    if abs(loss) < _LEAST_DB:
        return f"stays within {_LEAST_DB} dB"
    return f"{'gains' if loss < 0 else 'loses'} {abs(loss):.2f} dB"


def _silence(tuning: Tuning) -> str:
    step, loss, lateness = (tuning.silence[key] for key in ("step", "loss_db", "lateness"))
    if loss <= tuning.max_loss_db:
        words = f"would do as well, and sends nothing: with {step} it {_loses(loss)}"
        return words + f", though it takes {_times(lateness)} as long to converge" * bool(
            _NOTABLY_LATE < lateness < math.inf
        )
    words = f"{_loses(loss)} by the end of this run, at its best with {step}"
    return (
        words
        + (
            ". But the target stands still, so in a longer time silence would do as well; give "
            "signals.drift, and ask with --error-db and --within"
        )
        * tuning.has_fixed_target
    )


def _harder(tuning: Tuning) -> Iterator[tuple[str, str]]:
    rows, objective = _rows(tuning.harder), tuning.objective
    for row in rows:
        words = (
            "the reference itself diverges" if row["loss_db"] is None else _loses(row["loss_db"])
        )
        if row["loss_db"] not in (None, math.inf):
            words += f" ({NOT_SETTLED})" * (not row["settled"])
            if row["silenced_share"] > MOST_SILENCED:  # then the saving is no merit
                words += f", and falls silent in {format_share(row['silenced_share'])} of its turns"
            elif row["saving"] is not None:
                words += f", at {_times(row['saving'])} {objective.saving} the reference"
        yield f"With {row['condition']}", words
    if any((row["loss_db"] or 0) > tuning.max_loss_db + _SLACK_DB for row in rows):
        mend = "leave max_change out, or " * ("max_change" in tuning.setting)
        yield "Caution", f"it is brittle; if conditions may change, {mend}tune for the hardest"


def _as_given(given: Row, tuned: Row) -> str:
    """The user's own setting may be cheaper than the answer, by losing more than was allowed."""
    words = _loses(given["loss_db"])
    if (given["saving"] or math.inf) > (tuned["saving"] or math.inf):
        words += ", and is cheaper than the tuned setting"
    return words + (f"; battery life {_life(given)}" if given["battery_life_s"] else "")


def _work(tuning: Tuning) -> str:
    result = tuning.compared["tuned"]
    words = (
        f"as means over {len(tuning.held_out)} seeds that took no part in the choice, each with "
        "{trials:,} trials of {samples:,} samples at {nodes:,} nodes".format(**result.summary)
    )
    if result.scenario.signals.records_desired:
        words += "; all share the recording, on which it was also chosen"
    return words
