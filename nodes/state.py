"""The state of a whole network, as named arrays of nodes or links × trials × …

The state does not record how nodes were grouped, so any engine can load it, with any number of
actors.
"""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

State: TypeAlias = dict[str, np.ndarray]


class StatePiece(NamedTuple):
    """One group's part of an array of the state."""

    name: str
    rows: np.ndarray
    trials: range
    values: np.ndarray


def assemble(pieces: Iterable[StatePiece]) -> State:
    """Join the pieces into the state of all the trials that they cover."""
    by_name: dict[str, list[StatePiece]] = {}
    for piece in pieces:
        by_name.setdefault(piece.name, []).append(piece)
    return {name: _join(by_name.pop(name)) for name in list(by_name)}


def _join(pieces: list[StatePiece]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0].values
    rows = 1 + max(piece.rows.max(initial=-1) for piece in pieces)
    first = min(piece.trials.start for piece in pieces)
    trials = max(piece.trials.stop for piece in pieces) - first
    dtype = np.result_type(*{piece.values.dtype for piece in pieces})
    whole = np.zeros((rows, trials, *pieces[0].values.shape[2:]), dtype)
    for piece in pieces:
        whole[piece.rows, piece.trials.start - first : piece.trials.stop - first] = piece.values
    return whole
