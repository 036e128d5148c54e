"""Learned weights by kind of link, since there are too many links to draw each."""

import pandas as pd

from .run import ReportedRun, has_faults


def link_groups(run: ReportedRun, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Return the label of each kind of link, with the mean weight of those links by round.

    A link's kind is the one that it has at the end of the run. Links to faulty nodes are left out.
    """
    nodes, faulty = run.nodes.set_index("node"), run.summary["faulty_nodes"]
    is_true = "true_cluster" in nodes
    clusters = nodes["true_cluster" if is_true else "learned_cluster"]
    kind = "true" if is_true else "learned"
    is_within = table["sender"].map(clusters) == table["receiver"].map(clusters)
    labels = is_within.map({True: f"Within {kind} clusters", False: f"Between {kind} clusters"})
    moved = [move.node for move in run.scenario.signals.moves if move.at < run.summary["samples"]]
    has_moved = table["sender"].isin(moved) | table["receiver"].isin(moved)
    labels[has_moved & is_within] = "Moved nodes and their new cluster"
    labels[has_moved & ~is_within] = "Moved nodes and other clusters"
    labels[table["sender"].isin(faulty)] = "From faulty nodes"
    shown = table[~table["receiver"].isin(faulty)] if has_faults(run.summary) else table
    means = (
        shown.groupby([labels[shown.index], "round", "sample"])["weight"].mean().reset_index([1, 2])
    )
    return [(str(label), rows) for label, rows in means.groupby(level=0)][::-1]
