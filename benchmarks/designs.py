"""Compare the answer of ``tune --error-db`` with the best design in a simulated grid.

    python benchmarks/designs.py [SITE ...]

There are three sites, each with a drift: motes, orchard and ring. By default all three are run.

Every point of the grid is first simulated on one seed. The points that may meet the requirement are
then judged in the same way as tune's answer, starting with the longest battery life. They are
judged on the seeds that measured that answer, so the grid has the advantage of hindsight.
"""

import itertools
import json
import sys
import tempfile
import time
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import simulate

from adaptnet.experiments import AdaptnetWarning, Scenario, tune
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.studies.tune.designs.bench import powers_over
from adaptnet.experiments.studies.tune.designs.requirement import make_requirement
from adaptnet.support.units import YEAR, decibels

NEW_SEEDS = range(101, 133)
CHANCE_DB = 1.0  # The error on one seed may be this much above the mean over many seeds.
MOTE = {
    "exchange": {"catch_up": True},
    "access": {"protocol": "tdma"},
    "radio": {"model": "nrf52840", "battery": "2500 mAh at 3 V"},
    "processor": {"model": "cortex-m4"},
}
MOTES = Scenario(
    samples=30_000,
    network={"generator": "random-geometric", "nodes": 30, "side": 100.0, "clusters": 3},
    links={"reach": 30.0},
    signals={"ar": [0.9], "impulse_probability": 0.001, "sample_rate": 10, "drift": "3% per hour"},
    **MOTE,
)
CODECS = {"codec": "float16"}, {"codec": "modulo", "bits": 5}


class Site(NamedTuple):
    scenario: Scenario
    error_db: float
    within: str
    steps: Iterable[float]
    periods: Iterable[int]


SITES = {
    "motes": Site(MOTES, -36.5, "1 h", (0.01, 0.014, 0.02, 0.028), np.geomspace(8, 256, 11)),
    "orchard": Site(
        Scenario.load("orchard").replace(
            {"life": None, "radio.battery": "2500 mAh at 3 V", "signals.drift": "10% per hour"}
            | {"samples": 18_000}
        ),
        -32,
        "20 min",
        (0.03, 0.042, 0.06, 0.085),
        np.geomspace(2, 64, 11),
    ),
    "ring": Site(
        Scenario(
            samples=5000,
            network={"generator": "small-world", "nodes": 12, "clusters": 1},
            links={"loss": 0.3},
            signals={"sample_rate": 1, "drift": "20% per day"},
            algorithm={"name": "md-nlms", "taps": 8},
            **MOTE,
        ),
        -34.5,
        "1 h",
        (0.01, 0.014, 0.02, 0.028),
        np.geomspace(8, 256, 11),
    ),
}


def grid(site: Site) -> Iterable[dict[str, Any]]:
    for step in site.steps:
        yield {"exchange": {"every": 0}, "algorithm.step_size": step}
    choices = site.steps, site.periods, CODECS, (2, 3, 5, None)
    for step, every, codec, best in itertools.product(*choices):
        exchange = codec | {"every": round(every), "catch_up": True}
        yield {"exchange": exchange, "algorithm.step_size": step, "links.best": best}


def measured(
    site: Site, scenario: Scenario, seeds: Iterable[int], runner: StudyRunner
) -> tuple[float, float]:
    """Return the error from the deadline on, and the years until the first battery is empty."""
    requirement = make_requirement(site.error_db, site.within, runner.plan(scenario, quiet=True))
    results = runner.map((scenario.replace({"seed": seed}) for seed in seeds), quiet=True)
    stretches = requirement.stretches(scenario.exchange.every)
    error = decibels(np.mean([powers_over(stretches, each) for each in results], axis=0).max())
    return float(error), np.mean([each.summary["battery_life_s"] for each in results]) / YEAR


def compare(name: str, site: Site) -> None:
    # A brief run compiles the kernels first, so that compiling is not timed.
    simulate(make_plan(site.scenario.replace({"samples": 400}), quiet=True))
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        asked = {"error_db": site.error_db, "within": site.within, "objective": "lifetime"}
        answer = tune(site.scenario, out=folder, **asked)
        ours = time.perf_counter() - began
        notes = json.loads(Path(folder, "tune.json").read_text())
    print(f"\n{name}\n{answer}", flush=True)
    seeds, uncoupled = notes["held_out_seeds"][notes["best"]], {"algorithm.coupling": 0}
    with StudyRunner(EngineOptions("local")) as runner:
        error, life = measured(site, answer.best, NEW_SEEDS, runner)
        print(f"On {len(NEW_SEEDS)} new seeds: {error:.2f} dB, and {life:.1f} years", flush=True)
        points, began = list(grid(site)), time.perf_counter()
        scenarios = [answer.best.replace(uncoupled | point) for point in points]
        first = [measured(site, each, seeds[:1], runner) for each in scenarios]
        for place in sorted(range(len(points)), key=lambda at: -first[at][1]):
            if first[place][0] <= site.error_db + CHANCE_DB:
                level, longest = measured(site, scenarios[place], seeds, runner)
                if level <= site.error_db:
                    break
        else:
            raise SystemExit("No point of the grid meets the requirement.")
        theirs = time.perf_counter() - began
    print(f"The best of {len(points)} points: {level:.2f} dB, {points[place]}")
    print(f"tune's life is {life / longest:.0%} of its {longest:.1f} years")
    print(f"tune took {ours:.0f} s and the grid {theirs:.0f} s: {theirs / ours:.0f} times as long")


if __name__ == "__main__":
    warnings.simplefilter("ignore", AdaptnetWarning)
    for name in sys.argv[1:] or SITES:
        compare(name, SITES[name])
