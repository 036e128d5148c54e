"""What each way of sending less saves on paper-n15. Also draws the README's figure."""

import math
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from timing import paper, simulate

from adaptnet.experiments import Result
from adaptnet.experiments.report.plots import accuracy_plot
from adaptnet.experiments.report.style import save_figure
from adaptnet.experiments.studies.judging import judge

SEEDS, TRIALS = range(2, 10), 48  # the settings were chosen on seed 1
FULL, PRACTICAL = "float64, every round", "float16, merged, every round"
SELECTIVE = "the same with max_change = 0.006"
MERGED = {"merge": True}
MODULO = MERGED | {"codec": "modulo", "bits": 5, "every": 20}
SETTINGS = {
    FULL: {"exchange": {}},
    "float64, every round, η = 0": {"algorithm.coupling": 0},
    PRACTICAL: {"exchange": MERGED | {"codec": "float16"}},
    "float16, merged, every 12th": {"exchange": MERGED | {"codec": "float16", "every": 12}},
    "2-bit differences, merged, every 10th": {
        "exchange": MERGED | {"codec": "differential", "bits": 2, "every": 10}
    },
    "5-bit modulo, merged, every 20th": {"exchange": MODULO},
    SELECTIVE: {"exchange": MODULO | {"max_change": 0.006}},
    "no cooperation": {"exchange": {"every": 0}},
}
DRAWN = FULL, PRACTICAL, "float16, merged, every 12th", "5-bit modulo, merged, every 20th"


def results_of(names: Iterable[str], conditions: dict[str, Any], seed: int) -> dict[str, Result]:
    common = conditions | {"seed": seed, "trials": TRIALS}
    return {name: simulate(paper(SETTINGS[name] | common)) for name in names}


def rows_of(results: dict[str, Result]) -> Iterator[dict[str, Any]]:
    for name, result in results.items():
        summary, verdict = result.summary, judge(result, results[FULL])
        air_bytes = verdict.air_bytes or math.nan
        yield {
            "setting": name,
            "MSD, dB": summary["steady_msd_db"],
            "cost, dB": verdict.loss_db,
            "× float64": results[FULL].summary["air_bytes"] / air_bytes,
            "× float16": results[PRACTICAL].summary["air_bytes"] / air_bytes,
            "lateness": verdict.lateness,
            "silent": summary["silenced_share"],
            "settled": summary["settled"],
        }


def compare(names: Collection[str], conditions: dict[str, Any]) -> None:
    print(f"\n{conditions}: means over {len(SEEDS)} seeds of {TRIALS} trials")
    rows = [row for seed in SEEDS for row in rows_of(results_of(names, conditions, seed))]
    by_setting = pd.DataFrame(rows).groupby("setting", sort=False)
    costs = by_setting["cost, dB"].agg(["min", "max"]).add_suffix(" cost")
    print(by_setting.mean().join(costs).round(2).to_string())


def draw() -> None:
    figure = accuracy_plot(results_of(DRAWN, {"links.loss": 0.2}, SEEDS[0]), ["air_bytes"])
    figure.axes[0].set_xlim(left=300)
    figure.axes[0].set_ylim(top=24)  # room for the legend
    figure.axes[0].legend(fontsize=8, loc="upper right")
    figure.set_size_inches(6.6, 3.7)
    figure.axes[0].set_title("paper-n15 over 802.15.4, with 20% of frames lost", fontsize=10)
    save_figure(figure, Path(__file__).parents[1] / "docs" / "msd-against-bytes.png")


if __name__ == "__main__":
    compare(SETTINGS, {"links.loss": 0})
    compare(SETTINGS, {"links.loss": 0.2})
    compare([*DRAWN, SELECTIVE], {"links.loss": 0.2, "algorithm.step_size": 0.05})
    draw()
