"""Running a user's own codec, compiled or in Python, in place of a built-in codec.

Each sender has an instance that encodes, and each row of the inbox has an instance that decodes.
Checkpoints keep the instances as text whether or not they are compiled, so a compiled run can be
resumed in Python, and the other way round.
"""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from ..support.compiler.answer import NOTHING
from ..support.compiler.compilation import UserKernel
from ..support.compiler.declaration import RNG, Declaration, declare
from ..support.compiler.instances import Calls, Instances
from ..support.compiler.operations import require
from ..support.compiler.payloads import as_payload
from ..support.compiler.rng import Rng
from ..support.compiler.translation import Method
from ..support.errors import InputError
from ..support.kernels.allocator import SCRATCH, SavedInstances
from ..support.kernels.bound import NO_KERNEL, python_only
from ..support.kernels.compiling import allocating
from ..support.kernels.streams import Purpose
from ..support.plugins import Plugin
from .codec_loops import CodecLoops, Ends
from .codecs.contract import CodecSettings, Streams
from .group_links import GroupLinks, state_name
from .inbox import note_decoded
from .message import HEADER_BYTES, SILENT, slot_of

if TYPE_CHECKING:  # ``UserKernel`` supplies these names when it builds the loops.
    for_each = load_state = users_method = save_state = argument = cast(Any, None)

ENCODE, DECODE = Method("encode", ("values",)), Method("decode", ("payload",))


class CodecArrays(NamedTuple):
    calls: Calls
    ends: Ends
    most: int  # A message has at most this many values.
    fewest: int
    waiting: np.ndarray  # rows × slots: whether that message is left for Python to decode


def new_instance(plugin: Plugin, taps: int, stream: np.ndarray) -> Any:
    """Return a new instance of the user's codec.

    ``stream`` is the state of the instance's ``rng``, if its constructor asks for one.
    """
    sizes = {"taps": taps} if plugin.accepts("taps") else {}
    return plugin.create(**sizes, **{"rng": Rng(stream)} if plugin.asks_for("rng") else {})


def declare_codec(plugin: Plugin, taps: int, keys: np.ndarray) -> Declaration:
    """Return the declaration of a codec with one instance for each random stream in ``keys``.

    The numbers of the state keep their types, and are not widened to 64 bits.
    """
    return declare(plugin, {"taps": taps}, {}, np.zeros(len(keys), int), keys, widens=False)


