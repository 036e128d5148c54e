"""Whole runs: with a folder, checkpoints, a live view, and an orderly stop on a signal."""

import contextlib
import os
import signal
import threading
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from ...support.errors import InputError, warn
from ...support.progress import Progress, progress_bar
from ...support.storage import reserve_folder
from ..engines.choice import make_engine
from ..engines.interface import Engine, EngineOptions
from ..inputs.tables.text import digest
from ..plan.plan import Plan, make_plan
from ..results.baselines import with_baselines
from ..results.folder import (
    CHECKPOINT_FILE,
    FILES,
    NEXT_FILE,
    about_to_replace,
    reserve_for,
    start_folder,
)
from ..results.result import Result, finish_folder
from ..scenario.digests import input_digests
from ..scenario.scenario import Scenario, as_scenario
from .checkpoint import Checkpoint, fit_to_plan, load_checkpoint, save_checkpoint
from .coordinator import Coordinator
from .live_view import show_progress


def run(
    scenario: Scenario | str | os.PathLike[str],
    engine: str = "ray",
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Run a scenario, a TOML file or a preset, on the ``"ray"`` or the ``"local"`` engine.

    With ``out``, checkpoints and then the results go to that folder, and Ctrl-C leaves it ready
    for ``resume``. A run that diverges returns a result with that status. The ``options`` are
    those of the command line: ``actors``, ``address``, ``ports`` (a range), ``deadline`` and
    ``max_restarts``. By default ``progress`` shows only in a notebook.
    """
    settings = EngineOptions(engine, **options)
    plan = make_plan(as_scenario(scenario))
    folder = None if out is None else Path(out)
    if folder:
        reserve_for(folder, plan.scenario, force)
    with about_to_replace(folder, plan.scenario):
        return _carry_out(plan, settings, folder, None, progress)


def resume(
    folder: str | os.PathLike[str],
    engine: str = "ray",
    *,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Finish the run whose checkpoint is in ``folder``, on any engine and number of actors."""
    settings, folder = EngineOptions(engine, **options), Path(folder)
    if (folder / NEXT_FILE).exists():  # a forced rerun that was stopped before its first round
        return run(folder / NEXT_FILE, engine, out=folder, force=True, progress=progress, **options)
    if not (folder / CHECKPOINT_FILE).exists():
        saved = Result.load(folder) if (folder / "summary.json").exists() else None
        if saved and saved.summary["status"] != "interrupted":
            ended = time.ctime((folder / "summary.json").stat().st_mtime)
            warn(f"nothing to resume: the run in {folder} ended on {ended}")
            return saved
        raise InputError(f"{folder} has no checkpoint; give the folder of an unfinished run")
    start, before = load_checkpoint(folder)
    now = _inputs(folder)
    if changed := [key for key in before | now if before.get(key) != now.get(key)]:
        raise InputError(
            f"{folder}: {changed[0]} has changed since the checkpoint; put it back, or run anew"
        )
    reserve_folder(folder, FILES, force=True)
    plan = make_plan(_saved_scenario(folder))
    start = fit_to_plan(start, plan, folder)
    return _carry_out(plan, settings, folder, start, progress)


def _saved_scenario(folder: Path) -> Scenario:
    return Scenario.load(folder / "scenario.toml")


def _inputs(folder: Path) -> dict[str, str]:
    own = {"scenario.toml": digest(folder / "scenario.toml")}
    return own | input_digests(_saved_scenario(folder))


def _carry_out(
    plan: Plan,
    options: EngineOptions,
    folder: Path | None,
    start: Checkpoint | None,
    show: bool | None,
) -> Result:
    with (
        contextlib.closing(make_engine(options)) as engine,
        progress_bar(plan.rounds, show) as progress,
    ):
        engine.progress = progress
        coordinator = Coordinator(plan, engine, options.max_restarts, start)
        result = _run_until_stopped(coordinator, folder, start is None, progress)
        engine.progress = Progress()
        for message in result.summary["warnings"][len(plan.warnings) :]:
            warn(message)  # the plan's own were shown before the run
        if result.summary["status"] == "complete":
            result = with_baselines(result, plan, partial(_run_baseline, engine, progress))
    if folder:
        finish_folder(folder, result, has_just_run=True, progress=show)
        if coordinator.is_done:
            (folder / CHECKPOINT_FILE).unlink()
    if not coordinator.is_done:
        raise KeyboardInterrupt
    return result


def _run_until_stopped(
    coordinator: Coordinator, folder: Path | None, is_new: bool, progress: Progress
) -> Result:
    with _catching_signals() as stop:
        if folder:
            _keep_checkpoints(coordinator, folder, is_new)
        while not (coordinator.is_done or stop.is_set()):
            coordinator.advance()
            show_progress(progress, coordinator)
        result = coordinator.result()
        if folder and not coordinator.is_done:
            coordinator.checkpoint()
    return result


def _run_baseline(engine: Engine, progress: Progress, plan: Plan) -> Result:
    progress.stage("Running a baseline")
    coordinator = Coordinator(plan, engine)
    coordinator.finish()
    return coordinator.result()


def _keep_checkpoints(coordinator: Coordinator, folder: Path, is_new: bool) -> None:
    if is_new:
        start_folder(folder, coordinator.plan.scenario, force=True)
    inputs = _inputs(folder)
    coordinator.on_checkpoint = lambda saved: save_checkpoint(folder, saved, inputs)
    if is_new:
        coordinator.on_checkpoint(Checkpoint())


@contextlib.contextmanager
def _catching_signals() -> Iterator[threading.Event]:
    """Note the first Ctrl-C or SIGTERM, so that the span can end. A second stops at once."""
    stop = threading.Event()

    def note(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    is_main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    before = {number: signal.signal(number, note) for number in numbers}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
