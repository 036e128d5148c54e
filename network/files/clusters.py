"""Which cluster each node is in."""

from pathlib import Path
from typing import Any

import numpy as np

from ...support.errors import InputError, some, warn
from ...support.tables.arrays import Source, describe, load_npy
from ...support.tables.ids import NODE_COLUMNS, numbered_ids
from ...support.tables.reader import read_table

CLUSTER_COLUMNS = ("cluster", "clusterid", "group", "community", "task", "zone", "label")

_ID_COLUMNS = (*NODE_COLUMNS, "name")


def labels_in_order(source: Source) -> list[Any]:
    """The labels that an array or an NPY file holds, one for each node in order."""
    labels = (source if isinstance(source, np.ndarray) else load_npy(source)).ravel().tolist()
    if gaps := [row for row, label in enumerate(labels, 1) if str(label) in ("nan", "None")]:
        raise InputError(f"{describe(source)} gives no cluster in row {some(gaps)}. Fill them in.")
    return labels


def read_clusters(path: Path) -> dict[str, str]:
    """Read the cluster label of each node id, from rows of a node and its label.

    A single column gives the labels of the nodes "0" to "N−1".
    """
    table = read_table(path, (*_ID_COLUMNS, *CLUSTER_COLUMNS), by_node=True).with_plain_header()
    if table.header is None and table.width == 1 and table.first_row[0].lower() in CLUSTER_COLUMNS:
        table = table.with_header()
    if table.width > 2:
        table = table.without_index()
    node, label = table.find(_ID_COLUMNS), table.find(CLUSTER_COLUMNS)

    if table.width == 1:
        warn(f"{path} has one column, which is read as the clusters of nodes 0, 1, 2, …")
        return dict(zip(numbered_ids(path, len(table)), table.ids(0), strict=True))
    if table.width == 2:
        node, label = (1, 0) if node == 1 or label == 0 else (0, 1)
    if node is None or label is None:
        raise InputError(f"{path} has {table.width} columns. Name two of them node and cluster.")
    return dict(zip(table.ids(node, unique=True), table.ids(label), strict=True))
