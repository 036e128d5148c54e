"""The steps of this tuning: search on one seed, confirm on new seeds, and measure on others."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....plan.step_size import lowest_rung, rung_of, step_in_words, step_knob, value_of
from ....report.battery import BatteryLife
from ....report.front import accuracy_key
from ....report.settling import is_under_way
from ....results.result import Result
from ....scenario.scenario import Scenario, as_document
from ...judging import judge
from ..bench import PRACTICAL, PRACTICAL_NAME, SEEDS, Attempt, Setting, in_full
from ..objectives import Objective
from ..search import Search, form_of
from ..weak_nodes import worst_node
from .bench import LossBench
from .harder import mostly, under_harder_conditions

AS_GIVEN = "as given"
_MAX_CHANGES = [float(f"{0.025 * 0.75**rung:.2g}") for rung in range(16)]


@dataclass(frozen=True)
class Tuning:
    best: Scenario
    setting: Setting
    objective: Objective
    max_loss_db: float
    reference_name: str
    reference: str  # This describes the reference in words, with its period.
    reference_setting: Setting
    practical: str  # This describes what an engineer would deploy without tuning.
    tried: list[Attempt]  # These attempts were on the scenario's own seed.
    confirmed: dict[int, Mapping[str, float]]  # These are the figures on each confirming seed.
    held_out: list[int]  # These seeds took no part in the choice.
    table: pd.DataFrame  # The best setting and some plain ones, as means over the held-out seeds.
    losses_db: list[float]  # This is the best setting's loss on each held-out seed.
    compared: dict[str, Result]  # These are the table's runs on the first held-out seed.
    harder: pd.DataFrame  # This has the best setting's mean figures in harder conditions.
    silence: dict[str, Any]  # Nodes alone at their best step; empty if no step can be tuned.
    has_fixed_target: bool


def find_setting(bench: LossBench) -> Tuning:
    """Find the cheapest setting that passes on the scenario's seed and on each confirming seed."""
    bench.choose_reference()
    seeds = bench.fresh_seeds(2 * SEEDS)
    search, held_out = Search(bench), seeds[SEEDS:]
    setting, confirmed = _confirm(bench, _candidates(bench, search), seeds[:SEEDS])
    settings = {"tuned": setting, bench.reference_name: bench.reference}
    if bench.reference_name != PRACTICAL_NAME:
        settings["float32"] = bench.reference | {"codec": "float32"}
    settings["no cooperation"] = bench.silence
    if bench.given not in ({}, as_document(bench.plan.scenario.exchange, defaults=False)):
        settings[AS_GIVEN] = bench.given
    needed = [*settings.values(), bench.reference | PRACTICAL]
    bench.run_ahead((each, seed, {}) for each in needed for seed in held_out)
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
    signals = bench.plan.blueprint.signals
    return Tuning(
        best=best,
        setting=setting,
        objective=bench.objective,
        max_loss_db=bench.max_loss_db,
        reference_name=bench.reference_name,
        reference=words,
        reference_setting=in_full(bench.reference),
        practical=bench.baseline_in_words(PRACTICAL_NAME),
        tried=search.tried,
        confirmed=confirmed,
        held_out=held_out,
        table=table,
        losses_db=rows.loc[rows["setting"] == "tuned", "loss_db"].tolist(),
        compared=runs[0],
        harder=under_harder_conditions(bench, setting, held_out, runs[0][bench.reference_name]),
        silence=_silence(bench, [each[bench.reference_name] for each in runs]),
        has_fixed_target=not (signals.walk_variance or best.signals.records_desired),
    )


def _candidates(bench: LossBench, search: Search) -> Iterator[Setting]:
    if search.tried[0].passes:
        yield bench.silence
    search.explore(chooses_links=bench.objective.counts_energy)
    # max_change is not tried for energy. It saves no listening, and it saves messages mostly during
    # convergence, which is a small part of a battery's life.
    if not bench.objective.counts_energy:
        form = form_of(search.best)
        for max_change in _MAX_CHANGES:
            last = search.push(form | {"max_change": max_change})
            if last.figures["loss_db"] > 2 * bench.max_loss_db + 0.5:
                break  # This max_change already silences nearly every turn.
    yield from search.candidates()


def _silence(bench: LossBench, references: list[Result]) -> dict[str, Any]:
    """Return the figures of nodes alone at their best step size.

    The step is chosen on the scenario's own seed, and measured on the seeds of ``references``.
    """
    knob = step_knob(bench.scenario, bench.plan.blueprint.algorithm.entry)
    if isinstance(knob, str):
        return {}
    key = accuracy_key([references[0].summary])

    def errors(rungs: Sequence[int]) -> list[float]:
        tried = (bench.silence | knob.changes(value_of(rung)) for rung in rungs)
        results = bench.run_all((each, bench.scenario.seed, {}) for each in tried)
        levels = (result.summary[key] for result in results)
        return [math.inf if level is None else level for level in levels]

    rung, _ = lowest_rung(errors, rung_of(knob.start), (knob.least, knob.most), finest=2)
    changes = knob.changes(value_of(rung))
    best = bench.silence | changes
    results = bench.run_all((best, each.scenario.seed, {}) for each in references)
    loss, lateness, _ = np.mean(list(map(judge, results, references)), axis=0)
    step = step_in_words(results[0].scenario)
    return {"changes": changes, "step": step, "loss_db": loss, "lateness": lateness}


def _confirm(
    bench: LossBench, candidates: Iterable[Setting], seeds: list[int]
) -> tuple[Setting, dict[int, Mapping[str, float]]]:
    bench.run_references(seeds)
    for setting in candidates:
        confirmed = {}
        bench.run_ahead([(setting, seed, {}) for seed in seeds], are_needed=False)
        for seed in seeds:
            if not (attempt := bench.attempt(setting, seed)).passes:
                # Try this seed first from now on: it is likely to fail the next setting too.
                seeds.sort(key=lambda other: other != seed)
                break
            confirmed[seed] = attempt.figures
        else:
            return setting, confirmed
    return bench.reference, {seed: bench.attempt(bench.reference, seed).figures for seed in seeds}


def _rows(bench: LossBench, results: dict[str, Result], seed: int) -> Iterator[dict[str, Any]]:
    """Yield a row for each setting, with its figures against the reference on one seed."""
    reference = results[bench.reference_name]
    practical = bench.run(bench.reference | PRACTICAL, seed)
    key = accuracy_key([reference.summary])
    for name, result in results.items():
        summary = result.summary
        yield {
            "setting": name,
            key: summary[key],
            "worst_node_db": (summary[key] or math.nan) + worst_node([result])[1],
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
