"""The Ray tasks of the batch engine. A task keeps no state, so a lost one can be run again."""

import contextlib
import threading
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...nodes.blueprint import Blueprint
from ...nodes.group import Span, compile_kernels
from ...nodes.state import State
from ...support.errors import AdaptnetError, InputError, warn
from ...support.kernels.compiling import check_compiler, noting_compilation
from ...support.progress import Progress
from ...support.units import format_bytes
from ..plan.plan import Plan
from .interface import Engine, EngineOptions, NetworkReadings, earliest, passed_on
from .local import LocalEngine, split_trials
from .runtime import Connection, ray_runtime

_POLL_SECONDS = 0.2
_SMALL_BYTES = 256 << 20  # A task that needs less than this does not reserve its memory.


class Done(NamedTuple):
    answer: Any
    host: str
    restarts: int


class Tasks:
    """A pool of Ray tasks. Once ``prepare`` has been called, any thread may submit work."""

    def __init__(self, options: EngineOptions, stop: threading.Event) -> None:
        self._options, self._stop, self._lock = options, stop, threading.Lock()
        self._resources = contextlib.ExitStack()
        self._connection: Connection | None = None
        self._last_shared: tuple[Any, Any] = None, None

    def prepare(self, blueprint: Blueprint, progress: Progress) -> None:
        """Connect, and compile once on each machine, so that its workers do not all compile."""
        check_compiler()
        with self._lock:
            if self._connection is None:
                runtime = ray_runtime(self._options.address, progress)
                self._connection = self._resources.enter_context(runtime)
                self._remote = self._ray.remote(num_cpus=1, max_retries=0)(_call)
                if not self._connection.is_private:
                    self._compile_on_each_machine(blueprint, progress)
            if self._connection.is_private:
                with noting_compilation(progress.stage):
                    compile_kernels(blueprint)

    @property
    def cores(self) -> int:
        """The number of cores that the cluster has now, and at least one."""
        return max(1, int(self._ray.cluster_resources().get("CPU", 0)))

    def share(self, value: Any) -> Any:
        """Return a reference to pass to tasks, so that each machine fetches a large value once."""
        kept, reference = self._last_shared
        if kept is not value:
            self._last_shared = value, (reference := self._ray.put(value))
        return reference

    def run(
        self, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], memory: int
    ) -> list[Done]:
        """Call ``function`` with each of these arguments, in tasks that need ``memory`` bytes."""
        remote, errors = self._with_memory(memory), self._ray.exceptions
        pending = {remote.remote(function, *own): (place, 0) for place, own in enumerate(calls)}
        done: dict[int, Done] = {}
        try:
            while pending:
                task = self._next_to_end(pending)
                place, restarts = pending.pop(task)
                try:
                    answer, host = self._ray.get(task)
                    done[place] = Done(answer, host, restarts)
                except errors.RayError as error:
                    cause = error.cause if isinstance(error, errors.RayTaskError) else error
                    if not isinstance(cause, errors.RayError):
                        raise passed_on(cause, "a task") from error
                    self._note_loss(cause, restarts)
                    pending[remote.remote(function, *calls[place])] = place, restarts + 1
        finally:
            self._cancel(pending)
        return [done[place] for place in range(len(calls))]

    def close(self) -> None:
        self._last_shared = None, None
        self._resources.close()

    @property
    def _ray(self) -> Any:
        assert self._connection is not None
        return self._connection.ray

    def _machines(self) -> list[dict[str, Any]]:
        return [node for node in self._ray.nodes() if node["Alive"] and "CPU" in node["Resources"]]

    def _compile_on_each_machine(self, blueprint: Blueprint, progress: Progress) -> None:
        """Run a task that compiles the kernels on each machine.

        A failure is ignored here, because the study's own tasks will then compile or report it.
        """
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        if not (machines := self._machines()):
            warn("no machine of the cluster offers a CPU yet; the study waits for one")
        pending = [
            self._remote.options(
                num_cpus=0,  # A machine that is busy with other work then causes no delay.
                scheduling_strategy=NodeAffinitySchedulingStrategy(machine["NodeID"], soft=False),
            ).remote(compile_kernels, blueprint)
            for machine in machines
        ]
        try:
            while pending:
                pending.remove(self._next_to_end(pending))
                progress.count(len(machines) - len(pending), len(machines), "machines ready")
        finally:
            self._cancel(pending)

    def _with_memory(self, memory: int) -> Any:
        if memory < _SMALL_BYTES:
            return self._remote
        offered = [machine["Resources"].get("memory", 0) for machine in self._machines()]
        if offered and memory > max(offered):  # Ray would let the task wait for ever.
            raise InputError(
                f"a task needs about {format_bytes(memory)} of memory, but no machine offers Ray "
                f"more than {format_bytes(max(offered))}; lower trials, or use --engine ray, which "
                "spreads one run over several machines"
            )
        return self._remote.options(memory=memory)

    def _next_to_end(self, pending: Collection[Any]) -> Any:
        while not (ended := self._ray.wait(list(pending), timeout=_POLL_SECONDS)[0]):
            if self._stop.is_set():
                raise KeyboardInterrupt
        return ended[0]

    def _note_loss(self, cause: Exception, restarts: int) -> None:
        if self._stop.is_set():
            raise KeyboardInterrupt
        loss = f"a task's worker was lost ({type(cause).__name__})"
        if restarts == self._options.max_restarts:
            raise AdaptnetError(f"{loss}; giving up after {restarts} restarts") from None
        warn(f"{loss}; the task runs again")

    def _cancel(self, pending: Collection[Any]) -> None:
        if self._connection and self._connection.is_alive:
            for task in pending:
                self._ray.cancel(task, force=True)


