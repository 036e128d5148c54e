"""Measure the time and the memory of large networks and long runs.

Each case runs in a process of its own, so that its peak memory is not that of an earlier case.
"""

import json
import resource
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing

import psutil
from timing import compare, seconds, side_by_side

from adaptnet.experiments import Scenario
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.results.result import result_of
from adaptnet.experiments.results.tabulate import NEEDED
from adaptnet.experiments.theory.bounds import mean_square_bound
from adaptnet.experiments.theory.model import make_model
from adaptnet.experiments.theory.steady import steady_state


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def theory_case(nodes: int, taps: int) -> dict[str, float]:
    network = {"generator": "grid", "nodes": nodes, "clusters": 3}
    scenario = Scenario(network=network, signals={"ar": [0.9]}, algorithm={"taps": taps})
    plan = make_plan(scenario, quiet=True)
    return {
        "steady": seconds(lambda: steady_state(make_model(plan))),
        "bound": seconds(lambda: mean_square_bound(make_model(plan))),
        "memory": peak_megabytes(),
    }


def run_case(nodes: int, rounds: int, engine: str, actors: int | None = None) -> dict[str, float]:
    network = {"generator": "grid", "nodes": nodes, "clusters": 4}
    plan = make_plan(Scenario(network=network, samples=4 * rounds, trials=1), quiet=True)
    with closing(make_engine(EngineOptions(engine, actors))) as running:
        coordinator = Coordinator(plan, running)
        coordinator.finish()
        coordinator.checkpoint()
        result = result_of(coordinator.snapshot(NEEDED))
        workers = [psutil.Process(int(id)) for id in set(result.nodes.get("process", []))]
        in_actors = sum(worker.memory_full_info().uss for worker in workers)
    return {
        "actors": result.summary["engine"]["actors"],
        "start": coordinator.startup_seconds,
        "microseconds": 1e6 * coordinator.tally.seconds / rounds / nodes,
        "driver": peak_megabytes(),
        "in_actors": in_actors / 1e6,
    }


def case(function: Callable[..., object], *arguments: object) -> dict[str, float]:
    command = [sys.executable, __file__, function.__name__, json.dumps(arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def show(nodes: int, rounds: int, engine: str) -> dict[str, float]:
    found = case(run_case, nodes, rounds, engine)
    print(
        f"{nodes:>7,} nodes, {rounds:>9,} rounds, {found['actors']:>3} actors: "
        f"{found['start']:5.1f} s to start, {found['microseconds']:7.3f} µs per node and round, "
        f"{found['driver']:5.0f} MB in the driver, {found['in_actors']:5.0f} MB in actors",
        flush=True,
    )
    return found


def main() -> None:
    print("Grids in four clusters, MD-NMSAF with 16 taps, one trial")
    show(100, 1000, "ray")
    show(10_000, 1000, "ray")
    show(100_000, 200, "local")
    short, long = show(16, 100_000, "local"), show(16, 1_000_000, "local")
    memory = long["driver"], short["driver"]
    compare("Memory at 1,000,000 rounds, against 100,000", *memory, "MB", memory[0] / memory[1])
    large, small = side_by_side(
        lambda: case(run_case, 10_000, 2000, "ray", 2)["microseconds"],
        lambda: case(run_case, 1000, 2000, "ray", 2)["microseconds"],
        times=3,
    )
    compare("Two actors, 10,000 nodes against 1,000", large, small, "µs", large / small)
    for nodes, taps in (15, 16), (54, 32):
        line = "steady state {steady:.1f} s, real bound {bound:.1f} s, {memory:.0f} MB"
        print(
            f"Theory of {nodes} nodes × {taps} taps:", line.format(**case(theory_case, nodes, taps))
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(globals()[sys.argv[1]](*json.loads(sys.argv[2]))))
    else:
        main()
