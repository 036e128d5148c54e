"""The Ray engine: it places, starts, watches and replaces the actors that host the groups."""

import contextlib
import secrets
import time
from collections import Counter
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from ...messaging.transport.sockets import PeerLost
from ...network.partition import split
from ...nodes.actor import NodeActor, SocketSettings
from ...nodes.group import Span, compile_kernels
from ...nodes.state import State, assemble
from ...support.errors import InputError, some, warn
from ...support.kernels.compiling import noting_compilation
from ...support.machine import available_bytes, cores
from ...support.units import format_bytes
from ..plan.memory import ACTOR_BYTES
from ..plan.plan import Plan
from .interface import (
    ActorLost,
    Engine,
    EngineOptions,
    NetworkReadings,
    earliest,
    over_nodes,
    passed_on,
)
from .runtime import Connection, ray_runtime, would_start_ray

_HEADROOM = 0.8  # Actors may take this share of the free memory.
_START_SECONDS = 120.0  # This is long, because a new machine must compile the kernels first.
_START_SECONDS_EACH = 3.0


class Machine(NamedTuple):
    id: str
    host: str
    cores: float
    memory: float


def most_actors(plan: Plan) -> int:
    """Return the number of nodes, or of clusters if fusion centres do the computing."""
    has_centres = plan.blueprint.protocol.is_central
    return len(plan.network.cluster_names) if has_centres else plan.network.size


def _assign_nodes(plan: Plan, actors: int) -> np.ndarray:
    """Return the number of each node's actor."""
    if plan.blueprint.protocol.is_central:
        return plan.network.clusters * actors // most_actors(plan)
    return split(plan.network, actors)


