"""The traffic ledger: running totals for each node and each link, in each trial.

A row of costs is one pack, so booking a message is a single addition. Counts are whole numbers
in float64, which is exact up to 9e15.
"""

from typing import NamedTuple

import numpy as np

from ..support.kernels.compiling import inlined
from ..support.kernels.packs import WIDTH, Pack, filled, load, store, with_element
from .group_links import GroupLinks

COSTS = (
    *("transmissions", "payload_bytes", "message_bytes", "air_bytes", "airtime_s"),
    *("send_energy_j", "receive_energy_j"),
)
TRANSMISSIONS, PAYLOAD, MESSAGE, AIR, AIRTIME, SEND_ENERGY, RECEIVE_ENERGY = range(len(COSTS))
# What became of the messages on each path. The inbox counts these.
FATES = "deliveries", "losses", "undecodable"
DELIVERIES, LOSSES, UNDECODABLE = range(len(FATES))
# Why the shared medium lost a message. An *outcome* is one of these numbers, or DELIVERED.
CAUSES = "link", "collision", "access_failure", "replaced", "expired", "node_off"
LINK, COLLISION, ACCESS_FAILURE, REPLACED, EXPIRED, NODE_OFF, DELIVERED = range(len(CAUSES) + 1)

NODE_LEDGER, LINK_LEDGER = "node_ledger", "link_ledger"


class Ledger(NamedTuple):
    """The totals of one kind of message.

    A node's row holds what its radio did. A link's row holds what was addressed to its receiver,
    with the acknowledgements, so a broadcast stands once among the nodes and once in each link.
    """

    nodes: np.ndarray  # lanes × COSTS, padded to a pack
    links: np.ndarray  # paths × COSTS, likewise


def make_ledger(links: GroupLinks) -> Ledger:
    assert len(COSTS) <= WIDTH
    return Ledger(
        links.by_known_lane(NODE_LEDGER, WIDTH, columns=COSTS),
        links.by_path(LINK_LEDGER, WIDTH, columns=COSTS),
    )


@inlined
def frame_cost(size: float, airtime: float) -> Pack:
    return with_element(with_element(filled(0.0), AIR, size), AIRTIME, airtime)


@inlined
def book(rows: np.ndarray, row: int, cost: Pack) -> None:
    store(rows, load(rows, row) + cost, row)


@inlined
def energy(ledger: Ledger, lane: int) -> float:
    return ledger.nodes[lane, SEND_ENERGY] + ledger.nodes[lane, RECEIVE_ENERGY]
