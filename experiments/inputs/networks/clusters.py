"""Which cluster each node is in."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.arrays import Source, describe, is_mat, load_npy, read_array
from ..tables.cells import column_key
from ..tables.ids import NODE_COLUMNS, clean_ids, numbered_ids
from ..tables.paths import extension
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import formats_that_work
from ..tables.text import read_text
from .id_column import IdColumn

CLUSTER_COLUMNS = ("cluster", "clusterid", "group", "community", "task", "zone", "label")

_ID_COLUMNS = (*NODE_COLUMNS, "name")
_PAJEK_COUNT = re.compile(r"^\*vertices.*", re.IGNORECASE | re.MULTILINE)


def is_partition(source: object) -> bool:
    """Whether it is Pajek's file of labels, which follow the order of the graph's file."""
    return isinstance(source, Path) and extension(source) == ".clu"


def labels_in_order(source: Source, variable: str | None = None) -> list[Any]:
    """The labels that an array or its file holds, one for each node in order."""
    if is_mat(source):  # where every number has a point
        numbers = read_array(source, variable, gaps=True, fits=lambda shape: 1 in shape)
        labels: list[Any] = clean_ids(numbers.ravel().tolist())
    else:
        labels = (source if isinstance(source, np.ndarray) else load_npy(source)).ravel().tolist()
    if gaps := [row for row, label in enumerate(labels, 1) if str(label) in ("nan", "None")]:
        raise InputError(f"{describe(source)} gives no cluster in row {some(gaps)}. Fill them in.")
    return labels


@formats_that_work(TABLE_FORMATS)
def read_clusters(
    path: Path, label_column: str | None = None, id_column: IdColumn | None = None
) -> dict[str, str]:
    """Read the cluster label of each node id, from rows of a node and its label.

    A single column gives the labels of the nodes "0" to "N−1".
    """
    id_column = id_column or IdColumn()
    given = [column_key(name) for name in (label_column, id_column.name) if name]
    text = _PAJEK_COUNT.sub("", read_text(path), count=1) if is_partition(path) else None
    table = read_table(path, (*_ID_COLUMNS, *CLUSTER_COLUMNS, *given), text=text, by_node=True)
    table = table.with_plain_header()
    first = set(map(column_key, table.first_row))
    names = {*given, *(CLUSTER_COLUMNS + _ID_COLUMNS if table.width == 1 else ())}
    if table.header is None and first & names:
        table = table.with_header()
    if table.width > 2:
        table = table.without_index()
    node = id_column.place_among(table.header or [])
    label = table.find([label_column] if label_column else CLUSTER_COLUMNS)
    if node is None:
        node = table.find(name for name in _ID_COLUMNS if name not in given[:1])
    columns = some(map(table.name, range(table.width)), 12)
    if label is None and (label_column or (table.width == 1 and node == 0) or table.width > 2):
        wanted = f"column {label_column!r}" if label_column else "column of clusters"
        raise InputError(
            f"{path} has no {wanted}; it has {columns}. Name the columns node and cluster, or "
            "choose them with network.id_column and network.clusters."
        )

    if table.width == 1:
        if not is_partition(path):
            warn(f"{path} has one column, which is read as the clusters of nodes 0, 1, 2, …")
        return dict(zip(numbered_ids(path, len(table)), table.ids(0), strict=True))
    if table.width == 2:
        node, label = (1, 0) if node == 1 or (label == 0 and node != 0) else (0, 1)
    if node is None or label is None:
        raise InputError(f"{path} has the columns {columns}. Name its ids in network.id_column.")
    if table.width > 2 and not label_column and table.key(label) == "label":
        warn(
            f"{path}: the clusters are taken from {table.name(label)!r}. To choose among its "
            f"columns {columns}, set network.clusters."
        )
    return dict(zip(table.ids(node, unique=True), table.ids(label), strict=True))