def count_actors(plan: Plan, wanted: int | None, memory: float, cores: float) -> int:
    """Return the number of actors: by default one per node if they fit, else one per core."""
    size, room = most_actors(plan), int((_HEADROOM * memory - plan.memory) // ACTOR_BYTES)
    if wanted is None and size > room:
        count = max(1, min(int(cores), room))
        warn(f"{size:,} actors would not fit in memory, so the nodes are packed into {count}")
        return count
    count = min(wanted or size, size)
    if count > max(room, 1):
        raise InputError(
            f"{count} actors need about {format_bytes(count * ACTOR_BYTES + plan.memory)} of "
            f"memory, but {format_bytes(memory)} is free; lower --actors"
        )
    return count


def _assign_machines(actors: int, machines: list[Machine]) -> list[Machine]:
    """Return each actor's machine. Machines get consecutive actors, in proportion to their CPUs."""
    shares = np.cumsum([machine.cores for machine in machines])
    places = np.searchsorted(shares, (np.arange(actors) + 0.5) / actors * shares[-1])
    return [machines[place] for place in places]


class RayEngine(Engine):
    """The engine whose nodes run in Ray actors. It reuses its actors for each plan it loads."""

    def __init__(self, options: EngineOptions) -> None:
        self._options = options
        self._socket_settings = SocketSettings(
            secrets.token_bytes(32), options.ports, options.deadline
        )
        self._resources = contextlib.ExitStack()
        self._connection: Connection | None = None
        self._actors: dict[int, Any] = {}
        self._machines: dict[int, Machine] = {}
        self._losses: Counter[str] = Counter()  # This counts the actors that each machine has lost.
        self._process_ids: list[int] = []
        self._owners, self._most_actors = np.zeros(0, np.int64), 0

    def load(self, plan: Plan, state: State | None) -> None:
        self._plan = plan
        count = len(self._process_ids)
        if self._most_actors != most_actors(plan) or not count:
            count = self._count_actors(plan)
        self._owners, self._most_actors = _assign_nodes(plan, count), most_actors(plan)
        self._start_missing(count)
        shared = [self._ray.put(value) for value in (plan.blueprint, self._owners, state)]
        allowance = _START_SECONDS + _START_SECONDS_EACH * count
        if self._connection and self._connection.is_private:
            with noting_compilation(self.progress.stage):
                compile_kernels(plan.blueprint)  # The actors' processes are starting meanwhile.
        else:  # One actor on each machine fills its cache. Otherwise all would compile at once.
            chosen = {self._machines[number].id: number for number in range(count)}.values()
            self._call("prepare", [(shared[0], n in chosen) for n in range(count)], allowance)
        self._process_ids = self._call("load", [shared] * count, allowance, "actors ready")
        hosts = [self._machines[number].host for number in range(count)]
        addresses = self._call("listen", [(host, self._socket_settings) for host in hosts])
        self._call("connect", [(self._ray.put(addresses), self._socket_settings)] * count)
        order = np.argsort(self._owners, kind="stable")
        self._members = np.split(order, np.cumsum(np.bincount(self._owners))[:-1])

    def advance(self, span: Span) -> NetworkReadings:
        answers = self._call("advance", [(span.of(nodes),) for nodes in self._members])
        parts, written = zip(*answers, strict=True)
        readings = np.concatenate([part.readings for part in parts], axis=2)
        readings = readings[:, :, np.concatenate(self._members).argsort()]
        divergence = earliest(part.divergence for part in parts)
        sums = over_nodes(readings, self._plan.blueprint.meter)
        return NetworkReadings(sums, [readings], divergence, sum(written))

    def state(self, names: Collection[str] | None = None) -> State:
        answers = self._call("state", [(names,)] * len(self._actors))
        return assemble(piece for pieces in answers for piece in pieces)

    def describe(self) -> dict[str, Any]:
        machines = Counter(machine.host for machine in self._machines.values())
        return {"name": "ray", "actors": len(self._machines), "machines": dict(machines)}

    def hosts(self) -> dict[str, np.ndarray]:
        hosts = np.array([self._machines[number].host for number in sorted(self._machines)])
        return {
            "actor": self._owners,
            "host": hosts[self._owners],
            "process": np.array(self._process_ids)[self._owners],
        }

    def close(self) -> None:
        with self._resources:
            if self._connection and self._connection.is_alive:
                self._dismiss(list(self._actors))

    @property
    def _ray(self) -> Any:
        assert self._connection is not None
        return self._connection.ray

    def _count_actors(self, plan: Plan) -> int:
        """Connect to Ray if need be, and return the number of actors for the plan.

        A private Ray is started only once the run is known to fit in memory.
        """
        wanted, address = self._options.actors, self._options.address
        if self._connection is None:
            is_new = would_start_ray(address)
            count = count_actors(plan, wanted, available_bytes(), cores()) if is_new else 0
            self._connection = self._resources.enter_context(ray_runtime(address, self.progress))
            if is_new:
                return count
        if self._connection.is_private:
            return count_actors(plan, wanted, available_bytes(), cores())
        _, _, all_cores, memory = zip(*self._live_machines(), strict=True)
        return count_actors(plan, wanted, sum(memory), sum(all_cores))

    def _live_machines(self) -> list[Machine]:
        """Return the machines that offer CPUs, so that a head which offers none gets no actor."""
        nodes = [node for node in self._ray.nodes() if node["Alive"]]
        working = [node for node in nodes if node["Resources"].get("CPU")] or nodes
        return [
            Machine(
                node["NodeID"],
                node["NodeManagerAddress"],
                node["Resources"].get("CPU", 1),
                node["Resources"].get("memory", 0),
            )
            for node in sorted(working, key=lambda node: node["NodeManagerAddress"])
        ]

    def _start_missing(self, count: int) -> None:
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        self._dismiss([number for number in self._actors if number >= count])
        actor_class = self._ray.remote(num_cpus=0)(NodeActor)
        # Ray lists a dead machine as alive for a while, so avoid those that have lost actors.
        machines = self._live_machines()
        fewest = min(self._losses[machine.id] for machine in machines)
        machines = [machine for machine in machines if self._losses[machine.id] == fewest]
        for number, machine in enumerate(_assign_machines(count, machines)):
            if number not in self._actors:
                pinned = NodeAffinitySchedulingStrategy(machine.id, soft=False)
                self._actors[number] = actor_class.options(scheduling_strategy=pinned).remote(
                    number
                )
                self._machines[number] = machine

    def _dismiss(self, numbers: Collection[int]) -> None:
        for number in numbers:
            self._ray.kill(self._actors.pop(number))
            del self._machines[number]

    def _call(
        self, method: str, arguments: list[Any], allowance: float = 0.0, counted_as: str = ""
    ) -> list[Any]:
        """Call a method of every actor, and return their answers.

        The driver waits a little longer than the actors wait for each other, so that the neighbours
        of a hung actor answer in time and only that actor is replaced.
        """
        errors = self._ray.exceptions
        calls = [getattr(self._actors[n], method).remote(*own) for n, own in enumerate(arguments)]
        seconds = 1.25 * self._options.deadline + 2 + allowance
        done = self._wait(calls, seconds, counted_as)
        answers, lost, cut_off = [], {}, None
        for number, call in enumerate(calls):
            try:
                if call in done:
                    answers.append(self._ray.get(call))
                else:
                    lost[number] = f"hung for {self._options.deadline:g} s"
            except errors.RayTaskError as error:
                if not isinstance(error.cause, PeerLost):
                    raise passed_on(error.cause, self._name(number)) from error
                cut_off = cut_off or f"{self._name(number)}: {error.cause}"
            except errors.RayError:
                lost[number] = "died"
        if lost or cut_off:
            causes = some((f"{self._name(number)} {fate}" for number, fate in lost.items()), 3)
            self._losses.update({self._machines[number].id for number in lost})
            self._dismiss(lost)
            raise ActorLost(causes or cut_off)
        return answers

    def _wait(self, calls: list[Any], seconds: float, counted_as: str) -> set[Any]:
        """Return the calls that end in time. With ``counted_as``, show a count as they end."""
        done: list[Any] = []
        deadline = time.monotonic() + seconds
        for wanted in range(1 if counted_as else len(calls), len(calls) + 1):
            if counted_as:
                self.progress.count(wanted - 1, len(calls), counted_as)
            left = max(deadline - time.monotonic(), 0)
            if len(done := self._ray.wait(calls, num_returns=wanted, timeout=left)[0]) < wanted:
                return set(done)
        if counted_as:
            self.progress.count(len(calls), len(calls), counted_as)
        return set(done)

    def _name(self, number: int) -> str:
        nodes = (self._plan.network.ids[k] for k in np.flatnonzero(self._owners == number))
        return f"actor {number} (node {some(nodes, 3)}, on {self._machines[number].host})"
