"""The conclusions of ``tune --max-loss-db`` in words, for the terminal and for the report."""

import math
from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from .....support.units import format_share
from ....report.battery import BatteryLife, Drain, left_out_of_life
from ....report.settling import NOT_SETTLED
from ....results.cautions import MOST_SILENCED
from ..bench import PRACTICAL_NAME, in_full, in_words
from ..weak_nodes import cut_off
from .tuning import AS_GIVEN, Tuning

Row = dict[Hashable, Any]
_LEAST_DB = 0.01  # A smaller change counts as neither a gain nor a loss.
_NOTABLY_LATE = 1.1
_SLACK_DB = 0.5  # A loss that exceeds the allowed one by more than this gets a caution.


def conclusions(tuning: Tuning) -> dict[str, str]:
    tuned, reference, *_, last = _rows(tuning.table)
    is_bound = tuning.objective.counts_energy and tuned["battery_life_is_upper_bound"]

    def saving(times: float | None, baseline: str) -> str:
        if times is None:
            return f"The tuned setting sends nothing at all, unlike {baseline}."
        if times == 1:
            return f"The tuned setting saves nothing against {baseline}."
        ratio = "at most " * is_bound + _times(times)
        return f"The tuned setting {tuning.objective.saving.format(ratio)} {baseline}."

    lines = {
        "Setting": in_words(in_full(tuning.setting)) or tuning.reference,
        "Saving": saving(tuned["saving"], f"the reference ({tuning.reference})"),
    }
    if tuning.reference_name != PRACTICAL_NAME:
        untuned = f"a usual untuned setting ({tuning.practical})"
        lines["… in practice"] = saving(tuned["practical_saving"], untuned)
    lines["Loss"] = _loss(tuning, tuned, reference)
    if tuned["battery_life_s"] is not None:
        run = tuning.compared["tuned"]
        lines["Battery life"] = (
            f"The first battery to empty is that of {Drain.of([run])}. It lasts {_life(tuned)}."
        )
        lines["… of the reference"] = f"The first battery lasts {_life(reference)}."
        lines["… not counted"] = f"These lives leave out {'; '.join(left_out_of_life([run]))}."
    if tuning.silence and tuning.setting.get("every") != 0:
        lines["Silence"] = _silence(tuning)
    lines |= cut_off(tuning.compared["tuned"]) | dict(_harder(tuning))
    if last["setting"] == AS_GIVEN:
        lines["As given"] = _as_given(last, tuned)
    return lines | {"Measured": _work(tuning)}


def _loss(tuning: Tuning, tuned: Row, reference: Row) -> str:
    words = (
        f"The tuned setting {_against_the_reference(tuned['loss_db'])} ({tuning.reference}). "
        f"On single seeds, the loss ranges from {min(tuning.losses_db):z.2f} to "
        f"{max(tuning.losses_db):z.2f} dB."
    )
    if tuned["loss_db"] > tuning.max_loss_db:
        words += (
            f" That is more than the {tuning.max_loss_db:g} dB allowed, although the setting kept "
            "to that limit on the seeds that chose it."
        )
    if not (tuned["settled"] and reference["settled"]):
        words += (
            f" The curves have {NOT_SETTLED}, so this compares runs that are still converging. "
            "Raise samples."
        )
    return words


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


def _against_the_reference(loss: float | None) -> str:
    if (words := _loses(loss)) == "diverges":
        return f"{words}, unlike the reference"
    return f"{words} {'of' if words.startswith('stays') else 'against'} the reference"


def _silence(tuning: Tuning) -> str:
    step, loss, lateness = (tuning.silence[key] for key in ("step", "loss_db", "lateness"))
    if loss <= tuning.max_loss_db:
        words = "A silent network would do as well, and sends nothing. "
        words += f"With {step}, it {_against_the_reference(loss)}"
        if _NOTABLY_LATE < lateness < math.inf:
            words += f", though it takes {_times(lateness)} as long to converge"
        return f"{words}."
    words = (
        f"A silent network is at its best with {step}. By the end of this run it "
        f"{_against_the_reference(loss)}."
    )
    if tuning.has_fixed_target:
        words += (
            " But the target does not move, so with more time silence would do as well. To find "
            "out whether cooperation is needed, set signals.drift, and tune with --error-db and "
            "--within."
        )
    return words


def _harder(tuning: Tuning) -> Iterator[tuple[str, str]]:
    rows, objective = _rows(tuning.harder), tuning.objective
    for row in rows:
        words = f"The tuned setting {_against_the_reference(row['loss_db'])}"
        if row["loss_db"] is None:
            words = "The reference itself diverges"
        elif row["loss_db"] != math.inf:
            if row["silenced_share"] > MOST_SILENCED:  # The saving then comes from not cooperating.
                words += f", and falls silent in {format_share(row['silenced_share'])} of its turns"
            elif row["saving"] is not None:
                words += f", and {objective.saving.format(_times(row['saving']))} the reference"
            words += f". The curves have {NOT_SETTLED}" * (not row["settled"])
        condition, _, key = row["condition"].partition(", ")
        yield f"With {condition}", f"{words}." + f" This test sets {key}." * bool(key)
    if any((row["loss_db"] or 0) > tuning.max_loss_db + _SLACK_DB for row in rows):
        mend = "leave max_change out, or " * ("max_change" in tuning.setting)
        words = "The tuned setting is brittle: in harder conditions it loses more than you allowed."
        yield "Caution", f"{words} If conditions may change, {mend}tune for the hardest."


def _as_given(given: Row, tuned: Row) -> str:
    """Describe the user's own setting, which may be cheaper because it loses too much."""
    words = f"The scenario's own setting {_against_the_reference(given['loss_db'])}"
    if (given["saving"] or math.inf) > (tuned["saving"] or math.inf):
        words += ", and is cheaper than the tuned setting"
    if given["battery_life_s"]:
        words += f". Its first battery lasts {_life(given)}"
    return f"{words}."


def _work(tuning: Tuning) -> str:
    result = tuning.compared["tuned"]
    words = (
        f"The figures are means over {len(tuning.held_out)} seeds that took no part in the choice, "
        "each with {trials:,} trials of {samples:,} samples at {nodes:,} nodes."
    ).format(**result.summary)
    if result.scenario.signals.records_desired:
        words += " All seeds use the same recording, on which the setting was also chosen."
    return words
