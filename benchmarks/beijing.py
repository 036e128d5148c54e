"""Find out whether cooperation lowers the error on the Beijing air-quality data.

    python benchmarks/beijing.py FOLDER

FOLDER holds the stations' files. Each method gets the settings that are best in the first year, and
is then scored on the other three years.
"""

import itertools
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from timing import simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.document import DATA_FOLDER, presets

FIRST_YEAR = {"samples": 8760, "score_from": 0}
SEEDS = range(2, 7)  # These seeds thin the readings. The settings are chosen on seed 1.
STEPS = 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.4, 1.9
PULLS = 0.03, 0.1, 0.3, 0.6  # These are values of μη, the step size times the coupling.
ONE_CLUSTER = {"network.clusters": None}
METHODS = {
    "alone": {"exchange.every": 0},
    "one cluster": ONE_CLUSTER,
    "one cluster, every 24th round": ONE_CLUSTER | {"exchange.every": 24},
    "one cluster, adaptive": ONE_CLUSTER | {"network.combination": "adaptive"},
    "a cluster a node": {},
}
M_ESTIMATE = {"algorithm.name": "md-apm", "algorithm.order": 1}
# Once in so many hours, which is 10 days, each station's reference monitor writes 999 µg/m³.
SPIKES = 240


def template(folder: Path) -> Scenario:
    with tempfile.TemporaryDirectory() as place:
        path = Path(place, "beijing.toml")
        path.write_text(presets()["beijing"].replace(DATA_FOLDER, f'"{folder.resolve()}/'))
        return Scenario.load(path)


def summary(scenario: Scenario, changes: dict[str, Any]) -> dict[str, Any]:
    return simulate(make_plan(scenario.replace(changes), quiet=True)).summary


def settings(is_coupled: bool) -> Iterator[dict[str, float]]:
    for step, pull in itertools.product(STEPS, PULLS if is_coupled else [0.0]):
        yield {"algorithm.step_size": step, "algorithm.coupling": round(pull / step, 2)}


def scored(scenario: Scenario, is_coupled: bool) -> dict[str, float]:
    def first_year_db(setting: dict[str, float]) -> float:
        return summary(scenario, FIRST_YEAR | setting)["steady_mse_db"] or float("inf")

    best = min(settings(is_coupled), key=first_year_db)
    seeds = SEEDS if scenario.signals.reference_one_in > 1 else SEEDS[:1]
    runs = pd.json_normalize([summary(scenario, best | {"seed": seed}) for seed in seeds])
    return {
        "μ": best["algorithm.step_size"],
        "η": best["algorithm.coupling"],
        "MSE, dB": runs["steady_mse_db"].mean(),
        "last reading, dB": runs["baselines.last_value.steady_mse_db"].mean(),
        "messages, MB": runs["message_bytes"].mean() / 1e6,
    }


def spiky(scenario: Scenario) -> dict[str, Any]:
    """Return keys that add made-up glitches. Errors are still scored against the true readings."""
    ids = make_plan(scenario, quiet=True).network.ids
    faults = [
        {"node": node, "kind": "stuck", "value": 999, "at": at, "until": at + 1}
        for place, node in enumerate(ids)
        for at in range(100 + 20 * place, 35_064, SPIKES)
    ]
    return {"signals.faults": faults}


def main(folder: Path) -> None:
    hourly, rows = template(folder), {}
    for one_in in 1, 24:
        scenario = hourly.replace({"signals.reference_one_in": one_in})
        for name, changes in METHODS.items():
            rows[one_in, name, "NLMS"] = scored(scenario.replace(changes), not changes)
        for name in "alone", "one cluster", "a cluster a node":
            changes = METHODS[name]
            rows[one_in, name, "M-estimate"] = scored(
                scenario.replace(changes | M_ESTIMATE), not changes
            )
    for name, changes in ("NLMS", {}), ("M-estimate", M_ESTIMATE):
        scenario = hourly.replace(spiky(hourly) | changes)
        rows[1, "a cluster a node, with spikes", name] = scored(scenario, True)
    table = pd.DataFrame(rows).T.rename_axis(["one reference in", "method", "algorithm"])
    print(table.round(2).to_string())


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
