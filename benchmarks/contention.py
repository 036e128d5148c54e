"""Time the simulation of a shared channel, against the same runs without one.

It is timed on the local engine, on networks of three sizes, and on 15 actors.
"""

from contextlib import closing
from typing import Any

from timing import compare, paper, per_update, seconds, side_by_side

from adaptnet.experiments import Scenario
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.experiments.plan.plan import Plan, make_plan

CSMA = {"access.protocol": "csma"}


def grid(nodes: int, rounds: int, changes: dict[str, Any]) -> Plan:
    """Return the plan of a grid whose nodes each broadcast a message of 68 B every 200 ms."""
    scenario = Scenario(
        samples=4 * rounds,
        trials=1,
        network={"generator": "grid", "nodes": nodes},
        signals={"sample_rate": 20},
        algorithm={"taps": 8},
    )
    return make_plan(scenario.replace(changes), quiet=True)


def rounds_alone(plan: Plan) -> float:
    """Return the microseconds of one node's round, which sends one frame, without the set-up."""
    with closing(make_engine(EngineOptions("local"))) as engine:
        return 1e6 * seconds(Coordinator(plan, engine).finish) / plan.rounds / plan.network.size


def locally() -> None:
    print("A 4 × 4 grid with 68 B messages, for each frame, against no [access]")
    cases = {
        "CSMA": CSMA,
        "CSMA, spread over 20 ms": CSMA | {"access.spread": 0.02},
        "TDMA": {"access.protocol": "tdma"},
    }
    for algorithm, changes in ("md-nmsaf", {}), ("md-nlms", {"signals.sample_rate": 5}):
        plans = (
            grid(16, 50_000, {"algorithm.name": algorithm} | changes | case)
            for case in [{}, *cases.values()]
        )
        plain, *others = side_by_side(*map(per_update, plans))
        for name, cost in zip(cases, others, strict=True):
            compare(f"{algorithm}, {name}", cost, plain, "µs", cost / plain)


def with_size() -> None:
    print("\nWhat CSMA adds to each frame, against 100 nodes")

    def added(nodes: int) -> Any:
        plain, shared = (grid(nodes, 2_000_000 // nodes, changes) for changes in ({}, CSMA))
        return lambda: rounds_alone(shared) - rounds_alone(plain)

    sizes = 100, 1024, 10_000
    costs = side_by_side(*map(added, sizes))
    for nodes, cost in zip(sizes[1:], costs[1:], strict=True):
        compare(f"{nodes:,} nodes", cost, costs[0], "µs", cost / costs[0])


def on_actors() -> None:
    print("\npaper-n15 on 15 actors, against no [access]")
    with ray_runtime("local"), closing(make_engine(EngineOptions())) as engine:

        def rate(changes: dict[str, Any]) -> Any:
            plan = paper({"trials": 1, "samples": 8000, "signals.sample_rate": 10} | changes)
            return lambda: plan.rounds / seconds(Coordinator(plan, engine).finish)

        for name, changes in ("w and ψ", {}), ("merged", {"exchange.merge": True}):
            shared, plain = side_by_side(rate(changes | CSMA), rate(changes), times=15)
            compare(f"CSMA, {name}", shared, plain, "rounds/s", shared / plain)


if __name__ == "__main__":
    locally()
    with_size()
    on_actors()
