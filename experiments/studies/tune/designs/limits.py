"""What keeps the best design from meeting a requirement: the noise, the drift or the deadline."""

import math
from typing import Any, NamedTuple

from ..bench import Setting
from ..loss.harder import with_noise_times
from .bench import DesignBench

_EASIER = 4
_TIED_DB = 0.5


class Limit(NamedTuple):
    cause: str
    # For each cause, this has how it was eased, and the design's error then, at its best step.
    eased: dict[str, tuple[str, float]]


def what_limits(bench: DesignBench, setting: Setting, error_db: float) -> Limit:
    """Ease each cause in turn, and name the one that lowers the error most.

    A recording cannot be changed, so there the cause is always given as the noise.
    """
    scenario, requirement = bench.scenario, bench.requirement
    if requirement.split is not None:
        return Limit("noise", {})
    scenario = scenario.replace({"samples": requirement.samples, "score_from": None})
    judged, eased = bench.judge(setting).error_db, {}

    def ease(cause: str, words: str, changes: dict[str, Any], deadline: int) -> None:
        easier = DesignBench(
            scenario.replace(changes),
            requirement.error_db,
            deadline,
            bench.objective,
            bench.runner,
            quiet=True,
        )
        easier.search_on(bench.seed)
        easier.changes |= {k: v for k, v in bench.changes.items() if k == "radio.battery"}
        if math.isfinite(change := easier.judge(setting).error_db - judged):
            eased[cause] = words, error_db + min(change, 0)

    ease("deadline", "four times the deadline", {}, _EASIER * requirement.deadline)
    if walk := bench.plan_of(setting, bench.seed).blueprint.signals.walk_variance:
        slower = {"signals.drift": None, "signals.walk_variance": walk / _EASIER}
        ease("drift", "half the drift", slower, requirement.deadline)
    quieter = with_noise_times(scenario.signals, 1 / _EASIER)
    ease("noise", "a quarter of the noise power", quieter, requirement.deadline)
    # Less noise always helps about as much as easing the true cause does. So the noise is named
    # only if it wins clearly.
    levels = {cause: level + _TIED_DB * (cause == "noise") for cause, (_, level) in eased.items()}
    return Limit(min(levels, key=levels.__getitem__, default="noise"), eased)
