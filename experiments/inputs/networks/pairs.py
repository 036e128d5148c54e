"""Tables about pairs of nodes, which come as a square matrix or as one pair a row."""

import numpy as np

from ....support.errors import InputError, warn
from ..tables.cells import is_fraction, is_number, is_words
from ..tables.ids import check_unique, clean_ids, numbered_ids
from ..tables.table import Table, to_numbers

SENDER_COLUMNS = ("source", "src", "sender", "from", "tx", "transmitter", "sourceid", "fromnodeid")
RECEIVER_COLUMNS = ("target", "dst", "receiver", "to", "rx", "destination", "targetid", "tonodeid")
PAIR_COLUMNS = SENDER_COLUMNS + RECEIVER_COLUMNS

_REST = slice(1, None)


def as_square(table: Table) -> tuple[list[str], Table] | None:
    """The ids and the entries of a square matrix, or None if the table lists pairs.

    The ids may stand above the columns, beside the rows, in both places or in neither.
    """
    if table.header is not None or abs(len(table) - table.width) > 1:
        return None
    top, side = clean_ids(table.first_row), clean_ids(table.texts(0))

    if len(top) > 2 and not is_number(top[0]) and sorted(top[1:]) == sorted(side[1:]):
        rows = {name: row for row, name in enumerate(side) if row}
        if len(rows) == len(side) - 1:
            return top[1:], table.rows(np.array([rows[name] for name in top[1:]])).columns(_REST)
    if len(table) == table.width:
        ids, entries = numbered_ids(table.source, len(table)), table
    elif len(table) > table.width and _are_labels(top):
        ids, entries = top, table.rows(_REST)
    elif len(table) < table.width and _are_labels(side):
        ids, entries = side, table.columns(_REST)
    else:
        return None
    if not _is_matrix(entries):
        return None
    check_unique(table.source, ids)
    return ids, entries


def square_values(entries: Table) -> np.ndarray:
    """The numbers of a square matrix, in which an empty cell means no link."""
    values = entries.matrix(gaps=True)
    if empty := np.isnan(values).sum():
        warn(f"{entries.source}: {empty} empty cell(s) of the matrix are read as no link.")
    return np.nan_to_num(values)


def pair_columns(table: Table, needs: str = "one pair of nodes a row") -> tuple[Table, int, int]:
    """A table of pairs with its header found, and the columns of the two nodes."""
    table = table.with_plain_header().without_index()
    if table.find(PAIR_COLUMNS) is not None:
        return table, table.require(SENDER_COLUMNS), table.require(RECEIVER_COLUMNS)
    is_binary = table.width == 3 and len(table) > 3 and set(table.cells.ravel()) <= {"0", "1"}
    if table.width < 2 or (table.header is None and (table.width > 3 or is_binary)):
        raise InputError(
            f"{table.source} has {len(table)} row(s) of {table.width} column(s), which is neither "
            f"a square matrix nor {needs}. If it lists pairs, add a header that names the columns "
            "source and target."
        )
    if table.header is not None:
        first, second = table.header[:2]
        warn(f"{table.source}: links are read as going from column {first!r} to {second!r}.")
    return table, 0, 1


def _are_labels(cells: list[str]) -> bool:
    are_numbers = len(set(cells)) == len(cells) > 2 and not any(map(is_fraction, cells))
    return are_numbers or all(map(is_words, cells))


def _is_matrix(entries: Table) -> bool:
    """Tell a matrix from a list of two or three pairs, which can have the same shape."""
    values = np.nan_to_num(to_numbers(entries.cells), posinf=np.inf)
    if len(values) > 3:
        return bool(np.isinf(values).sum() < len(values))
    is_symmetric = (values == values.T).all() and not values.diagonal().any()
    return bool(is_symmetric or ((values >= 0) & (values <= 1)).all())
