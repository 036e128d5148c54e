"""Tell whether the first row of a recording is a header, even when node ids are numbers."""

from collections.abc import Sequence

from ....support.errors import warn
from ..tables.cells import column_key, is_date, is_fraction, is_number, is_words
from ..tables.ids import clean_ids
from ..tables.table import Table
from ..tables.times.columns import LOOSE_TIME_NAMES, TIME_NAMES
from .gaps import gap_words
from .series import RecordingOptions


def starts_with_header(
    table: Table, node_ids: Sequence[str] | None, options: RecordingOptions
) -> bool:
    """Whether the first row holds names or node ids rather than readings."""
    first = table.first_row
    if is_date(first[0]):
        return False
    if options.node_column is not None:
        return not options.node_column.isdigit()
    if any(map(is_words, first)):  # but one word among readings is a bad reading
        if all(cell.lower() in gap_words(options.missing) for cell in filter(is_words, first)):
            return not any(map(is_number, first)) and not set(first).isdisjoint(node_ids or [])
        keys = list(map(column_key, first))
        if keys[0] in LOOSE_TIME_NAMES or not TIME_NAMES.keys().isdisjoint(keys):
            return True
        below = table.cells[1:100].ravel().tolist()
        names_nodes = not set(first).difference(below).isdisjoint(node_ids or [])
        return not any(map(is_fraction, first)) and (names_nodes or not _is_like_the_rest(table))
    is_indexed = not first[0] and (table.cells[1:, 0] != "").all()
    written = first[1:] if is_indexed else first
    ids = clean_ids(written)
    if not all(ids) or len(set(ids)) < len(ids):
        return False

    nodes = set(clean_ids(node_ids or []))
    if table.width == 1:
        return ids[0] in nodes and not (options.share_single and len(nodes) > 1)
    if nodes.issuperset(ids) or (nodes and nodes.issubset(ids)):
        return True
    if not all(map(str.isdigit, written)):
        return False
    counts_up = any(set(ids) == {str(one + n) for n in range(len(ids))} for one in (0, 1))
    stands_out = any(map(is_fraction, table.cells[1:100].ravel()))
    is_mostly_nodes = 2 * len(nodes.intersection(ids)) > len(ids)
    if counts_up and (is_indexed or stands_out):
        return True
    if is_header := counts_up or is_indexed or stands_out or is_mostly_nodes:
        warn(
            f"{table.source}, line {table.lines[0]}: these whole numbers are read as node ids. "
            "If they are readings, put a row of ids above them."
        )
    return is_header


def _is_like_the_rest(table: Table) -> bool:
    """Whether the first row has words only where the second has, and a number or a date too."""
    first, second = table.first_row, table.cells[min(1, len(table) - 1)].tolist()
    pairs = zip(first, second, strict=True)
    are_alike = all(is_words(below) or not below for cell, below in pairs if is_words(cell))
    return are_alike and any(is_number(cell) or is_date(cell) for cell in first)
