"""Choosing the rows of a recording: those that ``signals.where`` selects and that have a time.

A table whose rows mix quantities is refused, because the mean of humidity and temperature, for
example, has no meaning.
"""

import json
import re
from dataclasses import replace

import numpy as np

from ....support.errors import InputError, some, warn
from ..record import SKIPPED
from ..tables.cells import TEXT, column_key, is_gap, is_number, is_words, to_number
from ..tables.ids import clean_ids
from ..tables.table import Table
from .series import Missing, RecordingOptions
from .values import gap_words

_DIGIT = re.compile(r"\d")
_SUMMARIES = ("min", "minimum", "max", "maximum", "mean", "average", "avg", "median", "sum", "std")
_QUANTITY = re.compile(
    r"(field|measurement|measurand|variable|param|parameter|quantity|metric|pollutant|element"
    r"|phenomenon|units?)(name|id|code|type)?"
)
_MAY_BE_QUANTITY = re.compile(r"type|kind|code|channel|depth|height|sensor|probe|param|variable")
# With more labels than this, even random labels leave long intervals between their rows.
_MOST_LABELS_CLOSE = 50


def selected_rows(table: Table, options: RecordingOptions) -> tuple[Table, set[int]]:
    """Return the rows that ``where`` selects, and the columns that it names."""
    columns = set()
    for name, wanted in (options.where or {}).items():
        columns.add(column := table.chosen(name, "signals.where"))
        (found, places), chosen = table.labels(column), set[str]()
        for value in clean_ids([wanted] if isinstance(wanted, str) else wanted):
            alike = {cell for cell in found if cell.casefold() == value.casefold()}
            chosen |= {value} if value in alike else alike
            if others := some(sorted(alike - chosen)):
                warn(f"{table.source}: signals.where selects {value}, but not {others}.")
        if not chosen:
            raise NoRowSelected(
                f"{table.source} has no row whose {table.name(column)} is {wanted!r}. "
                f"In signals.where, choose from {some(found, 12)}."
            )
        table = table.rows(np.array([cell in chosen for cell in found])[places])
        left_out = f"{len(places) - len(table)} row(s) with another {table.name(column)}"
        table.decide(SKIPPED, left_out, "signals.where")
    return table, columns


class NoRowSelected(InputError):
    """``signals.where`` selects no row of a file."""


def without_empty_rows(table: Table, is_ordered: bool) -> Table:
    """Drop the rows that hold only separators, if times or ids say where each row belongs.

    Otherwise such rows are kept, and are read as gaps.
    """
    is_empty = table.is_empty(0)
    for column in range(1, table.width if is_empty.any() else 0):
        is_empty &= table.is_empty(column)
    if not is_ordered and len(lines := table.lines[is_empty]) and table.row_name == "line":
        warn(f"{table.source}: {len(lines)} empty row(s) are read as gaps: line {some(lines)}.")
    return table.skipping(is_empty, "empty row(s)") if is_ordered else table


def with_nodes_only(table: Table, column: int | None, may_skip: bool) -> Table:
    """Drop the rows that name no node if ``may_skip`` is true, and otherwise refuse them."""
    if column is None or not (is_empty := table.is_empty(column)).any():
        return table
    if not may_skip or is_empty.all():
        problem = f"the column {table.name(column)!r} names no node"
        mend = "To skip such rows, set signals.skip_broken_rows = true."
        raise table.error(int(is_empty.argmax()), f"{problem}. {mend}")
    return table.skipping(is_empty, "row(s) with no node", "signals.skip_broken_rows")


def with_times_only(table: Table, columns: list[int], missing: Missing) -> Table:
    """Return the table without rows that have no time, such as remarks and closing statistics."""
    table, words = _with_dates_filled_down(table, columns), gap_words(missing)
    declared = {str(mark).removesuffix(".0") for mark in missing or []}
    is_timeless = np.zeros(len(table), bool)
    for column in columns:
        if (cells := table.data[column]).dtype != TEXT:
            is_timeless |= table.is_empty(column)
            is_timeless |= np.isin(table.loose_numbers(column), list(map(to_number, declared)))
            continue
        is_timeless |= np.any([cells == mark for mark in ("", *declared)], axis=0)
        suspects = ~np.strings.isdigit(cells.astype("U1")) & ~is_timeless & (column == columns[0])
        for row in np.flatnonzero(suspects).tolist():
            if not _DIGIT.search(cell := cells[row]):
                is_marked = is_gap(cell) or cell.lower() in words or column_key(cell) in _SUMMARIES
                is_timeless[row] = is_marked or _is_remark(table, row)
    if 2 * is_timeless.sum() > len(table):
        problem = f"most rows have no time in the column {table.name(columns[0])!r}"
        raise table.error(int(is_timeless.argmax()), f"{problem}. Set signals.time_column.")
    return table.skipping(is_timeless, "row(s) with no time", "signals.time_column")


