"""The life of a private Ray. Each script runs in a process of its own, as a notebook's kernel."""

import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

import pytest
from helpers import ALONE, needs_namespaces

pytestmark = [pytest.mark.slow, needs_namespaces]

_OPENING = """
import os, signal, threading, time
from unittest import mock
import psutil, pytest, ray
from adaptnet.experiments import *

scenario = Scenario(samples=40, trials=1, network={"edges": [["a", "b"]]})
me, environment = psutil.Process(), dict(os.environ)
"""
_CLOSING = """
assert not ray.is_initialized() and not me.children(recursive=True), me.children(recursive=True)
assert {k for k in os.environ if k.startswith(("RAY", "ADAPTNET"))} <= set(environment)
"""


def leaves_nothing_behind(script, monkeypatch):
    with tempfile.TemporaryDirectory(prefix="", dir="/tmp") as folder:  # Ray needs a short path.
        monkeypatch.setenv("TMPDIR", folder)
        program = _OPENING + textwrap.dedent(script) + _CLOSING
        done = subprocess.run(
            [*ALONE, sys.executable, "-c", program], capture_output=True, text=True, timeout=240
        )
        assert done.returncode == 0, done.stderr
        assert not list(Path(folder).iterdir())


def test_simulations_share_a_ray_until_the_last_has_gone(monkeypatch):
    script = """
        opened = []
        thread = threading.Thread(target=lambda: opened.append(Simulation(scenario, actors=1)))
        thread.start(), thread.join()  # Ray must outlive the thread that started it
        for _ in range(2):  # This stands for a notebook cell that is run twice.
            simulation = Simulation(scenario, actors=1)
        opened[0].close()
        simulation.step(2)
        assert simulation.weights.any()
        with pytest.raises(InputError, match="while a simulation is open on a private Ray"):
            Simulation(scenario, address="127.0.0.1:6399")
        from ray._raylet import AuthenticationMode, get_authentication_mode
        assert get_authentication_mode() == AuthenticationMode.TOKEN

        ray.shutdown()  # The user shuts Ray down without telling adaptnet.
        with pytest.raises(AdaptnetError, match="has been shut down"):
            simulation.step()
        assert not ray.is_initialized()
        later = Simulation(scenario, actors=1)
        simulation.close()
        later.step(2)
        del later
    """
    leaves_nothing_behind(script, monkeypatch)


def test_a_start_that_is_interrupted_or_fails_leaves_nothing_and_the_next_works(monkeypatch):
    script = """
        def press_ctrl_c():
            while not any(child.name() == "raylet" for child in me.children()):
                time.sleep(0.02)
            os.kill(me.pid, signal.SIGINT)

        signal.signal(signal.SIGINT, signal.default_int_handler)  # A background job ignores it.
        threading.Thread(target=press_ctrl_c, daemon=True).start()
        with pytest.raises(KeyboardInterrupt):
            run(scenario, actors=1)
        assert not me.children()

        late = Exception("The current node timed out during startup.")
        with mock.patch("ray._private.node.Node.start_raylet", side_effect=late):
            with pytest.raises(AdaptnetError, match="timed out during startup; .*--engine local"):
                run(scenario, actors=1)
        assert not me.children()
        assert run(scenario, actors=1).summary["status"] == "complete"
    """
    leaves_nothing_behind(script, monkeypatch)


def test_runs_leave_no_threads(monkeypatch):
    script = """
        counts = []
        for _ in range(6):
            run(scenario, actors=1)
            counts.append(me.num_threads())
        assert min(counts[-2:]) <= max(counts[:2]), counts
    """
    leaves_nothing_behind(script, monkeypatch)


def test_a_ray_that_cannot_be_kept_on_loopback_is_not_started(monkeypatch):
    script = """
        from ray._private import node, ray_constants

        ray.init = mock.Mock()
        changes = {
            "start_api_server": lambda p: p.delattr(node.Node, "start_api_server"),
            "ENABLE_RAY_CLUSTER": lambda p: p.delattr(ray_constants, "ENABLE_RAY_CLUSTER"),
            "listen on 10.77.9.1": lambda p: p.setattr(
                ray.util, "get_node_ip_address", lambda: "10.77.9.1"
            ),
        }
        for cause, change in changes.items():
            with pytest.MonkeyPatch.context() as patch:
                change(patch)
                with pytest.raises(AdaptnetError, match=f"off the network .*{cause}.*engine local"):
                    run(scenario)
        assert not ray.init.called
    """
    leaves_nothing_behind(script, monkeypatch)
