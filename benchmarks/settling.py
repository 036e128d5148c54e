"""Check how well a run's ``settled`` tells whether the run has reached its steady state.

Runs of paper-n7 are grouped by how far their steady MSD is above that of a much longer run. The
script prints how many runs in each group say that they have settled.
"""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from timing import simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.support.units import decibels

SEEDS = 3, 4  # The thresholds of ``settled`` were chosen on other seeds, 1 and 2.
ALGORITHMS = (
    ("md-nmsaf", 0.01),
    ("md-nmsaf", 0.05),
    ("md-nlms", 0.02),
    ("md-nlms", 0.1),
    ("md-apm", 0.02),
)
# Each pair has the values of signals.ar and signals.impulse_probability.
SIGNALS = ([], 0), ([0.95], 0), ([0.95], 0.001), ([1.6, -0.81], 0)
TRIALS, SAMPLES = (1, 2, 10, 48), (400, 1000, 2500, 6000, 15_000, 30_000)
LONG = {"samples": 120_000, "trials": 8}
SHORT_DB = -np.inf, 0.5, 1, 5, np.inf


def scenarios() -> Iterator[Scenario]:
    for (name, step_size), (ar, impulses), seed in product(ALGORITHMS, SIGNALS, SEEDS):
        algorithm = {"algorithm.name": name, "algorithm.step_size": step_size}
        signals = {"signals.ar": ar, "signals.impulse_probability": impulses}
        yield Scenario.load("paper-n7").replace(algorithm | signals | {"seed": seed})


def rows_of(scenario: Scenario) -> Iterator[dict[str, Any]]:
    curve = simulate(make_plan(scenario.replace(LONG), quiet=True)).curves["msd_db"].to_numpy()
    level = decibels(np.mean(10 ** (curve[len(curve) * 6 // 10 :] / 10)))
    for trials, samples in product(TRIALS, SAMPLES):
        plan = make_plan(scenario.replace({"trials": trials, "samples": samples}), quiet=True)
        summary = simulate(plan).summary
        short_db = summary["steady_msd_db"] - level
        yield {"dB short": short_db, "trials": trials, "settled": summary["settled"]}


if __name__ == "__main__":
    runs = pd.DataFrame([row for scenario in scenarios() for row in rows_of(scenario)])
    groups = runs.groupby([pd.cut(runs["dB short"], SHORT_DB), "trials"], observed=True)
    print(groups["settled"].agg(runs="size", settled="sum").to_string())
