"""Tables about pairs of nodes, which come as a square matrix or as one pair a row."""

from dataclasses import replace
from typing import Any

import numpy as np

from ....support.errors import InputError, warn
from ..record import decide, full_key, given
from ..tables.cells import TEXT, is_fraction, is_number, is_words
from ..tables.ids import check_unique, clean_ids, numbered_ids
from ..tables.table import Table

_OF_A_NODE = ("node", "id", "nodeid", "mote", "name", "addr", "address", "mac")
SENDER_COLUMNS, RECEIVER_COLUMNS = (
    [*ends, *(name for end in ends for of in _OF_A_NODE for name in (end + of, of + end))]
    for ends in (
        ("source", "src", "sender", "from", "tx", "transmitter"),
        ("target", "dst", "receiver", "to", "rx", "destination", "dest"),
    )
)
PAIR_COLUMNS = SENDER_COLUMNS + RECEIVER_COLUMNS

_REST = slice(1, None)


def as_square(table: Table) -> tuple[list[str], Table] | None:
    """The ids and the entries of a square matrix, or None if the table lists pairs.

    The ids may stand above the columns, beside the rows, in both places or in neither.
    """
    if (
        given("columns")
        or abs(len(table) - table.width) > 2
        or len({*table.keys} & {*PAIR_COLUMNS}) > 1
    ):
        return None
    if table.header is not None:
        cells = np.vstack([np.array(table.header, TEXT), table.cells])
        table = replace(table, data=list(cells.T), lines=np.append(0, table.lines), header=None)
    if abs(len(table) - table.width) > 1:
        return None
    top, side = (clean_ids(ids) for ids in (table.first_row, table.texts(0)))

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
    if not (given("senders") or _is_matrix(entries)):
        return None
    check_unique(table.source, ids)
    return ids, entries


def square_values(entries: Table) -> np.ndarray:
    """The numbers of a square matrix, in which an empty cell means no link."""
    values = entries.matrix(gaps=True)
    if empty := np.isnan(values).sum():
        warn(f"{entries.source}: {empty} empty cell(s) of the matrix are read as no link.")
    return np.nan_to_num(values)


def rows_sending(source: object, matrix: Any) -> Any:
    """A square matrix whose rows send and whose columns receive, whichever way it was written."""
    is_turned = given("senders") == "columns"
    choice = f"a matrix whose {'columns' if is_turned else 'rows'} send"
    decide(source, "direction", choice, "senders")
    return matrix.T if is_turned else matrix


def pair_columns(table: Table, needs: str = "one pair of nodes a row") -> tuple[Table, int, int]:
    """A table of pairs with its header found, and the columns of the sender and the receiver."""
    table, roles = table.with_plain_header(), given("columns") or {}
    table = table if roles else table.without_index()
    sender, receiver = (
        table.chosen(roles[role], "columns") if role in roles else table.find(names)
        for role, names in (("sender", SENDER_COLUMNS), ("receiver", RECEIVER_COLUMNS))
    )
    is_known = sender is not None and receiver is not None and sender != receiver
    is_binary = table.width == 3 and len(table) > 3 and set(table.head(999).ravel()) <= {"0", "1"}
    is_unclear = table.header is None and (table.width > 3 or is_binary)
    if not is_known and (table.width < 2 or is_unclear or max(sender or 0, receiver or 0) > 1):
        raise InputError(
            f"{table.source} has {len(table)} row(s) of {table.width} column(s), which is neither "
            f"a square matrix nor {needs}. If it lists pairs, name two columns source and target, "
            f"or set {full_key('columns')}, as to {{ sender = 1, receiver = 2 }}."
        )
    if sender is None or receiver is None or not is_known:
        sender, receiver = (1, 0) if sender == 1 or receiver == 0 else (0, 1)
    rival = "the reverse" * (table.header is not None and not is_known)
    choice = f"from {table.named([sender])} to {table.named([receiver])}"
    decide(table.source, "direction", choice, "columns", rival)
    return table, sender, receiver


def _are_labels(cells: list[str]) -> bool:
    are_numbers = len(set(cells)) == len(cells) > 2 and not any(map(is_fraction, cells))
    return are_numbers or all(map(is_words, cells))


def _is_matrix(entries: Table) -> bool:
    """Tell a matrix from a list of two or three pairs, which can have the same shape."""
    values = np.nan_to_num(entries.raw_numbers(range(entries.width)), posinf=np.inf)
    if len(values) > 3:
        return bool(np.isinf(values).sum() < len(values))
    is_symmetric = (values == values.T).all() and not values.diagonal().any()
    return bool(is_symmetric or ((values >= 0) & (values <= 1)).all())
