"""Recordings in tables: wide, with a column a node, or long, with a row a reading."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ....support.tables.cells import column_key, is_date, is_fraction, is_number, is_words
from ....support.tables.ids import NODE_COLUMNS, check_unique, clean_ids, distinct_ids
from ....support.tables.reader import read_table
from ....support.tables.table import Table
from ....support.tables.times import TIME_COLUMNS, read_seconds
from .grid import find_steps, place
from .headers import starts_with_header
from .series import RecordingOptions, Series

_COUNTER_COLUMNS = ("sample", "step", "epoch", "index", "seq", "sequence", "reading")


def read_tabular(path: Path, node_ids: Sequence[str] | None, options: RecordingOptions) -> Series:
    """Read a wide or a long table."""
    given = (options.time_column, options.node_column, options.value_column)
    names = [column_key(name) for name in (*given, *(node_ids or [])) if name]
    names += [*TIME_COLUMNS, *_COUNTER_COLUMNS, *NODE_COLUMNS, "value"]
    table = read_table(path, names, empty_rows=True)
    if table.header is None and starts_with_header(table, node_ids, options):
        table = table.with_header()

    nodes = set(node_ids or [])
    node = _column(table, options.node_column, "node_column", NODE_COLUMNS, nodes)
    if node is not None and not (options.node_column or _repeats(table, node)):
        node = None
    value = _column(table, options.value_column, "value_column", [], nodes)
    time = _time_column(table, options, nodes, is_wide=node is None)

    is_empty = (table.cells == "").all(axis=1)
    if is_empty.any():
        is_ordered = time is not None or node is not None
        fate = "skipped" if is_ordered else "read as gaps"
        warn(
            f"{path}: {is_empty.sum()} empty row(s) are {fate}: line {some(table.lines[is_empty])}."
        )
        table = table.rows(~is_empty) if is_ordered else table

    taken = {time, node, 0 if table.has_index else None}
    if time is not None:
        taken.add(_column(table, None, "time_column", ["date"], nodes))
    free = [column for column in range(table.width) if column not in taken]
    if value is None:
        free = _without_remarks(table, free)
    if not free:
        raise InputError(f"{path} has no column of readings. Check that it is the right file.")
    if node is None:
        return _read_wide(table, time, free if value is None else [value])
    return _read_long(table, time, node, _value_column(table, free) if value is None else value)


def _column(
    table: Table, given: str | None, key: str, usual: Sequence[str], nodes: set[str]
) -> int | None:
    """The column that the scenario names; else one with a ``usual`` name that is no node's id."""
    if given is None:
        of_nodes = {column_key(name) for name in nodes.intersection(table.header or [])}
        return table.find(name for name in usual if name not in of_nodes)
    if (column := table.find([given])) is not None:
        return column
    if given.isdecimal() and 1 <= int(given) <= table.width:
        return int(given) - 1
    choices = some(table.header, 12) if table.header else f"the numbers 1 to {table.width}"
    raise InputError(
        f"{table.source} has no column {given!r}. Set signals.{key} to one of {choices}."
    )


def _repeats(table: Table, column: int) -> bool:
    return len(set(table.texts(column))) < len(table)


def _time_column(
    table: Table, options: RecordingOptions, nodes: set[str], is_wide: bool
) -> int | None:
    """The column that orders the rows: by its name, by its dates, or as pandas' index."""
    usual = list(TIME_COLUMNS)
    if table.width > (1 if is_wide else 2):  # else "sample" or "reading" is the value itself
        named = (column for column, key in enumerate(table.keys) if key in _COUNTER_COLUMNS)
        usual += [table.keys[column] for column in named if _is_counter(table, column)]
    usual = [name for name in usual if name != column_key(options.value_column or "")]
    column = _column(table, options.time_column, "time_column", usual, nodes)
    if column is None:
        column = next((c for c, cell in enumerate(table.first_row) if is_date(cell)), None)
    return 0 if column is None and is_wide and table.has_index else column


def _is_counter(table: Table, column: int) -> bool:
    """Whether a column counts samples, and so says nothing of seconds."""
    if table.header is None or any(map(is_fraction, table.texts(column))):
        return False
    is_index = column == 0 and table.has_index and not is_date(table.first_row[0])
    return is_index or table.keys[column] in _COUNTER_COLUMNS


def _without_remarks(table: Table, columns: list[int]) -> list[int]:
    """``columns`` without those that have a name, words and not one number."""
    remarks = {
        column: table.header[column]
        for column in columns
        if table.header
        and not any(map(is_number, table.cells[:, column]))
        and any(map(is_words, table.cells[:, column]))
    }
    if remarks:
        warn(f"{table.source}: skipped {len(remarks)} column(s) of text: {some(remarks.values())}.")
    return [column for column in columns if column not in remarks]


def _value_column(table: Table, free: list[int]) -> int:
    if (named := table.find(["value"])) is not None:
        return named
    if len(free) == 1:
        return free[0]
    choices = some((table.header[column] if table.header else column + 1 for column in free), 12)
    raise InputError(
        f"{table.source} has several columns of readings. "
        f"Set signals.value_column to one of {choices}."
    )


def _read_wide(table: Table, time: int | None, columns: list[int]) -> Series:
    labels = None
    if table.header is not None:
        labels = clean_ids(table.header[column] for column in columns)
        check_unique(table.source, labels)
    values = table.matrix(columns, gaps=True)
    if time is None:
        return Series(values, labels)
    steps, rate, start = _timing(table, time, np.zeros(len(table), np.intp))
    return Series(
        place(table, steps[:, None], np.arange(len(columns)), values), labels, rate, start
    )


def _read_long(table: Table, time: int | None, node: int, value: int) -> Series:
    ids = table.ids(node)
    labels = distinct_ids(table.source, ids)
    number = {name: index for index, name in enumerate(labels)}
    columns = np.array([number[name] for name in ids])
    if time is None:
        warn(f"{table.source} has no time column, so each node's rows are taken as consecutive.")
        steps, rate, start = _count_within(columns), None, None
    else:
        steps, rate, start = _timing(table, time, columns)
    return Series(
        place(table, steps, columns, table.numbers(value, gaps=True)), labels, rate, start
    )


def _timing(
    table: Table, column: int, node: np.ndarray
) -> tuple[np.ndarray, float | None, float | None]:
    """The step of each row, with the sample rate and the start if the column holds real times."""
    times = read_seconds(table, column)
    steps, rate = find_steps(table, times, node)
    if _is_counter(table, column):
        return steps, None, None
    return steps, rate, float(times.min())


def _count_within(groups: np.ndarray) -> np.ndarray:
    """For each entry, the number of earlier entries of the same group."""
    order = np.argsort(groups, kind="stable")
    counts = np.empty_like(order)
    counts[order] = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    return counts
