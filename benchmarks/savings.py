"""Measure what sending less saves on a moving target.

    python benchmarks/savings.py [SCENARIO ERROR_DB WITHIN [KEY=VALUE ...]]

The rivals are silent nodes and a full exchange, each at its best step size. With no argument, the
script tries several ways of sending on paper-n15, and draws the figure of
``docs/guides/communication.md``. With a scenario and a requirement, it has ``tune`` find the design
with the longest battery life, and compares that design with the two rivals.
"""

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from timing import simulate

from adaptnet.experiments import Result, Scenario, tune
from adaptnet.experiments.cli.options import read_scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.plan.step_size import lowest_rung, rung_of, value_of
from adaptnet.experiments.report.style import colour, figure_of, panels, save_figure
from adaptnet.experiments.studies.tune.designs.bench import powers_over
from adaptnet.experiments.studies.tune.designs.requirement import make_requirement
from adaptnet.support.units import YEAR, decibels

DRIFT, DEADLINE, LOSS = "0.5% per 1000 samples", 20_000, 0.2
CHOOSING_SEED, SEEDS, TRIALS = 1, range(2, 10), 16
PERIODS = 1, 4, 12, 20, 64, 256
CODECS = {"float16": {"codec": "float16"}, "5-bit modulo": {"codec": "modulo", "bits": 5}}
FULL, PRACTICAL, ALONE = "float64, every 1", "float16, every 1", "alone"
SETTINGS: dict[str, dict[str, Any]] = {
    "float64, every 1, η = 0.01": {"algorithm.coupling": 0.01},
    FULL: {},
    **{
        f"{name}, every {every}": {"exchange": codec | {"every": every}}
        for name, codec in CODECS.items()
        for every in PERIODS
    },
    "2-bit differences, every 10": {"exchange": {"codec": "differential", "bits": 2, "every": 10}},
    "5-bit modulo, every 20, max_change = 0.006": {
        "exchange": CODECS["5-bit modulo"] | {"every": 20, "max_change": 0.006}
    },
    ALONE: {"exchange": {"every": 0}},
}


def run(scenario: Scenario, seed: int, within: str | int) -> tuple[np.ndarray, Result]:
    """Return the errors in the stretches of the run that ``tune`` judges, and the run's result."""
    result = simulate(plan := make_plan(scenario.replace({"seed": seed}), quiet=True))
    stretches = make_requirement(0, within, plan).stretches(scenario.exchange.every)
    return powers_over(stretches, result), result


def measured(scenario: Scenario, within: str | int) -> dict[str, float]:
    powers, results = zip(*(run(scenario, seed, within) for seed in SEEDS), strict=True)
    costs = pd.DataFrame(each.summary for each in results)[["air_bytes", "battery_life_s"]]
    air_bytes, life = costs.astype(float).mean()
    error = decibels(np.mean(powers, axis=0).max())
    step = scenario.algorithm.step_size
    return {"step": step, "error, dB": error, "bytes": air_bytes, "years": life / YEAR}


def at_its_best_step(scenario: Scenario, within: str | int) -> dict[str, float]:
    def with_step(rung: int) -> Scenario:
        return scenario.replace({"algorithm.step_size": value_of(rung)})

    def errors(rungs: Sequence[int]) -> list[float]:
        return [run(with_step(rung), CHOOSING_SEED, within)[0].max() for rung in rungs]

    rung, _ = lowest_rung(errors, rung_of(0.02), (1e-4, 1), stride=4, finest=2)
    return measured(with_step(rung), within)


def compare(loss: float) -> pd.DataFrame:
    site = {"signals.drift": DRIFT, "links.loss": loss, "algorithm.coupling": 0, "trials": TRIALS}
    paper = Scenario.load("paper-n15").replace(site)
    rows = {name: at_its_best_step(paper.replace(s), DEADLINE) for name, s in SETTINGS.items()}
    table = pd.DataFrame(rows).T.drop(columns="years")
    errors, air_bytes = table["error, dB"], table["bytes"].replace(0, math.nan)
    table["× float64"], table["× float16"] = (air_bytes[n] / air_bytes for n in (FULL, PRACTICAL))
    table["cost, dB"], table["gain, dB"] = errors - errors[PRACTICAL], errors[ALONE] - errors
    print(f"\nWith {loss:.0%} of frames lost, as means over {len(SEEDS)} seeds of {TRIALS} trials.")
    print("The cost is against float16 in every round, and the gain against nodes alone.")
    print(table.to_string(float_format="{:.4g}".format), flush=True)
    return table


def draw(table: pd.DataFrame) -> None:
    (axes,) = panels(1, width=6.1)
    for index, name in enumerate(CODECS):
        points = table.loc[[f"{name}, every {every}" for every in PERIODS], ["bytes", "error, dB"]]
        axes.plot(*points.to_numpy().T, "o-", color=colour(index), label=name)
        for every, point in zip(PERIODS, points.to_numpy(), strict=True):
            offset = (-5, -11) if index else (5, 5)
            style = {"textcoords": "offset points", "ha": "center", "color": colour(index)}
            axes.annotate(str(every), point, offset, fontsize=8, **style)
    axes.plot(*table.loc[FULL, ["bytes", "error, dB"]], "s", color=colour(2), label="float64")
    axes.axhline(table["error, dB"][ALONE], color="k", linestyle="--", label="nodes alone")
    axes.set(xscale="log", xlabel="bytes on air", ylabel=f"MSD from sample {DEADLINE:,} on (dB)")
    axes.set_title(f"A drift of {DRIFT}, and {LOSS:.0%} of frames lost", fontsize=10)
    axes.legend(title="Labels: rounds between turns", fontsize=8, title_fontsize=8, loc="right")
    save_figure(figure_of(axes), Path(__file__).parents[1] / "docs/images/msd-against-bytes.png")


def of_a_site(name: str, error_db: str, within: str, *changes: str) -> None:
    site = read_scenario(name, list(changes))
    answer = tune(site, error_db=float(error_db), within=within, objective="lifetime")
    print(answer, flush=True)
    plain = answer.best.replace({"links.best": site.links.best, "algorithm.coupling": 0})
    plain = plain.replace({f"access.{k}": getattr(site.access, k) for k in ("listen", "spread")})
    silent = plain.replace({"exchange": {"every": 0}, "access.listen": answer.best.access.listen})
    full = plain.replace({"exchange": {"codec": "float16", "catch_up": True}})
    rows = {
        ALONE: at_its_best_step(silent, within),
        "tuned": measured(answer.best, within),
        PRACTICAL: at_its_best_step(full, within),
    }
    print(f"As means over {len(SEEDS)} seeds that took no part in any choice:")
    print(pd.DataFrame(rows).T.to_string(float_format="{:.4g}".format))


if __name__ == "__main__":
    if sys.argv[1:]:
        of_a_site(*sys.argv[1:])
    else:
        compare(0)
        draw(compare(LOSS))
