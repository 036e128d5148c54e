"""A plain matrix of finite numbers, such as a filter bank or true weights."""

import numpy as np

from ..record import given, skip
from .arrays import holds_array, read_array
from .limits import MAX_TAPS, check_limit
from .reader import TABLE_FORMATS, read_table
from .recognition import Source, describe, formats_that_work
from .table import Table


@formats_that_work(TABLE_FORMATS)
def read_matrix(source: Source, variable: str | None = None) -> np.ndarray:
    """Read a 2-D float64 matrix from a table, an NPY file or a variable of a .mat file.

    A vector with no second axis becomes a column.
    """
    is_array = holds_array(source)
    values = read_array(source, variable) if is_array else table_matrix(read_table(source))
    check_limit(describe(source), max(values.shape), MAX_TAPS, "rows or columns")
    return np.array(values, order="C")


def table_matrix(table: Table) -> np.ndarray:
    """Return the numbers in a table, without its header or pandas' row and column numbers."""
    table = table.with_plain_header().without_index()
    is_open = table.header is None and given("header_row") is None
    if is_open and _is_numbering(table.cells[0], table.cells[1:]):
        skip(table.source, "1 row that only numbers the columns", "header_row")
        table = table.with_header()
    if _is_numbering(table.cells[:, 0], table.cells[:, 1:]):
        skip(table.source, "1 column that only numbers the rows")
        table = table.columns(slice(1, None))
    return table.matrix()


def _is_numbering(edge: np.ndarray, rest: np.ndarray) -> bool:
    """Return whether ``edge`` counts 0, 1, 2, … while ``rest`` is not all whole numbers."""
    counts = len(edge) > 2 and all(cell == str(index) for index, cell in enumerate(edge))
    return counts and not np.strings.isdigit(np.strings.lstrip(rest, "-")).all()
