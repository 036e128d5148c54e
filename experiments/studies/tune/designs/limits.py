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
    # By cause: how it was eased, and the error that the design would then have at its best step.
    eased: dict[str, tuple[str, float]]


def what_limits(bench: DesignBench, setting: Setting, error_db: float) -> Limit:
    """The cause is that whose easing gains most. A recording cannot be eased."""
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
    # Less noise always helps about as much as the other cause does, so it must clearly win.
    levels = {cause: level + _TIED_DB * (cause == "noise") for cause, (_, level) in eased.items()}
    return Limit(min(levels, key=levels.__getitem__, default="noise"), eased)
