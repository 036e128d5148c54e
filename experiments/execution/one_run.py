"""``run`` and ``resume``: a whole run, with its folder, checkpoints, baselines and report.

The folder keeps its checkpoint until everything else has been written. So wherever a run is
stopped, its folder is either complete or can be resumed.
"""

import contextlib
import os
import time
from pathlib import Path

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
    actors: int | None = None,
    address: str | None = None,
    ports: range | None = None,
    deadline: float = EngineOptions.deadline,
    max_restarts: int = EngineOptions.max_restarts,
) -> Result:
    """Simulate a scenario, and return what the run measured.

    A run that diverges is not an error. It gives an ``AdaptnetWarning``, and returns a result whose
    ``summary["status"]`` is ``"diverged"``.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, the path of a TOML file, or the name of a preset such as ``"paper-n7"``.
    engine : {"ray", "local"}, default "ray"
        Where the nodes run. With ``"ray"`` they are Ray actors that exchange messages over sockets.
        With ``"local"`` they all run in this process, which starts sooner. Both engines give the
        same results.
    out : str or path-like, optional
        The folder for the results, the report and the checkpoints. If the run is interrupted,
        ``resume`` can finish it from this folder. By default nothing is written.
    force : bool, default False
        Whether to overwrite earlier results in ``out``.
    progress : bool, optional
        Whether to show progress. By default, progress is shown only in a notebook.
    actors : int, optional
        The number of Ray actors that share the nodes, for the ``"ray"`` engine. By default each
        node has its own actor. If that many would not fit in memory, each core gets one.
    address : str, optional
        The ``"host:port"`` of a Ray cluster to join. The default is the environment variable
        ``RAY_ADDRESS``. If neither is set, adaptnet starts a private Ray on this machine. If your
        program has already called ``ray.init``, that Ray is used.
    ports : range, optional
        The TCP ports on which actors may listen for each other, such as ``range(20000, 20100)``. By
        default they use any free port.
    deadline : float, default 60.0
        The seconds that an actor may stay silent before it counts as hung and is replaced.
    max_restarts : int, default 3
        How many times lost actors or tasks are replaced before the run stops with an error.

    Returns
    -------
    Result
        The summary, the learning curves, the figures by node and by link, and the final weights.

    Raises
    ------
    InputError
        If the scenario, one of its files or an argument is wrong, or if ``out`` already holds
        results and ``force`` is false.
    AdaptnetError
        If the run cannot go on, for example because Ray does not start or the disk is full.

    See Also
    --------
    resume : Finish a run that was interrupted.
    Simulation : Run round by round, and inspect the nodes.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, run
    >>> scenario = Scenario.load("paper-n7").replace({"samples": 4000, "trials": 2})
    >>> result = run(scenario, engine="local")
    >>> result.summary["status"], result.summary["steady_msd_db"] < -20
    ('complete', True)
    >>> len(result.nodes)
    7
    """
    options = EngineOptions(
        engine,
        actors=actors,
        address=address,
        ports=ports,
        deadline=deadline,
        max_restarts=max_restarts,
    )
    folder = None if out is None else Path(out)
    return _run_anew(scenario, options.for_one_run(), folder, force, progress)


