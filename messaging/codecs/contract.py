"""Defines a codec's entry in the registry, and the arguments that its kernels get."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...support.plugins import Plugin
from ...support.registry import Key
from ..group_links import GroupLinks
from ..message import COUNT_BYTES

# A function that takes a purpose and the names of nodes or links, and returns the keys of their
# random streams.
Streams = Callable[..., np.ndarray]


class Encoder(NamedTuple):
    """What one sender knows as it encodes. Its arrays are padded with zeros to whole packs."""

    lane: int  # The sender's row in any array that was made with ``by_sender``.
    values: np.ndarray  # The values to send.
    size: int  # The number of values, which equals the taps unless a protocol sends fewer.
    number: int  # The number of this message, counted from 0.
    sent: np.ndarray  # Each value as it was when last sent. See ``Codec.notes_sent``.
    last_decoded: np.ndarray  # What the sender's last message decoded to.


class Decoder(NamedTuple):
    """What one receiver knows as it decodes."""

    row: int  # The receiver's row in any array that was made with ``by_decoder``.
    # The array to fill, with NaN for any value that the message does not carry. On entry it holds
    # the values of the last message.
    values: np.ndarray
    size: int  # The number of values that the sender had.
    own: np.ndarray  # The receiver's own estimate.
    # The next two fields only save time. A codec may copy the sender's result if decoding would
    # give the receiver exactly the same values.
    has_senders_result: bool
    senders_result: np.ndarray  # The sender's own decoding of this message.


@dataclass(frozen=True)
class Codec:
    """A codec's entry in the registry. Its three kernels take the ``state`` that ``init`` makes.

    ``encode(state, encoder, payload)`` fills the payload and returns its size.

    ``is_valid(state, payload, count)`` checks bytes that come from outside. It returns whether they
    have exactly the size for ``count`` values and all those values are finite. It must not read
    past the end of the payload.

    ``decode(state, payload, decoder)`` takes a valid payload, and returns whether this receiver
    could decode it.
    """

    name: str
    # This makes the state, which is a named tuple of numbers and arrays. Arrays that come from the
    # ``GroupLinks`` are kept in checkpoints, and count towards the plan's memory.
    init: Callable[["CodecSettings", GroupLinks, Streams], tuple[Any, ...]]
    encode: Callable[..., int]
    is_valid: Callable[..., bool]
    decode: Callable[..., bool]
    max_bytes: Callable[["CodecSettings"], int]  # The size of the longest payload.
    multiplications_per_tap: tuple[int, int] = 0, 0  # To encode, and to decode.
    keys: Sequence[Key] = ()  # The codec's keys in [exchange].
    # This raises ValueError if the keys' values are allowed in general but do not suit this codec.
    check: Callable[[Mapping[str, Any]], None] = lambda values: None
    # Given the taps, this returns the key values that ``tune`` tries, the most promising first.
    candidates: Callable[[int], list[dict[str, Any]]] = lambda taps: [{}]
    has_theory: bool = False  # Whether the codec is exact enough for the theory to ignore it.
    # Whether the payload alone decides the decoded values. A group then decodes each message once.
    decodes_alike: bool = False
    # Whether, in addition, every payload has ``max_bytes`` bytes and carries all the values. The
    # shortcut in ``messaging/routine.py`` needs this.
    is_whole: bool = False
    # Whether ``encode`` writes ``Encoder.sent`` itself. If not, that array is kept up to date only
    # for a schedule that watches the change, and the codec must not read it.
    notes_sent: bool = False
    # The bytes of each value, if the payload holds nothing but values. The length of a short
    # message then shows how many values it has.
    value_bytes: int = 0
    is_random: bool = False
    # Whether a receiver needs an estimate of its own to get all the values from a message.
    needs_an_estimate: bool = False
    plugin: Plugin | None = None  # A user's class, which is used in place of the kernels.
    is_compiled: bool = True


@dataclass(frozen=True)
class CodecSettings:
    """The codec of one run."""

    entry: Codec
    taps: int  # The largest number of values in a message.
    values: Mapping[str, Any]  # The values of the entry's keys.
    may_be_short: bool = False  # Whether a message may have fewer than ``taps`` values.
    # If this is not 0, one message in this many carries every value as float16, for joining nodes.
    whole_every: int = 0

    @property
    def max_bytes(self) -> int:
        """The size of the longest payload."""
        own = self.entry.max_bytes(self) + COUNT_BYTES * self.counts_values
        return max(own, 2 * self.taps) if self.whole_every else own

    @property
    def counts_values(self) -> bool:
        """Whether a short message must say how many values it has."""
        return self.may_be_short and not (self.entry.value_bytes or self.entry.plugin)
