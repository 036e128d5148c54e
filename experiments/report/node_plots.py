"""Journal figures of one run in detail: nodes' MSD, watched weights, and links' learned α."""

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...support.errors import InputError
from .journal import MOST_STYLES, Curve
from .learning_curves import column_named, plot_curves
from .link_groups import link_groups
from .run import ReportedRun

_MOST_NAMED = 8  # If more weights than this are watched, they are labelled by their node alone.


def msd_by_node(run: ReportedRun, table: pd.DataFrame | None, x: str, ax: Axes | None) -> Figure:
    if table is None:
        raise InputError(
            "this result has no MSD by node, because it has no target or is from an older release"
        )
    labels = "Node " + run.nodes["node"]
    if len(labels) > MOST_STYLES:
        labels = "Cluster " + run.nodes.get("true_cluster", run.nodes["cluster"])
        labels[run.nodes["node"].isin(run.summary.get("faulty_nodes", []))] = "Faulty"
    if labels.nunique() > MOST_STYLES:
        labels[:] = "Nodes"
    named, column = dict(zip(run.nodes["node"], labels, strict=True)), column_named(x)
    curves = [
        _curve(named[node], run, rows, column, "msd_db")
        for node, rows in table.groupby("node", sort=False)
    ]
    return plot_curves(curves, column, "MSD (dB)", ax)


def weights_over_time(
    run: ReportedRun, table: pd.DataFrame | None, x: str, ax: Axes | None
) -> Figure:
    if table is None:
        raise InputError("this run watched no weights; name some in watch.nodes and watch.taps")
    column, groups = column_named(x), table.groupby(["node", "tap"], sort=False)
    curves, truths = [], []
    for _, rows in groups:
        node, tap = rows[["node", "tap"]].iloc[0]
        label = f"Node {node}" + f", tap {tap}" * (groups.ngroups <= _MOST_NAMED)
        label = label if table["node"].nunique() <= MOST_STYLES else "Weights"
        curves.append(_curve(label, run, rows, column, "weight"))
        if rows["true_weight"].notna().any():
            truth = _curve("True weights", run, rows, column, "true_weight")
            truths.append(truth._replace(is_reference=True))
    return plot_curves(curves + truths, column, "Weight", ax)


def link_weights_over_time(
    run: ReportedRun, table: pd.DataFrame | None, x: str, ax: Axes | None
) -> Figure:
    if table is None:
        raise InputError(
            'this run learned no weights; that needs network.combination = "adaptive", and '
            "messages within a cluster"
        )
    column = column_named(x)
    curves = [_curve(label, run, rows, column, "weight") for label, rows in link_groups(run, table)]
    return plot_curves(curves, column, "Mean combination weight", ax)


def _curve(label: str, run: ReportedRun, rows: pd.DataFrame, column: str, y: str) -> Curve:
    places = run.curves["round"].searchsorted(rows["round"])
    return Curve(label, run.curves[column].to_numpy()[places], rows[y].to_numpy())
