"""How nodes take turns on a shared channel.

Times are whole nanoseconds, so that two events which should coincide do.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

SECOND = 1_000_000_000
NEVER = 2**62  # 146 years


class Phase(NamedTuple):
    """The part of each round that begins when one kind of message is ready.

    A round must use w before it can make ψ. So the kinds that are sent share the round equally.
    """

    start: int = 0  # from the start of the round
    length: int = 0
    guard: int = 0  # for how long a radio that has slept listens before a frame may come
    # With CSMA and ALOHA:
    spread: int = 0  # messages are handed to the radio over this time
    window: int = 0  # radios that sleep listen for frames that start within this time
    # With TDMA and TSCH:
    slot: int = 0  # for one copy of a message, its guard included
    cycle: int = 0  # for the slots of all nodes


@dataclass(frozen=True)
class Slotframe:
    """The schedule of TSCH. Its first slot is the shared cell.

    Some slots are kept for routed traffic, and the *free* rest carry the turns of the exchange. In
    those, each copy of a message has a *block* of cells: one for each frame and each retry.
    """

    slots: int
    slot_time: int
    channels: int
    keep_alive: int  # a node that has not heard its parent for so long sends one; 0 for never
    route_refresh: int  # slotframes between a node's routing messages; 0 for none
    routed: np.ndarray  # the offsets of the slots that are kept
    colours: np.ndarray  # by node. Nodes of one colour can send on one channel at once.
    blocks: dict[int, np.ndarray]  # by kind: rows of block, sender and copy, in this order

    @property
    def free(self) -> np.ndarray:
        is_free = np.arange(self.slots) > 0
        is_free[self.routed] = False
        return np.flatnonzero(is_free)


@dataclass(frozen=True)
class Access:
    protocol: str  # "csma", "tdma", "aloha" or "tsch"; or "none" for a medium that only routes
    sleeps: bool  # whether radios sleep between turns or slots
    duty_cycle: float
    duty_credit: int  # how much of the time that it has not used a node can save up
    round_time: int
    phases: dict[int, Phase]  # for each kind of message that is sent
    first_slots: dict[int, np.ndarray]  # by kind and node: its first slot's number in the cycle
    most_rounds: int  # a message that is still not through after so many rounds is dropped
    # With a gateway or TSCH. It has all of the round if no kind is sent, and else just its end.
    routed: Phase | None = None
    slotframe: Slotframe | None = None
    routed_slots: np.ndarray | None = None  # with TDMA, by node: its first slot, and how many

    @property
    def is_scheduled(self) -> bool:
        """Whether the exchange's frames never collide."""
        return self.protocol in ("tdma", "tsch")
