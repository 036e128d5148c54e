"""The services that every run needs: input files, progress, interruption and warnings.

A user's run, a baseline, a report's reference and a study's point all go through a ``Runner``.
"""

import contextlib
import signal
import threading
from collections.abc import Iterable, Iterator
from typing import Self

from ...support.errors import warn
from ...support.progress import Progress
from ..engines.choice import make_engine
from ..engines.interface import Engine, EngineOptions
from ..inputs.files import InputFiles
from ..plan.plan import Plan, make_plan
from ..report.run import ReportedRun, divergence_in_words
from ..scenario.scenario import Scenario
from .checkpoint import Checkpoint
from .coordinator import Coordinator
from .live_view import show_progress

_MOST_LABELLED = 12  # A study shows at most this many warnings about its single runs.


class Runner:
    """A context manager that runs plans. Inside it, SIGTERM stops the work as Ctrl-C does."""

    def __init__(self, options: EngineOptions) -> None:
        self.options, self.files = options, InputFiles()
        self.stop = threading.Event()  # Once this is set, each run ends after its current span.
        self._engine: Engine | None = None
        self._resources = contextlib.ExitStack()
        self._deferring: set[threading.Thread] = set()
        self._is_signalled = False
        self._warned: set[str] = set()
        self._labelled = 0

    def plan(self, scenario: Scenario, quiet: bool = False) -> Plan:
        plan = make_plan(scenario, quiet=True, files=self.files)
        self._warn_once(() if quiet else plan.warnings)
        return plan

    def start(self, plan: Plan, progress: Progress, start: Checkpoint | None = None) -> Coordinator:
        """Load the plan into the runner's own engine, which serves one plan after another."""
        self._engine = self._engine or make_engine(self.options)
        self._engine.progress = progress
        try:
            return Coordinator(plan, self._engine, self.options.max_restarts, start)
        finally:
            self._engine.progress = Progress()

    def switch_to_local(self) -> None:
        """Release any Ray actors, and run later plans in this process."""
        self._close_engine()
        self.options = EngineOptions("local")

    def spans(self, coordinator: Coordinator) -> Iterator[int]:
        """Run until the end or until ``stop`` is set, and yield the rounds done after each span."""
        while not (coordinator.is_done or self.stop.is_set()):
            coordinator.advance()
            yield coordinator.tally.round

    def finish(self, coordinator: Coordinator, progress: Progress) -> None:
        """Run all spans, with a live view of the run."""
        for _ in self.spans(coordinator):
            show_progress(progress, coordinator)

    @contextlib.contextmanager
    def deferring_signals(self) -> Iterator[None]:
        """Make a signal only set ``stop`` in this block, so that the work so far can be saved.

        ``KeyboardInterrupt`` is then raised at the block's end, or at once by a second signal.
        """
        self._deferring.add(threading.current_thread())
        try:
            yield
        finally:
            self._deferring.discard(threading.current_thread())
        if self.stop.is_set():
            raise KeyboardInterrupt

    def warn_of(self, run: ReportedRun, label: str = "") -> None:
        """Show the run's warnings that have not been shown yet, and warn if it diverged."""
        self._warn_once(run.summary["warnings"], label)
        if words := divergence_in_words(run):
            self._show(words, label)

    def _warn_once(self, messages: Iterable[str], label: str = "") -> None:
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                self._show(message, label)

    def _show(self, message: str, label: str) -> None:
        self._labelled += bool(label)
        if not label or self._labelled <= _MOST_LABELLED:
            warn(f"{label}: {message}" if label else message)
        elif self._labelled == _MOST_LABELLED + 1:
            warn("further warnings about single runs are left out; each run's summary has its own")

    def _on_signal(self, *_: object) -> None:
        is_first, self._is_signalled = not self._is_signalled, True
        self.stop.set()
        if not (is_first and threading.main_thread() in self._deferring):
            raise KeyboardInterrupt

    def _close_engine(self) -> None:
        engine, self._engine = self._engine, None
        if engine:
            engine.close()

    def __enter__(self) -> Self:
        # Only the main thread receives signals.
        if threading.current_thread() is threading.main_thread():
            for number in signal.SIGINT, signal.SIGTERM:
                before = signal.signal(number, self._on_signal)
                self._resources.callback(signal.signal, number, before or signal.SIG_DFL)
        self._resources.callback(self._close_engine)
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()
