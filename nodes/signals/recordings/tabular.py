"""Recordings in tables: wide, with a column a node, or long, with a row a reading."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ....support.tables.ids import check_unique, clean_ids, distinct_ids
from ....support.tables.reader import read_table
from ....support.tables.table import Table
from ....support.tables.times.columns import Times, TimeSource
from ....support.tables.times.reader import read_times
from ....support.tables.times.written import DAY
from . import columns
from .gaps import read_values
from .headers import starts_with_header
from .quantities import refuse_interleaved_series, refuse_named_quantities
from .rows import selected_rows, with_times_only, without_empty_rows
from .series import Readings, RecordingOptions, Series


def read_tabular(
    path: Path, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool = False
) -> Readings | Series:
    """Read a wide or a long table. A wide one without times is a series already."""
    table = read_table(path, columns.known_names(node_ids, options), empty_rows=True)
    if table.header is None and starts_with_header(
        table, [] if is_one_of_many else node_ids, options
    ):
        table = table.with_header()
    nodes = {name.casefold() for name in clean_ids(node_ids)}
    names = clean_ids(table.header or [])
    of_nodes = {column for column, name in enumerate(names) if name.casefold() in nodes}

    node_column = columns.node_column(table, options, set(node_ids))
    table, selecting = selected_rows(table, options)
    value = options.value_column
    given = [] if value is None else [columns.given_column(table, value, "value_column")]
    taken = {*given, *selecting, *([] if node_column is None else [node_column])}
    named_exactly = {column for column in of_nodes if names[column] in node_ids}
    time = columns.time_columns(table, options, taken | named_exactly, node_column is None)
    table = without_empty_rows(table, is_ordered=bool(time) or node_column is not None)
    table = with_times_only(table, time, options.missing)

    labels, node = _read_nodes(table, node_column)
    taken.update(time, [0] * table.has_index)
    free = [column for column in range(table.width) if column not in taken]
    refuse_named_quantities(table, free, node)
    read = given or columns.reading_columns(table, free, options, of_nodes, bool(time))
    is_one_column = node_column is not None or (is_one_of_many and of_nodes.isdisjoint(read))
    if is_one_column and not given:
        read = [columns.only_value_column(table, read)]
    if labels is None and names:
        check_unique(table.source, labels := [names[column] for column in read])
    values = _read_values(table, read, of_nodes, options)

    parts = {"times": time, "nodes": [] if node_column is None else [node_column]}
    parts["readings"] = read if len(read) == 1 else []
    said = "; ".join(f"{what} in {some(map(table.name, at))}" for what, at in parts.items() if at)
    if not time and options.time_format:
        raise InputError(f"{path} has no column of times that is known. Set signals.time_column.")
    if not time and node_column is None:
        return Series(values, labels, columns_read=said)
    times = _read_times(table, time, node, options)
    spare = [column for column in free if column not in read]
    refuse_interleaved_series(table, spare, node, times.seconds, values)
    lines, cells = table.lines, table.cells[:, time[:1] or [0]]  # so that the rest can be freed
    return Readings(
        table.source,
        values,
        node,
        labels,
        times,
        lambda row: f"{path}, line {lines[row]}: {cells[row, 0][:40]!r}",
        said,
    )


def _read_nodes(table: Table, column: int | None) -> tuple[list[str] | None, np.ndarray]:
    if column is None:
        return None, np.zeros(len(table), np.intp)
    ids = table.ids(column)
    number = {name: place for place, name in enumerate(distinct_ids(table.source, ids))}
    return list(number), np.fromiter(map(number.__getitem__, ids), np.intp, len(ids))


def _read_values(
    table: Table, read: list[int], of_nodes: set[int], options: RecordingOptions
) -> np.ndarray:
    """Beside the columns of nodes, the others are going to be dropped, and may hold anything."""
    is_needed = [column in of_nodes for column in read]
    if all(is_needed) or not any(is_needed):
        return read_values(table, read, options.missing)
    values = np.full((len(table), len(read)), np.nan)
    values[:, is_needed] = read_values(table, sorted(of_nodes.intersection(read)), options.missing)
    return values


def _read_times(
    table: Table, time: list[int], node: np.ndarray, options: RecordingOptions
) -> Times:
    if not time:
        warn(f"{table.source} has no time column, so each node's rows are taken as consecutive.")
        return Times(_sum_within(node, np.ones(len(node))), "counts")
    if len(time) == 1 and not options.time_format and columns.is_counter(table, time[0]):
        return Times(table.numbers(time[0]), "counts")
    times = read_times(TimeSource(table, time, options.time_format, "signals"))
    return _past_midnight(table, times, node) if times.kind == "clock" else times


def _past_midnight(table: Table, times: Times, node: np.ndarray) -> Times:
    """A clock without dates that falls back by over twelve hours has reached the next day."""
    order = np.argsort(node, kind="stable")
    falls = np.zeros(len(node), bool)
    falls[order[1:]] = (np.diff(times.seconds[order]) < -DAY / 2) & (np.diff(node[order]) == 0)
    if not falls.any() or times.seconds.max() > DAY:
        return times
    warn(
        f"{table.source}: it has no dates, so a new day begins on line {some(table.lines[falls])}."
    )
    return Times(times.seconds + DAY * _sum_within(node, falls), "clock")


def _sum_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each entry, the sum of the values of its group so far."""
    order = np.argsort(groups, kind="stable")
    running = np.append(0.0, np.cumsum(values[order]))
    sums = np.empty(len(order))
    sums[order] = running[1:] - running[np.searchsorted(groups[order], groups[order])]
    return sums
