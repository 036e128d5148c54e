"""Map which design has the longest battery life under TSCH.

    python benchmarks/verdict.py FOLDER [PLOT.png]

The map varies the drift, the depth of the network and the required accuracy. Each of its cells is
one ``tune`` of the 30 motes of ``docs/guides/energy.md``. The results are saved in FOLDER, and a
cell that is already there is not tuned again.
"""

import sys
import warnings
from itertools import product
from pathlib import Path
from typing import Any

import pandas as pd
from designs import MOTES
from matplotlib.patches import Rectangle
from timing import seconds, simulate

from adaptnet.experiments import AdaptnetWarning, Scenario, tune
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.style import colour, figure_of, panels, save_figure
from adaptnet.support.units import YEAR

SITE = MOTES.replace({"access.protocol": "tsch", "gateway": {"node": 10, "every": "10 min"}})
# Radios that reach further make the tree shallow, and a gateway at the edge makes it deep.
DEPTHS: list[dict[str, Any]] = [
    {"network.radius": 100, "links.reach": 130},
    {"network.radius": 45, "links.reach": 55},
    {},
    {"gateway.node": 1},
]
# Each drift has its deadline, and roughly the lowest error in dB that silent motes can reach.
DRIFTS = {"3% per day": ("2 h", -41), "3% per hour": ("1 h", -34), "15% per hour": ("20 min", -27)}
GAINS_DB = 2, 4  # The requirement is this far below the error of silent motes.
DESIGNS = "diffusion", "weights", "statistics", "samples", "alone"
TIE = 1.03  # Battery lives within this ratio of each other count as equal.


def hops_of(site: Scenario) -> int:
    return int(simulate(make_plan(site.replace({"samples": 4}), quiet=True)).nodes["hops"].max())


def tuned(site: Scenario, drift: str, gain_db: int, root: Path) -> pd.DataFrame:
    """Return the table of all designs for one cell, and tune the cell first if it is not saved."""
    (within, alone_db), hops = DRIFTS[drift], hops_of(site)
    folder = root / f"{drift.replace('% per ', '-per-')}-{hops}-hops-{gain_db}-db"
    if not (folder / "designs.csv").exists():
        site = site.replace({"signals.drift": drift})
        asked = {"error_db": alone_db - gain_db, "within": within, "objective": "lifetime"}
        took = seconds(lambda: print(tune(site, **asked, out=folder, progress=False)))
        print(f"{folder.name} took {took:.0f} s\n", flush=True)
    table = pd.read_csv(folder / "designs.csv").assign(drift=drift, hops=hops, gain_db=gain_db)
    return table.assign(years=table["battery_life_s"] / YEAR)


def verdict_of(cell: pd.DataFrame) -> tuple[str, list[str]]:
    """Return a cell's colour and its two lines of text.

    The colour is the winner's, or grey for a tie. The lines name the best design in which the
    gateway sends answers, and the best design in which it does not, with the winner first.
    """
    good = cell[cell["meets"]].sort_values("years", ascending=False)
    good = good[~good["design"].isin(["alone", "diffusion"]).duplicated()]
    lines = [f"{row.design} {row.years:.2f}" for row in good.itertuples()]
    if not lines:
        return "white", ["none meets it", f"{cell['error_db'].min():.1f} dB at best"]
    is_tie = len(good) == 2 and good["years"].max() < TIE * good["years"].min()
    fill = "#aaaaaa" if is_tie else colour(DESIGNS.index(good["design"].iloc[0]))
    return fill, [*lines, "no other meets it"][:2]


def draw(table: pd.DataFrame, path: Path) -> None:
    depths, row = sorted(set(table["hops"])), panels(len(GAINS_DB), 5.4, 3.6, sharey=True)
    for axes, gain_db in zip(row, GAINS_DB, strict=True):
        for (x, hops), (y, drift) in product(enumerate(depths), enumerate(DRIFTS)):
            is_here = (table[["gain_db", "hops", "drift"]] == [gain_db, hops, drift]).all(axis=1)
            fill, (first, second) = verdict_of(table[is_here])
            axes.add_patch(Rectangle((x - 0.48, y - 0.47), 0.96, 0.94, color=fill, alpha=0.3))
            axes.text(x, y + 0.04, first, ha="center", fontsize=8.5, weight="bold")
            axes.text(x, y - 0.18, second, ha="center", fontsize=8)
        axes.set(xlim=(-0.5, len(depths) - 0.5), ylim=(-0.5, len(DRIFTS) - 0.5))
        axes.set_xticks(range(len(depths)), depths)
        axes.set_yticks(range(len(DRIFTS)), [drift.replace(" ", "\n", 1) for drift in DRIFTS])
        axes.set_xlabel("hops from the farthest mote to the gateway")
        axes.set_title(
            f"Years of battery life, for an error {gain_db} dB below silence", fontsize=10
        )
        axes.grid(False)
    save_figure(figure_of(row[0]), path)


if __name__ == "__main__":
    warnings.simplefilter("ignore", AdaptnetWarning)
    cells = product(GAINS_DB, DRIFTS, DEPTHS)
    table = pd.concat(tuned(SITE.replace(c), d, gain, Path(sys.argv[1])) for gain, d, c in cells)
    shown = ["gain_db", "drift", "hops", "design", "meets", "error_db", "years", "first_empty"]
    print(table[shown].to_string(index=False, float_format="{:.2f}".format))
    if sys.argv[2:]:
        draw(table, Path(sys.argv[2]))
