"""Many runs: on all cores, or one after another on a single set of actors."""

import threading
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from typing import Self

from ...nodes.group import compile_kernels
from ...support.errors import warn
from ...support.machine import available_bytes, cores
from ..engines.choice import make_engine
from ..engines.interface import Engine, EngineOptions
from ..plan.plan import Plan, make_plan
from ..results.result import Result
from ..scenario.scenario import Scenario
from .coordinator import Coordinator


class Runner:
    """Runs scenarios with no baselines and no folder. It shows each different warning once."""

    def __init__(self, options: EngineOptions) -> None:
        self._options, self._shared = options, make_engine(options)
        self._pool, self._stop = ThreadPoolExecutor(cores()), threading.Event()
        self._warned: set[str] = set()

    def warn_once(self, messages: Iterable[str], prefix: str = "") -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warn(prefix + message)

    def plan(self, scenario: Scenario) -> Plan:
        plan = make_plan(scenario, quiet=True)
        self.warn_once(plan.warnings)
        return plan

    def run(self, scenario: Scenario, quiet: bool = False) -> Result:
        plan = make_plan(scenario, quiet=True) if quiet else self.plan(scenario)
        return self._finish(plan, self._shared)

    def map(self, scenarios: Iterable[Scenario]) -> Iterator[Result]:
        """The results, in order."""
        running: deque[Future[Result]] = deque()
        for scenario in scenarios:
            plan = self.plan(scenario)
            if self._options.engine == "ray":
                yield self._finish(plan, self._shared)
                continue
            # Compile in this thread. Numba swaps the global warning filters, as a plan does.
            compile_kernels(plan.blueprint)
            room = min(cores() + 1, available_bytes() // plan.memory)
            while running and (len(running) >= room or running[0].done()):
                yield running.popleft().result()
            running.append(self._pool.submit(self._finish_alone, plan))
        while running:
            yield running.popleft().result()

    def _finish_alone(self, plan: Plan) -> Result:
        with closing(make_engine(self._options)) as engine:
            return self._finish(plan, engine)

    def _finish(self, plan: Plan, engine: Engine) -> Result:
        coordinator = Coordinator(plan, engine, self._options.max_restarts)
        while not (coordinator.is_done or self._stop.is_set()):
            coordinator.advance()
        return coordinator.result()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)
        self._shared.close()
