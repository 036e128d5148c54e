"""Which column of a recording each node gets."""

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.ids import UnknownIds, spelled_like
from ..tables.limits import MAX_VALUES, check_limit
from .series import Series


def match_columns(name: str, series: Series, nodes: list[str], share_single: bool) -> np.ndarray:
    """Each node's column, or −1 for none: by id if the columns have labels, and else in order."""
    samples, width = series.values.shape
    labels = series.labels
    if width == 1 and not (labels and labels[0] in nodes):
        if len(nodes) == 1:
            return np.zeros(1, np.intp)
        if share_single:
            warn(f"{name} has one signal, which all {len(nodes)} nodes share.")
            return np.zeros(len(nodes), np.intp)
    if labels is not None:
        return _match_by_id(name, spelled_like(name, labels, nodes), nodes)
    if width != len(nodes):
        mend = "Transpose it" if samples == len(nodes) else "Give each node a column or an id"
        raise InputError(
            f"{name} has {samples} samples × {width} column(s) with no ids, "
            f"but the network has {len(nodes)} node(s). {mend}."
        )
    return np.arange(width)


def take_columns(name: str, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The ``columns`` of ``values``, with gaps for −1. It is a view where it can be."""
    if np.array_equal(columns, np.arange(values.shape[1])):
        return values
    if values.shape[1] == 1 and not columns.any():
        return np.broadcast_to(values, (len(values), len(columns)))
    check_limit(name, len(values) * len(columns), MAX_VALUES, "values, with its gaps")
    matched = values.take(columns, axis=1)
    matched[:, columns < 0] = np.nan
    return matched


def _match_by_id(name: str, labels: list[str], nodes: list[str]) -> np.ndarray:
    column = {label: index for index, label in enumerate(labels)}
    without_column = [node for node in nodes if node not in column]
    if len(without_column) == len(nodes):
        raise UnknownIds(
            f"{name} has the columns {some(labels)}, but the nodes are {some(nodes)}. If the "
            "network's file has these ids in another column, name it in network.id_column. In a "
            "long table, set signals.node_column. To take columns in node order, list them in "
            "signals.value_column.",
            labels,
        )
    if without_column:
        warn(f"{name}: {len(without_column)} node(s) have no readings: {some(without_column)}.")
    wanted = set(nodes)
    if unused := [label for label in labels if label not in wanted]:
        warn(f"{name}: dropped {len(unused)} column(s) that match no node: {some(unused)}.")
    return np.array([column.get(node, -1) for node in nodes])
