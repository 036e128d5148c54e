"""TSCH as its kernels see it: one trial of the whole network."""

from typing import NamedTuple

import numpy as np

from ....network.radio import SlotEnergies
from ....support.kernels.allocator import Allocator
from ....support.kernels.records import WHOLE, make_records
from ...communication import Communication
from ..medium import Medium

WINDOW = 2_200_000  # a receiver listens for so long, centred on when a frame is due to start
ACK_WINDOW = 400_000  # likewise for an ACK
BEACON_BYTES, _BEACON_CHANCE = 35, 0.33  # of a beacon in a shared cell, among a node's neighbours

SLOTS, SLOT_COUNTS = SlotEnergies._fields, "tsch.slots"
UNICAST_SENT, BROADCAST_SENT, UNICAST_RECEIVED, BROADCAST_RECEIVED, IDLE = range(len(SLOTS))
_CELL = "direction", "node"  # of the queue that it serves


class Schedule(NamedTuple):
    """What never changes. ``access.Slotframe`` describes the first few."""

    slots: int
    slot_time: int
    channels: int
    keep_alive: int
    route_refresh: int
    routed: np.ndarray
    free: np.ndarray
    colours: np.ndarray
    routed_before: np.ndarray  # by offset, and for the end: how many routed slots come before it
    free_before: np.ndarray
    blocks: np.ndarray  # rows of sender and copy: those of one kind after those of another
    block_starts: np.ndarray  # kinds × blocks: the first row of each, and the end
    block_counts: np.ndarray  # by kind
    beacon_chances: np.ndarray  # by node
    broadcast_powers: np.ndarray  # by node, to reach all its links
    energies: np.ndarray  # by SLOTS, beyond the radio's powers
    active_energy: float  # of any slot in which the radio is on


class StackState(NamedTuple):
    """Each array has the trials as its first axis, except in a trial's own view of it."""

    counts: np.ndarray  # nodes × SLOTS
    totals: np.ndarray  # nodes × 2: the bytes on air, and the energy of frames and slots
    heard_parent: np.ndarray  # when each node last did
    # The tree's cells by their slot, after the links that have none and so use the shared cell.
    cells: np.ndarray
    cell_starts: np.ndarray  # of the shared slot and of each routed one, and the end
    listens_before: np.ndarray  # routed slots and the end × nodes: in how many a node listens


class Scratch(NamedTuple):
    is_busy: np.ndarray  # nodes × routed slots
    colours: np.ndarray  # routed slots × channels: 1 + that of its senders, or 0
    cells: np.ndarray  # rows of 1 + the routed slot, direction and node
    # In a shared cell:
    senders: np.ndarray  # rows of node and cell; a beacon has the cell −1
    heard: np.ndarray  # by node: the sum of the powers, or −1 if it is sending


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
    """A cell takes two radios, and each node has two queues that may get none."""
    return nodes * (2 + (routed + 1) // 2)


def make_scratch(nodes: int, schedule: Schedule, allocator: Allocator) -> Scratch:
    routed = len(schedule.routed)
    nodes *= len(allocator.layout.trials) > 0  # with none, the state is only being described
    return Scratch(
        is_busy=np.zeros((nodes, routed), bool),
        colours=np.zeros((routed, schedule.channels), np.int64),
        cells=np.zeros((_most_cells(nodes, routed), 3), np.int64),
        senders=np.zeros((nodes, 2), np.int64),
        heard=np.zeros(nodes, np.int64),
    )
