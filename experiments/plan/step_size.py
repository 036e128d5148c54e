"""Adjusts an algorithm's step size, and searches for the best one.

A search moves along a *ladder* of values with two significant digits. Each *rung* of the ladder is
about 10% above the one before.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...nodes.algorithms.contract import Algorithm
from ...nodes.algorithms.huber import FORGETTING
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.protocols.gateway import COLLECTIONS
from ..scenario.scenario import Scenario
from .plan import Plan

_RUNGS_IN_A_DECADE = 24
_LONGEST_STRIDE = 16


class Knob(NamedTuple):
    """A parameter, such as μ, that makes an algorithm faster and noisier as it grows."""

    start: float
    least: float
    most: float
    # Given a value, this returns the changes to the scenario that set the parameter to it.
    changes: Callable[[float], dict[str, Any]]


def is_set_by_forgetting(scenario: Scenario) -> bool:
    """Return whether the forgetting factor λ plays the role of the step size μ, as in RLS."""
    entry = ALGORITHMS.get(scenario.algorithm.name)
    return entry is not None and entry.own_step and FORGETTING in entry.keys


def mean_step_size(scenario: Scenario) -> float:
    return mean_over_nodes(scenario.algorithm.step_size)


def mean_over_nodes(steps: float | list[float] | dict[str, float]) -> float:
    return float(np.mean(list(steps.values()) if isinstance(steps, dict) else steps))


def step_knob(scenario: Scenario, entry: Algorithm) -> Knob | str:
    """Return the knob that sets the algorithm's speed, or the reason why it has none.

    Step sizes that differ between nodes keep their ratios.
    """
    section = scenario.algorithm
    if is_set_by_forgetting(scenario):
        start = 1 - dict(section)["forgetting"] or 1e-3
        return Knob(start, 1e-7, 0.5, lambda value: {"algorithm.forgetting": round(1 - value, 12)})
    given = section.step_size
    if entry.own_step and not (entry.plugin and entry.plugin.asks_for("step_size")):
        return "it gives its own step, and its __init__ does not ask for step_size"
    if not (mean := mean_step_size(scenario)):
        return "its step size is 0 at every node"

    def changes(value: float) -> dict[str, Any]:
        steps: object = value
        if isinstance(given, list):
            steps = [step * value / mean for step in given]
        elif isinstance(given, dict):
            steps = {node: step * value / mean for node, step in given.items()}
        return {"algorithm.step_size": steps}

    return Knob(mean, min(1e-12, mean), max(1e6, mean), changes)


def memory_knob(plan: Plan) -> Knob:
    """Return the knob for the rate at which a gateway's sums fade in a round.

    If the target does not move, the sums never fade and the knob has only one value.
    """
    gateway = plan.blueprint.communication.gateway
    assert gateway is not None
    if math.isinf(gateway.memory):
        return Knob(1, 1, 1, lambda _: {})
    return Knob(1 / gateway.memory, 1e-12, 1, lambda rate: {"gateway.memory": round(1 / rate)})


def step_in_words(scenario: Scenario) -> str:
    """Return the setting of the algorithm's speed in words, such as "a step of 0.015"."""
    if COLLECTIONS[scenario.gateway.collects].fades:
        memory = scenario.gateway.memory
        rounds = f"{memory:,} rounds" if isinstance(memory, int) else memory
        return f"a memory of {rounds}" if memory else "the default memory"
    if is_set_by_forgetting(scenario):
        return f"a forgetting factor of {dict(scenario.algorithm)['forgetting']:.10g}"
    differs = not isinstance(scenario.algorithm.step_size, float)
    return f"a {'mean ' * differs}step of {mean_step_size(scenario):.3g}"


def rung_of(value: float) -> int:
    return round(_RUNGS_IN_A_DECADE * math.log10(value))


def value_of(rung: int) -> float:
    """Return the value of a rung of the ladder.

    >>> [value_of(rung) for rung in range(-26, -22)]
    [0.083, 0.091, 0.1, 0.11]
    """
    return float(f"{10 ** (rung / _RUNGS_IN_A_DECADE):.2g}")


def lowest_rung(
    errors: Callable[[Sequence[int]], Sequence[float]],
    start: int,
    bounds: tuple[float, float],
    *,
    stride: int = 8,
    finest: int = 1,
    enough: float = -math.inf,
) -> tuple[int, float]:
    """Return the rung with the lowest error on a U-shaped curve, and that error.

    The search stops early at the first rung whose error is ``enough`` or less. ``errors`` takes
    some rungs and returns their errors, with infinity where the run diverges. The ``bounds`` are
    values, not rungs.

    >>> lowest_rung(lambda rungs: [abs(rung + 31) for rung in rungs], 0, (1e-9, 10))
    (-31, 0)
    """
    low, high = map(rung_of, bounds)
    known: dict[int, float] = {}

    def best_of(*rungs: int) -> int:
        within = list(dict.fromkeys(min(max(rung, low), high) for rung in rungs))
        if new := [rung for rung in within if rung not in known]:
            known.update(zip(new, errors(new), strict=True))
        return min(within, key=known.__getitem__)

    best, moves = best_of(start), 0
    while known[best] == math.inf and best > max(low, start - 5 * _RUNGS_IN_A_DECADE):
        best = best_of(best - _LONGEST_STRIDE)
    while stride >= finest and known[best] > enough:
        if (better := best_of(best, best - stride, best + stride)) == best:
            stride, moves = stride // 2, 0
        else:
            best, moves = better, moves + 1
            stride = min(2 * stride, _LONGEST_STRIDE) if moves > 1 else stride
    return best, known[best]
