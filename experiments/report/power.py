"""The plot of where each node's energy goes."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .run import ReportedRun
from .style import colour, figure_of, literal, panels

_MOST_NODES = 60


def power_plot(run: ReportedRun) -> Figure:
    """Each node's mean power by state, the hungriest first. The run must have ``[access]``."""
    nodes = run.nodes.nlargest(_MOST_NODES, "energy_j")
    seconds = nodes[["send_s", "receive_s", "listen_s", "wake_s", "sleep_s", "off_s"]].sum(axis=1)
    (axes,) = panels(1, width=12, height=3.4)
    places, below = np.arange(len(nodes)), np.zeros(len(nodes))
    for index, (state, total) in enumerate(run.summary["energy_by_state_j"].items()):
        if total:
            watts = (nodes[f"{state}_energy_j"] / seconds).to_numpy()
            axes.bar(places, watts, bottom=below, color=colour(index), label=state)
            below = below + watts
    names = [literal(node, 8) for node in nodes["node"]]
    is_crowded = len(names) * max(map(len, names)) > 120
    axes.set_xticks(places, names, fontsize=7, rotation=90 * is_crowded)
    shown = "nodes" if len(nodes) == len(run.nodes) else f"the {len(nodes)} hungriest nodes"
    axes.set_title(f"Mean power of {shown}, by state", fontsize=10)
    axes.yaxis.set_major_formatter(EngFormatter("W"))
    axes.grid(False, axis="x")
    axes.margins(x=0.01)
    axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), reverse=True)
    figure_of(axes).subplots_adjust(right=0.91)
    return figure_of(axes)
