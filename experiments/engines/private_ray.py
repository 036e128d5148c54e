"""Starting a Ray that listens on loopback only and contacts nothing.

Ray has no public switch for that, so this file patches some of Ray's private names. It checks that
each patch takes effect, and refuses to use a version of Ray on which one does not.
"""

import contextlib
import ipaddress
import logging
import os
import secrets
import threading
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

from ...support.errors import AdaptnetError
from ...support.machine import cores
from .janitor import MARK, janitor

NEWEST_TESTED = "2.61"
QUIET: dict[str, Any] = {"logging_level": logging.ERROR, "log_to_driver": False}
_OBJECT_STORE_BYTES = 200 << 20  # Ray spills anything beyond this to disk.
# With no dashboard nobody reads these, and gathering them keeps idle actors busy.
_NO_TELEMETRY = {
    "enable_metrics_collection": False,
    "event_stats": False,
    "task_events_report_interval_ms": 0,
}
_SETTINGS = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # This binds Ray to loopback, on every system.
    "RAY_AUTH_MODE": "token",  # Older versions would otherwise let in any user of the machine.
    "RAY_enable_open_telemetry": "0",  # Each start would otherwise leave a thread in the driver.
}


@contextlib.contextmanager
def environment(values: dict[str, str]) -> Iterator[None]:
    """Set these environment variables during the block, and afterwards restore only these."""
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


def start_private_ray(stack: contextlib.ExitStack, shut_down: Callable[[], None]) -> None:
    """Start a private Ray. Closing ``stack`` calls ``shut_down``, and removes what is left."""
    import ray

    stack.callback(_forget_settings)
    stack.enter_context(environment(_SETTINGS | {"RAY_AUTH_TOKEN": secrets.token_hex(32)}))
    folder, tell_janitor = stack.enter_context(janitor(shut_down))
    with staying_on_the_machine(), environment({MARK: folder}), _outliving_this_thread():
        try:
            ray.init(
                address="local",
                # Ray would count all the machine's cores, and start a worker for each.
                num_cpus=cores(),
                include_dashboard=False,
                object_store_memory=_OBJECT_STORE_BYTES,
                _temp_dir=folder,
                _system_config=dict(_NO_TELEMETRY),
                **QUIET,
            )
        except Exception as error:
            cause = str(error).strip().partition("\n")[0].rstrip(".") or type(error).__name__
            raise AdaptnetError(
                f"Ray did not start: {cause}; try again on a quieter machine, or use "
                "--engine local, which gives the same results"
            ) from error
    tell_janitor()


@contextlib.contextmanager
def staying_on_the_machine() -> Iterator[None]:
    """Keep ``ray.init`` on loopback, and skip its dashboard, which probes cloud metadata addresses.

    Ray read its switches when it was imported, before the environment was set, so they are patched.
    """
    import ray

    with contextlib.ExitStack() as patches:
        try:
            _read_settings()
            for switch in "ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV":
                patches.enter_context(mock.patch(f"ray._private.ray_constants.{switch}", False))
            dashboard = patches.enter_context(mock.patch("ray._private.node.Node.start_api_server"))
        except (ImportError, AttributeError, TypeError) as error:
            raise _refusal(str(error)) from None
        if not ipaddress.ip_address(address := ray.util.get_node_ip_address()).is_loopback:
            raise _refusal(f"it would listen on {address}")
        yield
    if not dashboard.called:
        raise _refusal("it starts its dashboard in another way")


def _refusal(cause: str) -> AdaptnetError:
    import ray

    return AdaptnetError(
        f"adaptnet cannot keep Ray {ray.__version__} off the network ({cause}), so it will not "
        "start a private Ray; use --engine local, give the --address of a Ray that you have "
        f"started, or install ray=={NEWEST_TESTED}.*"
    )


def _read_settings() -> None:
    """Make Ray read its settings and its token from the environment again."""
    from ray._raylet import AuthenticationTokenLoader, Config  # type: ignore[attr-defined]

    Config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


def _forget_settings() -> None:
    """Drop adaptnet's settings, so that a Ray which the user starts later has the user's own."""
    with contextlib.suppress(ImportError, AttributeError, TypeError):
        _read_settings()


def _outliving_this_thread() -> contextlib.AbstractContextManager[Any]:
    """Let Ray's processes outlive this thread, if it is not the main thread.

    By default, Ray has Linux kill its processes when the *thread* that started them ends.
    """
    if threading.current_thread() is threading.main_thread():
        return contextlib.nullcontext()
    return mock.patch("ray._private.utils.set_kill_on_parent_death_linux", create=True)
