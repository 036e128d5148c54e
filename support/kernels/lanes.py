"""The part of a graph that a group of nodes works on, and the layout of the group's arrays.

A *lane* is one node in one trial, and a *path* is one link in one trial. The lanes of a group's own
nodes come first, and the lanes of its *remote nodes* follow. A remote node belongs to another
group, and is at the far end of one of this group's links. A group knows nothing of a remote node
but its messages.
"""

import numpy as np

from .memory import aligned
from .packs import WIDTH, padded
from .streams import Purpose, stream_keys


class Layout:
    """The layout of the nodes whose entry in ``owners`` is ``group``, in the given trials.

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
        """Return the lanes of these own or remote nodes, with the trials of each node together."""
        count = len(self.trials)
        return (self._place[nodes][:, None] * count + np.arange(count)).ravel()

    def node_and_trial(self, lane: int) -> tuple[int, int]:
        """Return the numbers that a lane's node and trial have in the whole run."""
        node, trial = divmod(int(lane), len(self.trials))
        return int(self.known[node]), self.trials[trial]

    def occasion(self, lane: int, n: int, ids: list[str]) -> str:
        """Return the words for an error message that name a lane's node, round ``n`` and trial."""
        node, trial = self.node_and_trial(lane)
        return f"at node {ids[node]} in round {n} of trial {trial}"

    def each_trial(self, values: np.ndarray) -> np.ndarray:
        """Repeat the row of each node or link for every trial, to give one per lane or path."""
        return np.repeat(values, len(self.trials), axis=0)

    def streams(self, seed: int, purpose: Purpose, *names: np.ndarray | int) -> np.ndarray:
        """Return the key of a random stream for each of the named nodes or links in each trial."""
        columns = (np.reshape(name, (-1, 1)) for name in names)
        return stream_keys(seed, purpose, *columns, np.array(self.trials)).ravel()

    def tiled(self, values: np.ndarray) -> np.ndarray:
        """Turn an array with a row per lane into tiles × … × 8, from which kernels load packs."""
        tiles = aligned(self.tiles, *values.shape[1:], WIDTH, dtype=values.dtype)
        set_lanes(tiles, values)
        return tiles

    def tiled_by_node(self, values: np.ndarray) -> np.ndarray:
        """Repeat the row of each of the group's own nodes for every trial, and tile the result."""
        return self.tiled(self.each_trial(values))


def distinct(numbers: np.ndarray) -> np.ndarray:
    """Return the distinct node numbers in order.

    ``np.unique`` does the same, but it imports modules that would slow an actor's start.
    """
    return np.flatnonzero(np.bincount(numbers))


def get_lanes(tiles: np.ndarray, lanes: int) -> np.ndarray:
    """Return the contents of a tiled array with one row for each lane."""
    return np.moveaxis(tiles, -1, 1).reshape(len(tiles) * WIDTH, *tiles.shape[1:-1])[:lanes]


def set_lanes(tiles: np.ndarray, values: np.ndarray) -> None:
    np.moveaxis(tiles, -1, 1)[np.divmod(np.arange(len(values)), WIDTH)] = values
