"""What a codec is: an entry of the registry, and what its kernels are given."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.plugins import Plugin
from ...support.registry import Key
from ..group_links import GroupLinks


class Encoder(NamedTuple):
    """What one sender knows as it encodes. Its arrays are padded with zeros to whole packs."""

    lane: int  # its row in an array that was made with ``by_sender``
    values: np.ndarray  # to send
    number: int  # of this message, from 0
    sent: np.ndarray  # each value when it was last sent; see ``Codec.notes_sent``
    last_decoded: np.ndarray  # what its last message decoded to


class Decoder(NamedTuple):
    """What one receiver knows as it decodes."""

    row: int  # its row in an array that was made with ``by_decoder``
    values: np.ndarray  # to fill, and the last message's until then; NaN for a value not carried
    own: np.ndarray  # the receiver's own estimate
    # Only to save time, where the receiver would get the very same values:
    has_senders_result: bool
    senders_result: np.ndarray  # what the sender has decoded this message to


@dataclass(frozen=True)
class Codec:
    """An entry of the registry. Its three kernels take the ``state`` that ``init`` makes.

    ``encode(state, encoder, payload)`` fills the payload and returns its size.
    ``is_valid(state, payload)`` says whether bytes from outside have the exact size and finite
    values, and reads nothing past them. ``decode(state, payload, decoder)`` takes a valid payload,
    and says whether this receiver could use it.
    """

    name: str
    # Makes the state, a named tuple of numbers and arrays. Those arrays that it gets from the
    # ``GroupLinks`` are kept in checkpoints, and count towards the plan's memory.
    init: Callable[["CodecSettings", GroupLinks], tuple[Any, ...]]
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


@dataclass(frozen=True)
class CodecSettings:
    """The codec of one run."""

    entry: Codec | Plugin  # a user's class runs in Python, in place of an entry's kernels
    taps: int
    values: Mapping[str, Any]  # of the entry's keys

    @property
    def max_bytes(self) -> int:
        """The size of the longest payload."""
        if isinstance(self.entry, Codec):
            return self.entry.max_bytes(self)
        most = getattr(self.entry.create(taps=self.taps), "max_bytes", 8 * self.taps + 64)
        if not isinstance(most, int | np.integer) or most < 0:
            raise InputError(f"{self.entry.path}: max_bytes must be a count, not {most!r}")
        return int(most)
