"""Helpers that the benchmarks share, for timing rivals side by side and printing the results."""

import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from itertools import count
from statistics import fmean
from typing import Any

import numpy as np

from adaptnet.experiments import AdaptnetWarning, Result, Scenario, run
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.plan.plan import Plan, make_plan
from adaptnet.experiments.results.result import result_of
from adaptnet.experiments.results.tabulate import NEEDED


def paper(changes: dict[str, Any]) -> Plan:
    return make_plan(Scenario.load("paper-n15").replace(changes), quiet=True)


def ring(changes: dict[str, Any]) -> Plan:
    """Return the plan of MD-NLMS on a ring of 15 nodes in one cluster, with these changes."""
    scenario = Scenario(
        samples=6000,
        network={"generator": "ring", "nodes": 15, "clusters": 1},
        signals={"ar": [0.9]},
        algorithm={"name": "md-nlms", "taps": 16, "step_size": 0.1},
    )
    return make_plan(scenario.replace(changes), quiet=True)


def simulate(plan: Plan, engine: str = "local", **options: Any) -> Result:
    """Simulate a plan, without the baselines, warnings and files that ``run`` adds."""
    with closing(make_engine(EngineOptions(engine, **options))) as running:
        coordinator = Coordinator(plan, running)
        coordinator.finish()
        return result_of(coordinator.snapshot(NEEDED))


def whole_call(plan: Plan) -> dict[str, Any]:
    """Run the plan's scenario as a user would, and return the summary."""
    with warnings.catch_warnings(action="ignore", category=AdaptnetWarning):
        return run(plan.scenario, "local").summary


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def with_each_seed(plan: Plan) -> Iterator[Plan]:
    return (make_plan(plan.scenario.replace({"seed": seed}), quiet=True) for seed in count(1))


def per_update(plan: Plan, work: Callable[[Plan], object] = whole_call) -> Callable[[], float]:
    """Return a function that times ``work``, in microseconds per node, round and trial.

    Each call of that function uses another seed.
    """
    updates, plans = plan.rounds * plan.network.size * plan.blueprint.trials, with_each_seed(plan)
    return lambda: 1e6 * seconds(partial(work, next(plans))) / updates


def side_by_side(*measures: Callable[[], float], times: int = 5) -> list[float]:
    """Call each of the measurements several times, and return the mean of each.

    They take turns, so that a busy moment on the machine affects them alike. One more turn comes
    first and does not count, because kernels may be compiled during it.
    """
    _, *turns = ([measure() for measure in measures] for _ in range(1 + times))
    return [fmean(values) for values in zip(*turns, strict=True)]


def compare(name: str, ours: float, other: float, unit: str, ratio: float) -> None:
    print(f"{name:<58}{ours:9.4g} against {other:8.4g} {unit:<9}{ratio:8.2f}×", flush=True)


def against_numpy(name: str, script: Callable[[Plan], np.ndarray], plans: list[Plan]) -> None:
    """Time adaptnet against a NumPy script on each plan, and print the results.

    Both do the same work, which includes making the signals. Their steady MSDs on the first plan
    are printed too, to show that they agree.
    """
    ours = whole_call(plans[0])["steady_msd_db"]
    theirs = 10 * np.log10(script(plans[0])[-plans[0].rounds // 10 :].mean())
    print(f"{name}: steady MSD {ours:.1f} dB, NumPy {theirs:.1f} dB")
    for plan in plans:
        own, other = side_by_side(per_update(plan), per_update(plan, script))
        size = f"  trials = {plan.blueprint.trials}, samples = {plan.scenario.samples:,}"
        compare(f"{size}, against NumPy", own, other, "µs", other / own)
