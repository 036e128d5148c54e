"""The loops that run a codec's kernels over all the messages of a round.

Each loop is compiled once for each codec, with that codec's kernels inlined in it.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.kernels.bound import NO_KERNEL, BoundKernel
from ..support.kernels.compiling import entry_point, inlined, kernel
from ..support.kernels.maths import from_half, to_half
from ..support.kernels.memory import copy_bytes, read, write
from .codecs.contract import CodecSettings, Decoder, Encoder, Streams
from .codecs.floats import all_finite
from .group_links import GroupLinks
from .inbox import Inbox, note_decoded
from .message import COUNT_BYTES, HEADER_BYTES, SILENT, header, is_short, slot_of
from .outbox import MessageBuffer, Outbox, watches_change


class Ends(NamedTuple):
    """The arrays that a codec reads from and writes to."""

    values: np.ndarray  # These are the values to send, with a row for each lane.
    outbox: Outbox
    buffer: MessageBuffer
    inbox: Inbox


class Sizes(NamedTuple):
    """The settings by which a receiver finds the number of values in a message."""

    most: int
    value_bytes: int  # If this is not 0, the number of values is the payload's size divided by it.
    are_counted: bool  # If this is true, a short message ends with the number of its values.
    whole_every: int  # ``CodecSettings`` describes this field.


class LoopArrays(NamedTuple):
    state: Any  # This is the codec's own state.
    sizes: Sizes
    ends: Ends


class CodecLoops(NamedTuple):
    encode: BoundKernel  # This takes the round's number.
    decode: BoundKernel  # This takes the arguments of ``decode_listed``.
    # This takes the round's number, and both encodes and decodes one turn of a routine.
    repeat: BoundKernel
    decodes_alike: bool
    # Each of these is a single flag, which is set when Python must finish the work of a user's
    # class.
    encodes_in_python: np.ndarray = NO_KERNEL.needs_python
    decodes_in_python: np.ndarray = NO_KERNEL.needs_python


def make_codec_loops(
    settings: CodecSettings, links: GroupLinks, ends: Ends, streams: Streams, may_repeat: bool
) -> CodecLoops:
    codec = settings.entry
    value_bytes = codec.value_bytes * settings.may_be_short
    sizes = Sizes(settings.taps, value_bytes, settings.counts_values, settings.whole_every)
    arrays = LoopArrays(codec.init(settings, links, streams), sizes, ends)
    return CodecLoops(
        BoundKernel(_encoding_loop(codec.encode, codec.notes_sent), arrays),
        BoundKernel(_decoding_loop(codec.is_valid, codec.decode), arrays),
        BoundKernel(_routine_loop(codec.encode, codec.decode), arrays) if may_repeat else NO_KERNEL,
        codec.decodes_alike,
    )


@kernel
def _write_whole(outbox: Outbox, encoder: Encoder, message: np.ndarray, n: int) -> int:
    turn = n // outbox.schedule.every
    write(message, 0, header(outbox.kind, outbox.nodes[encoder.lane], turn, True))
    for m in range(encoder.size):
        write(message, HEADER_BYTES + 2 * m, to_half(encoder.values[m]))
        encoder.sent[m] = encoder.values[m]
    return HEADER_BYTES + 2 * encoder.size


@inlined
def _is_whole(payload: np.ndarray, count: int) -> bool:
    return len(payload) == 2 * count and all_finite(payload, count, 2)


@kernel
def _read_whole(payload: np.ndarray, values: np.ndarray, count: int) -> int:
    """Read a message of float16 values. Return their number, or 0 if the payload is invalid."""
    if not _is_whole(payload, count):
        return 0
    for m in range(count):
        values[m] = from_half(read(payload, 2 * m, np.uint16))
    return count


@functools.cache
def _encoding_loop(encode: Callable[..., int], notes_sent: bool) -> Callable[..., None]:
    def encode_started(arrays: LoopArrays, n: int) -> None:
        """Add the payload to each message that the schedule has started."""
        outbox, buffer, values = arrays.ends.outbox, arrays.ends.buffer, arrays.ends.values
        slot = slot_of(n, buffer.lengths.shape[1])
        remembers = watches_change(outbox.schedule) and not notes_sent
        for lane in range(len(outbox.nodes)):
            if buffer.lengths[lane, slot] > SILENT:
                count, sent = int(np.int64(outbox.sizes[lane])), outbox.sent[lane]
                encoder = Encoder(
                    lane=lane,
                    values=values[lane],
                    size=count,
                    number=outbox.counts[lane],
                    sent=sent,
                    last_decoded=arrays.ends.inbox.values[lane],
                )
                message, period = buffer.messages[lane, slot], arrays.sizes.whole_every
                if period and (encoder.number + outbox.nodes[lane]) % period == 0:
                    length = _write_whole(outbox, encoder, message, n)
                else:
                    length = HEADER_BYTES + encode(arrays.state, encoder, message[HEADER_BYTES:])
                if arrays.sizes.are_counted and count < arrays.sizes.most:
                    turn = n // outbox.schedule.every
                    write(message, 0, header(outbox.kind, outbox.nodes[lane], turn, True))
                    write(message, length, np.uint16(count))
                    length += COUNT_BYTES
                buffer.lengths[lane, slot] = length
                outbox.counts[lane] += 1
                if remembers:
                    copy_bytes(sent, 0, values[lane], 0, 8 * len(sent))

    return encode_started


@inlined
def _opened(message: np.ndarray, sizes: Sizes) -> tuple[np.ndarray, int]:
    """Return a message's payload and its number of values, which is 0 if the count is invalid."""
    end, count = len(message), sizes.most
    if sizes.value_bytes:
        count = (end - HEADER_BYTES) // sizes.value_bytes
    elif sizes.are_counted and is_short(message) and end >= HEADER_BYTES + COUNT_BYTES:
        end -= COUNT_BYTES
        count = int(np.int64(read(message, end, np.uint16)))
    return message[HEADER_BYTES:end], count if count <= sizes.most else 0


