"""Connecting to a Ray: one that the user has started, a cluster, or a private one.

A process can be connected to only one Ray. So all its runs and simulations share one connection.
The first of them opens it, and the last of them closes it.
"""

import contextlib
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from typing import Any
from unittest import mock

from ...support.errors import AdaptnetError, InputError
from ...support.progress import Progress
from .private_ray import QUIET, environment, start_private_ray

_JOIN_SECONDS = 20
_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",  # Older versions otherwise warn about GPUs.
}


class Connection:
    """This process's connection to a Ray. If the user has made one, it is used and left open."""

    def __init__(self, address: str | None) -> None:
        self.address, self.is_ours, self.users = address, _identity() is None, 0
        self._identity = _identity()
        with contextlib.ExitStack() as stack:
            if self.is_ours:
                _connect(address, stack, self._shut_down)
            self._identity, self._resources = _identity(), stack.pop_all()

    @property
    def is_private(self) -> bool:
        return self.is_ours and self.address is None

    @property
    def is_alive(self) -> bool:
        return self._identity == _identity()

    @property
    def ray(self) -> Any:
        """The ``ray`` module, but only while this connection is alive.

        A call to Ray without a connection would start a new Ray that is not kept on loopback.
        """
        if not self.is_alive:
            raise AdaptnetError(
                "the Ray that this run was on has been shut down; start the run again"
            )
        return sys.modules["ray"]

    def close(self) -> None:
        self._resources.close()

    def _shut_down(self) -> None:
        """End this connection, or whatever part of it has started, but never a later one."""
        if self._identity is None or self.is_alive:
            sys.modules["ray"].shutdown()


_lock = threading.RLock()  # The garbage collector may close a simulation while another starts.
_current: Connection | None = None


@contextlib.contextmanager
def ray_runtime(address: str | None, progress: Progress | None = None) -> Iterator[Connection]:
    """Keep Ray connected for the block."""
    global _current
    if progress:
        progress.stage("Starting Ray" if would_start_ray(address) else "Connecting to Ray")
    address = cluster_address(address)
    with _lock:
        if _current and not _current.is_alive:  # The user has shut that Ray down.
            _current.close()
            _current = None
        connection = _current = _current or Connection(address)
        if connection.is_ours and address not in (None, connection.address):
            raise InputError(
                f"cannot join {address} while a simulation is open on "
                f"{connection.address or 'a private Ray'}; close that simulation first"
            )
        connection.users += 1
    try:
        yield connection
    finally:
        with _lock:
            connection.users -= 1
            if not connection.users:
                _current = None if _current is connection else _current
                connection.close()


def cluster_address(address: str | None) -> str | None:
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


def would_start_ray(address: str | None) -> bool:
    return cluster_address(address) is None and _identity() is None


def _identity() -> tuple[str, str] | None:
    """Return ids that are unique to the present connection, or None if there is no connection."""
    ray: Any = sys.modules.get("ray")
    if ray is None or not ray.is_initialized():
        return None
    context = ray.get_runtime_context()
    return context.get_node_id(), context.get_job_id()


def _connect(
    address: str | None, stack: contextlib.ExitStack, shut_down: Callable[[], None]
) -> None:
    stack.enter_context(environment(_ALWAYS))
    with _own_signal_handlers():
        if address:
            _join(address)
            stack.callback(shut_down)
        else:
            start_private_ray(stack, shut_down)
    # Ray prints advice, such as that many actors were started, to standard output.
    with contextlib.suppress(AttributeError, ImportError):
        stack.enter_context(mock.patch("ray._private.worker.print_to_stdstream"))


@contextlib.contextmanager
def _own_signal_handlers() -> Iterator[None]:
    """Restore the SIGTERM handler after the block, as Ray's would exit without a checkpoint."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _join(address: str) -> None:
    import ray

    if "://" in address:
        raise InputError(f"address {address} should be the head's host:port, such as head:6379")
    joined: Future[Any] = Future()

    def join() -> None:  # This runs in a thread, because Ray itself keeps trying for minutes.
        try:
            host, _, port = address.rpartition(":")
            if port.isdigit():
                socket.create_connection((host.strip("[]"), int(port)), _JOIN_SECONDS).close()
            joined.set_result(ray.init(address=address, **QUIET))
        except Exception as error:
            joined.set_exception(error)

    threading.Thread(target=join, daemon=True).start()
    try:
        joined.result(_JOIN_SECONDS)
    except BaseException as error:
        joined.add_done_callback(lambda late: late.exception() or ray.shutdown())
        if not isinstance(error, Exception):
            raise
        cause = str(error).strip().partition("\n")[0] or f"no answer in {_JOIN_SECONDS} s"
        if "Version mismatch" in cause:  # Ray names the versions on its later lines.
            cause = f"{' '.join(str(error).split())}; install the cluster's Ray and Python here"
        raise AdaptnetError(f"cannot join the Ray cluster at {address}: {cause}") from None
