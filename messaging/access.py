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
    # With TDMA:
    slot: int = 0  # for one copy of a message, its guard included
    cycle: int = 0  # for the slots of all nodes


@dataclass(frozen=True)
class Access:
    protocol: str  # "csma", "tdma" or "aloha"
    sleeps: bool  # whether radios sleep between turns or slots
    duty_cycle: float
    duty_credit: int  # how much of the time that it has not used a node can save up
    round_time: int
    phases: dict[int, Phase]  # for each kind of message that is sent
    first_slots: dict[int, np.ndarray]  # by kind and node: its first slot's number in the cycle
    most_rounds: int  # a message that is still not through after so many rounds is dropped
