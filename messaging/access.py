"""The settings by which nodes take turns on a shared channel.

Times are whole nanoseconds, so that rounding cannot separate two events that should coincide.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

SECOND = 1_000_000_000
NEVER = 2**62  # This is 146 years.


class Phase(NamedTuple):
    """The part of each round that begins when one kind of message is ready.

    A round must use w before it can compute ψ, so the kinds cannot be sent at the same time. The
    kinds that are sent therefore get equal shares of the round, one after another.
    """

    start: int = 0  # This is measured from the start of the round.
    length: int = 0
    guard: int = 0  # A radio that has slept listens for this long before a frame may come.
    # CSMA and ALOHA use the next two fields.
    spread: int = 0  # The nodes hand their messages to the radio at random times within this time.
    window: int = 0  # Radios that sleep listen for frames that start within this time.
    # TDMA and TSCH use the next two fields.
    slot: int = 0  # This is the time for one copy of a message, including its guard.
    cycle: int = 0  # This is the time for the slots of all nodes.


@dataclass(frozen=True)
class Slotframe:
    """The schedule of TSCH. Its first slot is the shared cell.

    Some slots are reserved for routed traffic. The other slots are called *free*, and carry the
    turns of the exchange between neighbours. In the free slots, each copy of a message has a
    *block* of cells, with one cell for each frame and each retry.
    """

    slots: int
    slot_time: int
    channels: int
    # A node that has not heard its parent for this long sends a keep-alive. 0 means never.
    keep_alive: int
    # A node sends a routing message once in this many slotframes. 0 means never.
    route_refresh: int
    routed: np.ndarray  # These are the offsets of the slots that are reserved for routed traffic.
    # Each node has a colour. Nodes of the same colour can send on one channel at the same time.
    colours: np.ndarray
    blocks: dict[int, np.ndarray]  # For each kind, this has sorted rows of (block, sender, copy).

    @property
    def free(self) -> np.ndarray:
        is_free = np.arange(self.slots) > 0
        is_free[self.routed] = False
        return np.flatnonzero(is_free)


@dataclass(frozen=True)
class Access:
    # This is "csma", "tdma", "aloha" or "tsch", or "none" for a medium that only routes.
    protocol: str
    sleeps: bool  # whether radios sleep between turns or slots
    duty_cycle: float
    # Under the duty cycle, a node may save up its unused airtime from a period of at most this
    # length.
    duty_credit: int
    round_time: int
    phases: dict[int, Phase]  # Each kind of message that is sent has a phase.
    # For each kind and node, this is the number of the node's first slot in the cycle.
    first_slots: dict[int, np.ndarray]
    most_rounds: int  # A message that has not got through after this many rounds is dropped.
    # The phase for routed messages exists only with a gateway or TSCH. If no other kind of message
    # is sent, it takes the whole round. Otherwise it is only the instant at which the round ends.
    routed: Phase | None = None
    slotframe: Slotframe | None = None
    # With TDMA, this gives each node's first slot for routed messages and its number of such slots.
    routed_slots: np.ndarray | None = None

    @property
    def is_scheduled(self) -> bool:
        """Whether a schedule keeps the frames of the exchange from ever colliding."""
        return self.protocol in ("tdma", "tsch")
