"""Tuning from end to end: search on one seed, confirm on fresh ones, and measure on yet others."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...report.battery import BatteryLife
from ...report.front import accuracy_key
from ...report.settling import is_under_way
from ...results.result import Result
from ...scenario.scenario import Scenario, as_document
from ..judging import Verdict, judge
from .bench import PRACTICAL, Attempt, Bench, Setting
from .harder import mostly, under_harder_conditions
from .objectives import Objective
from .search import Search

AS_GIVEN = "as given"
_SEEDS = 4  # that confirm a setting, and as many again that measure it


@dataclass(frozen=True)
class Tuning:
    best: Scenario
    setting: Setting
    objective: Objective
    max_loss_db: float
    reference_name: str
    reference: str  # in words, with its period
    tried: list[Attempt]  # on the scenario's own seed
    confirmed: dict[int, Verdict]  # by fresh seed
    held_out: list[int]  # the seeds that took no part in the choice
    table: pd.DataFrame  # the best and then some plain settings, as means over those seeds
    compared: dict[str, Result]  # the same settings, on the first of those seeds
    harder: pd.DataFrame  # the best in other conditions, as means over those seeds


def find_setting(bench: Bench) -> Tuning:
    """The cheapest setting that passes on the scenario's seed and on each fresh one."""
    seeds = [(bench.scenario.seed + 1000 * k) % 2**63 for k in range(1, 2 * _SEEDS + 1)]
    search, held_out = Search(bench), seeds[_SEEDS:]
    setting, confirmed = _confirm(bench, search.candidates(), seeds[:_SEEDS])
    settings = {"tuned": setting, bench.reference_name: bench.reference}
    if not bench.reference:
        settings["float32"] = {"codec": "float32"}
    settings["no cooperation"] = search.silence
    if bench.given != as_document(bench.plan.scenario.exchange, defaults=False):
        settings[AS_GIVEN] = bench.given
    needed = [*settings.values(), *([] if bench.reference else [PRACTICAL])]
    bench.run_ahead(itertools.product(needed, held_out))
    runs = [{name: bench.run(s, seed) for name, s in settings.items()} for seed in held_out]
    bench.runner.warn_of(runs[0]["tuned"])
    rows = pd.DataFrame(
        row
        for seed, results in zip(held_out, runs, strict=True)
        for row in _rows(bench, results, seed)
    )
    by_setting = rows.set_index("setting").astype(float).groupby(level=0, sort=False)
    means = by_setting.mean().assign(settled=by_setting["settled"].apply(mostly))
    table = means.astype({"battery_life_is_upper_bound": bool}).reset_index()
    best, words = bench.scenario_with(setting), bench.reference_in_words
    return Tuning(
        best=best,
        setting=setting,
        objective=bench.objective,
        max_loss_db=bench.max_loss_db,
        reference_name=bench.reference_name,
        reference=words,
        tried=search.tried,
        confirmed=confirmed,
        held_out=held_out,
        table=table,
        compared=runs[0],
        harder=under_harder_conditions(bench, setting, held_out, runs[0][bench.reference_name]),
    )


def _confirm(
    bench: Bench, candidates: Iterable[Setting], seeds: list[int]
) -> tuple[Setting, dict[int, Verdict]]:
    bench.run_references(seeds)
    for setting in candidates:
        confirmed = {}
        bench.run_ahead([(setting, seed) for seed in seeds], are_needed=False)
        for seed in seeds:
            if not (attempt := bench.attempt(setting, seed)).passes:
                # Try this seed first from now on: it is likely to fail the next setting too.
                seeds.sort(key=lambda other: other != seed)
                break
            confirmed[seed] = attempt.verdict
        else:
            return setting, confirmed
    return bench.reference, {seed: bench.attempt(bench.reference, seed).verdict for seed in seeds}


def _rows(bench: Bench, results: dict[str, Result], seed: int) -> Iterator[dict[str, Any]]:
    """Each setting against the reference, on one seed."""
    reference = results[bench.reference_name]
    practical = reference if bench.reference else bench.run(PRACTICAL, seed)
    key = accuracy_key([reference.summary])
    for name, result in results.items():
        summary = result.summary
        yield {
            "setting": name,
            key: summary[key],
            "settled": not is_under_way(result),
            **judge(result, reference)._asdict(),
            "energy_j": summary["energy_j"],
            "times_fewer_bytes": reference.summary["air_bytes"]
            / (summary["air_bytes"] or math.nan),
            "airtime_s": summary["airtime_s"],
            "saving": bench.saving(result, reference),
            "practical_saving": bench.saving(result, practical),
            "silenced_share": summary["silenced_share"],
            **BatteryLife.of(result)._asdict(),
        }
