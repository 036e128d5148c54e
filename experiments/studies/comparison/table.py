"""A comparison's figures as numbers, and the caveats that belong beside them."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....support.errors import some
from ...plan.step_size import is_set_by_forgetting, mean_step_size
from ...report.front import accuracy_key
from ...report.run import (
    computing_is_guessed,
    cost_is_lower_bound,
    has_faults,
    intervals_hold,
    sound_summary,
)
from ...report.settling import samples_to_reach, settled
from ...results.result import Result
from ...scenario.description import in_brief
from ...scenario.export import with_file_names, without_folder
from ...scenario.scenario import as_document

NEAR_DB = 3  # A run has converged once it is this close to its steady error.
_ACCURACY = "steady_msd_db", "steady_msd_margin_db", "steady_emse_db", "steady_mse_db"
_SOUND_ACCURACY = "steady_sound_msd_db", "steady_sound_msd_margin_db", "steady_sound_mse_db"


class Matched(NamedTuple):
    matched: bool
    step_margin: float = math.nan  # It is a share of the step size.


def comparison_table(results: Mapping[str, Result], matches: Mapping[str, Matched]) -> pd.DataFrame:
    rows = [
        _algorithm(result) | own | (matches[label]._asdict() if matches else {})
        for (label, result), own in zip(results.items(), figures(results.values()), strict=True)
    ]
    return pd.DataFrame(rows, pd.Index(list(results), name="label"))


def figures(results: Collection[Result]) -> list[dict[str, Any]]:
    """Return each run's figures, with NaN where a figure does not apply.

    If any run has faults, every run also gets the figures of its nodes without faults.
    """
    sound = _SOUND_ACCURACY * any(has_faults(result.summary) for result in results)
    return [_figures(result, _ACCURACY + sound) for result in results]


def _figures(result: Result, accuracy: tuple[str, ...]) -> dict[str, Any]:
    summary = {
        k: math.nan if value is None else value for k, value in sound_summary(result).items()
    }
    key, samples = accuracy_key([result.summary]), math.nan
    if not math.isnan(summary[key]):
        level, column = summary[key] + NEAR_DB, key.removeprefix("steady_")
        starts_below = result.curves[column].iloc[0] < summary[key]
        if not starts_below:
            samples = np.ceil(samples_to_reach(result.curves, level, column))
    return {
        "status": summary["status"],
        **{key: summary.get(key, math.nan) for key in accuracy},
        "settled": settled(result),
        "intervals_hold": intervals_hold(result),
        "samples_to_converge": samples,
        "air_bytes": summary["air_bytes"],
        "energy_j": summary["energy_j"],
        "cost_is_lower_bound": cost_is_lower_bound(result),
        "computing_is_guessed": computing_is_guessed(result),
    }


def _algorithm(result: Result) -> dict[str, Any]:
    scenario, section = result.scenario, result.scenario.algorithm
    return {
        "algorithm": in_brief(section.name),
        "strategy": in_brief(section.strategy),
        "step_size": mean_step_size(scenario),
        "own_step": result.summary.get("own_step", False),
        "forgetting": dict(section)["forgetting"] if is_set_by_forgetting(scenario) else math.nan,
    }


def scored_times(results: Mapping[str, Result]) -> list[str]:
    """Return a note for each value of ``score_from`` among the runs."""
    labels: dict[int | None, list[str]] = {}
    for label, result in results.items():
        labels.setdefault(result.scenario.score_from, []).append(label)
    return [
        f"Errors are means from sample {first:,} on" + f" in {some(own)}" * (len(labels) > 1) + "."
        for first, own in labels.items()
        if first is not None
    ]


def unlike_signals(results: Mapping[str, Result]) -> Iterator[str]:
    """Yield a sentence for each run whose signals differ from those of the first run."""
    (first, usual), *others = ((label, _signal_keys(run)) for label, run in results.items())
    for label, own in others:
        if keys := [key for key in usual | own if usual.get(key) != own.get(key)]:
            yield f"{label} did not meet the signals of {first}: they differ in {some(keys)}"


def _signal_keys(result: Result) -> dict[str, Any]:
    scenario = result.scenario
    signals = with_file_names({"signals": as_document(scenario.signals)})["signals"]
    signals = {key: without_folder(value) for key, value in signals.items()}
    if not scenario.signals.records_input:
        signals.pop("sample_rate", None)  # Without a recording, it affects only the radio.
    nodes = result.nodes
    groups = nodes.get("true_cluster", nodes["cluster"])
    if scenario.signals.records_desired:  # Clusters do not affect a recorded desired signal.
        groups = nodes["node"]
    return {f"signals.{key}": value for key, value in signals.items()} | {
        "seed": scenario.seed,
        "trials": scenario.trials,
        "algorithm.taps": scenario.algorithm.taps,
        "their nodes or clusters": pd.factorize(groups)[0].tolist(),
    }
