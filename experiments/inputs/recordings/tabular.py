"""Recordings in tables. A wide table has a column per node, and a long table a row per reading."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np

from ....support.errors import InputError, some, warn
from ..record import SKIPPED
from ..tables.cells import column_key, is_date, is_fraction, is_number, is_value, is_words
from ..tables.ids import check_unique, clean_ids
from ..tables.reader import read_table
from ..tables.recognition import Source
from ..tables.table import Table
from ..tables.times.columns import LOOSE_TIME_NAMES, TIME_NAMES
from ..tables.times.dates import BrokenTimes, Times, TimeSource
from ..tables.times.reader import read_times
from ..tables.times.written import DAY
from . import columns, rows
from .series import Readings, RecordingOptions, Series
from .values import gap_words, read_values

_EXACT = 1e-4  # This tolerance is a fraction of a step.


def _row_times(
    table: Table, time: list[int], options: RecordingOptions
) -> tuple[Table, Times | None]:
    """Return the table and its times, without rows whose broken time may be skipped."""
    if not time:
        return table, None
    if len(time) == 1 and not options.time_format and columns.is_counter(table, time[0]):
        counts = table.numbers(time[0])
        rival = "seconds since 1970" * bool(1e9 < counts.min() < 4e9)
        table.decide("time format", "a count of samples", 'signals.time_format = "s"', rival)
        return table, Times(counts, "counts")
    while True:
        try:
            return table, read_times(TimeSource(table, time, options.time_format, "signals"))
        except BrokenTimes as error:
            if not options.skip_broken_rows or error.rows.mean() > 0.5:
                raise
            table = table.skipping(
                error.rows, "row(s) with a broken time", "signals.skip_broken_rows"
            )


def _past_midnight(table: Table, times: Times | None, node: np.ndarray) -> Times:
    """Add a day whenever a time of day with no date falls back by more than twelve hours.

    If the table has no times at all, each node's rows are numbered instead.
    """
    if times is None:
        warn(f"{table.source} has no time column, so each node's rows are taken as consecutive.")
        return Times(_sum_within(node, np.ones(len(node))), "counts")
    if times.kind != "clock" or times.seconds.max() > DAY:
        return times
    order = np.argsort(node, kind="stable")
    falls = np.zeros(len(node), bool)
    falls[order[1:]] = (np.diff(times.seconds[order]) < -DAY / 2) & (np.diff(node[order]) == 0)
    if falls.any():
        lines = some(table.lines[falls])
        warn(
            f"{table.source} has no dates, so a new day is assumed to begin where the clock falls "
            f"back, on line {lines}."
        )
    return Times(times.seconds + DAY * _sum_within(node, falls), "clock")


def _without_event_rows(
    table: Table, times: Times, values: np.ndarray
) -> tuple[Table, np.ndarray | slice]:
    """Drop the rows that only note an event, such as "Stopped". Return the table and the rows kept.

    Such rows have no reading, and fall between the steps of a logger that otherwise keeps exact
    time.
    """
    is_empty = np.isnan(values[:, 0])
    is_empty[is_empty] = np.isnan(values[is_empty]).all(axis=1)
    moments = np.unique(times.seconds[~is_empty]) if is_empty.any() else np.empty(0)
    if len(moments) < 3:
        return table, slice(None)
    steps = (times.seconds - moments[0]) / np.diff(moments).min()
    is_between = np.abs(steps - np.rint(steps)) > _EXACT
    if not is_between.any() or (is_between & ~is_empty).any() or is_between.mean() > 0.4:
        return table, slice(None)
    return table.skipping(is_between, "event(s) between steps"), ~is_between


def _sum_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Return the cumulative sum of ``values`` within each group."""
    order = np.argsort(groups, kind="stable")
    running = np.append(0.0, np.cumsum(values[order]))
    sums = np.empty(len(order))
    sums[order] = running[1:] - running[np.searchsorted(groups[order], groups[order])]
    return sums


def _starts_with_header(node_ids: Sequence[str], options: RecordingOptions, table: Table) -> bool:
    """Return whether the first row holds names or node ids rather than readings."""
    first = table.first_row
    if is_date(first[0]):
        return False
    if options.node_column:
        return not options.node_column.isdigit()
    # A single word among readings is a bad reading, and does not make the row a header.
    if any(map(is_words, first)):
        if all(cell.lower() in gap_words(options.missing) for cell in filter(is_words, first)):
            return not any(map(is_number, first)) and not set(first).isdisjoint(node_ids)
        keys = list(map(column_key, first))
        if keys[0] in LOOSE_TIME_NAMES or not TIME_NAMES.keys().isdisjoint(keys):
            return True
        below = table.head(100)[1:].ravel().tolist()
        names_nodes = not set(first).difference(below).isdisjoint(node_ids)
        return not any(map(is_fraction, first)) and (names_nodes or not _is_like_the_rest(table))
    is_indexed = not first[0] and not table.is_empty(0)[1:].any()
    written = first[1:] if is_indexed else first
    ids = clean_ids(written)
    if not all(ids) or len(set(ids)) < len(ids):
        return False

    nodes = set(clean_ids(node_ids))
    if table.width == 1:
        return ids[0] in nodes and not (options.share_single and len(nodes) > 1)
    if nodes.issuperset(ids) or (nodes and nodes.issubset(ids)):
        return True
    if not all(map(str.isdigit, written)):
        return False
    counts_up = any(set(ids) == {str(one + n) for n in range(len(ids))} for one in (0, 1))
    stands_out = any(map(is_fraction, table.head(100)[1:].ravel()))
    is_mostly_nodes = 2 * len(nodes.intersection(ids)) > len(ids)
    if counts_up and (is_indexed or stands_out):
        return True
    if is_header := counts_up or is_indexed or stands_out or is_mostly_nodes:
        subject = f"row of whole numbers on line {table.lines[0]}"
        table.decide(subject, "node ids", "header_row = false", "readings")
    return is_header


