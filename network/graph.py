"""A clustered network as arrays, which is all that the nodes need of it."""

from dataclasses import dataclass, replace

import numpy as np

MAX_NODES = 1_000_000


@dataclass(frozen=True)
class Network:
    """Nodes numbered in the order of ``ids``, and directed links sorted by receiver, then sender.

    That order is the one in which a node combines its neighbours. Nothing here is N × N.
    """

    ids: list[str]
    clusters: np.ndarray  # each node's index into cluster_names
    cluster_names: list[str]
    senders: np.ndarray
    receivers: np.ndarray
    positions: np.ndarray | None = None  # nodes × 2 or 3, in metres
    # Where the clusters that share a target are not those that the nodes are told:
    true_clusters: np.ndarray | None = None
    true_cluster_names: list[str] | None = None

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def truth(self) -> tuple[np.ndarray, list[str]]:
        """The clusters that share a target, and their names."""
        if self.true_clusters is None or self.true_cluster_names is None:
            return self.clusters, self.cluster_names
        return self.true_clusters, self.true_cluster_names

    @property
    def within(self) -> np.ndarray:
        """Whether each link stays inside a cluster."""
        return self.clusters[self.senders] == self.clusters[self.receivers]

    @property
    def reverse(self) -> np.ndarray:
        """The index of each link's opposite, or −1 for a one-way link."""
        return self.find(self.receivers, self.senders)

    @property
    def edges(self) -> np.ndarray:
        """The pairs of nodes that are linked either way, as edges × 2."""
        once = (self.senders < self.receivers) | (self.reverse < 0)
        return np.column_stack([self.senders[once], self.receivers[once]])

    @property
    def lengths(self) -> np.ndarray | None:
        """Each link's length in metres, where positions are known."""
        if self.positions is None:
            return None
        return np.linalg.norm(self.positions[self.senders] - self.positions[self.receivers], axis=1)

    def find(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """The indices of these links, or −1 where there is none."""
        known = np.append(self.receivers * self.size + self.senders, self.size**2)
        wanted = receivers * self.size + senders
        index = np.searchsorted(known, wanted)
        return np.where(known[index] == wanted, index, -1)

    def of(self, links: np.ndarray) -> "Network":
        """The same nodes with these links alone, which must be in order."""
        return replace(self, senders=self.senders[links], receivers=self.receivers[links])

    def neighbourhoods(self) -> np.ndarray:
        """n_k: how many estimates each node combines, its own included."""
        return 1 + np.bincount(self.receivers[self.within], minlength=self.size)

    def foreign_neighbours(self) -> np.ndarray:
        """m_k: how many nodes of other clusters each node hears."""
        return np.bincount(self.receivers[~self.within], minlength=self.size)


@dataclass(frozen=True)
class Hearing:
    """Directed pairs of nodes. A sender's frames interfere at its hearers, and keep them busy."""

    senders: np.ndarray
    hearers: np.ndarray
    powers: np.ndarray | None = None  # received, in any one unit; None if all are equal

    def around(self, by_node: np.ndarray) -> np.ndarray:
        """For each node, its own value plus those of all the nodes that it hears."""
        return by_node + np.bincount(self.hearers, by_node[self.senders], len(by_node))
