"""Checkpoints: one ``.npz`` file of plain arrays, with no pickle in it."""

import json
import zipfile
import zlib
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ...nodes.group import NodeGroup
from ...nodes.state import State
from ...support.errors import InputError
from ...support.formats import check_version
from ...support.storage import replacing
from ...support.tables.text import check_file
from ..plan.plan import Plan
from ..results.folder import CHECKPOINT_FILE
from ..results.snapshot import Tally

FORMAT_VERSION = 1
_UNREADABLE = OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError


@dataclass(frozen=True)
class Checkpoint:
    tally: Tally = field(default_factory=Tally)
    curves: np.ndarray | None = None
    state: State | None = None  # None at the start of a run


def save_checkpoint(folder: Path, checkpoint: Checkpoint, inputs: dict[str, str]) -> None:
    """Replace the folder's checkpoint, whole or not at all."""
    notes = {"format_version": FORMAT_VERSION, "tally": asdict(checkpoint.tally), "inputs": inputs}
    arrays = {f"state.{name}": array for name, array in (checkpoint.state or {}).items()}
    arrays["notes"] = np.frombuffer(json.dumps(notes).encode(), np.uint8)
    if checkpoint.curves is not None:
        arrays["curves"] = checkpoint.curves
    with replacing(folder / CHECKPOINT_FILE) as file:
        np.savez(file, **arrays)  # type: ignore[arg-type]


def load_checkpoint(folder: Path) -> tuple[Checkpoint, dict[str, str]]:
    """The checkpoint, and the digests that its inputs had."""
    path = folder / CHECKPOINT_FILE
    check_file(path, limit=2**62)
    try:
        with zipfile.ZipFile(path) as archive:
            if name := archive.testzip():
                raise ValueError(f"{name} fails its checksum")
        with np.load(path, allow_pickle=False) as archive:
            arrays = dict(archive)
        notes = json.loads(arrays.pop("notes").tobytes())
        check_version(path, notes["format_version"], FORMAT_VERSION)
        curves = arrays.pop("curves", None)
        state = {name.removeprefix("state."): array for name, array in arrays.items()}
        return Checkpoint(Tally(**notes["tally"]), curves, state or None), notes["inputs"]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, *_UNREADABLE) as error:
        raise _damaged(folder, error) from None


def check_fits_plan(checkpoint: Checkpoint, plan: Plan, folder: Path) -> None:
    """Refuse a checkpoint that lacks part of the plan's state, before any actor meets it."""
    if checkpoint.state is None:
        return
    blueprint = plan.blueprint
    try:
        last = NodeGroup(
            blueprint, np.arange(plan.network.size), plan.network.size - 1, range(blueprint.trials)
        )
        last.restore(checkpoint.state)
    except (KeyError, IndexError, ValueError) as error:
        raise _damaged(folder, f"its arrays do not fit the scenario: {error}") from None


def _damaged(folder: Path, cause: object) -> InputError:
    return InputError(
        f"the checkpoint {folder / CHECKPOINT_FILE} is damaged ({cause}); "
        f"start again with: adaptnet run {folder / 'scenario.toml'}"
    )