class UserCodec:
    def __init__(
        self,
        settings: CodecSettings,
        links: GroupLinks,
        ends: Ends,
        streams: Streams,
        ids: list[str],
    ) -> None:
        assert settings.entry.plugin is not None
        self._plugin, self._settings, self._ends = settings.entry.plugin, settings, ends
        self._layout, self._ids, lanes = links.layout, ids, links.layout.lanes
        own_decoders = streams(Purpose.DECODER, self._layout.nodes, self._layout.nodes)
        decoders = streams(Purpose.DECODER, links.senders, links.receivers)
        self._encoders = self._side(
            links.by_sender, "encoder", streams(Purpose.ENCODER, self._layout.nodes)
        )
        self._decoders = self._side(links.by_decoder, "decoder", np.append(own_decoders, decoders))
        for name, side, rows, portion in (
            ("encoders", self._encoders, slice(None), links.allocator.own),
            ("own_decoders", self._decoders, slice(lanes), links.allocator.own),
            ("decoders", self._decoders, slice(lanes, None), links.portion),
        ):
            instances = side.as_objects() if isinstance(side, Instances) else side
            links.allocator.save(
                state_name(links.kind, name), SavedInstances(instances[rows], portion)
            )
        self._waiting = links.by_decoder(SCRATCH, ends.inbox.due.shape[1], dtype=bool)
        self._fewest = 1 if settings.may_be_short else settings.taps
        encode, decode = python_only(self._encode), python_only(self._decode)
        if isinstance(self._encoders, Instances) and isinstance(self._decoders, Instances):
            encode = self._kernel(_encode_all, _encode, self._encoders, ENCODE, self._encode)
            decode = self._kernel(_decode_listed, _decode, self._decoders, DECODE, self._decode)
        self.loops = CodecLoops(
            encode=encode,
            decode=decode,
            repeat=NO_KERNEL,
            decodes_alike=settings.entry.decodes_alike,
            encodes_in_python=encode.needs_python,
            decodes_in_python=decode.needs_python,
        )

    def _side(
        self, make: Callable[..., np.ndarray], role: str, keys: np.ndarray
    ) -> Instances | list[Any]:
        """Return the encoders or the decoders, with one for each random stream in ``keys``."""
        plugin, taps = self._plugin, self._settings.taps
        streams = make(f"{role}_rng" if plugin.asks_for("rng") else SCRATCH, 2, dtype=np.uint64)
        streams[:, 0] = keys
        if not self._settings.entry.is_compiled:
            return [new_instance(plugin, taps, stream) for stream in streams]
        return Instances(
            plugin,
            declare_codec(plugin, taps, keys),
            lambda name, *shape, dtype: (
                streams if name == RNG else make(SCRATCH, *shape, dtype=dtype)
            ),
            count=len(keys),
            is_compiled=True,
            occasion=self._occasion,
            largest=taps,
        )

    def _kernel(
        self, loop: Any, attempt: Any, side: Instances, method: Method, in_python: Any
    ) -> UserKernel:
        arrays = CodecArrays(
            side.calls(), self._ends, self._settings.taps, self._fewest, self._waiting
        )
        return UserKernel(loop, attempt, arrays, instances=side, method=method, in_python=in_python)

    def _occasion(self, row: int, n: int) -> str:
        return self._layout.occasion(self._ends.inbox.receivers[row], n, self._ids)

    def _call(
        self, side: Instances | list[Any], method: str, row: int, n: int, take: Any, given: Any
    ) -> None:
        if isinstance(side, Instances):
            return side.call(method, row, n, take, given)
        with self._plugin.blamed(lambda: self._occasion(row, n)):
            take(getattr(side[row], method)(given))

    def _encode(self, n: int) -> None:
        """Encode in Python the messages that compiled code has not encoded."""
        values, outbox, (_, lengths), _ = self._ends
        slot = n % lengths.shape[1]
        lanes = np.flatnonzero(lengths[: len(outbox.nodes), slot] > SILENT).tolist()
        if isinstance(self._encoders, Instances):
            lanes = self._encoders.left_to_python(self.loops.encode.arrays.calls)
        for lane in lanes:
            take = functools.partial(self._take_payload, lane, slot)
            self._call(
                self._encoders, "encode", lane, n, take, values[lane, : outbox.sizes[lane]].copy()
            )

    def _take_payload(self, lane: int, slot: int, payload: Any) -> None:
        room = self._ends.buffer.messages[lane, slot, HEADER_BYTES:]
        if not isinstance(payload, bytes | bytearray):
            raise InputError(f"encode must return bytes, not {type(payload).__name__}")
        if len(payload) > len(room):
            raise InputError(
                f"encode gave {len(payload)} bytes, but max_bytes is {len(room)}; raise it"
            )
        room[: len(payload)] = np.frombuffer(payload, np.uint8)
        _note_encoded(self._ends, lane, slot, len(payload))

    def _decode(self, n: int) -> None:
        """Decode in Python the messages that compiled code has not decoded, oldest first."""
        inbox, (messages, lengths) = self._ends.inbox, self._ends.buffer
        waiting = (inbox.due == n) & (inbox.receivers < inbox.lanes)[:, None]
        if isinstance(self._decoders, Instances):
            self._decoders.left_to_python(self.loops.decode.arrays.calls)
            waiting, self._waiting[:] = waiting & self._waiting, False
        for slot in np.arange(n + 1, n + 1 + lengths.shape[1]) % lengths.shape[1]:
            for row in np.flatnonzero(waiting[:, slot]).tolist():
                sender, take = inbox.senders[row], functools.partial(self._take_values, row)
                payload = messages[sender, slot, HEADER_BYTES : lengths[sender, slot]].tobytes()
                self._call(self._decoders, "decode", row, n, take, payload)

    def _take_values(self, row: int, answer: Any) -> None:
        most, values = self._settings.taps, np.asarray([] if answer is None else answer, float)
        if answer is not None and not (values.ndim == 1 and self._fewest <= len(values) <= most):
            raise InputError(f"decode gave shape {values.shape}, not ({most},)")
        self._ends.inbox.values[row, : len(values)] = values
        note_decoded(self._ends.inbox, row, len(values), most)


@allocating
def _note_encoded(ends: Ends, lane: int, slot: Any, size: int) -> None:
    """Record that a lane has encoded ``size`` bytes. An empty payload means that it is silent."""
    ends.buffer.lengths[lane, slot] = HEADER_BYTES + size if size else SILENT
    if size:
        ends.outbox.counts[lane] += 1
        for m in range(ends.values.shape[1]):
            ends.outbox.sent[lane, m] = ends.values[lane, m]


def _encode_all(a: CodecArrays, n: int) -> None:
    for_each(a, 0, len(a.ends.outbox.nodes), n)


def _encode(a: CodecArrays, node: Any, lane: int, n: int) -> None:
    ends, arena = a.ends, a.calls.arena
    slot = slot_of(n, ends.buffer.lengths.shape[1])
    if ends.buffer.lengths[lane, slot] > SILENT:
        load_state(node, a.calls, lane)
        values = argument(arena, ends.values[lane][: ends.outbox.sizes[lane]])
        size = users_method(ends.buffer.messages[lane, slot][HEADER_BYTES:], arena, node, values)
        require(size >= 0)
        save_state(node, a.calls, lane)
        _note_encoded(ends, lane, slot, size)


def _decode_listed(a: CodecArrays, listed: int, n: int, senders_are_done: int) -> None:
    for_each(a, 0, listed, n)


def _decode(a: CodecArrays, node: Any, place: int, n: int) -> None:
    """Decode one message with the user's compiled method.

    Once a row has left a message to Python, it leaves its later messages of the round to Python
    too, so that they are decoded in order.
    """
    inbox, buffer = a.ends.inbox, a.ends.buffer
    row, slot = inbox.queue[place], slot_of(n, buffer.lengths.shape[1])
    is_behind = a.calls.needs_python[0] and a.waiting[row].any()
    a.waiting[row, slot], inbox.fresh[row] = True, False
    require(not is_behind)
    sender = inbox.senders[row]
    payload = as_payload(buffer.messages[sender, slot][HEADER_BYTES : buffer.lengths[sender, slot]])
    load_state(node, a.calls, row)
    count = users_method(inbox.values[row][: a.most], a.calls.arena, node, payload)
    require(count == NOTHING or count >= a.fewest)
    save_state(node, a.calls, row)
    a.waiting[row, slot] = False
    note_decoded(inbox, row, max(count, 0), a.most)
