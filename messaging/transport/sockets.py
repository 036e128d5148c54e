"""How groups find and authenticate each other: a listening port, and TCP connections to it."""

import contextlib
import errno
import socket
import struct
import threading
import time
from collections.abc import Collection
from multiprocessing import AuthenticationError
from multiprocessing.connection import Connection, answer_challenge, deliver_challenge

from ...support.errors import AdaptnetError, InputError

Address = tuple[str, int]

# A caller that has not proved that it knows the secret within this time is dropped.
_GREETING_SECONDS = 10.0
_NUMBER = struct.Struct("<I")  # A caller sends its group's number in this format.
_FAILURES = OSError, EOFError, AuthenticationError, AssertionError, struct.error


class PeerLost(AdaptnetError):
    """A neighbouring group closed its connection, stopped answering or sent invalid data."""


def _for_handshake(connection: socket.socket, seconds: float) -> Connection:
    """Return a ``Connection`` on the socket, for the handshake.

    A ``Connection`` needs a blocking socket, so the time limit is set in the operating system.
    """
    connection.setblocking(True)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    interval = struct.pack("ll", int(seconds), int(seconds % 1 * 1e6))
    for option in socket.SO_RCVTIMEO, socket.SO_SNDTIMEO:
        connection.setsockopt(socket.SOL_SOCKET, option, interval)
    return Connection(connection.dup().detach())


class Listener:
    """A listening port. Each caller gets its own thread, so a silent caller delays no other."""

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
            except OSError:
                # Either the port was closed, or no file descriptor is free until some callers are
                # dropped.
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
