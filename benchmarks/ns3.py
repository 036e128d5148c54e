"""Compare the delivery and latency of CSMA-CA with broadcast cases that were simulated in ns-3.

    python benchmarks/ns3.py FOLDER [PLOT.png]

FOLDER holds ns3.csv, with a row for each case, and the edge lists that it names.
"""

import sys
from pathlib import Path

import pandas as pd
from timing import simulate

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.style import colour, figure_of, panels, save_figure
from adaptnet.messaging.message import HEADER_BYTES


def compared(folder: Path, rounds: int = 4000) -> pd.DataFrame:
    """Return the table of cases, with adaptnet's delivery and latency beside those of ns-3."""
    cases = pd.read_csv(folder / "ns3.csv").query("mode == 'broadcast'")
    ours = []
    for case in cases.itertuples():
        scenario = Scenario(
            samples=rounds,
            trials=2,
            network={"file": folder / case.edges},
            signals={"sample_rate": 1000 / case.period_ms},
            algorithm={"name": "md-nlms", "taps": (case.payload - HEADER_BYTES) // 2},
            exchange={"codec": "float16"},
            access={"protocol": "csma", "spread": case.jitter_ms / 1000},
        )
        summary = simulate(make_plan(scenario, quiet=True)).summary
        addressed = summary["deliveries"] + summary["losses"]
        ours.append(
            {
                "our_delivery": summary["deliveries"] / addressed,
                "our_latency_mean_ms": 1000 * summary["latency_s"]["mean"],
                "our_latency_p95_ms": 1000 * summary["latency_s"]["p95"],
            }
        )
    return cases.join(pd.DataFrame(ours, cases.index))


def draw(cases: pd.DataFrame, path: Path) -> None:
    row = panels(2)
    shown = ("delivery", "delivery (%)", 100), ("latency_mean_ms", "mean latency (ms)", 1)
    for axes, (column, label, scale) in zip(row, shown, strict=True):
        for number, (edges, group) in enumerate(cases.groupby("edges", sort=False)):
            points = scale * group[column], scale * group[f"our_{column}"]
            axes.plot(*points, "os^vD<>P"[number % 8], color=colour(number), markersize=4)
            axes.lines[-1].set_label(Path(edges).stem)
        axes.axline((0, 0), slope=1, color="#999", linewidth=0.8, zorder=1)
        axes.set(xlabel=f"ns-3: {label}", ylabel=f"adaptnet: {label}")
    row[0].legend(fontsize=8, loc="upper left")
    save_figure(figure_of(row[0]), path)


if __name__ == "__main__":
    cases = compared(Path(sys.argv[1]))
    gaps = {
        "Delivery, in points": 100 * (cases["our_delivery"] - cases["delivery"]),
        "Mean latency, in %": 100 * (cases["our_latency_mean_ms"] / cases["latency_mean_ms"] - 1),
        "p95 of latency, in %": 100 * (cases["our_latency_p95_ms"] / cases["latency_p95_ms"] - 1),
    }
    print(f"{len(cases)} cases, ours less ns-3's")
    for name, gap in gaps.items():
        print(f"{name:<22}from {gap.min():+.1f} to {gap.max():+.1f}, mean {gap.mean():+.1f}")
    if len(sys.argv) > 2:
        draw(cases, Path(sys.argv[2]))
