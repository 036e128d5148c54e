"""A combination matrix, whose row m and column k has the weight that node k gives to node m."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ....support.errors import InputError
from ..tables.arrays import holds_array, is_square, load_array
from ..tables.cells import is_words
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import Source, describe, formats_that_work
from .pairs import as_square, rows_sending, square_values


class CombinationMatrix(NamedTuple):
    name: str
    ids: list[str] | None  # of its rows and columns, if the file has any
    entries: sparse.coo_array


@formats_that_work(f"a square matrix in {TABLE_FORMATS}")
def read_combination(source: Source) -> CombinationMatrix:
    name, ids = describe(source), None
    if holds_array(source):
        values = load_array(source, None, is_square)
    else:
        table = read_table(source)
        if square := as_square(table):
            has_ids = bool(table.header) or square[1].cells.shape != table.cells.shape
            ids, values = square[0] if has_ids else None, square_values(square[1])
        elif len(table) > 1 and any(map(is_words, table.header or table.first_row)):
            raise InputError(
                f"{name} has ids, but is no square matrix with the same ones above its columns and "
                "beside its rows. Spell them alike, and give it no other row or column."
            )
        else:
            values = table.matrix()
    if not is_square(values.shape):
        raise InputError(
            f"{name} is {values.shape[0]} × {values.shape[1]}, but a combination matrix is square."
        )
    entries = sparse.coo_array(values if sparse.issparse(values) else values.astype(np.float64))
    entries.eliminate_zeros()
    if len(wrong := np.flatnonzero(~np.isfinite(entries.data))):
        raise InputError(
            f"{name}, row {entries.row[wrong[0]] + 1}, column {entries.col[wrong[0]] + 1}: "
            f"{entries.data[wrong[0]]} is not a finite number. Correct it."
        )
    return CombinationMatrix(name, ids, rows_sending(name, entries))
