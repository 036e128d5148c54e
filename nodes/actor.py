"""What runs inside a Ray actor: one node group, and its sockets to the neighbouring actors.

Each actor is a process, so this module and its imports stay clear of SciPy, networkx and pandas.
"""

from __future__ import annotations

import gc
import os
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..messaging.transport.sockets import Address, Door, Mesh, dial

if TYPE_CHECKING:
    from .blueprint import Blueprint
    from .group import Progress, Span
    from .state import Piece, State


class Wiring(NamedTuple):
    """How the actors of a run find and trust each other."""

    secret: bytes
    ports: range | None
    patience: float  # seconds to wait for a neighbour


class NodeActor:
    def __init__(self, number: int) -> None:
        gc.set_threshold(500_000)  # before Numba is imported, which it makes a third faster
        self._number = number
        self._door: Door | None = None
        self._mesh: Mesh | None = None
        self._swaps: dict[int, Callable[[], None]] = {}

    def load(self, blueprint: Blueprint, owners: np.ndarray, state: State | None) -> int:
        """Take up this actor's nodes, from ``state`` or from the start. Returns its process id."""
        from .group import NodeGroup, Span

        self._hang_up()
        self._group = NodeGroup(blueprint, owners, self._number, range(blueprint.trials))
        if state is not None:
            self._group.restore(state)
        self._group.advance(Span(0, 0))  # loads the machine code
        return os.getpid()

    def listen(self, host: str, wiring: Wiring) -> Address:
        self._door = Door(host, wiring.ports, wiring.secret)
        return self._door.address

    def connect(self, addresses: list[Address], wiring: Wiring) -> None:
        """Call the peers with lower numbers, wait for the others, and stop listening."""
        assert self._door is not None
        posts, (secret, _, patience) = self._group.posts, wiring
        peers = {peer for post in posts.values() for peer in post.peers}
        lower = {peer for peer in peers if peer < self._number}
        lines = {peer: dial(addresses[peer], self._number, secret, patience) for peer in lower}
        self._mesh = Mesh(lines | self._door.wait_for(peers - lower, patience), patience)
        self._door.close()
        for kind, post in posts.items():
            outgoing, incoming = post.exchange.outgoing, post.exchange.incoming
            self._swaps[kind] = self._mesh.swapper(
                post.peers, outgoing.buffers(), incoming.buffers()
            )

    def advance(self, span: Span) -> tuple[Progress, int]:
        """Run a span in step with the neighbours. Also returns the bytes written to them."""
        assert self._mesh is not None
        before = self._mesh.bytes_written
        try:
            return self._group.advance(span, self._swaps), self._mesh.bytes_written - before
        except BaseException:
            self._hang_up()  # so that the neighbours stop waiting, and theirs in turn
            raise

    def state(self, names: Collection[str] | None) -> list[Piece]:
        return self._group.state(names)

    def _hang_up(self) -> None:
        for line in self._door, self._mesh:
            if line is not None:
                line.close()
        self._door = self._mesh = None
