"""TSCH in the form that kernels use, for one trial of the whole network."""

from typing import NamedTuple

import numpy as np

from ....network.radio import SlotEnergies
from ....support.kernels.allocator import Allocator
from ....support.kernels.records import WHOLE, make_records
from ...communication import Communication
from ..medium import Medium

# A receiver listens for this long, centred on the time at which a frame is due to start.
WINDOW = 2_200_000
ACK_WINDOW = 400_000  # A sender listens for an ACK for this long, in the same way.
# A node sends a beacon in a shared cell with the probability _BEACON_CHANCE / (1 + its number of
# neighbours).
BEACON_BYTES, _BEACON_CHANCE = 35, 0.33

SLOTS, SLOT_COUNTS = SlotEnergies._fields, "tsch.slots"
UNICAST_SENT, BROADCAST_SENT, UNICAST_RECEIVED, BROADCAST_RECEIVED, IDLE = range(len(SLOTS))
_CELL = "direction", "node"  # These identify the queue that the cell serves.


class Schedule(NamedTuple):
    """The constants of TSCH. ``access.Slotframe`` describes the first eight fields."""

    slots: int
    slot_time: int
    channels: int
    keep_alive: int
    route_refresh: int
    routed: np.ndarray
    free: np.ndarray
    colours: np.ndarray
    # For each offset in the slotframe, and for its end, this counts the routed slots before it.
    routed_before: np.ndarray
    free_before: np.ndarray
    blocks: np.ndarray  # These are rows of (sender, copy), with the rows of each kind together.
    # kinds × blocks: the first row of each block, followed by the end of the last block
    block_starts: np.ndarray
    block_counts: np.ndarray  # by kind
    beacon_chances: np.ndarray  # by node
    broadcast_powers: np.ndarray  # This is the power at which each node reaches all of its links.
    # This is the energy of each type of slot in SLOTS, on top of what the radio's powers give.
    energies: np.ndarray
    active_energy: float  # Any slot in which the radio is on also costs this energy.


class StackState(NamedTuple):
    """The state of TSCH.

    The first axis of each array is the trial, except in the view that a single trial gets.
    """

    counts: np.ndarray  # nodes × SLOTS
    totals: np.ndarray  # nodes × 2: the bytes on air, and the energy of frames and slots
    heard_parent: np.ndarray  # This is the time at which each node last heard its parent.
    # These are the tree's cells, sorted by slot. The links that have no cell of their own, and so
    # use the shared cell, come first.
    cells: np.ndarray
    # This is where the entries of the shared slot and of each routed slot start in ``cells``,
    # followed by the end.
    cell_starts: np.ndarray
    # (routed slots + 1) × nodes: the number of earlier routed slots in which the node listens
    listens_before: np.ndarray


class Scratch(NamedTuple):
    is_busy: np.ndarray  # nodes × routed slots
    colours: np.ndarray  # routed slots × channels: 1 + the colour of the cell's senders, or 0
    cells: np.ndarray  # rows of (1 + the routed slot, direction, node)
    # The next two fields are used for a shared cell.
    senders: np.ndarray  # These are rows of (node, cell). A beacon has the cell −1.
    heard: np.ndarray  # This is the total power that each node hears, or −1 if it is sending.


class Stack(NamedTuple):
    medium: Medium
    schedule: Schedule
    state: StackState
    scratch: Scratch


def make_schedule(communication: Communication) -> Schedule:
    access, network, radio = communication.access, communication.network, communication.radio
    assert access is not None and access.slotframe is not None
    frame, offsets = access.slotframe, np.arange(access.slotframe.slots + 1)
    tables = [
        frame.blocks.get(k, np.zeros((0, 3), np.int64)) for k in range(communication.routed_kind)
    ]
    counts = np.array([table[:, 0].max(initial=-1) + 1 for table in tables])
    starts = [np.searchsorted(table[:, 0], np.arange(counts.max() + 1)) for table in tables]
    firsts = np.cumsum([0, *map(len, tables[:-1])])
    powers = np.full(network.size, float(radio.send_power))
    np.maximum.at(powers, network.senders, communication.link_powers(True))
    return Schedule(
        slots=frame.slots,
        slot_time=frame.slot_time,
        channels=frame.channels,
        keep_alive=frame.keep_alive,
        route_refresh=frame.route_refresh,
        routed=frame.routed,
        free=frame.free,
        colours=frame.colours,
        routed_before=np.searchsorted(frame.routed, offsets),
        free_before=np.searchsorted(frame.free, offsets),
        blocks=np.ascontiguousarray(np.concatenate(tables)[:, 1:]),
        block_starts=np.array(starts) + firsts[:, None],
        block_counts=counts,
        beacon_chances=_BEACON_CHANCE
        / (1 + np.bincount(network.receivers, minlength=network.size)),
        broadcast_powers=powers,
        energies=np.array(radio.slots or SlotEnergies()),
        active_energy=float(radio.slot_energy),
    )


def make_stack_state(nodes: int, schedule: Schedule, allocator: Allocator) -> StackState:
    routed = len(schedule.routed)

    def array(name: str, *shape: int, dtype: type = np.int64) -> np.ndarray:
        return allocator.by_portion(f"tsch.{name}", WHOLE, *shape, dtype=dtype)

    return StackState(
        counts=allocator.by_portion(
            SLOT_COUNTS, WHOLE, nodes, len(SLOTS), dtype=np.int64, columns=SLOTS
        ),
        totals=array("totals", nodes, 2, dtype=float),
        heard_parent=array("heard_parent", nodes),
        cells=make_records(allocator, "tsch.cells", _CELL, _most_cells(nodes, routed)),
        cell_starts=array("cell_starts", routed + 2),
        listens_before=array("listens_before", routed + 1, nodes, dtype=np.int32),
    )


def _most_cells(nodes: int, routed: int) -> int:
    """Return an upper bound on the number of rows in the table of cells.

    A cell occupies two radios, so a slot has at most half as many cells as there are nodes. Each
    node also has two queues, which need a row even if they get no cell.
    """
    return nodes * (2 + (routed + 1) // 2)


def make_scratch(nodes: int, schedule: Schedule, allocator: Allocator) -> Scratch:
    routed = len(schedule.routed)
    # A layout without trials only describes the state, and needs no scratch space.
    nodes *= len(allocator.layout.trials) > 0
    return Scratch(
        is_busy=np.zeros((nodes, routed), bool),
        colours=np.zeros((routed, schedule.channels), np.int64),
        cells=np.zeros((_most_cells(nodes, routed), 3), np.int64),
        senders=np.zeros((nodes, 2), np.int64),
        heard=np.zeros(nodes, np.int64),
    )
