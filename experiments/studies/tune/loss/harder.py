"""Testing the tuned setting in harder conditions than those for which it was tuned."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ....report.front import accuracy_key
from ....report.settling import is_under_way, samples_to_reach
from ....results.result import Result
from ....scenario.signals import SignalsSection
from ...judging import judge
from ..bench import Setting
from .bench import LossBench

_NOISE_FACTOR, _STEP_FACTOR = 4, 3
# The moving target walks by this many times the steady MSD, in the time that the reference takes to
# fall half way to its steady level in dB. Lagging behind such a target about doubles the MSD.
_WALK = 10


def under_harder_conditions(
    bench: LossBench, setting: Setting, seeds: list[int], reference: Result
) -> pd.DataFrame:
    """Return a row for each harder condition, with the setting's mean loss and saving.

    The setting is compared with the reference in the same condition. The argument ``reference`` is
    the reference's result in the scenario's own conditions.
    """
    rows, conditions = [], dict(_conditions(bench, reference))
    both = setting, bench.reference
    bench.run_ahead(itertools.product(both, seeds, conditions.values()))
    for name, changes in conditions.items():
        pairs = [
            [bench.run(s, seed, changes) for s in (setting, bench.reference)] for seed in seeds
        ]
        rows.append({"condition": name, **_compared(bench, pairs), "changes": changes})
    return pd.DataFrame(rows)


def _conditions(bench: LossBench, reference: Result) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield the name and the changes of each harder condition.

    A recorded desired signal has its own noise and target, so then only the step size can change.
    """
    signals, algorithm = bench.scenario.signals, bench.scenario.algorithm
    if not signals.records_desired:
        yield f"{_NOISE_FACTOR} times the noise power", with_noise_times(signals, _NOISE_FACTOR)
    step_size = _scaled(algorithm.step_size, _STEP_FACTOR)
    yield f"{_STEP_FACTOR} times the step size", {"algorithm.step_size": step_size}
    if not signals.records_desired:
        key = accuracy_key([reference.summary])
        steady, curves = reference.summary[key], reference.curves
        column = key.removeprefix("steady_")
        half_way = samples_to_reach(curves, (curves[column].iloc[0] + steady) / 2, column)
        walk = _WALK * 10 ** (steady / 10) / algorithm.taps / min(half_way, curves["sample"].max())
        walk = float(f"{bench.plan.blueprint.signals.walk_variance + walk:.2g}")
        changes = {"signals.walk_variance": walk} | (
            {"signals.drift": None} if signals.drift else {}
        )
        yield f"a moving target, walk_variance={walk:g}", changes


def with_noise_times(signals: SignalsSection, factor: float) -> dict[str, Any]:
    """Return the change to a scenario that multiplies its noise power by ``factor``."""
    if signals.snr_db is not None:
        return {"signals.snr_db": signals.snr_db - 10 * math.log10(factor)}
    return {"signals.noise_variance": _scaled(signals.noise_variance, factor)}


def _scaled(value: Any, factor: float) -> Any:
    if isinstance(value, dict):
        return {name: item * factor for name, item in value.items()}
    return np.multiply(value, factor).tolist()


def _compared(bench: LossBench, pairs: list[list[Result]]) -> dict[str, Any]:
    """Return the means over pairs of the setting's run and the reference's.

    The loss is infinite if the setting diverges, and NaN if the reference does.
    """
    if any(reference.summary["status"] != "complete" for _, reference in pairs):
        return dict.fromkeys(["loss_db", "saving", "silenced_share", "settled"], math.nan)
    return {
        "loss_db": np.mean([judge(*pair).loss_db for pair in pairs]),
        "saving": np.mean([bench.saving(*pair) for pair in pairs]),
        "silenced_share": np.mean([tuned.summary["silenced_share"] for tuned, _ in pairs]),
        "settled": mostly([not any(map(is_under_way, pair)) for pair in pairs]),
    }


def mostly(verdicts: Any) -> bool:
    """Return whether most seeds' verdicts are true, since noise can mislead a single seed."""
    return bool(np.mean(verdicts) > 0.5)
