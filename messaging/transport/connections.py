"""One group's open connections to its peers, and the swaps of bundles over them."""

import contextlib
import math
import socket
from collections.abc import Callable, Iterable

import numpy as np

from ...support.kernels.bound import BoundKernel
from . import swap
from .sockets import PeerLost

# A *parcel* is a peer's number and a buffer whose contents begin with their own size.
Parcel = tuple[int, memoryview]

_LEAST_ROOM = 1 << 12  # The buffer for the bytes read from a peer has at least this size.
_FAILURES = {
    swap.STOPPED_SENDING: "stopped sending",
    swap.STOPPED_READING: "stopped reading",
    swap.DAMAGED: "sent a damaged bundle",
}


class PeerConnections:
    """A group's connections to its peers, with a count of all the bytes written to them.

    The sockets never block, and a group keeps writing while it waits for anything. So two groups
    cannot deadlock, however large their bundles are.
    """

    def __init__(self, connections: dict[int, socket.socket], seconds: float) -> None:
        self._connections, self._milliseconds = connections, math.ceil(1000 * seconds)
        self._line_of = {peer: line for line, peer in enumerate(connections)}
        self._lines = np.zeros((len(connections), swap.LINE_COLUMNS), np.int64)
        self._outcome = np.zeros(3, np.int64)
        # This keeps alive the objects that the kernel knows only by their addresses.
        self._kept: list[object] = []
        self._hooks: list[np.ndarray] = []
        for line, connection in enumerate(connections.values()):
            connection.setblocking(False)
            self._lines[line, swap.SOCKET] = connection.fileno()

    @property
    def bytes_written(self) -> int:
        return int(self._outcome[swap.WRITTEN])

    def swapper(
        self, outgoing: Iterable[Parcel], incoming: Iterable[Parcel], hook: np.ndarray | None = None
    ) -> Callable[[], None]:
        """Return a function that sends the outgoing parcels and then waits for the incoming ones.

        All parcels for one peer are sent in one write, because the number of writes limits the
        speed. If a ``hook`` is given, the swap's address is stored in it, so that the compiled
        round can call the swap. Make all swappers before you use any of them.
        """
        sends, reads = self._table(sorted(outgoing, key=lambda p: p[0])), self._table(incoming)
        for line, _, room in reads:
            if room > self._lines[line, swap.UNREAD_ROOM]:
                self._kept.append(unread := np.zeros(max(room, _LEAST_ROOM), np.uint8))
                self._lines[line, swap.UNREAD_AT] = unread.ctypes.data
                self._lines[line, swap.UNREAD_ROOM] = len(unread)
        hook = np.zeros(swap.HOOK_WORDS, np.int64) if hook is None else hook
        arrays = swap.Swap(
            lines=self._lines,
            outcome=self._outcome,
            hook=hook,
            milliseconds=self._milliseconds,
            outgoing=sends,
            incoming=reads,
            joined=np.zeros(sends[:, 2].sum(), np.uint8),
            size=np.zeros(1, np.uint32),
            polled=np.zeros((len(self._lines), 2), np.int32),
        )
        self._kept.append(kernel := BoundKernel(swap.swap_parcels, arrays))
        hook[:2] = kernel.as_words()
        self._hooks.append(hook)
        run, outcome = kernel.for_python(), self._outcome.data

        def swap_or_raise() -> None:
            run()
            if outcome[swap.FAILURE]:
                peer = list(self._connections)[outcome[swap.FAILED_LINE]]
                raise PeerLost(f"actor {peer} {_FAILURES[outcome[swap.FAILURE]]}")

        return swap_or_raise

    def close(self) -> None:
        self._lines[:, swap.SOCKET] = -1  # The system may reuse the descriptors for other files.
        for hook in self._hooks:
            hook[:] = 0
        for connection in self._connections.values():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _table(self, parcels: Iterable[Parcel]) -> np.ndarray:
        rows = []
        for peer, room in parcels:
            self._kept.append(array := np.frombuffer(room, np.uint8))
            rows.append((self._line_of[peer], array.ctypes.data, len(array)))
        return np.array(rows, np.int64).reshape(-1, 3)


def compile_swap() -> None:
    PeerConnections({}, 0).swapper([], [])
