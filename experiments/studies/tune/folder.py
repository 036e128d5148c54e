"""What ``tune`` leaves in its folder."""

from pathlib import Path

import pandas as pd

from ....support.formats import write_csv, write_json
from ....support.storage import write_file
from ...report.front import accuracy_key
from ...report.page import report_page
from ...scenario.export import to_toml
from ..judging import judge
from .search import Tuning

FORMAT_VERSION = 1
FILES = "best.toml", "tune.json", "tried.csv", "report.html"


def comparison(tuning: Tuning) -> pd.DataFrame:
    """The tuned setting beside the plain ones, all against float64 in every round."""
    reference = tuning.compared["float64"]
    key = accuracy_key([reference.summary])
    rows = [
        {"setting": name, key: result.summary[key], **judge(result, reference)._asdict()}
        | {"energy_j": result.summary["energy_j"]}
        for name, result in tuning.compared.items()
    ]
    table = pd.DataFrame(rows)
    return table.assign(times_fewer_bytes=reference.summary["air_bytes"] / table["air_bytes"])


def save_tuning(tuning: Tuning, folder: Path) -> None:
    write_file(folder / "best.toml", to_toml(tuning.best, folder))
    verdicts = sorted(tuning.confirmed.items())
    notes = {
        "format_version": FORMAT_VERSION,
        "exchange": tuning.setting,
        "confirmed": [{"seed": seed, **verdict._asdict()} for seed, verdict in verdicts],
        "compared": comparison(tuning).to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    settings, measured = zip(*tuning.tried, strict=True)
    write_csv(
        folder / "tried.csv", pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(measured))
    )
    write_file(folder / "report.html", report_page(tuning.compared))
