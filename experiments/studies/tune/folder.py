"""What ``tune`` leaves in its folder."""

from pathlib import Path

import pandas as pd

from ....support.formats import write_csv, write_json
from ....support.storage import write_file
from ...report.page.pages import tuning_page
from ...scenario.export import to_toml
from .bench import exchange_part, other_part
from .conclusions import conclusions
from .tuning import Tuning

FORMAT_VERSION = 1
FILES = "best.toml", "tune.json", "tried.csv", "report.html"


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
        "harder": tuning.harder.to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    settings, verdicts, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(verdicts))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    setting = {f"exchange.{key}": value for key, value in exchange_part(tuning.setting).items()}
    setting |= other_part(tuning.setting)
    page = tuning_page(tuning.objective.name, setting, conclusions(tuning), tuning.compared)
    write_file(folder / "report.html", page)
