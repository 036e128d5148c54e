"""The true weights that the nodes are to find."""

import numpy as np

from ....support.errors import InputError, some
from ....support.tables.arrays import Source, check_finite, describe, holds_array
from ....support.tables.ids import clean_ids
from ....support.tables.limits import MAX_TAPS, MAX_VALUES, check_limit
from ....support.tables.matrices import read_matrix, table_matrix
from ....support.tables.reader import read_table
from ....support.tables.table import Table
from .audio import is_audio, read_audio

_NAME_COLUMNS = ("name", "model", "path", "response")
_TAP_COLUMNS = ("tap", "index", "lag")
_COEFFICIENT_COLUMNS = ("coefficient", "weight", "value")


def read_target(source: Source, nodes: int, taps: int, name: str | None = None) -> np.ndarray:
    """Read nodes × taps weights. A single row or column of ``taps`` values serves every node.

    ``name`` picks one response from a table of name, tap, coefficient and perhaps gain, which is
    padded with zeros to ``taps``. In a .mat file it picks the variable.
    """
    check_limit("The target", taps, MAX_TAPS, "taps")
    check_limit("The target", nodes * taps, MAX_VALUES, "weights")
    weights = _read_weights(source, taps, name)
    if weights.shape == (nodes, taps):
        return np.ascontiguousarray(weights)
    if weights.shape in ((1, taps), (taps, 1)):
        return np.tile(weights.ravel(), (nodes, 1))
    rows, columns = weights.shape
    mend = "Transpose it" if (columns, rows) == (nodes, taps) else "Mend it or algorithm.taps"
    raise InputError(
        f"{describe(source)} is {rows} × {columns}, but the target must be {nodes} × {taps} "
        f"(nodes × taps), or one row of {taps} for all nodes. {mend}."
    )


def _read_weights(source: Source, taps: int, name: str | None) -> np.ndarray:
    if isinstance(source, np.ndarray) or holds_array(source):
        return read_matrix(source, name)
    if is_audio(source):
        responses = read_audio(source).values
        check_finite(source, responses)
        return responses.T
    table = read_table(source, (*_NAME_COLUMNS, *_TAP_COLUMNS, *_COEFFICIENT_COLUMNS))
    if name is None and table.find(_TAP_COLUMNS) is None:
        return table_matrix(table)
    response = _read_response(_rows_named(table, name))
    if len(response) > taps:
        raise InputError(
            f"{source}: the response has {len(response)} taps, but the filter has {taps}. "
            f"Set algorithm.taps to {len(response)} or more."
        )
    return np.pad(response, (0, taps - len(response)))[None]


def _rows_named(table: Table, name: str | None) -> Table:
    """The rows of the response called ``name``, which may be left out if there is only one."""
    if name is None and table.find(_NAME_COLUMNS) is None:
        return table
    names = clean_ids(table.texts(table.require(_NAME_COLUMNS)))
    choices = list(dict.fromkeys(names))
    if name is None and len(choices) == 1:
        return table
    chosen = np.array([other.casefold() == (name or "").casefold() for other in names])
    if name is None or not chosen.any():
        problem = "has several responses" if name is None else f"has no response {name!r}"
        raise InputError(
            f"{table.source} {problem}. Set signals.target_name to one of {some(choices, 12)}."
        )
    return table.rows(chosen)


def _read_response(table: Table) -> np.ndarray:
    """Coefficient × gain, in the order of the taps."""
    tap = table.require(_TAP_COLUMNS)
    table = table.rows(np.argsort(table.numbers(tap), kind="stable"))
    numbers = table.numbers(tap)
    expected = np.arange(len(table)) + (numbers[0] == 1)
    table.refuse(numbers != expected, tap, "is out of sequence. List each tap once, from 0 or 1.")
    gain = table.find(["gain"])
    coefficients = table.numbers(table.require(_COEFFICIENT_COLUMNS))
    return coefficients if gain is None else coefficients * table.numbers(gain)
