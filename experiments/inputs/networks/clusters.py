"""Reading the cluster of each node."""

import re
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ....support.errors import InputError, some, warn
from ..record import given
from ..tables.arrays import is_mat, load_npy, read_array
from ..tables.cells import column_key
from ..tables.ids import NODE_COLUMNS, IdColumn, clean_ids, numbered_ids
from ..tables.paths import extension
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import Source, describe, formats_that_work
from ..tables.text import read_text

CLUSTER_COLUMNS = ("cluster", "clusterid", "group", "community", "task", "zone", "label")

_ID_COLUMNS = (*NODE_COLUMNS, "name")
_PAJEK_COUNT = re.compile(r"^\*vertices.*", re.IGNORECASE | re.MULTILINE)


def is_partition(source: object) -> TypeGuard[Path]:
    """Return whether ``source`` is a Pajek partition, which has labels in the graph's order."""
    return isinstance(source, Path) and extension(source) == ".clu"


def labels_in_order(source: Source, variable: str | None = None) -> list[Any]:
    """Return the labels in an array or an array file, which has one for each node in node order."""
    if is_mat(source):  # MATLAB stores whole numbers as floats, so 1.0 must become 1.
        numbers = read_array(source, variable, gaps=True, fits=lambda shape: 1 in shape)
        labels: list[Any] = clean_ids(numbers.ravel().tolist())
    else:
        labels = (source if isinstance(source, np.ndarray) else load_npy(source)).ravel().tolist()
    if gaps := [row for row, label in enumerate(labels, 1) if str(label) in ("nan", "None")]:
        raise InputError(f"{describe(source)} gives no cluster in row {some(gaps)}. Fill them in.")
    return labels


@formats_that_work(TABLE_FORMATS)
def read_clusters(
    path: Source, label_column: str | None = None, id_column: IdColumn | None = None
) -> dict[str, str]:
    """Read the cluster label of each node id, from rows of a node and its label.

    A single column gives the labels of the nodes "0" to "N−1".
    """
    id_column, roles = id_column or IdColumn(), given("columns") or {}
    own = [column_key(name) for name in (label_column, id_column.name) if name]
    text = _PAJEK_COUNT.sub("", read_text(path), count=1) if is_partition(path) else None
    known = (*_ID_COLUMNS, *CLUSTER_COLUMNS, *own)
    table = read_table(path, known, text=text, by_node=True).with_plain_header()
    names = set(own if table.width > 1 else known).intersection(map(column_key, table.first_row))
    if table.header is None and names and given("header_row") is None:
        table = table.with_header()
    has_index = table.has_index and (table.row_name == "row" or table.width == 2)
    if table.width > 2 and not (roles or has_index):
        table = table.without_index()
    node = id_column.place_among(table.header or [])
    label = table.with_role("cluster", [label_column] if label_column else CLUSTER_COLUMNS)
    if node is None or "node" in roles:
        node = table.with_role("node", [name for name in _ID_COLUMNS if name not in own[:1]])
    if label is None and (label_column or (table.width == 1 and node == 0) or table.width > 2):
        raise table.lacks(f"column {label_column or 'of clusters'}", "network.clusters")
    if table.width == 1:
        if not is_partition(path):
            warn(f"{table.source} has one column, so it gives the clusters of nodes 0, 1, 2, …")
        return dict(zip(numbered_ids(table.source, len(table)), table.ids(0), strict=True))
    if table.width == 2:
        node, label = (1, 0) if node == 1 or (label == 0 and node != 0) else (0, 1)
    if label is None or (node := 0 if node is None and has_index else node) is None:
        raise table.lacks("column of ids", "network.id_column")
    is_open = table.width > 2 and not (label_column or roles) and table.key(label) == "label"
    others = table.named(c for c in range(table.width) if is_open and c not in (node, label))
    table.decide("node column", [node], "columns")
    table.decide("cluster column", [label], "network.clusters" if is_open else "columns", others)
    return dict(zip(table.ids(node, unique=True), table.ids(label), strict=True))
