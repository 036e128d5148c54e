"""Machines for a Ray cluster: network namespaces on a bridge, with no route out."""

import os
import secrets
import subprocess
import sys
from pathlib import Path

import psutil
from helpers import wait_until

RAY = str(Path(sys.executable).with_name("ray"))
HEAD = "10.77.0.1"
ADDRESS = f"{HEAD}:6379"


def shell(prefix, script):
    done = subprocess.run([*prefix, "sh", "-ec", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


class Box:
    """New namespaces. Ending their first process ends every process in them."""

    def __init__(self):
        flags = "--net", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc"
        self.unshare = subprocess.Popen(["unshare", *flags, "sleep", "900"])
        (self.first,) = wait_until(
            lambda: [p for p in psutil.Process(self.unshare.pid).children() if p.name() == "sleep"]
        )
        self.started = []

    def inside(self, folder="/"):
        return "nsenter", "-t", str(self.first.pid), "--net", "--mount", "--pid", f"--wdns={folder}"

    def end(self):
        if self.unshare.poll() is None:
            self.unshare.kill()
        for process in self.unshare, *self.started:
            process.wait()


class Cluster:
    """A head and two workers. The folder ``hidden`` stands for a disk that only the head can see.

    The head uses the tests' compiled kernels. The workers use them too, unless ``are_new`` is true.
    """

    def __init__(self, hidden, are_new):
        self.are_new = are_new
        self.environment = os.environ | {
            "RAY_AUTH_MODE": "token",
            "RAY_AUTH_TOKEN": secrets.token_hex(32),
            "RAY_USAGE_STATS_ENABLED": "0",
        }
        self.hidden, self.switch, self.machines = hidden, Box(), {}

    def start(self):
        shell(self.switch.inside(), "ip link add hub type bridge; ip link set hub up")
        self.add(1, "--head", "--port=6379")
        self.add(2, f"--address={ADDRESS}")
        self.add(3, f"--address={ADDRESS}")

    def add(self, number, *flags):
        box = self.machines[number] = Box()
        net = "nsenter", "-t", str(self.switch.first.pid), "--net"
        shell(
            net,
            f"ip link add port{number} type veth peer name eth0 netns {box.first.pid}; "
            f"ip link set port{number} master hub up",
        )
        shell(
            box.inside(),
            f"ip link set lo up; ip addr add 10.77.0.{number}/24 dev eth0; ip link set eth0 up; "
            "mkdir -p /tmp/ray; mount -t tmpfs none /tmp/ray; "
            + (f"mount -t tmpfs none '{self.hidden}'" if number > 1 else "true"),
        )
        sizes = "--num-cpus=1", "--object-store-memory=100000000", "--memory=4000000000"
        log = self.hidden / f"machine{number}.log"
        command = RAY, "start", "--block", f"--node-ip-address=10.77.0.{number}", *sizes, *flags
        with log.open("w") as file:
            environment = self.environment | {"PYTHONUNBUFFERED": "1", "NUMBA_DEBUG_CACHE": "1"}
            if number > 1 and self.are_new:
                environment["NUMBA_CACHE_DIR"] = "/tmp/ray/kernels"
            box.started.append(
                subprocess.Popen(
                    [*box.inside(), *command], env=environment, stdout=file, stderr=file
                )
            )
        wait_until(lambda: "Ray runtime started" in log.read_text() or box.started[0].poll())
        assert box.started[0].poll() is None, log.read_text()

    def actors_that(self, verb, number):
        """Count the machine's actors that "saved" or "loaded" compiled code, from Numba's log."""
        logs = Path(f"/proc/{self.machines[number].first.pid}/root/tmp/ray").glob("session_2*/logs")
        texts = (log.read_text() for folder in logs for log in folder.glob("worker-*.out"))
        return sum(f"[cache] data {verb}" in text for text in texts)

    def bytes_through(self, number):
        """Return the bytes that the bridge has received from one machine."""
        rows = Path(f"/proc/{self.switch.first.pid}/net/dev").read_text().splitlines()
        return next(int(row.split()[1]) for row in rows if row.split()[0] == f"port{number}:")

    def end(self):
        for box in *self.machines.values(), self.switch:
            box.end()
