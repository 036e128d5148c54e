"""The figures, drawn from their tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from ...report.layout import layout
from ...report.plots import AXES, label_axis, ring_unsettled
from ...report.style import THEORY_LINE, colour, figure_of, legend_below, panels

_NAMES = {"subbands": "$N_D$", "step_size": "μ"}


def _each(table: pd.DataFrame, key: str, **options: Any) -> Iterator[tuple[Axes, pd.DataFrame]]:
    """Yield a titled panel for each value of ``key``, with the rows that have that value."""
    groups = table.groupby(key, sort=False)
    row = panels(len(groups), **options)
    for letter, axes, (name, rows) in zip("abc", row, groups, strict=False):
        axes.set_title(f"({letter}) {name}", fontsize=10)
        yield axes, rows


def _finished(axes: Axes, label: str) -> Figure:
    """Name the y axis, and put one legend under all the panels."""
    figure = figure_of(axes)
    figure.axes[0].set_ylabel(label)
    legend_below(figure, columns=7)
    return figure


def networks(table: pd.DataFrame) -> Figure:
    for axes, rows in _each(table, "network", width=6, height=4):
        _draw_network(axes, rows)
    figure_of(axes).subplots_adjust(left=0.02, right=0.9, wspace=0.3)
    return figure_of(axes)


def variances(table: pd.DataFrame) -> Figure:
    for axes, rows in _each(table, "network", sharey=True):
        for index, name in enumerate(["input_variance", "noise_variance"]):
            label = name.replace("_", " ")
            axes.semilogy(rows["node"], rows[name], "o-", color=colour(index), label=label)
        axes.set_xlabel("node")
    return _finished(axes, "variance")


def steady(table: pd.DataFrame) -> Figure:
    for axes, rows in _each(table, "input", sharey=True):
        for index, (subbands, points) in enumerate(rows.groupby("subbands")):
            x, shade, name = points["step_size"], colour(index), f"$N_D$ = {subbands}"
            axes.plot(x, points["msd_db"], "o", color=shade, label=f"{name}, simulated")
            axes.plot(x, points["theory_msd_db"], color=shade, label=f"{name}, theory", zorder=1.5)
        ring_unsettled(axes, rows[rows["settled"].eq(False)], "step_size", "msd_db")
        axes.set_xlabel("step size μ")
        if "real_bound" in rows:
            _draw_bounds(axes, rows)
    return _finished(axes, "steady MSD (dB)")


def _draw_bounds(axes: Axes, rows: pd.DataFrame) -> None:
    axes.axvline(rows["paper_bound"].iloc[0], color=colour(2), linestyle=":", label="bound (26)")
    axes.axvline(rows["real_bound"].iloc[0], color="k", linestyle="--", label="bound (30)")
    diverged = rows.loc[rows["status"] == "diverged", "step_size"]
    top = {"transform": axes.get_xaxis_transform(), "color": colour(1), "label": "diverged"}
    axes.plot(diverged, [0.97] * len(diverged), "x", **top)  # type: ignore[arg-type]


def transients(table: pd.DataFrame) -> Figure:
    varied = max(_NAMES, key=lambda name: table[name].nunique())
    for axes, rows in _each(table, "input", sharey=True):
        for index, (value, curve) in enumerate(rows.groupby(varied)):
            label = f"{_NAMES[varied]} = {value}"
            axes.plot(curve["round"], curve["msd_db"], color=colour(index), lw=1, label=label)
            axes.plot(curve["round"], curve["theory_msd_db"], **THEORY_LINE)
        axes.plot([], [], label="theory", **THEORY_LINE)
        label_axis(axes, "rounds", [])
    return _finished(axes, "MSD (dB)")


def rivals(table: pd.DataFrame, against: str = "sample") -> Figure:
    for axes, rows in _each(table, "input", sharey=True):
        for index, (name, curve) in enumerate(rows.groupby("algorithm", sort=False)):
            axes.plot(curve[against], curve["msd_db"], color=colour(index), linewidth=1, label=name)
        label_axis(axes, AXES[against], [])
    return _finished(axes, "MSD (dB)")


def costs(table: pd.DataFrame) -> Figure:
    row = panels(3, sharey=True)
    names, counted = table["algorithm"].str.upper(), table["multiplications_per_sample"]
    row[0].barh(names, counted, color=colour(0), label="Table I")
    bank = table["bank_multiplications_per_sample"]
    row[0].barh(names, bank, left=counted, color=colour(5), label="filter bank")
    row[1].barh(names, table["microseconds_per_sample"], color=colour(0))
    row[2].barh(names, table["air_bytes_per_sample"], color=colour(0))
    for axes, label in zip(row, ("multiplications", "measured µs", "bytes on air"), strict=True):
        axes.set_xlabel(f"{label} per input sample, whole network")
    row[0].invert_yaxis()
    figure_of(row[0]).subplots_adjust(left=0.08)
    return _finished(row[0], "")


def _draw_network(axes: Axes, links: pd.DataFrame) -> None:
    """Draw a network from rows with the ids of a link's nodes and the sender's ``cluster``."""
    index = pd.Index(links["receiver"].unique())  # The links are in the order of their receivers.
    nodes = links.drop_duplicates("sender")
    ends = np.sort([index.get_indexer(links[end]) for end in ("sender", "receiver")], axis=0)
    pairs = np.unique(ends.T, axis=0)
    places = layout(len(nodes), pairs)
    axes.add_collection(LineCollection(list(places[pairs]), linewidths=0.5, color="#9aa3ab"))
    for number, (cluster, members) in enumerate(nodes.groupby("cluster")):
        own = places[index.get_indexer(members["sender"])]
        axes.scatter(own[:, 0], own[:, 1], s=330, color=colour(number), zorder=2, linewidths=0)
        axes.plot([], [], "o", color=colour(number), label=f"cluster {cluster}")
    for name, place in zip(index, places, strict=True):
        axes.annotate(str(name), place, ha="center", va="center", fontsize=7, color="white")
    axes.set_axis_off()
    axes.margins(0.08)
    axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