def _with_dates_filled_down(table: Table, columns: list[int]) -> Table:
    """Fill in missing dates from the row above, for a sheet that gives each date only once."""
    is_left_out = len(columns) == 2 and table.is_empty(columns[0]) & ~table.is_empty(columns[1])
    if not np.any(is_left_out):
        return table
    data, above = list(table.data), np.where(table.is_empty(columns[0]), 0, np.arange(len(table)))
    data[columns[0]] = data[columns[0]][np.maximum.accumulate(above)]
    warn(
        f"{table.source}: {np.sum(is_left_out)} row(s) have no date, and take the date of the row "
        "above."
    )
    return replace(table, data=data)


def _is_remark(table: Table, row: int) -> bool:
    """Return whether a row holds no reading. Refuse a later header that has different columns."""
    cells = table.rows(slice(row, row + 1)).first_row
    keys = list(map(column_key, cells))
    if keys != table.keys and all(cells[1:]) and set(table.keys).intersection(keys) - {""}:
        problem = f"this header has different columns from the first header: {some(cells, 12)}"
        raise table.error(row, f"{problem}. If files were joined, give them as a list or a glob.")
    return not any(map(is_number, cells))


def refuse_named_quantities(table: Table, columns: list[int], node: np.ndarray) -> None:
    """Refuse a column with a name such as ``_field``, if it has several values for one node."""
    for column in columns:
        if _QUANTITY.fullmatch(table.key(column)) and _has_words(table, column):
            names, label = table.labels(column)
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
            names, label = table.labels(column)
            if 1 < len(names) <= len(table) / 2 and _splits(label, node, times, values):
                raise _mixed(table, column, names, node)


@np.errstate(invalid="ignore")  # Subtracting two ENDS_HOLD values, which are infinite, is invalid.
def _splits(label: np.ndarray, node: np.ndarray, times: np.ndarray, values: np.ndarray) -> bool:
    """Return whether ``label`` splits each node's rows into series that run side by side."""
    one, other = _successive_rows(times, node)
    own_one, own_other = _successive_rows(times, node * (label.max() + 1) + label)
    differs = (label[one] != label[other]) & (np.abs(values[one] - values[other]) > 0).any(axis=1)
    if not (differs.any() and own_one.size):
        return False

    # The labels are separate series if most rows of some label occur at the same moment as a
    # different reading with another label.
    moment = np.quantile(times[own_other] - times[own_one], 0.1) / 10
    if moment == 0:  # The clock is too coarse to tell.
        return False
    is_close = times[other] - times[one] <= moment * (label.max() < _MOST_LABELS_CLOSE)
    together = np.union1d(one[differs & is_close], other[differs & is_close])
    counts = np.bincount(label[together], minlength=label.max() + 1)
    if ((counts > 1) & (counts > 0.75 * np.bincount(label))).any():
        return True

    # They are also separate series if the labels alternate, and the values of each label are much
    # smoother than the mixture.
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
    name, *values = (json.dumps(text, ensure_ascii=False) for text in (table.name(column), *names))
    bare = name.strip('"') if re.fullmatch(r'"\w+"', name, re.ASCII) else name
    as_nodes = "" if node.any() else f" If they are nodes, set signals.node_column = {name}."
    return InputError(
        f"{table.source} mixes several series, which its column {name} tells apart: "
        f"{some(names, 12)}. If they are different quantities, choose one, for example with "
        f"signals.where = {{ {bare} = {values[0]} }}. If they measure the same quantity, average "
        f"them by listing them all: signals.where = {{ {bare} = [{some(values, 12)}] }}.{as_nodes}"
    )
