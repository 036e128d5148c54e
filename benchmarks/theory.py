"""Compare the modal theory with simulation on 200 random scenarios, and time the theory.

    python benchmarks/theory.py [NODES]

The theory is timed on networks of up to NODES nodes, or 300 by default. The script also draws the
figure of ``docs/reference/method.md``.
"""

import itertools
import sys
from functools import partial
from pathlib import Path

import pandas as pd
from timing import seconds, simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.style import colour, figure_of, panels, save_figure
from adaptnet.experiments.scenario.scenario import as_document
from adaptnet.experiments.theory.forecast import learning_curve, steady_error
from adaptnet.support.units import decibels

ROOT = Path(__file__).parents[1]
sys.path.append(str(ROOT / "tests"))
from theory_cases import cases  # noqa: E402

COUNT, NEAR_DB = 200, 0.5


def agreement() -> pd.DataFrame:
    rows = []
    for plan in itertools.islice(cases(), COUNT):
        summary, scenario = simulate(plan).summary, plan.scenario
        error = decibels(steady_error(plan).msd.mean()) - summary["steady_msd_db"]
        step = plan.blueprint.algorithm.step_size
        if scenario.algorithm.name == "md-lms":
            step = step * scenario.algorithm.taps * plan.blueprint.algorithm.input_power
        rows.append((scenario.algorithm.name, step.mean(), summary["steady_msd_db"], error))
        if abs(error) > NEAR_DB:
            print(f"{error:+.2f} dB: {as_document(scenario, defaults=False)}", flush=True)
    table = pd.DataFrame(rows, columns=["algorithm", "step", "simulated", "error"])
    sizes = table["error"].abs()
    print(f"{(sizes <= NEAR_DB).sum()} of {COUNT} are within {NEAR_DB} dB.", end=" ")
    print(f"The median is {sizes.median():.2f} dB, and the largest {sizes.max():.2f} dB.")
    return table


def draw(table: pd.DataFrame) -> None:
    levels, errors = panels(2)
    for index, (name, own) in enumerate(table.groupby("algorithm")):
        style = {"s": 10, "color": colour(index), "label": name}
        levels.scatter(own["simulated"], own["simulated"] + own["error"], **style)
        errors.scatter(own["step"], own["error"], **style)
    levels.axline((-40, -40), slope=1, color="k", linewidth=0.6)
    levels.set(xlabel="simulated steady MSD (dB)", ylabel="theory (dB)")
    levels.legend()
    errors.axhspan(-NEAR_DB, NEAR_DB, color="0.92", zorder=0)
    errors.set(xscale="log", xlabel="μ, or μ·Tr R for LMS", ylabel="theory − simulation (dB)")
    save_figure(figure_of(levels), ROOT / "docs/images/theory-against-simulation.png")


def growth(largest: int) -> None:
    for nodes in (size for size in (30, 30, 100, 300, 1000) if size <= largest):
        plan = make_plan(
            Scenario(
                network={"generator": "random-geometric", "nodes": nodes, "clusters": 3},
                signals={"ar": [0.9], "walk_variance": 1e-8},
                exchange={"codec": "float16", "every": 10},
                links={"loss": 0.2},
            ),
            quiet=True,
        )
        works = steady_error, learning_curve, simulate
        steady, curve, run = (seconds(partial(work, plan)) for work in works)
        print(
            f"{nodes:5,} nodes: steady state {steady:.2f} s, curve {curve:.2f} s, which is "
            f"{curve / run:.2g} times a simulation of 10 trials",
            flush=True,
        )


if __name__ == "__main__":
    growth(int(sys.argv[1]) if len(sys.argv) > 1 else 300)
    draw(agreement())
