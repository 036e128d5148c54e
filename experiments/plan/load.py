"""Works out the traffic on each link of the tree to the gateway, while all nodes are on."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...messaging.communication import Communication
from ...messaging.mac.tsch.cells import MOST_FULL, frames_of
from ...messaging.routing.gateway import ETX_UNIT, ROUTE_BYTES, size_of
from .demand import Demand, make_demand


@dataclass(frozen=True)
class Load:
    """The traffic on the tree.

    An array by node describes the link from that node to its parent. A pair holds the figures for
    the way up to the gateway and the way down.
    """

    parents: np.ndarray  # The parent is −1 for the gateway and for nodes with no route.
    hops: np.ndarray
    sizes: np.ndarray  # The number of nodes in the subtree, or 0 for a node with no parent.
    tries: np.ndarray  # The expected number of attempts for a frame.
    messages: np.ndarray  # The messages in a turn, as 2 × nodes.
    periods: tuple[int, int]  # The rounds between turns.
    demands: tuple[Demand, Demand]  # The channel time of one message.
    route_frames: int  # The number of frames in a routing message.

    def at_both_ends(self, at_child: np.ndarray, at_parent: np.ndarray) -> np.ndarray:
        """Return each node's total over its own link and the links of its children."""
        has_parent = self.parents >= 0
        below = np.bincount(self.parents[has_parent], at_parent[has_parent], len(self.parents))
        return at_child * has_parent + below

    def along_paths(self, by_link: np.ndarray) -> np.ndarray:
        """Return the sum of ``by_link`` over each node's path to the gateway."""
        total = np.zeros(len(by_link))
        for level in _levels(self.hops):
            total[level] = by_link[level] + total[self.parents[level]]
        return total

    def in_a_round(self, slowing: float = 1.0) -> np.ndarray:
        """Return the messages per round, with retries, if turns were ``slowing`` times rarer."""
        return self.messages * self.tries / (np.array(self.periods)[:, None] * slowing)

    def cells(self, rounds: float, route_refresh: int, slowing: float = 1.0) -> np.ndarray:
        """Return the TSCH cells that each link needs, up and down, in a slotframe of ``rounds``."""
        frames = self.in_a_round(slowing) * rounds * [[each.frames] for each in self.demands]
        if route_refresh:
            frames[0] += self.sizes * self.tries * self.route_frames / route_refresh
        return (frames / MOST_FULL).astype(np.int64) + 1

    def busy_slots(self, cells: np.ndarray) -> np.ndarray:
        """Return the slots of a slotframe in which each radio is busy, given each link's cells."""
        at_parent = cells[0] + cells[1] * (self.messages[1] > 0)
        return self.at_both_ends(cells.sum(axis=0), at_parent) + (self.parents < 0)


def _levels(hops: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the nodes that are one hop from the gateway, then those at two hops, and so on."""
    order = np.argsort(hops, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(hops[order])) + 1)[1:]


def make_load(communication: Communication, protocol: str) -> Load:
    gateway, network = communication.gateway, communication.network
    assert gateway is not None
    parents = np.append(network.receivers, -1)[gateway.tree]
    hops, above = (parents >= 0).astype(np.int64), parents
    while (above >= 0).any():  # Each pass doubles how far up the tree ``above`` points.
        hops, above = hops + np.append(hops, 0)[above], np.append(above, -1)[above]
    groups = network.clusters if gateway.down.values else np.zeros(network.size, np.int64)
    members = np.zeros((network.size, groups.max() + 1), np.int32)
    members[np.arange(network.size), groups] = 1
    for level in list(_levels(hops))[::-1]:
        np.add.at(members, parents[level], members[level])
    members[parents < 0] = 0
    sizes, clusters = members.sum(axis=1), np.count_nonzero(members, axis=1)
    up, down = (
        make_demand(communication, protocol, size_of(form), is_routed=True)
        for form in (gateway.up, gateway.down)
    )
    costs = np.append(communication.route_costs, 0)[gateway.tree]
    return Load(
        parents=parents,
        hops=hops,
        sizes=sizes,
        tries=np.minimum(costs / ETX_UNIT, up.attempts),
        messages=np.array(
            [clusters if gateway.is_summed else sizes, clusters * (gateway.down.values > 0)]
        ),
        periods=(gateway.turns.batch, gateway.turns.every),
        demands=(up, down),
        route_frames=frames_of(ROUTE_BYTES, len(up.timing.spacing) - 1),
    )
