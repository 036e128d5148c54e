"""The traffic ledger: running totals for each node and each link, in each trial.

Counts are whole numbers held in float64, which is exact up to 9e15.
"""

from typing import NamedTuple

import numpy as np

from .compiled.kernels import inlined
from .message import HEADER_BYTES

_COST = ("transmissions", "payload_bytes", "message_bytes", "air_bytes", "airtime_s")
NODE_COLUMNS = (*_COST, "send_energy_j", "receive_energy_j")
LINK_COLUMNS = (*NODE_COLUMNS, "deliveries", "losses", "undecodable")
TRANSMISSIONS, PAYLOAD, MESSAGE, AIR, AIRTIME, SEND_ENERGY, RECEIVE_ENERGY = range(7)
DELIVERIES, LOSSES, UNDECODABLE = range(7, 10)


class Ledger(NamedTuple):
    """The totals of one kind of message.

    A node's row holds what its radio did. A link's row holds what was addressed to its receiver,
    with the acknowledgements, so a broadcast stands once among the nodes and once in each link.
    """

    nodes: np.ndarray  # lanes × NODE_COLUMNS
    links: np.ndarray  # paths × LINK_COLUMNS


@inlined
def count_message(row: np.ndarray, length: int) -> None:
    row[TRANSMISSIONS] += 1
    row[PAYLOAD] += length - HEADER_BYTES
    row[MESSAGE] += length


@inlined
def count_frame(row: np.ndarray, size: int, airtime: float, power: float) -> None:
    row[AIR] += size
    row[AIRTIME] += airtime
    row[SEND_ENERGY] += airtime * power


@inlined
def energy(ledger: Ledger, lane: int) -> float:
    return ledger.nodes[lane, SEND_ENERGY] + ledger.nodes[lane, RECEIVE_ENERGY]