def resume(
    folder: str | os.PathLike[str],
    engine: str = "ray",
    *,
    progress: bool | None = None,
    actors: int | None = None,
    address: str | None = None,
    ports: range | None = None,
    deadline: float = EngineOptions.deadline,
    max_restarts: int = EngineOptions.max_restarts,
) -> Result:
    """Finish an interrupted run from the checkpoint in its folder.

    The result equals that of a run that was never interrupted. The engine and the number of actors
    need not be those with which the run began. If the run has already ended, ``resume`` gives a
    warning and returns the saved result.

    Parameters
    ----------
    folder : str or path-like
        The folder that ``run`` was given as ``out``. The results are written to it.
    engine : {"ray", "local"}, default "ray"
        Where the nodes run. With ``"ray"`` they are Ray actors that exchange messages over sockets.
        With ``"local"`` they all run in this process, which starts sooner. Both engines give the
        same results.
    progress : bool, optional
        Whether to show progress. By default, progress is shown only in a notebook.
    actors : int, optional
        The number of Ray actors that share the nodes, for the ``"ray"`` engine. By default each
        node has its own actor. If that many would not fit in memory, each core gets one.
    address : str, optional
        The ``"host:port"`` of a Ray cluster to join. The default is the environment variable
        ``RAY_ADDRESS``. If neither is set, adaptnet starts a private Ray on this machine. If your
        program has already called ``ray.init``, that Ray is used.
    ports : range, optional
        The TCP ports on which actors may listen for each other, such as ``range(20000, 20100)``. By
        default they use any free port.
    deadline : float, default 60.0
        The seconds that an actor may stay silent before it counts as hung and is replaced.
    max_restarts : int, default 3
        How many times lost actors or tasks are replaced before the run stops with an error.

    Returns
    -------
    Result
        The result of the whole run.

    Raises
    ------
    InputError
        If the folder has no checkpoint, if the checkpoint is damaged, or if the scenario or an
        input file has changed since the checkpoint was taken.

    Examples
    --------
    Nothing interrupts this short run, so ``resume`` finds that it has ended and returns its result.
    After Ctrl-C or a crash, the same call would run the remaining rounds.

    >>> import tempfile
    >>> from adaptnet.experiments import Scenario, resume, run
    >>> scenario = Scenario.load("paper-n7").replace({"samples": 400})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     first = run(scenario, engine="local", out=folder)
    ...     result = resume(folder, engine="local")
    >>> result.summary["status"], result.summary["samples"]
    ('complete', 400)
    """
    options = EngineOptions(
        engine,
        actors=actors,
        address=address,
        ports=ports,
        deadline=deadline,
        max_restarts=max_restarts,
    ).for_one_run()
    folder = Path(folder)
    if not is_unfinished(folder):
        return _ended_run(folder)
    with writing_to(folder, FILES, force=True):
        if (waiting := folder / NEXT_FILE).exists():  # The run stopped before its first round.
            return _run_anew(waiting, options, folder, force=True, show=progress)
        with Runner(options) as runner:
            start, before = load_checkpoint(folder)
            if changed := changed_keys(before, _inputs(folder, runner.files)):
                raise InputError(
                    f"{folder}: {changed[0]} has changed since the checkpoint, or is missing; "
                    "restore it, or start the run again"
                )
            plan = runner.plan(Scenario.load(folder / SCENARIO_FILE))
            return _carry_out(runner, plan, folder, fit_to_plan(start, plan, folder), progress)


def is_unfinished(folder: Path) -> bool:
    return any((folder / name).exists() for name in (CHECKPOINT_FILE, NEXT_FILE))


def _run_anew(
    scenario: Scenario | str | os.PathLike[str],
    options: EngineOptions,
    folder: Path | None,
    force: bool,
    show: bool | None,
) -> Result:
    with Runner(options) as runner:
        plan = runner.plan(as_scenario(scenario))
        if folder is None:
            return _carry_out(runner, plan, None, None, show)
        with writing_run(folder, plan.scenario, force), about_to_start(folder, plan.scenario):
            return _carry_out(runner, plan, folder, None, show)


def _ended_run(folder: Path) -> Result:
    saved = Result.load(folder) if (folder / "summary.json").exists() else None
    if saved is None or saved.summary["status"] == "interrupted":
        raise InputError(f"{folder} has no checkpoint; give the folder of an unfinished run")
    ended = time.ctime((folder / "summary.json").stat().st_mtime)
    warn(f"nothing to resume: the run in {folder} ended on {ended}")
    return saved


def _inputs(folder: Path, files: InputFiles) -> dict[str, str]:
    """Return the digests of the scenario file and its inputs, which a checkpoint records."""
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
        del coordinator  # Free its copy of the nodes' state, which may be large.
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
