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

# The names are in the order of the kinds' numbers.
NAMES = "w", "psi", *(f"psi_{i}" for i in range(1, MOST_EXCHANGES))
_KEY_SPACING = 1 << 48  # No run draws this many numbers from one stream.


@dataclass(frozen=True)
class Kind:
    number: int  # Kinds are numbered from 1.
    heard_on: np.ndarray  # This says of each link of the network whether it carries this kind.
    codec: CodecSettings  # These settings include the length of a message.
    schedule: Schedule
    # This is the scenario's key that sets the number of rounds between the kind's turns.
    period_key: str
    # This is added to the counters of the random streams of the links and the medium, so that kinds
    # which share a link meet different losses. The first two kinds share no link, so both have 0.
    random_key: int = 0

    @property
    def name(self) -> str:
        """The kind's name in results and checkpoints."""
        return NAMES[self.number - 1]

    @property
    def length(self) -> int:
        """The greatest number of values in a message."""
        return self.codec.taps

    @property
    def capacity(self) -> int:
        """The size of the longest message, in bytes."""
        return HEADER_BYTES + self.codec.max_bytes

    @property
    def links(self) -> np.ndarray:
        return np.flatnonzero(self.heard_on)


def usual_kinds(
    codec: CodecSettings, heard_on: Sequence[np.ndarray], schedules: Sequence[Schedule]
) -> tuple[Kind, Kind]:
    """Return the kinds w and ψ, given the links and the schedule of each.

    A kind that no link carries gets no turns.
    """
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
    """Return the kinds, with ψ replaced by one exchange for each of these lengths.

    A message of such an exchange may be shorter than the exchange's length.
    """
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
