"""A clustered network as arrays, which hold all that the nodes need to know about it."""

from dataclasses import dataclass, replace

import numpy as np

MAX_NODES = 1_000_000


@dataclass(frozen=True)
class Network:
    """A network of nodes, clusters and directed links.

    The nodes are numbered in the order of ``ids``. The links are sorted by receiver and then by
    sender, which is the order in which a node combines its neighbours. No array has N × N entries.
    """

    ids: list[str]
    clusters: np.ndarray  # each node's index into cluster_names
    cluster_names: list[str]
    senders: np.ndarray
    receivers: np.ndarray
    positions: np.ndarray | None = None  # nodes × 2 or 3, in metres
    # These are set if the clusters that really share a target differ from the clusters that the
    # nodes are told about.
    true_clusters: np.ndarray | None = None
    true_cluster_names: list[str] | None = None

    @property
    def size(self) -> int:
        return len(self.ids)

    @property
    def truth(self) -> tuple[np.ndarray, list[str]]:
        """Each node's true cluster, whose nodes share a target, and the names of those clusters."""
        if self.true_clusters is None or self.true_cluster_names is None:
            return self.clusters, self.cluster_names
        return self.true_clusters, self.true_cluster_names

    @property
    def within(self) -> np.ndarray:
        """Whether each link stays inside a cluster."""
        return self.clusters[self.senders] == self.clusters[self.receivers]

    @property
    def reverse(self) -> np.ndarray:
        """The index of each link's opposite link, or −1 for a one-way link."""
        return self.find(self.receivers, self.senders)

    @property
    def edges(self) -> np.ndarray:
        """The pairs of nodes that are linked in at least one direction, as edges × 2."""
        once = (self.senders < self.receivers) | (self.reverse < 0)
        return np.column_stack([self.senders[once], self.receivers[once]])

    @property
    def lengths(self) -> np.ndarray | None:
        """Each link's length in metres, or None if the positions are unknown."""
        if self.positions is None:
            return None
        return np.linalg.norm(self.positions[self.senders] - self.positions[self.receivers], axis=1)

    def find(self, senders: np.ndarray, receivers: np.ndarray) -> np.ndarray:
        """Return the index of the link from each sender to its receiver, or −1 if there is none."""
        known = np.append(self.receivers * self.size + self.senders, self.size**2)
        wanted = receivers * self.size + senders
        index = np.searchsorted(known, wanted)
        return np.where(known[index] == wanted, index, -1)

    def of(self, links: np.ndarray) -> "Network":
        """Return a network with the same nodes and only these links, which must be in order."""
        return replace(self, senders=self.senders[links], receivers=self.receivers[links])

    def neighbourhoods(self) -> np.ndarray:
        """Return n_k, the number of estimates that each node combines, including its own."""
        return 1 + np.bincount(self.receivers[self.within], minlength=self.size)

    def foreign_neighbours(self) -> np.ndarray:
        """Return m_k, the number of nodes of other clusters that each node hears."""
        return np.bincount(self.receivers[~self.within], minlength=self.size)


@dataclass(frozen=True)
class Hearing:
    """The directed pairs of nodes in which one node, the hearer, can hear the other, the sender.

    A sender's frames interfere with other frames at its hearers, and keep those hearers busy.
    """

    senders: np.ndarray
    hearers: np.ndarray
    # These are the received powers, all in the same unit, or None if they are all equal.
    powers: np.ndarray | None = None

    def around(self, by_node: np.ndarray) -> np.ndarray:
        """Return, for each node, its own value plus the values of all the nodes that it hears."""
        return by_node + np.bincount(self.hearers, by_node[self.senders], len(by_node))
