"""Time 15 Ray actors: how many rounds they run in a second, and how long they take to start.

The rate is compared with that of bare sockets, and with that of a coordinator that relays every
message through Ray. The start is compared with that of empty actors.
"""

import socket
import time
from contextlib import closing

from timing import compare, paper, seconds, side_by_side, with_each_seed

from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.nodes.group import compile_kernels

PLAN = paper({"trials": 1, "samples": 12_000})
NETWORK, MESSAGE = PLAN.network, bytes(140)
# Each node has two lists: its neighbours in other clusters, and its neighbours in its own.
PHASES = [
    [
        NETWORK.senders[(NETWORK.receivers == k) & (NETWORK.within == same)].tolist()
        for same in (0, 1)
    ]
    for k in range(NETWORK.size)
]


class Idle:
    """An actor that does no arithmetic."""

    def ready(self) -> None:
        import numba  # noqa: F401

    def relay(self, messages: list[bytes]) -> bytes:
        return b"." * 140

    def listen(self) -> int:
        self.server = socket.create_server(("127.0.0.1", 0))
        return self.server.getsockname()[1]

    def connect(self, number: int, ports: list[int], phases: list[list[int]]) -> None:
        peers, lines = [peer for phase in phases for peer in phase], {}
        for peer in (peer for peer in peers if peer < number):
            lines[peer] = socket.create_connection(("127.0.0.1", ports[peer]))
            lines[peer].sendall(bytes([number]))
        while len(lines) < len(peers):
            line = self.server.accept()[0]
            lines[line.recv(1)[0]] = line
        for line in lines.values():
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.phases = [[lines[peer] for peer in phase] for phase in phases]

    def swap(self, rounds: int, message: bytes) -> None:
        for _ in range(rounds):
            for phase in self.phases:
                for line in phase:
                    line.sendall(message)
                for line in phase:
                    line.recv(len(message), socket.MSG_WAITALL)


def start_idle() -> list:
    actors = [ray.remote(num_cpus=0)(Idle).remote() for _ in PHASES]
    ray.get([actor.ready.remote() for actor in actors])
    return actors


def relayed(actors: list, rounds: int = 40) -> float:
    messages, began = [MESSAGE] * len(actors), time.perf_counter()
    for phase in [0, 1] * rounds:
        inboxes = ([messages[peer] for peer in phases[phase]] for phases in PHASES)
        messages = ray.get(
            [a.relay.remote(inbox) for a, inbox in zip(actors, inboxes, strict=True)]
        )
    return rounds / (time.perf_counter() - began)


def round_rates() -> None:
    actors = start_idle()
    ports = ray.get([actor.listen.remote() for actor in actors])
    ray.get([actor.connect.remote(k, ports, PHASES[k]) for k, actor in enumerate(actors)])

    def bare() -> float:
        swapping = seconds(lambda: ray.get([a.swap.remote(PLAN.rounds, MESSAGE) for a in actors]))
        return PLAN.rounds / swapping

    print("paper-n15 with one trial, as means over 5 seeds; the baselines do no arithmetic")
    plans = with_each_seed(PLAN)
    with closing(make_engine(EngineOptions())) as engine:
        ours, relay, limit = side_by_side(
            lambda: PLAN.rounds / seconds(Coordinator(next(plans), engine).finish),
            lambda: relayed(actors),
            bare,
        )
    compare("15 actors, against a relaying coordinator", ours, relay, "rounds/s", ours / relay)
    compare("15 actors, against bare sockets", ours, limit, "rounds/s", ours / limit)


def start_up() -> None:
    def ours() -> float:
        time.sleep(2)  # Wait for the processes of the previous measurement to end.
        with closing(make_engine(EngineOptions())) as engine:
            return Coordinator(PLAN, engine).startup_seconds

    def empty() -> float:
        time.sleep(2)
        return seconds(start_idle)

    taken, other = side_by_side(ours, empty, times=2)
    compare(
        "15 actors ready, against empty ones that import Numba", taken, other, "s", taken / other
    )


if __name__ == "__main__":
    compile_kernels(PLAN.blueprint)
    with ray_runtime("local"):
        import ray

        round_rates()
        start_up()
