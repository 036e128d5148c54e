"""The traffic ledger, which has running totals for each node and each link in each trial.

A row of costs is one pack, so booking a message takes a single addition. Counts are whole numbers
stored as float64, which is exact up to 9e15.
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
# These are the possible fates of a message. The inbox counts them for each path.
FATES = "deliveries", "losses", "undecodable"
DELIVERIES, LOSSES, UNDECODABLE = range(len(FATES))
# These are the reasons why the shared medium may lose a message. The *outcome* of a message is the
# number of one of these causes, or DELIVERED.
CAUSES = "link", "collision", "access_failure", "replaced", "expired", "node_off"
LINK, COLLISION, ACCESS_FAILURE, REPLACED, EXPIRED, NODE_OFF, DELIVERED = range(len(CAUSES) + 1)

NODE_LEDGER, LINK_LEDGER = "node_ledger", "link_ledger"


class Ledger(NamedTuple):
    """The totals of one kind of message.

    A node's row holds what its radio did. A link's row holds what was addressed to the link's
    receiver, including the acknowledgements. A broadcast is therefore counted once in its sender's
    row, and once in the row of each link that carries it.
    """

    nodes: np.ndarray  # lanes × COSTS, padded to a pack
    links: np.ndarray  # paths × COSTS, padded to a pack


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
