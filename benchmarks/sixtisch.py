"""Compare each mote's mean current under TSCH with its current in the 6TiSCH simulator.

    python benchmarks/sixtisch.py MOTES.csv TRACE.k7.gz [PLOT.png]

MOTES.csv has a row for each mote of each case. The cases named K7 replay the trace.
"""

import sys
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
from timing import simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.style import colour, figure_of, panels, save_figure
from adaptnet.messaging.communication import Communication

CASE = ["topology", "motes", "period_s"]
GRAPHS = {"Linear": nx.path_graph, "FullyMeshed": nx.complete_graph}
VOLTS, SECONDS = 3, 7200


def along(parents: pd.Series) -> Any:
    """Return a context in which routes may use only the link from each mote to its given parent."""
    usual = Communication.route_costs.fget

    def costs(communication: Communication) -> np.ndarray:
        network = communication.network
        motes = np.array(network.ids, int)
        is_theirs = parents[motes[network.senders]].to_numpy() == motes[network.receivers]
        return usual(communication) * is_theirs

    return mock.patch.object(Communication, "route_costs", property(costs))


def currents(scenario: Scenario) -> pd.Series:
    """Simulate the scenario, and return each mote's mean current in µA."""
    nodes = simulate(make_plan(scenario, quiet=True)).nodes
    return (1e6 * nodes["energy_j"] / VOLTS / SECONDS).set_axis(nodes["node"].astype(int))


def compared(motes: Path, trace: Path) -> pd.DataFrame:
    """Return the motes that stayed in the network, each with two currents from adaptnet.

    One is on the 6TiSCH simulator's tree of routes, and the other on the tree that adaptnet builds.
    """
    cases = []
    for (topology, count, period), theirs in pd.read_csv(motes).groupby(CASE):
        where = {"network": {"file": GRAPHS[topology](count)}} if topology in GRAPHS else {}
        scenario = Scenario(
            samples=SECONDS,
            trials=2,
            **where or {"links": {"file": trace}},
            signals={"sample_rate": 1},
            algorithm={"name": "md-nlms", "taps": 43},  # With 43 taps, a report has 90 B.
            exchange={"every": 0},
            gateway={"node": 0, "every": int(period), "codec": "float16"},
            access={"protocol": "tsch"},
            radio={"model": "6tisch", "retries": 5},
        )
        with along(theirs.set_index("mote")["parent"]):
            theirs = theirs.assign(our_uA=theirs["mote"].map(currents(scenario)))
        cases.append(theirs.assign(own_tree_uA=theirs["mote"].map(currents(scenario))))
    return pd.concat(cases).query("synced_throughout == 1")


def gaps(motes: pd.DataFrame) -> pd.DataFrame:
    """Return by how many percent adaptnet's currents exceed the 6TiSCH simulator's in each case.

    The medians and the means leave out the root of the tree.
    """
    motes = motes.assign(gap=100 * (motes["our_uA"] / motes["current_uA"] - 1))
    table = {"worst mote": motes.groupby(CASE)["gap"].agg(lambda gap: max(gap, key=abs))}
    by_case = motes.query("mote != 0").groupby(CASE)
    for column, tree in ("our_uA", ""), ("own_tree_uA", ", own tree"):
        for how in "median", "mean":
            table[how + tree] = 100 * (
                by_case[column].agg(how) / by_case["current_uA"].agg(how) - 1
            )
    return pd.DataFrame(table)


def draw(motes: pd.DataFrame, path: Path) -> None:
    row, titles = panels(2), ["Lines and full meshes", "The Grenoble trace"]
    for (topology, count, period), case in motes.groupby(CASE):
        axes, number = row[topology == "K7"], len(row[topology == "K7"].lines)
        shape = {"Linear": f"line of {count}, ", "FullyMeshed": f"mesh of {count}, "}
        axes.plot(
            *(case["current_uA"], case["our_uA"], "os^vD<>P"[number % 8]),
            color=colour(number),
            markersize=4,
            label=f"{shape.get(topology, '')}every {period} s",
        )
    for axes, title in zip(row, titles, strict=True):
        most = 1.08 * max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.fill_between([0, most], [0, 0.85 * most], [0, 1.15 * most], color="#eee", zorder=0)
        axes.axline((0, 0), slope=1, color="#999", linewidth=0.8, zorder=1)
        axes.set(xlabel="6TiSCH simulator (µA)", ylabel="adaptnet (µA)")
        axes.set(xlim=(0, most), ylim=(0, most))
        axes.set_title(f"{title}: a mark is a mote, and grey is ±15%", fontsize=9)
        axes.legend(fontsize=7, loc="upper left")
    save_figure(figure_of(row[0]), path)


if __name__ == "__main__":
    motes = compared(Path(sys.argv[1]), Path(sys.argv[2]))
    print(gaps(motes).to_string(float_format="{:.1f}".format))
    if len(sys.argv) > 3:
        draw(motes, Path(sys.argv[3]))
