"""``tune`` as users call it, its answer, and the folder that keeps that."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ....support.formats import write_csv, write_json
from ....support.notebook import html_summary
from ....support.storage import write_file, writing_to
from ...engines.interface import EngineOptions
from ...execution.many_runs import StudyRunner
from ...report.page.pages import tuning_page
from ...scenario.export import to_toml
from ...scenario.scenario import Scenario, as_scenario
from ..finished_runs import writing_study
from .bench import Bench, exchange_part, other_part
from .conclusions import conclusions
from .objectives import choose_objective
from .tuning import Tuning, find_setting

FORMAT_VERSION = 1
FILES = "best.toml", "tune.json", "tried.csv", "report.html"


class Tuned:
    """What ``tune`` found."""

    best: Scenario
    table: pd.DataFrame
    """The best setting and some plain ones, as means over seeds that took no part in the choice."""
    conclusions: dict[str, str]
    """In words, with each saving's baseline and any caution."""

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self.best, self.table, self.conclusions = tuning.best, tuning.table, conclusions(tuning)

    def save(self, folder: str | os.PathLike[str] = "results/tune", *, force: bool = False) -> Path:
        """Write the folder that ``adaptnet tune`` writes."""
        with writing_to(Path(folder), FILES, force):
            _save_tuning(self._tuning, Path(folder))
        return Path(folder)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {words}" for name, words in self.conclusions.items())

    def _repr_html_(self) -> str:
        return html_summary("Tuning", self.conclusions)


def tune(
    scenario: Scenario | str | os.PathLike[str],
    max_loss_db: float,
    objective: str | None = None,
    engine: str = "local",
    *,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
    **options: Any,
) -> Tuned:
    """Find the cheapest way to send that loses at most ``max_loss_db``; ``.best`` is its scenario.

    The objective is ``"bytes"``, ``"airtime"``, ``"energy"`` or ``"lifetime"``; by default bytes,
    or airtime with LoRa. With ``out``, a tuning that was stopped goes on from its finished runs.
    The ``"batch"`` engine runs on a Ray cluster. The other arguments are those of ``run``.
    """
    scenario = as_scenario(scenario)
    with StudyRunner(EngineOptions(engine, **options)) as runner:
        bench = Bench(scenario, max_loss_db, choose_objective(objective, scenario), runner)
        with writing_study(folder := None if out is None else Path(out), FILES, force, runner):
            with runner.showing(None, progress, "runs") as bench.on_run:
                tuned = Tuned(find_setting(bench))
            if folder:
                tuned.save(folder, force=True)
    return tuned


def _save_tuning(tuning: Tuning, folder: Path) -> None:
    write_file(folder / "best.toml", to_toml(tuning.best, folder))
    confirmed = sorted(tuning.confirmed.items())
    notes = {
        "format_version": FORMAT_VERSION,
        "objective": tuning.objective.name,
        "reference": tuning.reference,
        "exchange": exchange_part(tuning.setting),
        "other_keys": other_part(tuning.setting),
        "confirmed": [{"seed": seed, **verdict._asdict()} for seed, verdict in confirmed],
        "held_out_seeds": tuning.held_out,
        "compared": tuning.table.to_dict("records"),
        "harder": tuning.harder.to_dict("records"),
    }
    write_json(folder / "tune.json", notes)
    settings, verdicts, costs, _ = zip(*tuning.tried, strict=True)
    tried = pd.DataFrame(settings).convert_dtypes().join(pd.DataFrame(verdicts))
    write_csv(folder / "tried.csv", tried.assign(**{tuning.objective.column: costs}))
    setting = {f"exchange.{key}": value for key, value in exchange_part(tuning.setting).items()}
    setting |= other_part(tuning.setting)
    page = tuning_page(tuning.objective.name, setting, conclusions(tuning), tuning.compared)
    write_file(folder / "report.html", page)