def _call(function: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """Call the function in a worker, and return its answer and the machine's address."""
    import ray

    return function(*arguments), ray.util.get_node_ip_address()


def batch_summary(done: Sequence[Done]) -> dict[str, Any]:
    """Return the engine's entry in a summary, with the number of tasks on each machine."""
    hosts = [task.host for task in done]
    machines = {host: hosts.count(host) for host in sorted(set(hosts))}
    return {"name": "batch", "actors": 0, "machines": machines}


class BlockEngine(Engine):
    """An engine that spreads one run over several cores, with a task for each block of trials.

    Each span of rounds gets new tasks, which return their state with their readings. So losing a
    worker costs only one span of one block.
    """

    def __init__(self, tasks: Tasks, blocks: int) -> None:
        self._tasks, self._count = tasks, blocks
        self._latest: list[Done] = []
        self.restarts = 0

    def load(self, plan: Plan, state: State | None) -> None:
        self._blueprint, self._memory = plan.blueprint, plan.memory // self._count
        self._blocks = split_trials(range(plan.blueprint.trials), self._count)
        self._states = [
            state and {name: array[:, block.start : block.stop] for name, array in state.items()}
            for block in self._blocks
        ]

    def advance(self, span: Span) -> NetworkReadings:
        blocks = zip(self._blocks, self._states, strict=True)
        calls = [(self._blueprint, block, state, span) for block, state in blocks]
        self._latest = self._tasks.run(_advance_block, calls, self._memory)
        self.restarts += sum(task.restarts for task in self._latest)
        parts: list[NetworkReadings] = [task.answer[0] for task in self._latest]
        self._states = [task.answer[1] for task in self._latest]
        return NetworkReadings(
            np.concatenate([part.readings for part in parts], axis=-1),
            [batch for part in parts for batch in part.by_node],
            earliest(part.divergence for part in parts),
            0,
        )

    def state(self, names: Collection[str] | None = None) -> State:
        states = list(filter(None, self._states))
        wanted = (name for name in states[0] if names is None or name in names)
        return {name: np.concatenate([state[name] for state in states], axis=1) for name in wanted}

    def describe(self) -> dict[str, Any]:
        return batch_summary(self._latest)

    def hosts(self) -> dict[str, np.ndarray]:
        return {}

    def close(self) -> None:
        self._states, self._latest = [], []


def _advance_block(
    blueprint: Blueprint, trials: range, state: State | None, span: Span
) -> tuple[NetworkReadings, State]:
    with contextlib.closing(LocalEngine(threads=1)) as engine:
        engine.load_trials(blueprint, trials, state)
        return engine.advance(span), engine.state()
