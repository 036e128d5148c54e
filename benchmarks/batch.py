"""Time a sweep on the batch engine against the local engine, and find the cost of one task.

The times do not include starting Ray. The last lines project the measured costs to 100 cores.
"""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial

from timing import compare, seconds, side_by_side

from adaptnet.experiments import AdaptnetWarning, Scenario, sweep
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.support.machine import cores

PAPER = Scenario.load("paper-n15").replace({"links.loss": 0.1})
LONG, BRIEF = PAPER.replace({"samples": 400_000}), PAPER.replace({"samples": 4000})
PROJECTED_CORES = 100


def one_by_one(engine: str, runs: int = 20) -> float:
    """Return the milliseconds of a brief run of one trial, which uses one core on either engine."""
    scenario = BRIEF.replace({"trials": 1})
    with StudyRunner(EngineOptions(engine)) as runner:
        runner.run(scenario)
        return 1e3 * seconds(lambda: [runner.run(scenario) for _ in range(runs)]) / runs


def drivers_seconds(points: int) -> float:
    """Return the processor time of the driver alone, for a sweep that is saved to a folder."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        sweep(BRIEF, {"seed": range(points)}, "batch", out=folder)
        return time.process_time() - began


def both_engines(measure: Callable[[str], float]) -> list[float]:
    return side_by_side(partial(measure, "batch"), partial(measure, "local"), times=3)


def main() -> None:
    warnings.simplefilter("ignore", AdaptnetWarning)
    points = 4 * cores()
    with ray_runtime("local"):
        batch, local = both_engines(
            lambda engine: seconds(lambda: sweep(LONG, {"seed": range(points)}, engine))
        )
        compare(
            f"A sweep of {points} points, batch against local", batch, local, "s", batch / local
        )
        point = batch * cores() / points
        batch, local = both_engines(one_by_one)
        compare("One brief run, batch against local", batch, local, "ms", batch / local)
        few, many = side_by_side(
            partial(drivers_seconds, 20), partial(drivers_seconds, 60), times=2
        )
    driver = (many - few) / 40
    print(f"A task costs {batch - local:.0f} ms more than a local run.")
    print(f"The driver takes {1e3 * driver:.0f} ms to plan, tabulate, save and report a point.")
    for length in point, 10 * point:
        busy = PROJECTED_CORES / (1 + PROJECTED_CORES * driver / length)
        print(
            f"Projection, not measured: with points of {length:.2g} s, {PROJECTED_CORES} cores do "
            f"the work of {busy:.0f} to {min(PROJECTED_CORES, length / driver):.0f}."
        )


if __name__ == "__main__":
    main()