@functools.cache
def _decoding_loop(
    is_valid: Callable[..., bool], decode: Callable[..., bool]
) -> Callable[..., None]:
    def decode_listed(arrays: LoopArrays, listed: int, n: int, senders_are_done: int) -> None:
        """Decode the messages sent in round ``n`` for the first ``listed`` rows of the queue."""
        inbox, buffer = arrays.ends.inbox, arrays.ends.buffer
        slot = slot_of(n, buffer.lengths.shape[1])
        for row in inbox.queue[:listed]:
            sender = inbox.senders[row]
            # A message that this group made itself needs no validation.
            is_local = sender < inbox.lanes
            message = buffer.messages[sender, slot][: buffer.lengths[sender, slot]]
            payload, count = _opened(message, arrays.sizes)
            if arrays.sizes.whole_every and is_short(message):
                note_decoded(inbox, row, _read_whole(payload, inbox.values[row], count), count)
                continue
            decoder = Decoder(
                row=row,
                values=inbox.values[row],
                size=count,
                own=arrays.ends.values[inbox.receivers[row]],
                has_senders_result=is_local and senders_are_done > 0,
                senders_result=inbox.values[sender if is_local else row],
            )
            is_sound = is_local or (count > 0 and is_valid(arrays.state, payload, count))
            is_used = is_sound and decode(arrays.state, payload, decoder)
            note_decoded(inbox, row, count if is_used else 0, arrays.sizes.most)

    return decode_listed


@functools.cache
def _routine_loop(encode: Callable[..., int], decode: Callable[..., bool]) -> Callable[..., None]:
    def repeat_turn(arrays: LoopArrays, n: int) -> None:
        """Encode and decode a new message for each lane that sent one in the last turn."""
        ends, outbox, count = arrays.ends, arrays.ends.outbox, arrays.sizes.most
        for lane in range(ends.inbox.lanes):
            if outbox.has_receivers[lane]:
                message = ends.buffer.messages[lane, 0]
                write(message, 0, header(outbox.kind, outbox.nodes[lane], n, False))
                encoder = Encoder(
                    lane=lane,
                    values=ends.values[lane],
                    size=count,
                    number=outbox.counts[lane],
                    sent=outbox.sent[lane],
                    last_decoded=ends.inbox.values[lane],
                )
                encode(arrays.state, encoder, message[HEADER_BYTES:])
                outbox.counts[lane] += 1
        # Decoding has a loop of its own, because reading bytes straight after writing them would
        # stall the processor.
        for lane in range(ends.inbox.lanes):
            if outbox.has_receivers[lane]:
                decoder = Decoder(
                    row=lane,
                    values=ends.inbox.values[lane],
                    size=count,
                    own=ends.values[lane],
                    has_senders_result=False,
                    senders_result=ends.inbox.values[lane],
                )
                decode(arrays.state, ends.buffer.messages[lane, 0][HEADER_BYTES:], decoder)
                ends.inbox.sizes[lane] = count

    return repeat_turn


@functools.cache
def _compiled_validator(is_valid: Callable[..., bool]) -> Callable[..., bool]:
    def validate(state: Any, sizes: Sizes, message: np.ndarray) -> bool:
        payload, count = _opened(message, sizes)
        if sizes.whole_every and is_short(message):
            return _is_whole(payload, count)
        return count > 0 and is_valid(state, payload, count)

    return entry_point(validate)


def validator(settings: CodecSettings, loops: CodecLoops) -> Callable[[bytes], bool]:
    """Return a Python function that says whether the codec accepts a message's payload."""
    if settings.entry.plugin:
        return lambda message: True  # A user's class checks a payload only when it decodes it.
    validate, (state, sizes, _) = _compiled_validator(settings.entry.is_valid), loops.decode.arrays
    return lambda message: validate(state, sizes, np.frombuffer(bytearray(message), np.uint8))
