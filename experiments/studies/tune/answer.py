"""``tune``, the answer that it returns, and the folder in which that answer is saved."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd

from ....support.errors import InputError
from ....support.formats import write_csv, write_json
from ....support.notebook import html_summary
from ....support.storage import write_file, writing_to
from ...engines.interface import EngineOptions
from ...execution.many_runs import StudyRunner
from ...report.page.pages import tuning_page
from ...results.drawn_curves import MEAN_WEIGHTS_FILE, STUDY_CURVES_FILE, write_study_curves
from ...scenario.export import to_toml
from ...scenario.scenario import Scenario, as_scenario
from ..finished_runs import writing_study
from .bench import exchange_part, in_full, other_part
from .designs import conclusions as of_designs
from .designs.bench import DesignBench
from .designs.choosing import Choice, choose_design
from .loss import conclusions as of_loss
from .loss.bench import LossBench
from .loss.tuning import Tuning, find_setting
from .objectives import choose_objective

FORMAT_VERSION = 1
FILES = (
    *("best.toml", "tune.json", "tried.csv", "designs.csv", "report.html"),
    *(STUDY_CURVES_FILE, MEAN_WEIGHTS_FILE),
)


class Tuned:
    """The answer of ``tune``: the best scenario, and the figures that support it.

    Printing the answer shows its conclusions. All figures are means over seeds that took no part in
    the choice.

    Attributes
    ----------
    best : Scenario
        The scenario with the chosen settings, ready for ``run`` or ``export``. If no design meets
        ``error_db``, it is the most accurate design that was found.
    meets : bool
        Whether ``best`` keeps to ``error_db``, or to ``max_loss_db``.
    table : pandas.DataFrame
        The designs or settings that were compared. The notes below list the columns.
    designs : pandas.DataFrame or None
        The same table after a tuning with ``error_db``, and None after one with ``max_loss_db``.
    conclusions : dict of str to str
        The answer in words, by heading, with the baseline of each saving and any caution. The
        wording may change between releases, so programs should read the other attributes.

    Notes
    -----
    With ``error_db``, the table has a row for each kind of design, and these columns:

    ``design``
        ``"alone"`` for nodes that do not cooperate, or ``"diffusion"``. With a gateway, there are
        also ``"weights"``, ``"statistics"`` and ``"samples"``, named for what the gateway collects.
    ``meets``, ``step_size``
        Whether the design meets the requirement, and its step size as a mean over the nodes. The
        design ``"statistics"`` is tuned by ``gateway.memory`` and not by its step size.
    ``error_db``, ``error_margin_db``
        The design's error from the deadline on, and half of its 95% interval.
    ``worst_node``, ``worst_node_db``
        The id of the least accurate node. The figure is the design's error, plus the dB by which a
        seed's worst node exceeds the mean in the steady state.
    ``air_bytes``, ``airtime_s``, ``energy_j``
        The costs of the whole network in one run.
    ``most_energy_j``
        The energy of the node that drains its battery fastest, scaled to the smallest battery.
    ``battery_life_s``, ``battery_life_is_upper_bound``, ``first_empty``
        The time until the first battery is empty, whether that time leaves out listening, and in
        words which node empties first and why.

    With ``max_loss_db``, the rows are the tuned setting, the reference, and some plain settings.
    The reference is the full exchange against which loss and saving are measured. The columns are:

    ``setting``
        The name of the row. The first row is ``"tuned"``, and the second is the reference.
    ``steady_msd_db``, ``worst_node_db``, ``settled``
        The steady error, that of the worst node, and whether the curve levelled off. The first
        column is ``steady_mse_db`` if there is no true target, and has ``sound_`` in its name if
        there are faults.
    ``loss_db``, ``lateness``
        The steady error less that of the reference, and how many times as long the setting takes to
        converge.
    ``air_bytes``, ``airtime_s``, ``energy_j``
        The costs of the whole network in one run.
    ``saving``, ``practical_saving``
        How many times less of the objective the setting spends than the reference, and than merged
        float16 messages at the reference's period.
    ``times_fewer_bytes``
        How many times fewer bytes the setting puts on air than the reference.
    ``silenced_share``
        The share of their turns in which the schedule kept nodes from sending.
    ``battery_life_s``, ``battery_life_is_upper_bound``, ``listening_life_s``
        The time until the first battery is empty, whether that time leaves out listening, and if so
        the time with a radio that always listens.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, tune
    >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
    >>> answer = tune(pair.replace({"samples": 400, "trials": 2}), max_loss_db=20)
    >>> answer.table["setting"].tolist()
    ['tuned', 'float64', 'float32', 'no cooperation']
    """

    best: Scenario
    meets: bool
    table: pd.DataFrame
    designs: pd.DataFrame | None
    conclusions: dict[str, str]

    def __init__(self, found: Choice | Tuning) -> None:
        self.best = found.best
        self._write: Callable[[dict[str, str], Path], None]
        if isinstance(found, Choice):
            self.table = self.designs = found.designs
            self.meets, self.conclusions = found.limit is None, of_designs.conclusions(found)
            self._write = partial(_save_choice, found)
        else:
            self.table, self.designs = found.table, None
            self.meets = bool(found.table["loss_db"].iloc[0] <= found.max_loss_db)
            self.conclusions, self._write = of_loss.conclusions(found), partial(_save_tuning, found)

    def save(self, folder: str | os.PathLike[str] = "results/tune", *, force: bool = False) -> Path:
        """Write the answer to a folder, as ``adaptnet tune`` does.

        The folder gets the scenario ``best.toml``, which ``adaptnet run`` takes, and
        ``report.html``. It also gets the details in ``tune.json``, every setting of the search in
        ``tried.csv``, and after a tuning with ``error_db`` the table in ``designs.csv``.

        Parameters
        ----------
        folder : str or path-like, default "results/tune"
            The folder to write.
        force : bool, default False
            Whether to overwrite an earlier answer in the folder.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder already holds an answer and ``force`` is false.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Scenario, tune
        >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
        >>> answer = tune(pair.replace({"samples": 400, "trials": 2}), max_loss_db=20)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Scenario.load(answer.save(folder) / "best.toml") == answer.best
        True
        """
        with writing_to(folder := Path(folder), FILES, force):
            write_file(folder / "best.toml", to_toml(self.best, folder))
            self._write(self.conclusions, folder)
        return folder

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {words}" for name, words in self.conclusions.items())

    def _repr_html_(self) -> str:
        return html_summary("Tuning", self.conclusions)


def tune(
    scenario: Scenario | str | os.PathLike[str],
    max_loss_db: float | None = None,
    objective: str | None = None,
    engine: str = "local",
    *,
    error_db: float | None = None,
    within: str | float | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    actors: int | None = None,
    address: str | None = None,
    ports: range | None = None,
    deadline: float = EngineOptions.deadline,
    max_restarts: int = EngineOptions.max_restarts,
) -> Tuned:
    """Find the cheapest design that reaches a given accuracy.

    Give either ``error_db`` or ``max_loss_db``.

    With ``error_db``, the search looks for the cheapest design whose error stays below that level
    from the time ``within`` on. It covers the step size, the coupling, the codec, the period
    between messages, the links that nodes listen to, and sending nothing at all. If the scenario
    has a gateway, it also covers what the gateway collects.

    With ``max_loss_db``, the step size stays as it is. The search looks for the cheapest exchange
    that loses at most so much accuracy against a full exchange.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, the path of a TOML file, or the name of a preset such as ``"paper-n7"``.
    max_loss_db : float, optional
        The most steady-state accuracy to give up, in dB. The baseline sends float64 in every round.
        On a shared channel, it sends merged float16 messages as often as they fit.
    objective : {"bytes", "airtime", "energy", "lifetime"}, optional
        The cost to minimise: the bytes on air, the seconds on air, the network's joules, or the
        largest share of its battery that any node spends. The default is ``"bytes"``, or
        ``"airtime"`` with a LoRa radio.
    engine : {"local", "batch", "ray"}, default "local"
        Where the runs take place. ``"local"`` uses the cores of this machine. ``"batch"`` makes
        each run a Ray task, and so uses every core of a cluster. ``"ray"`` does one run after
        another on Ray actors. All three give the same results.
    error_db : float, optional
        The error to stay below, in dB, such as -38. It is the mean-square deviation (MSD), or the
        mean-square error (MSE) if there is no true target.
    within : str or float, optional
        The time from which the error must be below ``error_db``. Give a duration such as ``"6 h"``,
        or a number of samples. The default is the scenario's ``score_from``. Without that key, it
        is the start of the run's last tenth, or the start of a recording.
    out : str or path-like, optional
        The folder in which to save the answer, as ``Tuned.save`` does. If the work is interrupted,
        the same call reuses the finished runs that took a second or more. By default nothing is
        written.
    force : bool, default False
        Whether to overwrite an earlier answer in ``out``.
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
    Tuned
        The ``best`` scenario, whether it ``meets`` the requirement, the ``table`` of what was
        compared, and the ``conclusions`` in words.

    Raises
    ------
    InputError
        If both or neither of ``error_db`` and ``max_loss_db`` are given, or if the scenario or
        another argument is wrong. A requirement that no design meets is not an error.

    Examples
    --------
    With this much time, two nodes reach -20 dB without sending anything.

    >>> from adaptnet.experiments import Scenario, tune
    >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
    >>> answer = tune(pair.replace({"samples": 400, "trials": 2}), error_db=-20, within=200)
    >>> answer.meets, answer.best.exchange.every
    (True, 0)
    >>> answer.designs["design"].tolist()
    ['alone', 'diffusion']
    """
    if (error_db is None) == (max_loss_db is None) or (error_db is None and within is not None):
        raise InputError(
            'give either a requirement, such as --error-db -38 --within "6 h" (error_db, within), '
            "or else the accuracy to give up, such as --max-loss-db 1 (max_loss_db)"
        )
    scenario = as_scenario(scenario)
    options = EngineOptions(
        engine,
        actors=actors,
        address=address,
        ports=ports,
        deadline=deadline,
        max_restarts=max_restarts,
    )
    with StudyRunner(options) as runner:
        goal = choose_objective(objective, scenario)
        bench: DesignBench | LossBench
        if max_loss_db is not None:
            bench = LossBench(scenario, max_loss_db, goal, runner)
        else:
            assert error_db is not None
            bench = DesignBench(scenario, error_db, within, goal, runner)
        with writing_study(folder := None if out is None else Path(out), FILES, force, runner):
            with runner.showing(None, progress, "runs") as bench.progress:
                tuned = Tuned(
                    find_setting(bench) if isinstance(bench, LossBench) else choose_design(bench)
                )
            if folder:
                tuned.save(folder, force=True)
    return tuned


def _save_choice(choice: Choice, conclusions: dict[str, str], folder: Path) -> None:
    bench, requirement = choice.bench, choice.bench.requirement
    notes = {
        "format_version": FORMAT_VERSION,
        "objective": bench.objective.name,
        "error_db": requirement.error_db,
        "within_samples": requirement.deadline,
        "samples": requirement.samples,
        "reported_from_sample": requirement.split,
        "meets": choice.limit is None,
        "limit": choice.limit and choice.limit.cause,
        "best": choice.kind,
        "settings": {name: in_full(each.design) for name, each in choice.measured.items()},
        "held_out_seeds": {
            name: [result.scenario.seed for result in each.results]
            for name, each in choice.measured.items()
        },
    }
    write_json(folder / "tune.json", notes)
    write_csv(folder / "designs.csv", choice.designs)
    write_csv(folder / "tried.csv", pd.DataFrame(bench.tried or {"every": []}).convert_dtypes())
    runs = {name: each.results[0] for name, each in choice.measured.items()}
    write_study_curves(folder, runs)
    setting = in_full(choice.chosen.design)
    write_file(
        folder / "report.html", tuning_page(bench.objective.name, setting, conclusions, runs)
    )


def _save_tuning(tuning: Tuning, conclusions: dict[str, str], folder: Path) -> None:
    notes = {
        "format_version": FORMAT_VERSION,
        "objective": tuning.objective.name,
        "reference": tuning.reference,
        "reference_setting": tuning.reference_setting,
        "exchange": exchange_part(tuning.setting),
        "other_keys": other_part(tuning.setting),
        "confirmed": [{"seed": seed, **each} for seed, each in sorted(tuning.confirmed.items())],
        "held_out_seeds": tuning.held_out,
        "compared": tuning.table.to_dict("records"),
        "silence": tuning.silence,
        "harder": tuning.harder.to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    (folder / "designs.csv").unlink(missing_ok=True)  # An earlier tuning may have left one.
    settings, figures, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(figures))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    write_study_curves(folder, tuning.compared)
    page = tuning_page(tuning.objective.name, in_full(tuning.setting), conclusions, tuning.compared)
    write_file(folder / "report.html", page)
