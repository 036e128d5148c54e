"""A user's own codec, which the round pauses for where it would call a built-in one."""

from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..support.errors import InputError
from ..support.kernels.allocator import SavedInstances
from ..support.plugins import Plugin
from .exchange import Exchange
from .group_links import GroupLinks, state_name
from .ledger import UNDECODABLE
from .message import HEADER_BYTES, SILENT


class UserCodec:
    """One instance of the user's class for each sender and for each row of the inbox."""

    def __init__(
        self, plugin: Plugin, exchange: Exchange, links: GroupLinks, taps: int, ids: list[str]
    ) -> None:
        self._plugin, self._exchange, self._taps = plugin, exchange, taps
        self._layout, self._ids = links.layout, ids
        self._values, lanes = exchange.values, int(exchange.inbox.lanes)
        self._encoders = self._instances(lanes)
        self._decoders = self._instances(len(exchange.inbox.fresh))
        for name, instances, portion in (
            ("encoders", self._encoders, links.allocator.own),
            ("own_decoders", self._decoders[:lanes], links.allocator.own),
            ("decoders", self._decoders[lanes:], links.portion),
        ):
            links.allocator.save(state_name(links.kind, name), SavedInstances(instances, portion))

    def _instances(self, count: int) -> list[Any]:
        return [self._plugin.create(taps=self._taps) for _ in range(count)]

    def encode(self, n: int) -> None:
        outbox, (messages, lengths) = self._exchange.outbox, self._exchange.buffer
        slot, room = n % lengths.shape[1], messages.shape[2] - HEADER_BYTES
        for lane in np.flatnonzero(lengths[: len(self._encoders), slot] > SILENT):
            with self._blamed(int(lane), n):
                payload = self._encoders[lane].encode(self._values[lane, : self._taps].copy())
                if not isinstance(payload, bytes | bytearray):
                    raise InputError(f"encode must return bytes, not {type(payload).__name__}")
                if (size := len(payload)) > room:
                    raise InputError(f"encode gave {size} bytes; raise max_bytes from {room}")
            end = lengths[lane, slot] = HEADER_BYTES + len(payload)
            messages[lane, slot, HEADER_BYTES:end] = np.frombuffer(payload, np.uint8)
            outbox.sent[lane] = self._values[lane]
            outbox.counts[lane] += 1

    def decode(self, n: int) -> None:
        inbox, (messages, lengths) = self._exchange.inbox, self._exchange.buffer
        slots = lengths.shape[1]
        oldest_first = np.arange(n + 1, n + 1 + slots) % slots
        for slot in oldest_first[inbox.last_due[oldest_first] >= n]:
            for row in np.flatnonzero((inbox.due[:, slot] == n) & (inbox.receivers < inbox.lanes)):
                sender = inbox.senders[row]
                payload = messages[sender, slot, HEADER_BYTES : lengths[sender, slot]].tobytes()
                with self._blamed(inbox.receivers[row], n):
                    values = self._decoded(self._decoders[row], payload)
                inbox.fresh[row] = values is not None
                if values is not None:
                    inbox.values[row, : self._taps] = values
                elif row >= inbox.lanes:
                    inbox.fates[row - inbox.lanes, UNDECODABLE] += 1

    def _decoded(self, decoder: Any, payload: bytes) -> np.ndarray | None:
        if (values := decoder.decode(payload)) is None:
            return None
        values = np.asarray(values, float)
        if values.shape != (self._taps,):
            raise InputError(f"decode gave shape {values.shape}, not ({self._taps},)")
        return values

    def _blamed(self, lane: int, n: int) -> AbstractContextManager[None]:
        def occasion() -> str:
            node, trial = self._layout.node_and_trial(lane)
            return f"at node {self._ids[node]} in round {n} of trial {trial}"

        return self._plugin.blamed(occasion)
