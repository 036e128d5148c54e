"""A small network as a Matplotlib picture, with its clusters by colour."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from .layout import layout
from .style import colour


def draw_network(axes: Axes, links: pd.DataFrame) -> None:
    """Each row has the numbers of a ``sender`` and a ``receiver``, and the sender's ``cluster``."""
    nodes = links.drop_duplicates("sender").sort_values("sender")
    index = pd.Index(nodes["sender"])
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
