"""What the benchmarks share: timing side by side, and the lines that they print."""

import time
from collections.abc import Callable
from contextlib import closing
from statistics import median
from typing import Any

from adaptnet.experiments import Result, Scenario
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.execution.coordinator import Coordinator
from adaptnet.experiments.plan.plan import Plan, make_plan


def paper(changes: dict[str, Any]) -> Plan:
    return make_plan(Scenario.load("paper-n15").replace(changes), quiet=True)


def simulate(plan: Plan, engine: str = "local", **options: Any) -> Result:
    """A run with none of the extras that ``run`` adds."""
    with closing(make_engine(EngineOptions(engine, **options))) as running:
        coordinator = Coordinator(plan, running)
        coordinator.finish()
        return coordinator.result()


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def per_update(plan: Plan, work: Callable[[Plan], object] = simulate) -> Callable[[], float]:
    """A measurement of microseconds per node, round and trial."""
    updates = plan.rounds * plan.network.size * plan.blueprint.trials
    return lambda: 1e6 * seconds(lambda: work(plan)) / updates


def side_by_side(*measures: Callable[[], float], times: int = 5) -> list[float]:
    """Medians of measurements that take turns, so that a busy moment hits them alike."""
    turns = [[measure() for measure in measures] for _ in range(times)]
    return [median(values) for values in zip(*turns, strict=True)]


def compare(name: str, ours: float, other: float, unit: str, ratio: float) -> None:
    print(f"{name:<58}{ours:9.4g} against {other:8.4g} {unit:<9}{ratio:8.2f}×", flush=True)
