"""Which columns of a recording hold the times, the nodes and the readings."""

import re
from collections.abc import Sequence
from typing import Literal

from ....support.errors import InputError, some
from ..record import skip
from ..tables.cells import TEXT, column_key, is_date, is_fraction, is_number, is_words
from ..tables.ids import NODE_COLUMNS, clean_ids
from ..tables.table import Table
from ..tables.times import columns as times
from .series import RecordingOptions
from .values import gap_words, unit_in_cells

_Names = str | Sequence[str] | Literal[False] | None
_COUNTERS = ("sample", "step", "epoch", "index", "seq", "sequence", "reading")
_DATE_PARTS = re.compile(r"(19|20)\d\d (0?\d|1[012]) [0-3]?\d")
_BOOKKEEPING = (*_COUNTERS, "record", "no", "entryid", "table", "result")


def known_names(node_ids: Sequence[str], options: RecordingOptions) -> list[str]:
    """Return the column keys by which the header of a recording is recognised."""
    given = (*_listed(options.time_column), options.node_column, *_readings(options))
    own = [column_key(name) for name in (*given, *(options.where or ()), *node_ids) if name]
    usual = (*times.TIME_NAMES, *times.LOOSE_TIME_NAMES, *times.PART_NAMES, *NODE_COLUMNS)
    return [*own, *usual, *_COUNTERS, "record", "value"]


def given_columns(table: Table, given: _Names, key: str) -> list[int]:
    return [table.chosen(name, f"signals.{key}") for name in _listed(given)]


def named_after_nodes(table: Table, node_ids: Sequence[str]) -> set[int]:
    nodes = {name.casefold() for name in node_ids}
    names = clean_ids(table.header or [])
    return {column for column, name in enumerate(names) if name.casefold() in nodes}


def node_column(
    table: Table, options: RecordingOptions, node_ids: Sequence[str], is_one_of_many: bool
) -> int | None:
    """Return the column of node ids, or None. A table with such a column is a long table.

    The column is recognised by its name, or by the ids that it holds.
    """
    if options.node_column is not None:
        return next(iter(given_columns(table, options.node_column, "node_column")), None)
    nodes, top = set(node_ids), table.rows(slice(1000))
    named = (column for column, name in enumerate(table.header or []) if name in nodes)
    of_nodes = {table.key(c) for c in named if not any(map(is_words, nodes & {*top.sample(c)}))}
    column = table.find(name for name in NODE_COLUMNS if name not in of_nodes)
    if column is not None and any(len(t.labels(column)[0]) < len(t) for t in (top, table)):
        return column
    if of_nodes or isinstance(options.value_column, list):
        return None

    def holds_ids(column: int) -> bool:
        found = set(clean_ids(table.sample(column)))
        if is_one_of_many:  # A file that belongs to one node may name that node in every row.
            return len(found) == 1 and found <= nodes and all(map(is_words, found))
        # Small whole numbers may equal ids by chance. They count as ids only if all of them are ids
        # and several rows share a time.
        are_all = bool(table.header) and found <= nodes
        ids = found & nodes
        return len(ids) > 1 and (any(map(is_words, ids)) or (are_all and _shares_times(table)))

    others = [*map(column_key, [*_readings(options), *(options.where or ())]), "value", "t"]
    others += [*times.PART_NAMES, *times.TIME_NAMES, *_BOOKKEEPING]
    found = [c for c in range(table.width) if table.key(c) not in others and holds_ids(c)]
    for column in found[:1]:
        rival = table.named(found[1:]) or "readings" * all(map(is_number, table.sample(column)))
        table.decide("node column", [column], "signals.node_column", rival)
    return found[0] if found else None


def _shares_times(table: Table) -> bool:
    """Return whether the table has times, and several rows have the same time."""
    found = times.find_time_columns(table, ())
    first_rows = table.head(1000)[:, found].tolist()
    return bool(found) and len(set(map(tuple, first_rows))) < len(first_rows)


