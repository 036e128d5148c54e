"""The code that runs inside a Ray actor: one node group, and its sockets to other actors.

Each actor is a process of its own, so this module and its imports avoid SciPy, networkx and pandas,
which would cost every actor time and memory.
"""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..messaging.transport.sockets import Address, Listener, connect_to

if TYPE_CHECKING:
    from ..messaging.exchange import Pause
    from ..messaging.transport.connections import PeerConnections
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
        gc.set_threshold(500_000)  # With rarer garbage collection, Numba imports a third faster.
        self._number = number
        self._listener: Listener | None = None
        self._connections: PeerConnections | None = None
        self._swaps: dict[Pause, Callable[[], None]] = {}

    def prepare(self, blueprint: Blueprint, compiles: bool) -> None:
        """Import what ``load`` needs and, if ``compiles`` is set, fill the kernel cache."""
        from .group import compile_kernels

        if compiles:
            compile_kernels(blueprint)

    def load(self, blueprint: Blueprint, owners: np.ndarray, state: State | None) -> int:
        """Build this actor's nodes, from ``state`` if there is one, and return the process id."""
        from .group import NodeGroup, Span

        self._disconnect()
        self._group = NodeGroup(blueprint, owners, self._number, range(blueprint.trials))
        if state is not None:
            self._group.restore(state)
        self._group.advance(Span(0, 0))  # An empty span loads the machine code.
        return os.getpid()

    def listen(self, host: str, settings: SocketSettings) -> Address:
        self._listener = Listener(host, settings.ports, settings.secret)
        return self._listener.address

    def connect(self, addresses: list[Address], settings: SocketSettings) -> None:
        """Connect to the peers with lower numbers, accept the other peers, and stop listening."""
        from ..messaging.transport.connections import PeerConnections
        from .peers import make_swaps, peers_of

        assert self._listener is not None
        peers, (secret, _, timeout) = peers_of(self._group), settings
        lower = {peer for peer in peers if peer < self._number}
        called = {
            peer: connect_to(addresses[peer], self._number, secret, timeout) for peer in lower
        }
        self._connections = PeerConnections(
            called | self._listener.wait_for(peers - lower, timeout), timeout
        )
        self._listener.close()
        self._swaps = make_swaps(self._group, self._connections)

    def advance(self, span: Span) -> tuple[GroupReadings, int]:
        """Run a span in step with the neighbours, and return its readings and the bytes sent."""
        assert self._connections is not None
        before = self._connections.bytes_written
        try:
            return self._group.advance(span, self._swaps), self._connections.bytes_written - before
        except BaseException:
            # Disconnecting stops the neighbours from waiting, and they pass the failure on.
            self._disconnect()
            raise

    def state(self, names: Collection[str] | None) -> list[StatePiece]:
        return self._group.state(names)

    def _disconnect(self) -> None:
        for part in self._listener, self._connections:
            if part is not None:
                part.close()
        self._listener = self._connections = None
