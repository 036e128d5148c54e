"""Recordings in tables: wide, with a column a node, or long, with a row a reading."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some
from ..tables.ids import check_unique, clean_ids
from ..tables.reader import read_table
from ..tables.table import Table, to_places
from . import columns
from .headers import starts_with_header
from .quantities import refuse_interleaved_series, refuse_named_quantities
from .row_times import past_midnight, row_times, without_event_rows
from .rows import selected_rows, with_nodes_only, with_times_only, without_empty_rows
from .series import Readings, RecordingOptions, Series
from .values import read_values


def read_tabular(
    path: Path, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool = False
) -> Readings | Series:
    """Read a wide or a long table. A wide one without times is a series already."""
    table = _read_table(path, node_ids, options, is_one_of_many)
    of_nodes = columns.named_after_nodes(table, node_ids)
    given = columns.given_columns(table, options.value_column, "value_column")
    if options.feature_columns:
        given, of_nodes = columns.feature_columns(table, options, given), set()
    node_column = columns.node_column(table, options, node_ids, is_one_of_many)
    table, taken = selected_rows(table, options)
    taken.update(given, [] if node_column is None else [node_column])
    known = set(node_ids)
    nodes_own = {column for column in of_nodes if table.name(column) in known}
    time = columns.time_columns(table, options, taken | nodes_own, node_column is None)
    if not time and options.time_format:
        raise InputError(f"{path} has no column of times that is known. Set signals.time_column.")
    taken.update(time, [0] * table.has_index)

    table = without_empty_rows(table, is_ordered=bool(time) or node_column is not None)
    table = with_times_only(table, time, options.missing)
    table = with_nodes_only(table, node_column, options.skip_broken_rows)
    table, times = row_times(table, time, options)
    labels, node = _read_nodes(table, node_column)
    free = [column for column in range(table.width) if column not in taken]
    refuse_named_quantities(table, free, node)

    read = given or columns.reading_columns(table, free, options, of_nodes, bool(time))
    is_of_one_node = node_column is not None or (is_one_of_many and of_nodes.isdisjoint(read))
    if is_of_one_node and not options.feature_columns:
        read = [columns.only_value_column(table, read)]
    if len(given) > 1 or options.feature_columns:
        of_nodes = set()  # a list gives them in node order, whatever their names
    elif labels is None and table.header:
        check_unique(table.source, labels := clean_ids(map(table.name, read)))
    values = _read_values(table, read, of_nodes, options)

    named = read if len(read) == 1 or options.feature_columns else []
    said = _describe(table, times=time, nodes=[node_column], readings=named)
    if times is None and node_column is None:
        return Series(values, labels, columns_read=said)
    times = past_midnight(table, times, node)
    spare = sorted(set(free).difference(read))
    refuse_interleaved_series(table, spare, node, times.seconds, values)
    table, kept = without_event_rows(table, times, values)
    lines, cells = table.lines, table.cells[:, time[0] if time else 0].copy()  # to free the rest
    return Readings(
        table.source,
        values[kept],
        node[kept],
        labels,
        times._replace(seconds=times.seconds[kept]),
        lambda row: f"{path}, line {lines[row]}: {cells[row][:40]!r}",
        said,
    )


def _read_table(
    path: Path, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool
) -> Table:
    table = read_table(
        path,
        columns.known_names(node_ids, options),
        empty_rows=True,
        skip_broken_rows=options.skip_broken_rows,
    )
    in_header = [] if is_one_of_many else node_ids  # a first reading of 3 is not node 3
    has_header = table.header is None and starts_with_header(table, in_header, options)
    return table.with_header() if has_header else table


def _read_nodes(table: Table, column: int | None) -> tuple[list[str] | None, np.ndarray]:
    if column is None:
        return None, np.zeros(len(table), np.intp)
    return to_places(table.ids(column))


def _read_values(
    table: Table, read: list[int], of_nodes: set[int], options: RecordingOptions
) -> np.ndarray:
    """Beside the columns of nodes, the others are going to be dropped, and may hold anything."""
    is_needed = [column in of_nodes for column in read]
    if all(is_needed) or not any(is_needed):
        return read_values(table, read, options)
    values = np.full((len(table), len(read)), np.nan)
    values[:, is_needed] = read_values(table, sorted(of_nodes.intersection(read)), options)
    return values


def _describe(table: Table, **columns: Sequence[int | None]) -> str:
    names = {
        what: [table.name(c) for c in found if c is not None] for what, found in columns.items()
    }
    return "; ".join(f"{what} in {some(found, 16)}" for what, found in names.items() if found)
