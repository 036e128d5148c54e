"""Which rows of a recording count: those that ``signals.where`` selects, and that have a time."""

import re
from dataclasses import replace

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.cells import column_key, is_gap, is_number
from ..tables.ids import clean_ids
from ..tables.table import Table
from .columns import given_column
from .gaps import gap_words
from .series import Missing, RecordingOptions

_DIGIT = re.compile(r"\d")
_SUMMARIES = ("min", "minimum", "max", "maximum", "mean", "average", "avg", "median", "sum", "std")


def selected_rows(table: Table, options: RecordingOptions) -> tuple[Table, set[int]]:
    """The rows that ``where`` selects, and the columns that it names."""
    columns = set()
    for name, wanted in (options.where or {}).items():
        columns.add(column := given_column(table, name, "where"))
        cells = clean_ids(table.texts(column))
        found = list(dict.fromkeys(cells))
        chosen = set()
        for value in clean_ids([wanted] if isinstance(wanted, str) else wanted):
            alike = {cell for cell in found if cell.casefold() == value.casefold()}
            chosen |= {value} if value in alike else alike
            if others := alike - chosen:
                warn(
                    f"{table.source}: signals.where takes {value}, but not {some(sorted(others))}."
                )
        if not chosen:
            raise NoRowSelected(
                f"{table.source} has no row whose {table.name(column)} is {wanted!r}. "
                f"In signals.where, choose from {some(found, 12)}."
            )
        table = table.rows(np.fromiter(map(chosen.__contains__, cells), bool, len(cells)))
    return table, columns


class NoRowSelected(InputError):
    """``signals.where`` leaves nothing of a file."""


def without_empty_rows(table: Table, is_ordered: bool) -> Table:
    """Rows of bare separators are gaps, unless times or ids say where each row belongs."""
    candidates = np.flatnonzero(table.cells[:, 0] == "")
    empty = candidates[(table.cells[candidates] == "").all(axis=1)]
    if not empty.size:
        return table
    fate = "skipped" if is_ordered else "read as gaps"
    warn(f"{table.source}: {len(empty)} empty row(s) are {fate}: line {some(table.lines[empty])}.")
    return table.rows(np.delete(np.arange(len(table)), empty)) if is_ordered else table


def with_nodes_only(table: Table, column: int | None, may_skip: bool) -> Table:
    """The table without rows that name no node, if those may be skipped."""
    if column is None or not (is_empty := table.cells[:, column] == "").any():
        return table
    if not may_skip or is_empty.all():
        problem = f"the column {table.name(column)!r} names no node"
        mend = "To skip such rows, set signals.skip_broken_rows = true."
        raise table.error(int(is_empty.argmax()), f"{problem}. {mend}")
    return table.skipping(is_empty, "row(s) with no node")


def with_times_only(table: Table, columns: list[int], missing: Missing) -> Table:
    """The table without rows that have no time, such as remarks and closing statistics."""
    table, words = _with_dates_filled_down(table, columns), gap_words(missing)
    declared = {str(mark).removesuffix(".0") for mark in missing or []}
    is_timeless = np.zeros(len(table), bool)
    for column in columns:
        cells = table.cells[:, column]
        is_suspect = ~np.strings.isdigit(cells.astype("U1"))
        for mark in declared:
            is_suspect |= cells == mark
        suspects = np.flatnonzero(is_suspect)
        for row, cell in zip(suspects.tolist(), cells[suspects].tolist(), strict=True):
            if cell in declared:
                is_timeless[row] = True
            elif not cell or (column == columns[0] and not _DIGIT.search(cell)):
                is_marked = is_gap(cell) or cell.lower() in words or column_key(cell) in _SUMMARIES
                if is_marked or _is_remark(table, row):
                    is_timeless[row] = True
    if 2 * is_timeless.sum() > len(table):
        raise table.error(
            int(is_timeless.argmax()),
            f"most rows have no time in the column {table.name(columns[0])!r}. "
            "Set signals.time_column to another.",
        )
    return table.skipping(is_timeless, "row(s) with no time")


def _with_dates_filled_down(table: Table, columns: list[int]) -> Table:
    """In a spreadsheet, a date may stand only beside the first time of its day."""
    if len(columns) != 2:
        return table
    is_left_out = (table.cells[:, columns[0]] == "") & (table.cells[:, columns[1]] != "")
    if not is_left_out.any():
        return table
    dates = table.texts(columns[0])
    for row in range(1, len(dates)):
        dates[row] = dates[row] or dates[row - 1]
    cells = table.cells.copy()
    cells[:, columns[0]] = dates
    warn(f"{table.source}: {is_left_out.sum()} row(s) have no date, and get the one above.")
    return replace(table, cells=cells)


def _is_remark(table: Table, row: int) -> bool:
    """Whether a row holds no reading. A header with other columns than the first is refused."""
    cells = table.cells[row].tolist()
    keys = list(map(column_key, cells))
    if keys != table.keys and all(cells[1:]) and set(table.keys).intersection(keys) - {""}:
        raise table.error(
            row,
            f"a header with other columns than the first: {some(cells, 12)}. Give the files that "
            "were joined as a list or a glob.",
        )
    return not any(map(is_number, cells))
