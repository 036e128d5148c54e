"""A codec's kernels, in the loops that run them over all of a round's messages.

Each loop is compiled once for each codec, with that codec's kernels inlined in it.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.kernels.bound import NO_KERNEL, BoundKernel
from ..support.kernels.compiling import entry_point
from ..support.kernels.memory import copy_bytes, write
from ..support.plugins import Plugin
from .codecs.contract import CodecSettings, Decoder, Encoder
from .group_links import GroupLinks
from .inbox import Inbox
from .ledger import UNDECODABLE
from .message import HEADER_BYTES, SILENT, header, slot_of
from .outbox import MessageBuffer, Outbox, watches_change


class LoopArrays(NamedTuple):
    state: Any  # the codec's own
    values: np.ndarray  # by lane: what is sent
    outbox: Outbox
    buffer: MessageBuffer
    inbox: Inbox


class CodecLoops(NamedTuple):
    encode: BoundKernel  # takes the round
    decode: BoundKernel  # takes the arguments of ``decode_listed``
    repeat: BoundKernel  # takes the round, and does both in a turn of routine
    decodes_alike: bool
    is_in_python: bool  # a user's class does the work, and those kernels do nothing


def make_codec_loops(
    settings: CodecSettings,
    links: GroupLinks,
    values: np.ndarray,
    outbox: Outbox,
    buffer: MessageBuffer,
    inbox: Inbox,
    may_repeat: bool,
) -> CodecLoops:
    codec = settings.entry
    if isinstance(codec, Plugin):
        return CodecLoops(NO_KERNEL, NO_KERNEL, NO_KERNEL, False, True)
    arrays = LoopArrays(codec.init(settings, links), values, outbox, buffer, inbox)
    return CodecLoops(
        BoundKernel(_encoding_loop(codec.encode, codec.notes_sent), arrays),
        BoundKernel(_decoding_loop(codec.is_valid, codec.decode), arrays),
        BoundKernel(_routine_loop(codec.encode, codec.decode), arrays) if may_repeat else NO_KERNEL,
        codec.decodes_alike,
        False,
    )


@functools.cache
def _encoding_loop(encode: Callable[..., int], notes_sent: bool) -> Callable[..., None]:
    def encode_started(arrays: LoopArrays, n: int) -> None:
        """Add the payload to each message that the schedule has started."""
        outbox, buffer, values = arrays.outbox, arrays.buffer, arrays.values
        slot = slot_of(n, buffer.lengths.shape[1])
        remembers = watches_change(outbox.schedule) and not notes_sent
        for lane in range(len(outbox.nodes)):
            if buffer.lengths[lane, slot] > SILENT:
                sent, decoded = outbox.sent[lane], arrays.inbox.values[lane]
                encoder = Encoder(lane, values[lane], outbox.counts[lane], sent, decoded)
                payload = buffer.messages[lane, slot][HEADER_BYTES:]
                buffer.lengths[lane, slot] += encode(arrays.state, encoder, payload)
                outbox.counts[lane] += 1
                if remembers:
                    copy_bytes(sent, 0, values[lane], 0, 8 * len(sent))

    return encode_started


@functools.cache
def _decoding_loop(
    is_valid: Callable[..., bool], decode: Callable[..., bool]
) -> Callable[..., None]:
    def decode_listed(arrays: LoopArrays, count: int, n: int, senders_are_done: int) -> None:
        """Decode what was sent in round ``n``, for the first ``count`` rows of the queue."""
        inbox, buffer = arrays.inbox, arrays.buffer
        slot = slot_of(n, buffer.lengths.shape[1])
        for row in inbox.queue[:count]:
            sender = inbox.senders[row]
            is_local = sender < inbox.lanes  # then this group made the message, and can trust it
            payload = buffer.messages[sender, slot][HEADER_BYTES : buffer.lengths[sender, slot]]
            decoder = Decoder(
                row,
                inbox.values[row],
                arrays.values[inbox.receivers[row]],
                is_local and senders_are_done > 0,
                inbox.values[sender if is_local else row],
            )
            is_sound = is_local or is_valid(arrays.state, payload)
            inbox.fresh[row] = is_sound and decode(arrays.state, payload, decoder)
            if row >= inbox.lanes:
                inbox.source_rows[row] = row
                inbox.fates[row - inbox.lanes, UNDECODABLE] += not inbox.fresh[row]

    return decode_listed


@functools.cache
def _routine_loop(encode: Callable[..., int], decode: Callable[..., bool]) -> Callable[..., None]:
    def repeat_turn(arrays: LoopArrays, n: int) -> None:
        """Make and decode a new message for each lane that sent one in the last turn."""
        outbox = arrays.outbox
        for lane in range(arrays.inbox.lanes):
            if outbox.has_receivers[lane]:
                message, values = arrays.buffer.messages[lane, 0], arrays.values[lane]
                payload, decoded = message[HEADER_BYTES:], arrays.inbox.values[lane]
                write(message, 0, header(outbox.kind, outbox.nodes[lane], n))
                encoder = Encoder(lane, values, outbox.counts[lane], outbox.sent[lane], decoded)
                encode(arrays.state, encoder, payload)
                decode(arrays.state, payload, Decoder(lane, decoded, values, False, decoded))
                outbox.counts[lane] += 1

    return repeat_turn


@functools.cache
def _compiled_validator(is_valid: Callable[..., bool]) -> Callable[..., bool]:
    def validate(state: Any, payload: np.ndarray) -> bool:
        return is_valid(state, payload)

    return entry_point(validate)


def validator(settings: CodecSettings, loops: CodecLoops) -> Callable[[bytes], bool]:
    """A function for Python that says whether the codec takes a payload for valid."""
    if isinstance(settings.entry, Plugin):
        return lambda payload: True  # a user's class judges a payload as it decodes it
    validate, state = _compiled_validator(settings.entry.is_valid), loops.decode.arrays.state
    return lambda payload: validate(state, np.frombuffer(bytearray(payload), np.uint8))
