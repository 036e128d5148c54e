"""What runs inside a Ray actor: one node group, and its sockets to the neighbouring actors.

Each actor is a process, so this module and its imports stay clear of SciPy, networkx and pandas.
"""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..messaging.transport.sockets import Address, Listener, PeerConnections, connect_to

if TYPE_CHECKING:
    from ..messaging.exchange import Pause
    from .blueprint import Blueprint
    from .group import GroupReadings, Span
    from .state import State, StatePiece


class SocketSettings(NamedTuple):
    """How the actors of a run find and trust each other."""

    secret: bytes
    ports: range | None
    timeout: float  # seconds to wait for a neighbour


class NodeActor:
    def __init__(self, number: int) -> None:
        gc.set_threshold(500_000)  # with rarer garbage collection, Numba imports a third faster
        self._number = number
        self._listener: Listener | None = None
        self._connections: list[PeerConnections] = []
        self._swaps: dict[Pause, Callable[[], None]] = {}

    def load(self, blueprint: Blueprint, owners: np.ndarray, state: State | None) -> int:
        """Take up this actor's nodes, from ``state`` or from the start. Returns its process id."""
        from .group import NodeGroup, Span

        self._disconnect()
        self._group = NodeGroup(blueprint, owners, self._number, range(blueprint.trials))
        if state is not None:
            self._group.restore(state)
        self._group.advance(Span(0, 0))  # loads the machine code
        return os.getpid()

    def listen(self, host: str, settings: SocketSettings) -> Address:
        self._listener = Listener(host, settings.ports, settings.secret)
        return self._listener.address

    def connect(self, addresses: list[Address], settings: SocketSettings) -> None:
        """Connect to the neighbouring groups and to any medium, and stop listening."""
        from .swaps import make_swaps

        assert self._listener is not None
        neighbours = {peer for each in self._group.links.values() for peer in each.peers}
        for offset, peers in (0, neighbours), (len(addresses), set(self._group.membership.reports)):
            self._connections.append(self._join(peers, offset, addresses, settings))
        self._listener.close()
        self._swaps = make_swaps(self._group, *self._connections)

    def _join(
        self, peers: set[int], offset: int, addresses: list[Address], settings: SocketSettings
    ) -> PeerConnections:
        """Call the peers with lower numbers, and wait for the others.

        A caller adds ``offset`` to its number, which tells two connections of one pair apart.
        """
        assert self._listener is not None
        (secret, _, timeout), own = settings, self._number
        called = {
            p: connect_to(addresses[p], own + offset, secret, timeout) for p in peers if p < own
        }
        callers = self._listener.wait_for([p + offset for p in peers if p > own], timeout)
        return PeerConnections(called | {p - offset: c for p, c in callers.items()}, timeout)

    def advance(self, span: Span) -> tuple[GroupReadings, int]:
        """Run a span in step with the neighbours. Also returns the bytes written to them."""
        before = self._bytes_written()
        try:
            return self._group.advance(span, self._swaps), self._bytes_written() - before
        except BaseException:
            self._disconnect()  # so that the neighbours stop waiting, and theirs in turn
            raise

    def state(self, names: Collection[str] | None) -> list[StatePiece]:
        return self._group.state(names)

    def _bytes_written(self) -> int:
        return sum(connections.bytes_written for connections in self._connections)

    def _disconnect(self) -> None:
        if self._listener is not None:
            self._listener.close()
        for connections in self._connections:
            connections.close()
        self._listener, self._connections = None, []
