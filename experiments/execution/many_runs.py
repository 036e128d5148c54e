"""Doing a study's many runs: on this machine's cores, as Ray tasks, or in turn on Ray actors."""

import contextlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import Protocol, Self, TypeVar

from ...nodes.group import compile_kernels
from ...support.kernels.compiling import noting_compilation
from ...support.machine import available_bytes, cores
from ...support.progress import Progress, progress_bar
from ..coordinator.batch import count_blocks, run_as_one_task
from ..coordinator.coordinator import Coordinator
from ..coordinator.runner import Runner
from ..engines.choice import make_engine
from ..engines.interface import EngineOptions
from ..engines.tasks import BlockEngine, Tasks
from ..plan.plan import Plan
from ..results import tabulate
from ..results.result import Result, result_of
from ..scenario.scenario import Scenario

Item = TypeVar("Item")
Answer = TypeVar("Answer")

_MOST_THREADS = 4096  # A thread waits for one run's tasks, and is started only when it is needed.
# Waits end after this long. An endless wait would miss a signal that arrived just before it began,
# or that was delivered to another thread.
_WAKE_SECONDS = 0.2


class Store(Protocol):
    """A place in which a study keeps its finished runs."""

    def find(self, plan: Plan) -> Result | None: ...

    def add(self, result: Result) -> None: ...


class StudyRunner(Runner):
    """A runner for many scenarios, which get no baselines and no results folders of their own."""

    def __init__(self, options: EngineOptions) -> None:
        super().__init__(options)
        self.store: Store | None = None
        self._tasks = Tasks(options, self.stop) if options.engine == "batch" else None
        self._pool = ThreadPoolExecutor(_MOST_THREADS if self._tasks else cores())
        self._progress, self._searches = Progress(), 1

    @property
    def has_spare_cores(self) -> bool:
        """Whether one run leaves cores idle. It then pays to start runs that may not be needed."""
        return self._tasks is not None

    @contextlib.contextmanager
    def showing(self, total: int | None, show: bool | None, unit: str) -> Iterator[Progress]:
        """Show a progress bar in the block. It also shows when Ray starts or kernels compile."""
        with progress_bar(total, show, unit) as self._progress:
            yield self._progress
        self._progress = Progress()

    def run(self, scenario: Scenario, quiet: bool = False) -> Result:
        return self.map([scenario], quiet)[0]

    def map(
        self,
        scenarios: Iterable[Scenario],
        quiet: bool = False,
        on_run: Callable[[], None] = lambda: None,
    ) -> list[Result]:
        """Run the scenarios, and return their results in the same order."""
        results: dict[int, Result] = {}

        def take(place: int, result: Result) -> None:
            results[place] = result
            on_run()

        self.run_all(list(scenarios), take, quiet)
        return [results[place] for place in range(len(results))]

    def run_all(
        self,
        scenarios: Sequence[Scenario],
        take: Callable[[int, Result], None],
        quiet: bool = False,
    ) -> None:
        """Call ``take`` with each scenario's index and result, as soon as the result is ready.

        After Ctrl-C or an error, the runs that have finished are still passed to ``take``.
        """
        running: dict[Future[Result], int] = {}

        def hand_over(place: int, result: Result) -> None:
            if self.store:
                self.store.add(result)
            take(place, result)

        def collect(most_left: int) -> None:
            while running:
                must_wait = len(running) > most_left
                ended = wait(running, _WAKE_SECONDS if must_wait else 0, FIRST_COMPLETED).done
                if not (ended or must_wait):
                    break
                for future in sorted(ended, key=running.__getitem__):
                    with self.deferring_signals():
                        hand_over(running.pop(future), future.result())

        try:
            for place, scenario in enumerate(scenarios):
                plan = self.plan(scenario, quiet)
                if self.store and (earlier := self.store.find(plan)):
                    take(place, earlier)
                elif self.options.engine == "ray":
                    result = self._finished(self.start(plan, self._while_starting()))
                    with self.deferring_signals():
                        hand_over(place, result)
                else:
                    collect(most_left=self._make_ready(plan) - 1)
                    running[self._pool.submit(self._run_alone, plan, len(scenarios))] = place
            collect(most_left=0)
        except BaseException:
            self.stop.set()
            for future, place in running.items():
                if not future.cancel() and future.exception() is None:
                    hand_over(place, future.result())
            if self._searches == 1 and not self._is_signalled:
                # An error ends only these runs, so the runner can be used again. If searches run
                # side by side, ``stop`` stays set to end the others.
                self.stop.clear()
            raise

    def side_by_side(self, search: Callable[[Item], Answer], items: Sequence[Item]) -> list[Answer]:
        """Call ``search`` for each item. The searches run at the same time if there are tasks."""
        if not (self._tasks and items):
            return list(map(search, items))
        self._searches = len(items)
        try:
            searches = [self._pool.submit(search, item) for item in items]
            while wait(searches, _WAKE_SECONDS).not_done:
                pass
            # An error in one search interrupts the others, so raise that error and not theirs.
            searches.sort(key=lambda done: not isinstance(done.exception(), Exception))
            return [done.result() for done in searches]
        finally:
            self._searches = 1

    def _while_starting(self) -> Progress:
        """Return where to show the engine's start, which matters only for the first run."""
        return self._progress if self._engine is None else Progress()

    def _make_ready(self, plan: Plan) -> int:
        """Compile what the plan needs, and return how many runs may be under way at once."""
        if self._tasks is None:
            with noting_compilation(self._progress.stage):
                compile_kernels(plan.blueprint)
            return min(cores() + 1, available_bytes() // plan.memory)
        self._tasks.prepare(plan.blueprint, self._progress)
        return 2 * self._tasks.cores  # Each worker then finds its next task waiting.

    def _run_alone(self, plan: Plan, runs: int) -> Result:
        """Do one run in a thread of the pool, sharing the cores with the study's other runs."""
        if self._tasks is None:
            with contextlib.closing(make_engine(self.options)) as engine:
                return self._finished(Coordinator(plan, engine))
        blocks = count_blocks(plan, self._tasks.cores // (runs * self._searches))
        if blocks == 1:
            return result_of(run_as_one_task(plan, self._tasks, tabulate.NEEDED))
        with contextlib.closing(BlockEngine(self._tasks, blocks)) as in_blocks:
            result = self._finished(Coordinator(plan, in_blocks))
        result.summary["engine"]["restarts"] = in_blocks.restarts
        return result

    def _finished(self, coordinator: Coordinator) -> Result:
        self.finish(coordinator, Progress())
        if not coordinator.is_done:
            raise KeyboardInterrupt
        return result_of(coordinator.snapshot(tabulate.NEEDED))

    def __enter__(self) -> Self:
        super().__enter__()
        if self._tasks:
            self._resources.callback(self._tasks.close)
        self._resources.callback(self._pool.shutdown, cancel_futures=True)
        self._resources.callback(self.stop.set)
        return self
