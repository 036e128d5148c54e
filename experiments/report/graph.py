"""The network as a picture: clusters by colour, and traffic or trust by the width of the edges."""

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from ...support.units import format_bytes
from .style import COLOURS, colour, literal

MOST_DRAWN = 20_000
_MOST_LAID_OUT, _MOST_NAMED = 400, 70


def draw_network(axes: Axes, nodes: pd.DataFrame, links: pd.DataFrame) -> None:
    """Draw the tables of a result. Where it has learned clusters and weights, it shows those."""
    index = pd.Index(nodes["node"])
    ends = np.sort([index.get_indexer(links[end]) for end in ("sender", "receiver")], axis=0)
    has_learned = "learned_cluster" in nodes
    if has_learned:  # the lesser of an edge's two weights, as a cluster needs both
        traffic = links["weight"].groupby([*ends]).min().fillna(0)
    else:
        traffic = links["air_bytes"].groupby([*ends]).sum()
    pairs = np.array(traffic.index.tolist(), int).reshape(-1, 2)
    places = nodes[["x", "y"]].to_numpy(float)
    if np.isnan(places).any():
        places = _layout(len(nodes), pairs)
        axes.set_axis_off()
    else:
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", "datalim")

    heaviest = traffic.max() if traffic.any() else 1
    widest = np.clip(150 / max(len(pairs), 1), 0.7, 4)
    widths = widest * (0.12 + traffic.to_numpy() / heaviest)
    axes.add_collection(LineCollection(places[pairs], linewidths=widths, color="#9aa3ab"))
    if traffic.any():
        label = f"weight {heaviest:.2g}" if has_learned else format_bytes(heaviest)
        axes.plot([], [], color="#9aa3ab", linewidth=widest * 1.12, label=label)

    size = np.clip(12_000 / len(nodes), 2, 330)
    clusters, names = pd.factorize(
        nodes["learned_cluster" if has_learned else "cluster"], sort=True
    )
    axes.scatter(
        places[:, 0], places[:, 1], s=size, c=[colour(c) for c in clusters], zorder=2, linewidths=0
    )
    for number, name in enumerate(names if len(names) <= len(COLOURS) else []):
        axes.plot(
            [],
            [],
            "o",
            color=colour(number),
            label=f"{'learned' if has_learned else 'cluster'} {literal(name, 14)}",
        )
    if len(off := places[nodes["emptied_share"] > 0]):
        axes.scatter(
            off[:, 0], off[:, 1], s=size * 1.7, facecolors="none", edgecolors="k", zorder=3
        )
        axes.plot([], [], "o", color="k", markerfacecolor="none", label="battery emptied")
    if "faulty" in nodes and len(faulty := places[nodes["faulty"]]):
        axes.scatter(
            faulty[:, 0], faulty[:, 1], s=size * 1.9, marker="s", facecolors="none", edgecolors="k"
        )
        axes.plot([], [], "s", color="k", markerfacecolor="none", label="faulty")
    if len(nodes) <= _MOST_NAMED:
        _name_nodes(axes, nodes["node"], places)
    axes.margins(0.08)
    axes.grid(False)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _name_nodes(axes: Axes, names: pd.Series, places: np.ndarray) -> None:
    inside = names.str.len().max() <= 2
    for name, place in zip(names, places, strict=True):
        text = axes.annotate(
            literal(name, 14), place, (0, 0 if inside else 13), "data", "offset points"
        )
        text.set(ha="center", va="center", fontsize=7, color="white" if inside else "black")


def _layout(size: int, pairs: np.ndarray) -> np.ndarray:
    graph = nx.empty_graph(size)
    graph.add_edges_from(pairs.tolist())
    if size > _MOST_LAID_OUT:
        found = nx.circular_layout(graph)
    else:
        found = nx.spring_layout(graph, seed=1, iterations=200)
    return np.array([found[node] for node in range(size)])
