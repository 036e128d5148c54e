"""Whole runs: with a folder, checkpoints, baselines and a report.

A folder keeps its checkpoint until the last of these is written. So wherever a run is stopped, the
folder is either whole or can be resumed.
"""

import contextlib
import os
import time
from pathlib import Path
from typing import Any

from ...support.errors import InputError, warn
from ...support.progress import progress_bar
from ...support.storage import writing_to
from ..coordinator.checkpoint import (
    CHECKPOINT_FILE,
    Checkpoint,
    fit_to_plan,
    load_checkpoint,
    save_checkpoint,
)
from ..coordinator.coordinator import Coordinator
from ..coordinator.runner import Runner
from ..engines.interface import EngineOptions
from ..inputs.files import InputFiles
from ..inputs.tables.text import digest
from ..plan.plan import Plan
from ..results import tabulate
from ..results.folder import (
    FILES,
    NEXT_FILE,
    SCENARIO_FILE,
    about_to_start,
    renew_curves,
    start_folder,
    write_data,
    writing_run,
)
from ..results.references import with_baselines
from ..results.result import Result, result_of, write_plot_and_report
from ..scenario.digests import changed_keys, input_digests
from ..scenario.scenario import Scenario, as_scenario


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
    for ``resume``. A run that diverges warns, and returns a result with that status. The
    ``options`` are those of the command line: ``actors``, ``address``, ``ports`` (a range),
    ``deadline`` and ``max_restarts``. By default ``progress`` shows only in a notebook.
    """
    with Runner(EngineOptions(engine, **options).for_one_run()) as runner:
        plan = runner.plan(as_scenario(scenario))
        if out is None:
            return _carry_out(runner, plan, None, None, progress)
        with (
            writing_run(folder := Path(out), plan.scenario, force),
            about_to_start(folder, plan.scenario),
        ):
            return _carry_out(runner, plan, folder, None, progress)


def resume(
    folder: str | os.PathLike[str],
    engine: str = "ray",
    *,
    progress: bool | None = None,
    **options: Any,
) -> Result:
    """Finish the run whose checkpoint is in ``folder``, on any engine and number of actors."""
    settings, folder = EngineOptions(engine, **options).for_one_run(), Path(folder)
    if not is_unfinished(folder):
        return _ended_run(folder)
    with writing_to(folder, FILES, force=True):
        if (waiting := folder / NEXT_FILE).exists():  # it was stopped before its first round
            return run(waiting, engine, out=folder, force=True, progress=progress, **options)
        with Runner(settings) as runner:
            start, before = load_checkpoint(folder)
            if changed := changed_keys(before, _inputs(folder, runner.files)):
                raise InputError(
                    f"{folder}: {changed[0]} has changed since the checkpoint, or is gone; put it "
                    "back, or run anew"
                )
            plan = runner.plan(Scenario.load(folder / SCENARIO_FILE))
            return _carry_out(runner, plan, folder, fit_to_plan(start, plan, folder), progress)


def is_unfinished(folder: Path) -> bool:
    return any((folder / name).exists() for name in (CHECKPOINT_FILE, NEXT_FILE))


def _ended_run(folder: Path) -> Result:
    saved = Result.load(folder) if (folder / "summary.json").exists() else None
    if saved is None or saved.summary["status"] == "interrupted":
        raise InputError(f"{folder} has no checkpoint; give the folder of an unfinished run")
    ended = time.ctime((folder / "summary.json").stat().st_mtime)
    warn(f"nothing to resume: the run in {folder} ended on {ended}")
    return saved


def _inputs(folder: Path, files: InputFiles) -> dict[str, str]:
    """The digests that a checkpoint keeps."""
    saved = folder / SCENARIO_FILE
    return {SCENARIO_FILE: digest(saved)} | input_digests(Scenario.load(saved), files)


def _carry_out(
    runner: Runner, plan: Plan, folder: Path | None, start: Checkpoint | None, show: bool | None
) -> Result:
    with contextlib.ExitStack() as deferred:
        with progress_bar(plan.rounds, show) as progress:
            coordinator = runner.start(plan, progress, start)
            deferred.enter_context(runner.deferring_signals())
            if folder:
                _keep_checkpoints(coordinator, folder, runner.files, is_new=start is None)
            runner.finish(coordinator, progress)
        result = result_of(coordinator.snapshot(tabulate.NEEDED))
        if folder:
            coordinator.checkpoint()
            write_data(folder, result)
        del coordinator  # its copy of the state may be large
        runner.warn_of(result)
        result = with_baselines(result, plan, runner, show)
        if folder:
            renew_curves(folder, result)
            runner.switch_to_local()
            write_plot_and_report(folder, result, runner, plan, show)
            if not runner.stop.is_set():
                (folder / CHECKPOINT_FILE).unlink()
    return result


def _keep_checkpoints(
    coordinator: Coordinator, folder: Path, files: InputFiles, is_new: bool
) -> None:
    if is_new:
        start_folder(folder, coordinator.plan.scenario, spared=NEXT_FILE)
    inputs = _inputs(folder, files)
    coordinator.on_checkpoint = lambda saved: save_checkpoint(folder, saved, inputs)
    if is_new:
        coordinator.on_checkpoint(Checkpoint())
        (folder / NEXT_FILE).unlink()
