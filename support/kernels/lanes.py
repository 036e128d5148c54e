"""Which part of a graph a group of nodes works on, and how its arrays are laid out.

A *lane* is one node in one trial, and a *path* is one link in one trial. The lanes of a group's own
nodes come first. After them come those of its *remote nodes*, which belong to other groups and
stand at the far end of its links. Of those it knows only the messages.
"""

import numpy as np

from .memory import aligned
from .packs import WIDTH, padded
from .streams import Purpose, stream_keys


class Layout:
    """The nodes whose entry in ``owners`` is ``group``, in the given trials.

    ``senders`` and ``receivers`` are the two ends of every link of the graph.
    """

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
        self.tiles = padded(self.lanes) // WIDTH

    def lanes_of(self, nodes: np.ndarray) -> np.ndarray:
        """The lanes of these own or remote nodes, node by node."""
        count = len(self.trials)
        return (self._place[nodes][:, None] * count + np.arange(count)).ravel()

    def node_and_trial(self, lane: int) -> tuple[int, int]:
        """Their numbers in the whole run."""
        node, trial = divmod(int(lane), len(self.trials))
        return int(self.known[node]), self.trials[trial]

    def occasion(self, lane: int, n: int, ids: list[str]) -> str:
        """Where and when something went wrong, in words."""
        node, trial = self.node_and_trial(lane)
        return f"at node {ids[node]} in round {n} of trial {trial}"

    def each_trial(self, values: np.ndarray) -> np.ndarray:
        """One row a node or link, repeated to one a lane or path."""
        return np.repeat(values, len(self.trials), axis=0)

    def streams(self, seed: int, purpose: Purpose, *names: np.ndarray | int) -> np.ndarray:
        """The key of a random stream in each trial, for each of the named nodes or links."""
        columns = (np.reshape(name, (-1, 1)) for name in names)
        return stream_keys(seed, purpose, *columns, np.array(self.trials)).ravel()

    def tiled(self, values: np.ndarray) -> np.ndarray:
        """One row a lane, as tiles × … × 8: the shape that kernels load packs from."""
        tiles = aligned(self.tiles, *values.shape[1:], WIDTH, dtype=values.dtype)
        set_lanes(tiles, values)
        return tiles

    def tiled_by_node(self, values: np.ndarray) -> np.ndarray:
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
