"""The files of a results folder, and the start of a new one."""

from pathlib import Path

from ...support.storage import reserve_folder, write_file
from ..scenario.export import to_toml
from ..scenario.scenario import Scenario

CHECKPOINT_FILE = "checkpoint.npz"
FILES = (
    *("summary.json", "curves.csv", "nodes.csv", "links.csv", "weights.npy"),
    *("msd.png", "report.html", "scenario.toml", CHECKPOINT_FILE),
)


def start_folder(folder: Path, scenario: Scenario, force: bool) -> None:
    """Reserve a folder for a run, and leave only its scenario there."""
    reserve_folder(folder, FILES, force)
    write_file(folder / "scenario.toml", to_toml(scenario, folder))
    for name in set(FILES) - {"scenario.toml"}:
        (folder / name).unlink(missing_ok=True)
