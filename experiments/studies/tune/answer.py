"""``tune`` as users call it, its answer, and the folder that keeps that."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from ....support.errors import InputError
from ....support.formats import write_csv, write_json
from ....support.notebook import html_summary
from ....support.storage import write_file, writing_to
from ...engines.interface import EngineOptions
from ...execution.many_runs import StudyRunner
from ...report.page.pages import tuning_page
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
FILES = "best.toml", "tune.json", "tried.csv", "designs.csv", "report.html"


class Tuned:
    """What ``tune`` found."""

    best: Scenario
    meets: bool
    """Whether ``best`` keeps to ``error_db``, or to ``max_loss_db``, on the held-out seeds."""
    table: pd.DataFrame
    """The settings that were compared, as means over seeds that took no part in the choice."""
    designs: pd.DataFrame | None
    """With ``error_db``, that same table: a row for each kind of design."""
    conclusions: dict[str, str]
    """In words, with each saving's baseline and any caution."""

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
        """Write the folder that ``adaptnet tune`` writes."""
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
    **options: Any,
) -> Tuned:
    """Find the cheapest design whose error is below ``error_db`` from the time ``within`` on.

    ``within`` is a time such as ``"6 h"``, or a count of samples. The search covers silence, the
    step size, the coupling, the exchange, the links that are heard, and with a gateway what that
    collects. ``.best`` is the scenario that it finds, or the most accurate one if ``.meets`` is
    false. With ``max_loss_db`` in place of the two, it keeps the step size, and finds the cheapest
    exchange that loses at most so much.

    The objective is ``"bytes"``, ``"airtime"``, ``"energy"`` or ``"lifetime"``; by default bytes,
    or airtime with LoRa. With ``out``, a tuning that was stopped goes on from its finished runs.
    The ``"batch"`` engine runs on a Ray cluster. The other arguments are those of ``run``.
    """
    if (error_db is None) == (max_loss_db is None) or (error_db is None and within is not None):
        raise InputError(
            'give either a requirement, such as --error-db -38 --within "6 h" (error_db, within), '
            "or else the accuracy to give up, such as --max-loss-db 1 (max_loss_db)"
        )
    scenario = as_scenario(scenario)
    with StudyRunner(EngineOptions(engine, **options)) as runner:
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
    (folder / "designs.csv").unlink(missing_ok=True)  # of an earlier tuning that this one replaces
    settings, figures, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(figures))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    page = tuning_page(tuning.objective.name, in_full(tuning.setting), conclusions, tuning.compared)
    write_file(folder / "report.html", page)
