"""``tune`` as users call it, and its answer."""

import os
from pathlib import Path
from typing import Any

import pandas as pd

from ....support.notebook import html_summary
from ....support.progress import progress_bar
from ....support.storage import reserve_folder
from ...engines.interface import EngineOptions
from ...execution.many_runs import Runner
from ...scenario.scenario import Scenario, as_scenario
from .bench import Bench
from .conclusions import conclusions
from .folder import FILES, save_tuning
from .objectives import choose_objective
from .tuning import Tuning, find_setting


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
        reserve_folder(Path(folder), FILES, force)
        save_tuning(self._tuning, Path(folder))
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
    or airtime with LoRa. The other arguments are those of ``run``.
    """
    scenario = as_scenario(scenario)
    with Runner(EngineOptions(engine, **options)) as runner:
        bench = Bench(scenario, max_loss_db, choose_objective(objective, scenario), runner)
        if out is not None:
            reserve_folder(Path(out), FILES, force)
        with progress_bar(None, progress, "runs") as bench.on_run:
            tuned = Tuned(find_setting(bench))
    if out is not None:
        tuned.save(out, force=True)
    return tuned
