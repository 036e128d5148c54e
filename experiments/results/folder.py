"""The files of a results folder, and the start of a new one."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from ...support.errors import InputError
from ...support.storage import reserve_folder, write_file
from ..scenario.document import keys_in_sections
from ..scenario.export import to_toml
from ..scenario.scenario import Scenario, as_document

CHECKPOINT_FILE = "checkpoint.npz"
NEXT_FILE = "next.toml"  # a forced rerun's scenario, for as long as the earlier run is still there
FILES = (
    *("summary.json", "curves.csv", "nodes.csv", "links.csv", "weights.npy"),
    *("true_weights.npy", "node_curves.csv", "weight_curves.csv"),
    *("node_history.csv", "link_weights.csv", "learned_clusters.csv"),
    *("msd.png", "report.html", "scenario.toml", CHECKPOINT_FILE, NEXT_FILE),
)


def reserve_for(folder: Path, scenario: Scenario, force: bool) -> None:
    """Make sure that the run can be written to the folder, and would delete none of its inputs."""
    own = {folder.resolve() / name for name in FILES}
    for name, section, key in keys_in_sections(as_document(scenario)):
        if isinstance(path := section[key], Path) and path in own:
            raise InputError(
                f"{name}.{key} is {path.name} of the folder that this run would overwrite; copy "
                "it elsewhere, or write to another folder"
            )
    reserve_folder(folder, FILES, force)


def start_folder(folder: Path, scenario: Scenario, force: bool) -> None:
    """Reserve a folder for a run, and leave only its scenario there."""
    reserve_for(folder, scenario, force)
    write_file(folder / "scenario.toml", to_toml(scenario, folder))
    for name in FILES:
        if name != "scenario.toml":
            (folder / name).unlink(missing_ok=True)


@contextlib.contextmanager
def about_to_replace(folder: Path | None, scenario: Scenario) -> Iterator[None]:
    """While a rerun starts, keep the earlier run, but leave word that it is not the one wanted.

    If the start fails, the word is taken back. If it is interrupted, the word stays for ``resume``.
    """
    if folder is None or not any((folder / name).exists() for name in FILES):
        yield
        return
    is_first_try = not (folder / NEXT_FILE).exists()
    write_file(folder / NEXT_FILE, to_toml(scenario, folder))
    try:
        yield
    except Exception:
        if is_first_try:
            (folder / NEXT_FILE).unlink(missing_ok=True)
        raise
