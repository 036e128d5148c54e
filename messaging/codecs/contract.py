"""What a codec is: an entry of the registry, and what its kernels are given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...support.plugins import Plugin
from ...support.registry import Key
from ..group_links import GroupLinks
from ..message import COUNT_BYTES

# Takes a purpose and the names of nodes or links, and gives the keys of their random streams.
Streams = Callable[..., np.ndarray]


class Encoder(NamedTuple):
    """What one sender knows as it encodes. Its arrays are padded with zeros to whole packs."""

    lane: int  # its row in an array that was made with ``by_sender``
    values: np.ndarray  # to send
    size: int  # the number of those values: the taps, unless a protocol sends fewer
    number: int  # of this message, from 0
    sent: np.ndarray  # each value when it was last sent; see ``Codec.notes_sent``
    last_decoded: np.ndarray  # what its last message decoded to


class Decoder(NamedTuple):
    """What one receiver knows as it decodes."""

    row: int  # its row in an array that was made with ``by_decoder``
    values: np.ndarray  # to fill, and the last message's until then; NaN for a value not carried
    size: int  # the number of values that the sender had
    own: np.ndarray  # the receiver's own estimate
    # Only to save time, where the receiver would get the very same values:
    has_senders_result: bool
    senders_result: np.ndarray  # what the sender has decoded this message to


@dataclass(frozen=True)
class Codec:
    """An entry of the registry. Its three kernels take the ``state`` that ``init`` makes.

    ``encode(state, encoder, payload)`` fills the payload and returns its size.
    ``is_valid(state, payload, count)`` says whether bytes from outside have the exact size for so
    many values, which are all finite, and reads nothing past them. ``decode(state, payload,
    decoder)`` takes a valid payload, and says whether this receiver could use it.
    """

    name: str
    # Makes the state, a named tuple of numbers and arrays. Those arrays that it gets from the
    # ``GroupLinks`` are kept in checkpoints, and count towards the plan's memory.
    init: Callable[["CodecSettings", GroupLinks, Streams], tuple[Any, ...]]
    encode: Callable[..., int]
    is_valid: Callable[..., bool]
    decode: Callable[..., bool]
    max_bytes: Callable[["CodecSettings"], int]  # of a payload
    multiplications_per_tap: tuple[int, int] = 0, 0  # to encode, and to decode
    keys: Sequence[Key] = ()  # in [exchange]
    # Raises ValueError if the keys' values are each allowed, but do not suit this codec.
    check: Callable[[Mapping[str, Any]], None] = lambda values: None
    # The values of its keys that ``tune`` tries, the most promising first.
    candidates: Callable[[int], list[dict[str, Any]]] = lambda taps: [{}]
    has_theory: bool = False  # whether it is so exact that the theory may ignore it
    # Whether the payload alone decides the decoded values. A group then decodes each message once.
    decodes_alike: bool = False
    # Whether, beyond that, every payload has ``max_bytes`` and all the values. See ``routine``.
    is_whole: bool = False
    # Whether ``encode`` writes ``Encoder.sent`` itself. If not, that is kept only for a schedule
    # that watches the change, and the codec must not read it.
    notes_sent: bool = False
    # The bytes of each value, if the payload is nothing else. A short message then needs no count.
    value_bytes: int = 0
    is_random: bool = False
    # Whether no message gives all the values to a receiver that has no estimate of its own.
    needs_an_estimate: bool = False
    plugin: Plugin | None = None  # a user's class, which works in place of the kernels
    is_compiled: bool = True


@dataclass(frozen=True)
class CodecSettings:
    """The codec of one run."""

    entry: Codec
    taps: int  # the most values in a message
    values: Mapping[str, Any]  # of the entry's keys
    may_be_short: bool = False  # whether a message may have fewer
    whole_every: int = 0  # for newcomers, one message in so many has every value, as float16

    @property
    def max_bytes(self) -> int:
        """The size of the longest payload."""
        own = self.entry.max_bytes(self) + COUNT_BYTES * self.counts_values
        return max(own, 2 * self.taps) if self.whole_every else own

    @property
    def counts_values(self) -> bool:
        """Whether a short message must say how many values it has."""
        return self.may_be_short and not (self.entry.value_bytes or self.entry.plugin)
