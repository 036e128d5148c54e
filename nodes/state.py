"""The state of a whole network: named arrays of nodes or links × trials × …

It says nothing of groups, so any engine with any number of actors can take it up.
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
    """The state of all the trials that these pieces cover."""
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
