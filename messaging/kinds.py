"""The table of the kinds of message. A round sends them in the order of their numbers.

Every run has ``w``, the weights for other clusters, and ``psi``, the first exchange within a
cluster. A protocol with more exchanges adds ``psi_1``, ``psi_2`` and so on.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .codecs.contract import CodecSettings
from .message import HEADER_BYTES, MOST_EXCHANGES
from .outbox import Schedule

NAMES = "w", "psi", *(f"psi_{i}" for i in range(1, MOST_EXCHANGES))  # in the order of the numbers
_KEY_SPACING = 1 << 48  # no run draws so many numbers from one stream


@dataclass(frozen=True)
class Kind:
    number: int  # from 1
    heard_on: np.ndarray  # for each link of the network, whether it carries this kind
    codec: CodecSettings  # with the length
    schedule: Schedule
    period_key: str  # the key of a scenario that sets the rounds between its turns
    # Added to the counters of the links' and the medium's random streams, so that kinds which
    # share a link meet different losses. The first two share none.
    random_key: int = 0

    @property
    def name(self) -> str:
        """In results and checkpoints."""
        return NAMES[self.number - 1]

    @property
    def length(self) -> int:
        """The most values in a message."""
        return self.codec.taps

    @property
    def capacity(self) -> int:
        """The bytes of the longest message."""
        return HEADER_BYTES + self.codec.max_bytes

    @property
    def links(self) -> np.ndarray:
        return np.flatnonzero(self.heard_on)


def usual_kinds(
    codec: CodecSettings, heard_on: Sequence[np.ndarray], schedules: Sequence[Schedule]
) -> tuple[Kind, Kind]:
    """w and ψ, given the links and the schedule of each. A kind that nobody hears has no turns."""
    w, psi = (
        Kind(
            number=i + 1,
            heard_on=heard_on[i],
            codec=codec,
            schedule=schedules[i] if heard_on[i].any() else schedules[i]._replace(every=0),
            period_key=key,
        )
        for i, key in enumerate(["exchange.coupling_every", "exchange.every"])
    )
    return w, psi


def with_exchanges(kinds: Sequence[Kind], lengths: Sequence[int]) -> tuple[Kind, ...]:
    """In place of ψ, an exchange for each of these lengths. Its messages may be shorter."""
    w, psi = kinds
    exchanges = (
        replace(
            psi,
            number=psi.number + i,
            codec=replace(psi.codec, taps=length, may_be_short=True),
            random_key=i * _KEY_SPACING,
        )
        for i, length in enumerate(lengths)
    )
    return w, *exchanges
