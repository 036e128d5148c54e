"""Refuse a table whose rows mix quantities, since a mean of humidity and temperature is nothing."""

import json
import re

import numpy as np

from ....support.errors import InputError, some
from ..tables.cells import is_words
from ..tables.table import Table, to_places

_QUANTITY = re.compile(
    r"(field|measurement|measurand|variable|param|parameter|quantity|metric|pollutant|element"
    r"|phenomenon|units?)(name|id|code|type)?"
)
_MAY_BE_QUANTITY = re.compile(r"type|kind|code|channel|depth|height|sensor|probe|param|variable")
_MOST_LABELS_CLOSE = 50  # with more, even random labels leave long intervals between their rows


def refuse_named_quantities(table: Table, columns: list[int], node: np.ndarray) -> None:
    """Refuse a column with a name such as ``_field``, if it has several values for one node."""
    for column in columns:
        if _QUANTITY.fullmatch(table.key(column)) and _has_words(table, column):
            names, label = to_places(table.texts(column))
            known = label != (names.index("") if "" in names else -1)
            pairs = np.unique(node[known] * len(names) + label[known])
            if len(pairs) > len(np.unique(node[known])):
                raise _mixed(table, column, names, node)


def refuse_interleaved_series(
    table: Table, columns: list[int], node: np.ndarray, times: np.ndarray, values: np.ndarray
) -> None:
    """Refuse a column of any name that splits a node's rows into series that run side by side."""
    for column in columns:
        if _has_words(table, column) or _MAY_BE_QUANTITY.search(table.key(column)):
            names, label = to_places(table.texts(column))
            if 1 < len(names) <= len(table) / 2 and _splits(label, node, times, values):
                raise _mixed(table, column, names, node)


def _splits(label: np.ndarray, node: np.ndarray, times: np.ndarray, values: np.ndarray) -> bool:
    one, other = _successive_rows(times, node)
    own_one, own_other = _successive_rows(times, node * (label.max() + 1) + label)
    differs = (label[one] != label[other]) & (np.abs(values[one] - values[other]) > 0).any(axis=1)
    if not (differs.any() and own_one.size):
        return False

    # Most rows of some label come at the same moment as another reading with another label.
    moment = np.quantile(times[own_other] - times[own_one], 0.1) / 10
    if moment == 0:  # the clock is too coarse to tell
        return False
    is_close = times[other] - times[one] <= moment * (label.max() < _MOST_LABELS_CLOSE)
    together = np.union1d(one[differs & is_close], other[differs & is_close])
    counts = np.bincount(label[together], minlength=label.max() + 1)
    if ((counts > 1) & (counts > 0.75 * np.bincount(label))).any():
        return True

    # Or the labels take turns, and each one's values are far smoother than the mixture.
    def usual_change(before: np.ndarray, after: np.ndarray) -> float:
        return float(np.median(np.nan_to_num(np.abs(values[after] - values[before])).max(axis=1)))

    own_change = usual_change(own_one, own_other)
    varies = (np.abs(values[own_one] - values[own_other]) > 0).any()
    return bool(differs.mean() > 0.8 and varies and 4 * own_change < usual_change(one, other))


def _successive_rows(times: np.ndarray, group: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort((times, group))
    follows = np.diff(group[order]) == 0
    return order[:-1][follows], order[1:][follows]


def _has_words(table: Table, column: int) -> bool:
    return any(map(is_words, table.sample(column)))


def _mixed(table: Table, column: int, names: list[str], node: np.ndarray) -> InputError:
    name, value = (json.dumps(text, ensure_ascii=False) for text in (table.name(column), names[0]))
    bare = name.strip('"') if re.fullmatch(r'"\w+"', name, re.ASCII) else name
    as_nodes = "" if node.any() else f" If they are nodes, set signals.node_column = {name}."
    return InputError(
        f"{table.source} mixes several quantities, which its column {name} tells apart: "
        f"{some(names, 12)}. Choose one, as with signals.where = {{ {bare} = {value} }}.{as_nodes}"
    )
