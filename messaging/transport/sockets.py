"""TCP connections between groups, and the swap of bundles over them."""

import contextlib
import errno
import select
import socket
import struct
import threading
import time
from collections.abc import Callable, Collection, Iterable
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, answer_challenge, deliver_challenge

from ...support.errors import AdaptnetError, InputError

Address = tuple[str, int]
Parcel = tuple[int, memoryview]  # a peer, and the room for something that begins with its size

_GREETING_SECONDS = 10.0  # a caller that has not proved the secret by then is dropped
_NUMBER = struct.Struct("<I")  # a caller's group, or the size with which a bundle begins
_READ_BYTES = 1 << 16
_FAILURES = OSError, EOFError, AuthenticationError, AssertionError, struct.error


class PeerLost(AdaptnetError):
    """A neighbouring group closed its connection, fell silent or sent nonsense."""


def _for_handshake(connection: socket.socket, seconds: float) -> Connection:
    """A ``Connection`` needs a socket that blocks, so its time limit is set in the kernel."""
    connection.setblocking(True)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    interval = struct.pack("ll", int(seconds), int(seconds % 1 * 1e6))
    for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:
        connection.setsockopt(socket.SOL_SOCKET, option, interval)
    return Connection(connection.dup().detach())


class Listener:
    """A listening port. Each caller gets a thread, so a silent one holds up nobody."""

    def __init__(self, host: str, ports: range | None, secret: bytes) -> None:
        self._socket = _listen(host, ports)
        self.address: Address = self._socket.getsockname()[:2]
        self._secret = secret
        self._admitted: dict[int, socket.socket] = {}
        self._changed = threading.Condition()
        self._open = True
        threading.Thread(target=self._accept, daemon=True).start()

    def wait_for(self, groups: Collection[int], seconds: float) -> dict[int, socket.socket]:
        with self._changed:
            if not self._changed.wait_for(lambda: set(groups) <= set(self._admitted), seconds):
                missing = min(set(groups) - set(self._admitted))
                raise PeerLost(f"actor {missing} did not connect within {seconds:g} s")
            return {group: self._admitted.pop(group) for group in groups}

    def close(self) -> None:
        self._open = False
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()

    def _accept(self) -> None:
        while self._open:
            try:
                caller, _ = self._socket.accept()
            except OSError:  # closed, or out of descriptors until some callers are dropped
                time.sleep(0.01)
            else:
                threading.Thread(target=self._admit, args=(caller,), daemon=True).start()

    def _admit(self, caller: socket.socket) -> None:
        try:
            with _for_handshake(caller, _GREETING_SECONDS) as handshake:
                deliver_challenge(handshake, self._secret)
                answer_challenge(handshake, self._secret)
                (group,) = _NUMBER.unpack(handshake.recv_bytes(_NUMBER.size))
        except _FAILURES:
            caller.close()
            return
        with self._changed:
            self._admitted[group] = caller
            self._changed.notify_all()


def _listen(host: str, ports: range | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for port in ports or [0]:
        try:
            return socket.create_server((host, port), family=family, backlog=1024)
        except OSError as error:
            if error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise
    raise InputError(f"no port is free for an actor on {host}; give --ports a wider range")


def connect_to(address: Address, group: int, secret: bytes, seconds: float) -> socket.socket:
    """Connect to a ``Listener`` as ``group``."""
    try:
        connection = socket.create_connection(address, seconds)
        with _for_handshake(connection, seconds) as handshake:
            answer_challenge(handshake, secret)
            deliver_challenge(handshake, secret)
            handshake.send_bytes(_NUMBER.pack(group))
    except _FAILURES as error:
        raise PeerLost(f"cannot reach the actor at {address[0]}:{address[1]}: {error}") from None
    return connection


class PeerConnections:
    """One group's connections to its peers. It counts every byte of every bundle it writes.

    The sockets never block, and whatever a group waits for, it goes on writing meanwhile. So two
    groups cannot wait on each other, whatever the size of their bundles.
    """

    def __init__(self, connections: dict[int, socket.socket], seconds: float) -> None:
        self.bytes_written = 0
        self._connections, self._milliseconds = connections, 1000 * seconds
        self._unsent: dict[int, memoryview] = {}  # what a peer's socket has not taken yet
        self._unread = {peer: bytearray() for peer in connections}
        self._arrivals = {peer: select.poll() for peer in connections}
        for peer, connection in connections.items():
            connection.setblocking(False)
            self._arrivals[peer].register(connection, select.POLLIN)

    def swapper(self, outgoing: Iterable[Parcel], incoming: Iterable[Parcel]) -> Callable[[], None]:
        """A function that sends the outgoing parcels, and then waits for the incoming ones.

        All that goes to one peer goes in one write, because the number of writes sets the pace.
        """
        sends: dict[int, list[memoryview]] = {}
        for peer, bundle in outgoing:
            sends.setdefault(peer, []).append(bundle)
        reads, size_of = list(incoming), _NUMBER.unpack_from

        def swap() -> None:
            try:
                for peer, bundles in sends.items():
                    data = b""
                    for bundle in bundles:
                        data += bundle[: size_of(bundle)[0]]
                    self._write(peer, data)
                    self.bytes_written += len(data)
                for peer, bundle in reads:
                    unread = self._unread[peer]
                    while len(unread) < _NUMBER.size:
                        unread += self._read(peer)
                    if not _NUMBER.size < (size := size_of(unread)[0]) <= len(bundle):
                        raise PeerLost(f"actor {peer} sent a damaged bundle")
                    while len(unread) < size:
                        unread += self._read(peer)
                    bundle[:size] = unread[:size]
                    del unread[:size]
                while self._unsent:
                    self._wait(next(iter(self._unsent)), select.POLLOUT)
            except OSError as error:
                raise PeerLost(f"a connection between actors broke: {error}") from None

        return swap

    def close(self) -> None:
        for connection in self._connections.values():
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)
            connection.close()

    def _write(self, peer: int, data: bytes | memoryview) -> None:
        try:
            done = self._connections[peer].send(data)
        except BlockingIOError:
            done = 0
        if done < len(data):
            self._unsent[peer] = memoryview(data)[done:]

    def _read(self, peer: int) -> bytes:
        """The next bytes from a peer. It waits first, as a read that finds nothing costs more."""
        while True:
            if self._unsent:
                self._wait(peer, select.POLLIN)
            elif not self._arrivals[peer].poll(self._milliseconds):
                break
            try:
                data = self._connections[peer].recv(_READ_BYTES)
            except BlockingIOError:  # the wait ended for a write
                continue
            if data:
                return data
            break
        raise PeerLost(f"actor {peer} stopped sending")

    def _wait(self, peer: int, event: int) -> None:
        """Wait until this socket or one with unsent bytes is ready, and write what can be."""
        poll = select.poll()
        for other in self._unsent:
            poll.register(self._connections[other], select.POLLOUT)
        poll.register(self._connections[peer], event | select.POLLOUT * (peer in self._unsent))
        if not poll.poll(self._milliseconds):
            silent = "sending" if event == select.POLLIN else "reading"
            raise PeerLost(f"actor {peer} stopped {silent}")
        for other in list(self._unsent):
            self._write(other, self._unsent.pop(other))
