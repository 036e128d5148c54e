"""What ``tune`` leaves in its folder, and what it says."""

import math
from collections.abc import Hashable
from pathlib import Path
from typing import Any

import pandas as pd

from ....support.formats import write_csv, write_json
from ....support.storage import write_file
from ...report.battery import BatteryLife
from ...report.page import report_page
from ...scenario.export import to_toml
from .bench import exchange_part, other_part
from .tuning import AS_GIVEN, Tuning

FORMAT_VERSION = 1
FILES = "best.toml", "tune.json", "tried.csv", "report.html"
Row = dict[Hashable, Any]


def conclusions(tuning: Tuning) -> dict[str, str]:
    table = tuning.table.astype(object)
    tuned, reference, *_, last = table.where(table.notna(), None).to_dict("records")
    setting = ", ".join(
        f"{key}={'true' if value is True else value}" for key, value in tuning.setting.items()
    )
    saving = "nothing need be sent, against"
    if tuned["saving"] == 1:
        saving = "none: nothing cheaper passes than"
    elif tuned["saving"] is not None:
        is_bound = tuning.objective.counts_energy and tuned["battery_life_is_upper_bound"]
        times = f"{tuned['saving']:,.{0 if tuned['saving'] >= 20 else 1}f}"
        saving = f"{'at most ' * is_bound}{times} times {tuning.objective.saving}"
    lines = {
        "Setting": setting or tuning.reference,
        "Saving": f"{saving} {tuning.reference}",
        "Loss": f"{tuned['loss_db']:.2f} dB",
    }
    if tuned["loss_db"] > tuning.max_loss_db:
        lines["Loss"] += f", though within {tuning.max_loss_db:g} dB on the seeds that chose it"
    if tuned["battery_life_s"] is not None:
        lines |= {"Battery life": _life(tuned), "… of the reference": _life(reference)}
    if last["setting"] == AS_GIVEN:
        lines["As given"] = _as_given(last, tuned)
    seeds = len(tuning.held_out)
    return lines | {"Measured": f"as means over {seeds} seeds that took no part in the choice"}


def _life(row: Row) -> str:
    return str(BatteryLife(*(row[key] for key in BatteryLife._fields)))


def _as_given(given: Row, tuned: Row) -> str:
    """The user's own setting may be cheaper than the answer, by losing more than was allowed."""
    words, loss = "diverges", given["loss_db"]
    if loss not in (None, math.inf):
        words = f"{'gains' if loss < 0 else 'loses'} {abs(loss):.2f} dB"
    if (given["saving"] or math.inf) > (tuned["saving"] or math.inf):
        words += ", and is cheaper than the tuned setting"
    return words + (f"; battery life {_life(given)}" if given["battery_life_s"] else "")


def save_tuning(tuning: Tuning, folder: Path) -> None:
    write_file(folder / "best.toml", to_toml(tuning.best, folder))
    confirmed = sorted(tuning.confirmed.items())
    notes = {
        "format_version": FORMAT_VERSION,
        "objective": tuning.objective.name,
        "reference": tuning.reference,
        "exchange": exchange_part(tuning.setting),
        "other_keys": other_part(tuning.setting),
        "confirmed": [{"seed": seed, **verdict._asdict()} for seed, verdict in confirmed],
        "held_out_seeds": tuning.held_out,
        "compared": tuning.table.to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    settings, verdicts, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(verdicts))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    write_file(folder / "report.html", report_page(tuning.compared, conclusions(tuning)))
