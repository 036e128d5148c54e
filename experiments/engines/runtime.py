"""Getting a Ray to run on: the user's own, a cluster, or a private one that stays on loopback."""

import contextlib
import logging
import os
import secrets
import shutil
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any
from unittest import mock

import psutil

from ...support.errors import AdaptnetError, InputError
from .janitor import janitor

_JOIN_SECONDS = 20
_OBJECT_STORE_BYTES = 200 << 20  # Ray spills anything beyond this to disk
_LONGEST_TEMP_PATH = 20  # Ray's socket paths must fit in about 100 characters
_ALWAYS = {"RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0"}
# With no dashboard nobody reads these, and gathering them keeps idle actors busy.
_NO_TELEMETRY = {
    "enable_metrics_collection": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
}
_QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}


def cluster_address(address: str | None) -> str | None:
    address = address or os.environ.get("RAY_ADDRESS")
    return None if address in (None, "", "local") else address


@contextlib.contextmanager
def ray_runtime(address: str | None) -> Iterator[None]:
    """Keep Ray connected for the block. One that the user has started is used, and left on."""
    address = cluster_address(address)
    private = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # binds to loopback, on every system
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
    }
    with contextlib.ExitStack() as stack:
        if not is_connected():
            stack.enter_context(_environment(_ALWAYS | ({} if address else private)))
            with _own_signal_handlers():
                stack.enter_context(_without_chatter())
                stack.enter_context(_joined(address) if address else _private())
        yield


def is_connected() -> bool:
    return "ray" in sys.modules and sys.modules["ray"].is_initialized()


@contextlib.contextmanager
def _environment(values: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextlib.contextmanager
def _own_signal_handlers() -> Iterator[None]:
    """Take SIGTERM back from Ray, which would exit without a checkpoint."""
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if handler is not None and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


@contextlib.contextmanager
def _without_chatter() -> Iterator[None]:
    """Ray prints advice, such as that many actors were started, to standard output."""
    with mock.patch("ray._private.worker.print_to_stdstream"):
        yield


@contextlib.contextmanager
def staying_on_the_machine() -> Iterator[None]:
    """Keep ``ray.init`` on loopback, without the process that asks cloud metadata addresses.

    Ray reads the two switches on import and its token once, which may have happened before the
    environment was set. These names are private to Ray, and the reason for its pinned version.
    """
    from ray._private import node, ray_constants
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    AuthenticationTokenLoader.instance().reset_cache()
    switches = {"ENABLE_RAY_CLUSTER": False, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False}
    try:
        with (
            mock.patch.object(node.Node, "start_api_server"),
            mock.patch.multiple(ray_constants, **switches),  # type: ignore[call-overload]
        ):
            yield
    finally:
        AuthenticationTokenLoader.instance().reset_cache()


@contextlib.contextmanager
def _private() -> Iterator[None]:
    import ray

    parent = tempfile.gettempdir()
    folder = tempfile.mkdtemp(
        prefix="an", dir=parent if len(parent) < _LONGEST_TEMP_PATH else "/tmp"
    )
    with contextlib.ExitStack() as stack:
        stack.callback(shutil.rmtree, folder, ignore_errors=True)
        stack.enter_context(staying_on_the_machine())
        try:
            ray.init(
                address="local",
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=folder,
                _system_config=dict(_NO_TELEMETRY),
                **_QUIET,
            )
            stack.enter_context(janitor(folder, _ray_processes()))
            yield
        finally:
            ray.shutdown()


def _ray_processes() -> set[psutil.Process]:
    """The processes that ``ray.init`` has started, and theirs."""
    import ray

    node: Any = ray._private.worker._global_node
    parents = {psutil.Process(process.pid) for _, process in node.live_processes()}
    return parents.union(*(parent.children(recursive=True) for parent in parents))


@contextlib.contextmanager
def _joined(address: str) -> Iterator[None]:
    import ray

    if "://" in address:
        raise InputError(f"address {address} should be the head's host:port, such as head:6379")
    joined: Future[Any] = Future()

    def join() -> None:  # in a thread, because Ray itself keeps trying for minutes
        try:
            host, _, port = address.rpartition(":")
            if port.isdigit():
                socket.create_connection((host.strip("[]"), int(port)), _JOIN_SECONDS).close()
            joined.set_result(ray.init(address=address, **_QUIET))
        except Exception as error:
            joined.set_exception(error)

    threading.Thread(target=join, daemon=True).start()
    try:
        joined.result(_JOIN_SECONDS)
    except Exception as error:
        cause = str(error).strip().partition("\n")[0] or f"no answer in {_JOIN_SECONDS} s"
        raise AdaptnetError(f"cannot join the Ray cluster at {address}: {cause}") from None
    try:
        yield
    finally:
        ray.shutdown()
