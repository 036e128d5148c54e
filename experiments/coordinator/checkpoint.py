"""Saving and loading a checkpoint, which is one ``.npz`` file of plain arrays with no pickle."""

import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np

from ...nodes.group import lone_node
from ...nodes.state import State
from ...support.errors import InputError
from ...support.formats import check_version
from ...support.storage import replacing
from ..inputs.tables.text import check_file
from ..plan.plan import Plan
from . import checkpoint_v1, curves
from .curves import Curves
from .node_curves import NodeCurves

FORMAT_VERSION = 2
CHECKPOINT_FILE = "checkpoint.npz"
_BY_NODE = "node_curves."
_UNREADABLE = OSError, EOFError, ValueError, KeyError, TypeError, RuntimeError


@dataclass
class Tally:
    """What the coordinator counts as a run goes."""

    round: int = 0
    socket_bytes: int = 0
    restarts: int = 0
    seconds: float = 0.0  # The time spent in rounds.


@dataclass(frozen=True)
class Checkpoint:
    tally: Tally = field(default_factory=Tally)
    curves: np.ndarray | None = None
    state: State | None = None  # It is None at the start of a run.
    # The column names of "curves", and of each array of the state that is a table.
    columns: Mapping[str, Sequence[str]] = field(default_factory=dict)
    node_curves: Mapping[str, np.ndarray] = field(default_factory=dict)
    version: int = FORMAT_VERSION  # The format of the file that the checkpoint came from.


def columns_of(plan: Plan) -> dict[str, Sequence[str]]:
    """Return the ``columns`` of the checkpoints that this release makes of ``plan``."""
    return plan.state_columns | {"curves": curves.COLUMNS}


def save_checkpoint(folder: Path, checkpoint: Checkpoint, inputs: dict[str, str]) -> None:
    """Replace the folder's checkpoint. If writing fails, the earlier checkpoint stays."""
    notes = {
        "format_version": FORMAT_VERSION,
        "tally": asdict(checkpoint.tally),
        "inputs": inputs,
        "columns": checkpoint.columns,
    }
    arrays = {f"state.{name}": array for name, array in (checkpoint.state or {}).items()}
    arrays |= {_BY_NODE + name: array for name, array in checkpoint.node_curves.items()}
    arrays["notes"] = np.frombuffer(json.dumps(notes).encode(), np.uint8)
    if checkpoint.curves is not None:
        arrays["curves"] = checkpoint.curves
    # This writes the same file as np.savez. In older NumPy, that function leaves its archive open
    # when the disk is full, and the user then sees a traceback.
    with replacing(folder / CHECKPOINT_FILE) as file, zipfile.ZipFile(file, "w") as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)


def load_checkpoint(folder: Path) -> tuple[Checkpoint, dict[str, str]]:
    """Return the folder's checkpoint, and the digests that the run's input files had."""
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
        rows = arrays.pop("curves", None)
        names = [name for name in arrays if name.startswith(_BY_NODE)]
        by_node = {name.removeprefix(_BY_NODE): arrays.pop(name) for name in names}
        state = {name.removeprefix("state."): array for name, array in arrays.items()}
        if notes["format_version"] == 1:
            state, notes["columns"] = checkpoint_v1.upgrade(state), checkpoint_v1.COLUMNS
        checkpoint = Checkpoint(
            tally=Tally(**notes["tally"]),
            curves=rows,
            state=state or None,
            columns=notes["columns"],
            node_curves=by_node,
            version=notes["format_version"],
        )
        return checkpoint, notes["inputs"]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, *_UNREADABLE) as error:
        raise _damaged(folder, error) from None


def fit_to_plan(checkpoint: Checkpoint, plan: Plan, folder: Path) -> Checkpoint:
    """Check the checkpoint against the plan, and return it with this release's columns.

    The check comes before any actor loads the state. An array that was added after the checkpoint
    was written starts from its initial value, and an added column starts from zero. The checkpoint
    is refused if it lacks an array that all releases have saved. It is also refused if it has an
    array or a column that the run does not use, because resuming would silently drop that state.
    """
    if checkpoint.state is None:
        return checkpoint
    blueprint, wanted = plan.blueprint, columns_of(plan)
    groups = [lone_node(blueprint, blueprint.trials, plan.network.size - 1)]
    if blueprint.communication.medium:
        groups.append(lone_node(blueprint, blueprint.trials))  # This group runs the shared medium.
    claimed = {name for group in groups for name in group.allocator.saved}
    if missing := sorted(checkpoint_v1.NAMES_TODAY.intersection(claimed) - set(checkpoint.state)):
        raise _damaged(folder, f"it lacks the array {missing[0]}")
    if checkpoint.version > 1 and (strays := _unclaimed(checkpoint, claimed, plan)):
        raise _damaged(
            folder,
            f"this run has no use for its {strays[0]}, which a later release may have added",
        )
    try:
        state = checkpoint.state | {"curves": np.asarray(checkpoint.curves)}
        for name in wanted.keys() & state.keys():
            state[name] = _with_columns(state[name], checkpoint.columns[name], wanted[name])
        rows = state.pop("curves")
        for group in groups:
            group.restore(state)
        Curves(plan, rows), NodeCurves(plan, checkpoint.node_curves)
    except (KeyError, IndexError, ValueError) as error:
        raise _damaged(folder, f"its arrays do not fit the scenario: {error}") from None
    return Checkpoint(checkpoint.tally, rows, state, wanted, checkpoint.node_curves)


def _unclaimed(checkpoint: Checkpoint, claimed: set[str], plan: Plan) -> list[str]:
    """Return the checkpoint's arrays and columns that the run does not use.

    Format 1 is not checked in this way, because it also saved unused arrays. Its upgrade already
    refuses any name that it does not know.
    """
    by_node, columns = NodeCurves(plan).arrays, columns_of(plan)
    return [
        *(f"array state.{name}" for name in checkpoint.state or () if name not in claimed),
        *(f"array {_BY_NODE}{name}" for name in checkpoint.node_curves if name not in by_node),
        *(
            f"column {column} of {name}"
            for name, own in checkpoint.columns.items()
            for column in own
            if column not in columns.get(name, ())
        ),
    ]


def _with_columns(table: np.ndarray, names: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """Return ``table`` with the ``wanted`` columns in place of the ``names`` on its last axis."""
    columns = dict(zip(names, np.moveaxis(table, -1, 0), strict=True))
    zeros = np.zeros(table.shape[:-1], table.dtype)
    return np.stack([columns.get(name, zeros) for name in wanted], axis=-1)


def _damaged(folder: Path, cause: object) -> InputError:
    return InputError(
        f"the checkpoint {folder / CHECKPOINT_FILE} is damaged ({cause}); "
        f"start again with: adaptnet run {folder / 'scenario.toml'}"
    )
