"""Which part of the network a group of nodes holds, and how its arrays are laid out.

A *lane* is one node in one trial, and a *path* is one link in one trial. A group's own nodes
come first. After them come its *guests*: nodes of other groups at the far end of its links, of
which it knows only the messages.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from .memory import aligned
from .packs import WIDTH, padded
from .streams import Purpose, stream_keys


class Layout:
    """The nodes whose entry in ``owners`` is ``group``, in the given trials."""

    def __init__(
        self,
        senders: np.ndarray,
        receivers: np.ndarray,
        owners: np.ndarray,
        group: int,
        trials: range,
    ) -> None:
        self.owners, self.group, self.trials = owners, group, trials
        own = owners == group
        self.nodes = np.flatnonzero(own)
        self.links = np.flatnonzero(own[senders] | own[receivers])
        ends = distinct(np.concatenate([senders[self.links], receivers[self.links]]))
        self.known = np.concatenate([self.nodes, ends[~own[ends]]])
        self._place = np.full(len(owners), -1)
        self._place[self.known] = np.arange(len(self.known))
        self.lanes = len(self.nodes) * len(trials)
        self.known_lanes = len(self.known) * len(trials)
        self.tiles = padded(self.lanes) // WIDTH

    def lanes_of(self, nodes: np.ndarray) -> np.ndarray:
        """The lanes of these own or guest nodes, node by node."""
        count = len(self.trials)
        return (self._place[nodes][:, None] * count + np.arange(count)).ravel()

    def each_trial(self, values: np.ndarray) -> np.ndarray:
        """One row a node or link, repeated to one a lane or path."""
        return np.repeat(values, len(self.trials), axis=0)

    def keys(self, seed: int, purpose: Purpose, *names: np.ndarray | int) -> np.ndarray:
        """A random stream in each trial for each of the named nodes or links."""
        columns = (np.reshape(name, (-1, 1)) for name in names)
        return stream_keys(seed, purpose, *columns, np.array(self.trials)).ravel()

    def tiled(self, values: np.ndarray) -> np.ndarray:
        """One row a lane, as tiles × … × 8: the shape that kernels load packs from."""
        tiles = aligned(self.tiles, *values.shape[1:], WIDTH, dtype=values.dtype)
        set_lanes(tiles, values)
        return tiles

    def by_node(self, values: np.ndarray) -> np.ndarray:
        """One row an own node, repeated for each trial and tiled."""
        return self.tiled(self.each_trial(values))


def distinct(numbers: np.ndarray) -> np.ndarray:
    """``np.unique`` for node numbers, without the imports that would slow an actor's start."""
    return np.flatnonzero(np.bincount(numbers))


def get_lanes(tiles: np.ndarray, lanes: int) -> np.ndarray:
    """A tiled array as one row a lane."""
    return np.moveaxis(tiles, -1, 1).reshape(len(tiles) * WIDTH, *tiles.shape[1:-1])[:lanes]


def set_lanes(tiles: np.ndarray, values: np.ndarray) -> None:
    np.moveaxis(tiles, -1, 1)[np.divmod(np.arange(len(values)), WIDTH)] = values


@dataclass(frozen=True)
class Held:
    """An array of a group's state, and which rows of the whole network's state it holds."""

    array: np.ndarray
    rows: np.ndarray  # node or link numbers; the array has one row for each in each trial
    owned: np.ndarray | slice  # those for which this group's copy is the one to save
    form: Literal["rows", "tiles"] = "rows"

    def get(self, trials: int) -> np.ndarray:
        """The owned rows, as rows × trials × …"""
        count = len(self.rows)
        flat = get_lanes(self.array, count * trials) if self.form == "tiles" else self.array
        return flat[: count * trials].reshape(count, trials, *flat.shape[1:])[self.owned].copy()

    def set(self, whole: np.ndarray, trials: range) -> None:
        values = whole[self.rows, trials.start : trials.stop]
        flat = values.reshape(len(self.rows) * len(trials), *values.shape[2:])
        if self.form == "tiles":
            set_lanes(self.array, flat)
        else:
            self.array[: len(flat)] = flat
