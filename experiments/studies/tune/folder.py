"""What ``tune`` leaves in its folder, and what it says."""

from pathlib import Path

import pandas as pd

from ....support.formats import write_csv, write_json
from ....support.storage import write_file
from ...report.battery import BatteryLife
from ...report.page import report_page
from ...scenario.export import to_toml
from .bench import exchange_part
from .tuning import Tuning

FORMAT_VERSION = 1
FILES = "best.toml", "tune.json", "tried.csv", "report.html"


def conclusions(tuning: Tuning) -> dict[str, str]:
    table = tuning.table.astype(object)
    tuned, reference = table.where(table.notna(), None).to_dict("records")[:2]
    setting = ", ".join(f"{key}={str(value).lower()}" for key, value in tuning.setting.items())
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
    if tuned["battery_life_s"] is not None:
        for name, row in ("Battery life", tuned), ("… untuned", reference):
            lines[name] = str(BatteryLife(*(row[key] for key in BatteryLife._fields)))
    seeds = len(tuning.held_out)
    return lines | {"Measured": f"as means over {seeds} seeds that took no part in the choice"}


def save_tuning(tuning: Tuning, folder: Path) -> None:
    write_file(folder / "best.toml", to_toml(tuning.best, folder))
    confirmed = sorted(tuning.confirmed.items())
    notes = {
        "format_version": FORMAT_VERSION,
        "objective": tuning.objective.name,
        "reference": tuning.reference,
        "exchange": (exchange := exchange_part(tuning.setting)),
        "other_keys": {key: value for key, value in tuning.setting.items() if key not in exchange},
        "confirmed": [{"seed": seed, **verdict._asdict()} for seed, verdict in confirmed],
        "held_out_seeds": tuning.held_out,
        "compared": tuning.table.to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    settings, verdicts, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(verdicts))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    write_file(folder / "report.html", report_page(tuning.compared, conclusions(tuning)))