def time_columns(
    table: Table, options: RecordingOptions, taken: set[int], is_wide: bool
) -> list[int]:
    """Return the columns that order the rows, which hold times, a counter or pandas' index."""
    free = [column for column in range(table.width) if column not in taken]
    if options.time_column is False:
        return []
    if given := given_columns(table, options.time_column, "time_column"):
        whole = times.with_other_parts(table, given[0], free) if len(given) == 1 else given
        # A chosen time column is completed by its date, but not by further columns after it.
        return whole if whole[-1] == given[-1] else given
    found = times.find_time_columns(table, taken, key := "signals.time_column")
    if any(table.key(column) in times.TIME_NAMES | times.LOOSE_TIME_NAMES for column in found):
        return found
    # In a narrower table, a column named "sample" or "reading" is the value itself.
    if table.width > (1 if is_wide else 2):
        for column in free:
            if table.key(column) in _COUNTERS and is_counter(table, column):
                table.decide("time column", [column], key, table.named(found))
                return [column]
    starts = () if found or table.header or table.width < 4 else table.head(1000)[:, :3].tolist()
    if starts and all(_DATE_PARTS.fullmatch(" ".join(row)) for row in starts):
        rival = "the first columns, which look like year, month, day and perhaps the hour"
        table.decide("time column", "none", f"{key} = [1, 2, 3, 4]", rival)
    # The index of a frame that was sorted or joined no longer counts its rows.
    index = table.data[0]
    is_shuffled = index.dtype.kind in "iu" and not (index[1:] > index[:-1]).all()
    return found or [0] * (is_wide and table.has_index and not is_shuffled)


def is_counter(table: Table, column: int) -> bool:
    """Return whether a column counts samples, and so gives no time in seconds."""
    is_named_so = (column == 0 and table.has_index) or table.key(column) in _COUNTERS
    if not is_named_so or times.has_times(table, column):
        return False
    return not (table.loose_numbers(column) % 1 > 0).any()


def reading_columns(
    table: Table, free: list[int], options: RecordingOptions, of_nodes: set[int], has_time: bool
) -> list[int]:
    """Return the ``free`` columns without remarks, further times and a logger's own counters."""
    words = gap_words(options.missing)
    remarks = [column for column in free if table.header and _is_remark(table, column, words)]
    with_unit = [column for column in remarks if unit_in_cells(table, column, words)]
    others = set(free).difference(remarks)
    are_all = with_unit and all(_is_bookkeeping(table, column) for column in others)
    remarks = [c for c in remarks if not (c in with_unit and (are_all or c in of_nodes))]
    if remarks:
        names = some(map(table.name, remarks))
        skip(table.source, f"{len(remarks)} column(s) of text: {names}", "signals.value_column")
    free = sorted(set(free).difference(remarks))
    kept = [c for c in free if c in of_nodes or not (has_time and _is_bookkeeping(table, c))]
    if not free:
        raise InputError(f"{table.source} has no column of readings. Check the file.")
    return kept or free


def only_value_column(table: Table, free: list[int]) -> int:
    """Return the single column of readings in a long table, or in the file of one node."""
    if (named := table.find(["value"])) is not None and named in free:
        return named
    filled = [column for column in free if not table.is_empty(column).all()] or free
    if len(filled) == 1:
        return filled[0]
    raise InputError(
        f"{table.source} has several columns of readings. "
        f"Set signals.value_column to one of {some(map(table.name, filled), 12)}."
    )


def feature_columns(table: Table, options: RecordingOptions, given: list[int]) -> list[int]:
    """Return the columns of the features, followed by the ``given`` column of d, if any."""
    features = given_columns(table, options.feature_columns, "feature_columns")
    if len(given) > 1:
        raise InputError(
            "With signals.feature_columns, signals.value_column must be a single column, which "
            "holds the desired signal d."
        )
    if given and given[0] in features:
        raise InputError(
            f"{table.source}: {table.name(given[0])!r} is both d and a feature, so it would be "
            "predicted from itself. Take it out of signals.feature_columns."
        )
    if twice := {table.name(column) for column in features if features.count(column) > 1}:
        raise InputError(f"{table.source}: signals.feature_columns names {some(twice)} twice.")
    return features + given


def _readings(options: RecordingOptions) -> list[str]:
    return [*_listed(options.feature_columns), *_listed(options.value_column)]


def _listed(names: _Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names or [])


def _is_remark(table: Table, column: int, gap_words: frozenset[str]) -> bool:
    """Return whether a column has words and no numbers at all."""
    if table.data[column].dtype != TEXT or any(map(is_number, table.sample(column))):
        return False
    cells = set(table.texts(column))
    has_words = any(is_words(cell) and cell.lower() not in gap_words for cell in cells)
    return has_words and not any(map(is_number, cells))


def _is_bookkeeping(table: Table, column: int) -> bool:
    cells = table.sample(column)
    if table.key(column) in _BOOKKEEPING or times.is_part(table, column):
        return not any(map(is_fraction, cells))
    return any(map(is_date, cells[:1])) or times.has_times(table, column)
