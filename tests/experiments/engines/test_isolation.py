"""A run on a private Ray stays on the machine, counts its bytes correctly, and cleans up."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ALONE, adaptnet, needs_namespaces

pytestmark = [pytest.mark.slow, needs_namespaces]


@pytest.mark.skipif(not shutil.which("strace"), reason="needs strace")
def test_every_address_that_a_run_binds_or_calls_is_loopback():
    calls = "trace=bind,listen,connect,sendto,execve"
    trace = ("strace", "-fy", "--seccomp-bpf", "-s", "200", "-e", calls, "-o", "calls.txt")
    # Add an interface with no route out. Without adaptnet's guard, Ray would listen on it.
    lure = (
        "sh",
        "-c",
        "ip link add lure type veth && ip addr add 10.77.9.1/32 dev lure "
        '&& ip link set lure up && exec "$@"',
        "sh",
    )
    words = "run", "paper-n7", "--actors", 2, "--set", "samples=40"
    # strace returns only when every process that it follows has ended.
    done = adaptnet(*words, prefix=(*ALONE, *lure, *trace))
    assert done.returncode == 0, done.stderr
    text = Path("calls.txt").read_text()
    # Older versions of Ray look for a free port by binding to any address, but never listen there.
    listening = set(re.findall(r"listen\(\d+<(socket:\[\d+\])>", text))
    probe = r'bind\(\d+<(socket:\[\d+\])>.*"0\.0\.0\.0".*'
    text = re.sub(probe, lambda found: found[0] if found[1] in listening else "", text)
    addresses = set(re.findall(r'inet_(?:addr|pton)\([^"]*"([^"]+)"', text))
    assert listening and addresses and addresses <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert "raylet" in text and "dashboard/dashboard.py" not in text
    # These lines are ours, and none of Ray's may appear.
    ours = r"(Starting Ray|Compiling kernels|Finding the best step|\d+ of \d+ (actors|rounds))\b"
    assert "raylet" not in done.stdout
    assert all(re.match(ours, line) for line in done.stderr.splitlines()), done.stderr


_COUNTING = """
import contextlib, json, pathlib, psutil
from adaptnet.experiments import Scenario, Simulation

# On a busy machine TCP would send late segments twice. This holds for our own namespace alone.
with contextlib.suppress(OSError):
    pathlib.Path("/proc/sys/net/ipv4/tcp_early_retrans").write_text("0")
scenario = Scenario.load("paper-n7").replace({"trials": 60, "samples": 16000})
with Simulation(scenario, actors=3) as run:
    before = psutil.net_io_counters(pernic=True)["lo"]
    run.step(4000)
    after = psutil.net_io_counters(pernic=True)["lo"]
    counted = run.result().summary["engine"]["socket_bytes"]
headers = 52 * (after.packets_sent - before.packets_sent)  # These are IP's and TCP's.
print(json.dumps([counted, after.bytes_sent - before.bytes_sent - headers]))
"""


def test_socket_bytes_agree_with_the_kernels_counters():
    done = subprocess.run([*ALONE, sys.executable, "-c", _COUNTING], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    counted, carried = json.loads(done.stdout)
    assert counted > 1e8 and counted <= carried < 1.02 * counted  # The rest is Ray's own traffic.


def test_an_unreachable_cluster_fails_clearly():
    done = adaptnet("run", "paper-n7", "--address", "127.0.0.1:6399", prefix=ALONE)
    assert done.returncode == 1 and "cannot join the Ray cluster at 127.0.0.1:6399" in done.stderr
    assert "Traceback" not in done.stderr
