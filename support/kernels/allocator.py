"""Where a group's arrays are made.

One call makes an array, gives it its initial value, names it in checkpoints and counts it towards
the run's memory, so that none of these can disagree with another.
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

# In place of a name, for an array that is written anew before it is read, and so is not saved.
SCRATCH = None


class Portion(NamedTuple):
    """Which nodes or links of the whole network an array has rows for, one in each trial."""

    numbers: np.ndarray
    owned: np.ndarray | slice  # where two groups have a row, only one of them saves it
    holders: np.ndarray | None = None  # for links: the node at which each row is kept


@dataclass(frozen=True)
class SavedArray:
    """An array that checkpoints keep."""

    array: np.ndarray
    portion: Portion
    is_tiled: bool = False
    columns: Sequence[str] = ()  # names along its last axis, if it is a table of counters

    def get(self, trials: int) -> np.ndarray:
        """The owned rows, as nodes or links × trials × …"""
        count = len(self.portion.numbers)
        flat = get_lanes(self.array, count * trials) if self.is_tiled else self.array
        rows = flat[: count * trials].reshape(count, trials, *flat.shape[1:])
        return rows[self.portion.owned].copy()

    def set(self, whole: np.ndarray, trials: range) -> None:
        """Take this group's rows from the array of the whole network."""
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
    """The arrays of one group. The ``shape`` that its methods take is that of one lane or path.

    With a layout of no trials the arrays are empty, yet ``size`` and the names are known. That is
    how a plan learns its memory before any is taken.
    """

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.own = Portion(layout.nodes, slice(None))
        self.saved: dict[str, SavedArray | SavedInstances] = {}
        self.tiled_arrays: list[np.ndarray] = []
        self.volatile: set[str] = set()  # the names of what a node loses when it reboots
        self._bytes_per_lane = self._bytes_per_trial = 0

    @contextlib.contextmanager
    def as_volatile(self) -> Iterator[None]:
        """What is saved in this block is in a node's own memory, and not the experimenter's."""
        before = set(self.saved)
        yield
        self.volatile |= self.saved.keys() - before

    def tiled(
        self, name: str | None, *shape: int, initial: ArrayLike = 0, columns: Sequence[str] = ()
    ) -> np.ndarray:
        """Floats as tiles × ``shape`` × 8. ``initial`` broadcasts to own nodes × ``shape``."""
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
        """An array with a row for each own lane, padded to whole tiles."""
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
        """An array with a row for each node or link of ``portion`` in each trial.

        If it has ``columns``, any beyond those are padding, and are not saved.
        """
        count = len(portion.numbers)
        array = aligned(count * len(self.layout.trials), *shape, dtype=dtype, fill=initial)
        self._bytes_per_trial += count * math.prod(shape) * array.itemsize
        kept = array[..., : len(columns)] if columns else array
        self.save(name, SavedArray(kept, portion, columns=columns))
        return array

    def save(self, name: str | None, what: SavedArray | SavedInstances) -> None:
        """Keep ``what`` in checkpoints. This serves for a part of an array, or for instances."""
        if name is not None:
            assert name not in self.saved, f"two arrays are named {name}"
            self.saved[name] = what

    def adopt(self, other: "Allocator", prefix: str) -> None:
        """Take over the arrays of another layout, with a prefix to their names."""
        for name, saved in other.saved.items():
            self.save(prefix + name, saved)
        self._bytes_per_trial += other._bytes_per_trial
        self._bytes_per_trial += other._bytes_per_lane * len(other.layout.nodes)

    def size(self, trials: int) -> int:
        """The bytes that these arrays take in a run of ``trials``."""
        lanes = padded(len(self.layout.nodes) * trials)
        return lanes * self._bytes_per_lane + trials * self._bytes_per_trial
