"""The allocator, which makes all the arrays of a group of nodes.

One call makes an array, gives it its initial value, names it in checkpoints and counts it towards
the run's memory. These four things therefore cannot disagree with each other.
"""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from ..plugins import load_state, save_state
from .lanes import Layout, get_lanes, set_lanes
from .memory import aligned
from .packs import WIDTH, padded

# Pass this in place of a name for an array that is always written before it is read. Checkpoints do
# not save such an array.
SCRATCH = None


class Portion(NamedTuple):
    """The nodes or links of the whole network for which an array has a row in each trial."""

    numbers: np.ndarray
    # These are the rows that this group saves. If two groups have a row, only one of them saves it.
    owned: np.ndarray | slice
    holders: np.ndarray | None = None  # For links, this gives the node that keeps each row.


@dataclass(frozen=True)
class SavedArray:
    """An array that checkpoints keep."""

    array: np.ndarray
    portion: Portion
    is_tiled: bool = False
    # These are the names along the last axis, if the array is a table of counters.
    columns: Sequence[str] = ()

    def get(self, trials: int) -> np.ndarray:
        """Return the rows that this group saves, with the shape (nodes or links) × trials × …."""
        count = len(self.portion.numbers)
        flat = get_lanes(self.array, count * trials) if self.is_tiled else self.array
        rows = flat[: count * trials].reshape(count, trials, *flat.shape[1:])
        return rows[self.portion.owned].copy()

    def set(self, whole: np.ndarray, trials: range) -> None:
        """Fill this group's rows from the array of the whole network."""
        values = whole[self.portion.numbers, trials.start : trials.stop]
        flat = values.reshape(len(values) * len(trials), *values.shape[2:])
        if self.is_tiled:
            set_lanes(self.array, flat)
        else:
            self.array[: len(flat)] = flat


@dataclass(frozen=True)
class SavedInstances:
    """Instances of a user's class, which checkpoints keep as text.

    A node or link has either one instance in each trial, or one for all of its trials.
    """

    instances: Sequence[Any]
    portion: Portion
    columns = ()

    def get(self, trials: int) -> np.ndarray:
        count = len(self.portion.numbers)
        texts = np.array([save_state(instance) for instance in self.instances], bytes)
        each = len(texts) // max(count, 1) or 1
        return np.broadcast_to(texts.reshape(-1, each), (count, trials))[self.portion.owned]

    def set(self, whole: np.ndarray, trials: range) -> None:
        each = len(self.instances) // max(len(self.portion.numbers), 1)
        texts = whole[self.portion.numbers, trials.start : trials.start + each].ravel()
        for instance, text in zip(self.instances, texts, strict=True):
            load_state(instance, text)


class Allocator:
    """The maker of one group's arrays.

    The ``shape`` that the methods take is the shape for one lane or one path.

    If the layout has no trials, the arrays are empty, but ``size`` and the arrays' names are still
    known. A plan uses this to learn how much memory it needs before it allocates any.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.own = Portion(layout.nodes, slice(None))
        self.saved: dict[str, SavedArray | SavedInstances] = {}
        self.tiled_arrays: list[np.ndarray] = []
        self.volatile: set[str] = set()  # A node loses the arrays with these names when it reboots.
        self._bytes_per_lane = self._bytes_per_trial = 0

    @contextlib.contextmanager
    def as_volatile(self) -> Iterator[None]:
        """Mark the arrays that are saved in this block as lost when a node reboots.

        Use this for what a real node keeps in its own memory, and not for the simulator's records.
        """
        before = set(self.saved)
        yield
        self.volatile |= self.saved.keys() - before

    def tiled(
        self, name: str | None, *shape: int, initial: ArrayLike = 0, columns: Sequence[str] = ()
    ) -> np.ndarray:
        """Return an array of floats with the shape tiles × ``shape`` × 8.

        ``initial`` is broadcast to the shape (the group's own nodes) × ``shape``.
        """
        layout = self.layout
        array = aligned(layout.tiles, *shape, WIDTH)
        if np.ndim(initial):
            set_lanes(
                array, layout.each_trial(np.broadcast_to(initial, (len(layout.nodes), *shape)))
            )
        elif initial:
            array[...] = initial
        self._bytes_per_lane += math.prod(shape) * array.itemsize
        self.tiled_arrays.append(array)
        self.save(name, SavedArray(array, self.own, is_tiled=True, columns=columns))
        return array

    def by_lane(
        self, name: str | None, *shape: int, dtype: DTypeLike = float, initial: float = 0
    ) -> np.ndarray:
        """Return an array with a row for each of the group's own lanes, padded to whole tiles."""
        array = aligned(self.layout.tiles * WIDTH, *shape, dtype=dtype, fill=initial)
        self._bytes_per_lane += math.prod(shape) * array.itemsize
        self.save(name, SavedArray(array, self.own))
        return array

    def by_portion(
        self,
        name: str | None,
        portion: Portion,
        *shape: int,
        dtype: DTypeLike = float,
        initial: float = 0,
        columns: Sequence[str] = (),
    ) -> np.ndarray:
        """Return an array with a row for each node or link of ``portion`` in each trial.

        If ``columns`` are named, any further columns are padding, and checkpoints do not save them.
        """
        count = len(portion.numbers)
        array = aligned(count * len(self.layout.trials), *shape, dtype=dtype, fill=initial)
        self._bytes_per_trial += count * math.prod(shape) * array.itemsize
        kept = array[..., : len(columns)] if columns else array
        self.save(name, SavedArray(kept, portion, columns=columns))
        return array

    def save(self, name: str | None, what: SavedArray | SavedInstances) -> None:
        """Keep ``what`` in checkpoints.

        Call this directly to save a part of an array, or the instances of a user's class.
        """
        if name is not None:
            assert name not in self.saved, f"two arrays are named {name}"
            self.saved[name] = what

    def adopt(self, other: "Allocator", prefix: str) -> None:
        """Take over the arrays of another allocator, and put ``prefix`` before their names."""
        for name, saved in other.saved.items():
            self.save(prefix + name, saved)
        self._bytes_per_trial += other._bytes_per_trial
        self._bytes_per_trial += other._bytes_per_lane * len(other.layout.nodes)

    def size(self, trials: int) -> int:
        """Return the number of bytes that these arrays take in a run with this many trials."""
        lanes = padded(len(self.layout.nodes) * trials)
        return lanes * self._bytes_per_lane + trials * self._bytes_per_trial