def _is_like_the_rest(table: Table) -> bool:
    """Return whether the first row has a number or a date, and words only where the second does."""
    first, second = table.first_row, table.head(2)[-1].tolist()
    pairs = zip(first, second, strict=True)
    are_alike = all(is_words(below) or not below for cell, below in pairs if is_words(cell))
    return are_alike and any(map(is_value, first))


def read_tabular(
    path: Source, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool
) -> Readings | Series:
    """Read a wide or a long table. A wide table without times is returned as a `Series`."""
    # In a file of one node, a first reading of 3 must not be taken for a header that names node 3.
    in_header = [] if is_one_of_many else node_ids
    # Ids such as 1.10, 12E3 and NA must keep their spelling, and so must times that are parsed with
    # a pattern.
    sought = map(str, np.hstack([node_ids, *(options.where or {}).values()]))
    is_spelt = any(not is_words(name) and not re.fullmatch(r"-?\d+", name) for name in sought)
    table = read_table(
        path,
        columns.known_names(node_ids, options),
        is_header=partial(_starts_with_header, in_header, options),
        skip_broken_rows=options.skip_broken_rows,
        as_numbers=not (is_spelt or "%" in (options.time_format or "")),
        variable=options.variable,
    )
    of_nodes = columns.named_after_nodes(table, node_ids)
    given = columns.given_columns(table, options.value_column, "value_column")
    if options.feature_columns:
        given, of_nodes = columns.feature_columns(table, options, given), set()
    node_column = columns.node_column(table, options, node_ids, is_one_of_many)
    table, taken = rows.selected_rows(table, options)
    taken.update(given, [] if node_column is None else [node_column])
    known = set(node_ids)
    nodes_own = {column for column in of_nodes if table.name(column) in known}
    time = columns.time_columns(table, options, taken | nodes_own, node_column is None)
    if not time and options.time_format:
        raise InputError(f"{table.source} has no known column of times. Set signals.time_column.")
    taken.update(time, [0] * table.has_index)

    table = rows.without_empty_rows(table, is_ordered=bool(time) or node_column is not None)
    table = rows.with_times_only(table, time, options.missing)
    table = rows.with_nodes_only(table, node_column, options.skip_broken_rows)
    table, times = _row_times(table, time, options)
    labels, node = None, np.zeros(len(table), np.intp)
    if node_column is not None:
        labels, node = table.labels(node_column)
    free = [column for column in range(table.width) if column not in taken]
    rows.refuse_named_quantities(table, free, node)

    read = given or columns.reading_columns(table, free, options, of_nodes, bool(time))
    is_of_one_node = node_column is not None or (is_one_of_many and of_nodes.isdisjoint(read))
    if is_of_one_node and not options.feature_columns:
        read = [columns.only_value_column(table, read)]
    if len(given) > 1 or options.feature_columns:
        of_nodes = set()  # A list gives the columns in node order, whatever their names are.
    elif labels is None and table.header:
        check_unique(table.source, labels := clean_ids(map(table.name, read)))
    values = _read_values(table, read, of_nodes, options)

    spare, key = sorted(set(free).difference(read)), "signals.value_column"
    table.decide("time column", time, "signals.time_column")
    table.decide("node column", [] if node_column is None else [node_column], "signals.node_column")
    table.decide("readings", read, "signals.feature_columns" if options.feature_columns else key)
    if spare:
        table.decide(SKIPPED, spare, key)
    if times is None and node_column is None:
        return Series(values, labels)
    times = _past_midnight(table, times, node)
    rows.refuse_interleaved_series(table, spare, node, times.seconds, values)
    table, kept = _without_event_rows(table, times, values)
    times, first = times._replace(seconds=times.seconds[kept]), time[0] if time else 0
    ends = int(times.seconds.argmin()), int(times.seconds.argmax())
    quotes = {times.seconds[r]: str(table.error(r, repr(table.cell(r, first)[:40]))) for r in ends}
    return Readings(table.source, values[kept], node[kept], labels, times, quotes=quotes)


def _read_values(
    table: Table, read: list[int], of_nodes: set[int], options: RecordingOptions
) -> np.ndarray:
    """Return the values in the columns ``read``.

    If some columns are named after nodes, the others will be dropped later. They may hold anything,
    so they are not parsed.
    """
    is_needed = [column in of_nodes for column in read]
    if all(is_needed) or not any(is_needed):
        return read_values(table, read, options)
    values = np.full((len(table), len(read)), np.nan)
    values[:, is_needed] = read_values(table, sorted(of_nodes.intersection(read)), options)
    return values
