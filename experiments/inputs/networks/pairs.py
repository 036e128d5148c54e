"""Tables about pairs of nodes, which are either a square matrix or a list with a pair per row."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ....support.errors import InputError, warn
from ..record import decide, full_key, given
from ..tables.arrays import holds_array, is_square, load_array, read_array
from ..tables.cells import TEXT, column_key, is_fraction, is_number, is_words
from ..tables.ids import check_unique, clean_ids, numbered_ids
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import Source, describe, formats_that_work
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


class Square(NamedTuple):
    """A square matrix whose rows are the senders and whose columns are the receivers."""

    name: str
    ids: list[str] | None  # The ids of the rows and columns, if the file has any.
    entries: sparse.coo_array
    is_transposed: bool  # Whether ``entries`` is the transpose of the matrix in the file.

    @property
    def nodes(self) -> list[str]:
        return self.ids or numbered_ids(self.name, self.entries.shape[0])

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        """Refuse the first of the ``entries`` that is ``wrong``."""
        for at in np.flatnonzero(wrong)[:1]:
            place = np.array([self.entries.row[at], self.entries.col[at]]) + 1
            row, column = place[:: -1 if self.is_transposed else 1]
            value = self.entries.data[at]
            raise InputError(f"{self.name}, row {row}, column {column}: {value} {problem}")


def read_pairs(
    source: Source, variable: str | None = None, text: str | None = None, of: str = "edges"
) -> Square | Table:
    """Read a square matrix, or else a table of pairs. ``of`` is "edges", "links" or "weights"."""
    name, ids, senders = describe(source), None, "rows"
    if holds_array(source):
        values = load_array(source, variable, is_square)
        is_list = of == "links" and values.shape == (3, 3) and values.max() > 1
        if (is_list and not given("senders")) or given("columns") or not is_square(values.shape):
            return Table.of(name, read_array(source, variable, fits=is_square))
    else:
        is_ragged = of != "weights"
        table = read_table(source, PAIR_COLUMNS, text=text, short_rows=is_ragged, variable=variable)
        is_list = given("columns") or len({*table.keys} & {*PAIR_COLUMNS}) > 1
        if is_list or not (found := _as_square(table)):
            return table
        ids, values = found[0], found[1].matrix(gaps=True)
        if empty := np.isnan(values).sum():
            warn(f"{name}: {empty} empty cell(s) of the matrix are read as no link.")
        values, corner = np.nan_to_num(values), column_key((table.header or table.first_row)[0])
        # A pivot table's corner cell names its rows, and here they are the receivers.
        if of != "weights" and corner in RECEIVER_COLUMNS:
            senders = "columns"
    return _square(name, ids, values, senders)


def _square(name: str, ids: list[str] | None, values: Any, senders: str = "rows") -> Square:
    senders = given("senders") or senders
    decide(name, "direction", f"a matrix whose {senders} send", "senders")
    values = (values if senders == "rows" else values.T).astype(np.float64)
    entries = sparse.csr_array(values).tocoo()
    entries.eliminate_zeros()
    square = Square(name, ids, entries, senders == "columns")
    square.refuse(~np.isfinite(entries.data), "is not a finite number. Correct it.")
    return square


@formats_that_work(f"a square matrix in {TABLE_FORMATS}")
def read_combination(source: Source) -> Square:
    """Read a combination matrix. Row m, column k is the weight that node k gives to node m."""
    if isinstance(table := read_pairs(source, of="weights"), Square):
        return table
    if len(table) > 1 and any(map(is_words, table.header or table.first_row)):
        raise InputError(
            f"{table.source} has ids, but is not a square matrix with the same ids above its "
            "columns and beside its rows. Spell the ids alike in both places, and remove any other "
            "row or column."
        )
    if len(table) != table.width:
        size = f"{len(table)} × {table.width}"
        raise InputError(f"{table.source} is {size}, but a combination matrix is square.")
    return _square(table.source, None, table.matrix())


def _as_square(table: Table) -> tuple[list[str] | None, Table] | None:
    """Return the ids and the entries if the table is a square matrix, and otherwise None.

    The ids may be above the columns, beside the rows, or both.
    """
    if abs(len(table) + bool(table.header) - table.width) > 1:
        return None
    if table.header is not None:
        cells = np.vstack([np.array(table.header, TEXT), table.cells])
        table = replace(table, data=list(cells.T), lines=np.append(0, table.lines), header=None)
    top, side, rest = clean_ids(table.first_row), clean_ids(table.texts(0)), slice(1, None)
    if len(top) > 2 and not is_number(top[0]) and sorted(top[1:]) == sorted(side[1:]):
        rows = {name: row for row, name in enumerate(side) if row}
        if len(rows) == len(side) - 1:
            return top[1:], table.rows(np.array([rows[name] for name in top[1:]])).columns(rest)
    ids, entries = None, table
    if len(table) > table.width:
        ids, entries = top, table.rows(rest)
    elif len(table) < table.width:
        ids, entries = side, table.columns(rest)
    if (ids and not _are_labels(ids)) or not (given("senders") or _is_matrix(entries)):
        return None
    check_unique(table.source, ids or [])
    return ids, entries


def pair_columns(table: Table, needs: str, is_directed: bool = True) -> tuple[Table, int, int]:
    """Return a table of pairs with its header set, and its sender and receiver columns."""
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
            f"or set {full_key('columns')}, for example to {{ sender = 1, receiver = 2 }}."
        )
    if sender is None or receiver is None or not is_known:
        sender, receiver = (1, 0) if sender == 1 or receiver == 0 else (0, 1)
    # Column names that are all digits are only pandas' numbering, and raise no doubt.
    is_open = not is_known and not all(map(str.isdigit, table.keys))
    rival = "the reverse" if is_directed else "meaningless, if those columns do not hold node ids"
    choice = f"from {table.named([sender])} to {table.named([receiver])}"
    table.decide("direction", choice, "columns", rival if is_open else "")
    return table, sender, receiver


def _are_labels(cells: list[str]) -> bool:
    are_numbers = len(set(cells)) == len(cells) > 2 and not any(map(is_fraction, cells))
    return are_numbers or all(map(is_words, cells))


def _is_matrix(entries: Table) -> bool:
    """Return whether the entries are a matrix and not a list of pairs with the same shape."""
    values = np.nan_to_num(entries.raw_numbers(range(entries.width)), posinf=np.inf)
    if len(values) > 3:
        return bool(np.isinf(values).sum() < len(values))
    is_symmetric = (values == values.T).all() and not values.diagonal().any()
    return bool(is_symmetric or ((values >= 0) & (values <= 1)).all())
