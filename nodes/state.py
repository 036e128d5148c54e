"""The state of a whole network: named arrays of nodes or links × trials × …

It says nothing of groups, so any engine with any number of actors can take it up.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..support.plugins import load_state, save_state

State: TypeAlias = dict[str, np.ndarray]


class StatePiece(NamedTuple):
    """One group's part of an array of the state."""

    name: str
    rows: np.ndarray
    trials: range
    values: np.ndarray


def assemble(pieces: Iterable[StatePiece]) -> State:
    by_name: dict[str, list[StatePiece]] = {}
    for piece in pieces:
        by_name.setdefault(piece.name, []).append(piece)
    return {name: _join(by_name.pop(name)) for name in list(by_name)}


def _join(pieces: list[StatePiece]) -> np.ndarray:
    if len(pieces) == 1:
        return pieces[0].values
    rows = 1 + max(piece.rows.max(initial=-1) for piece in pieces)
    trials = max(piece.trials.stop for piece in pieces)
    dtype = np.result_type(*{piece.values.dtype for piece in pieces})
    whole = np.zeros((rows, trials, *pieces[0].values.shape[2:]), dtype)
    for piece in pieces:
        whole[piece.rows, piece.trials.start : piece.trials.stop] = piece.values
    return whole


@dataclass(frozen=True)
class HeldInstances:
    """Instances of a user's class, held as text. Like ``Held``, but with one a row or a lane."""

    instances: Sequence[Any]
    rows: np.ndarray
    owned: np.ndarray | slice

    def get(self, trials: int) -> np.ndarray:
        saved = np.array([save_state(instance) for instance in self.instances], bytes)
        each = len(saved) // max(len(self.rows), 1) or 1
        return np.broadcast_to(saved.reshape(-1, each), (len(self.rows), trials))[self.owned]

    def set(self, whole: np.ndarray, trials: range) -> None:
        each = len(self.instances) // max(len(self.rows), 1)
        saved = whole[self.rows, trials.start : trials.start + each].ravel()
        for instance, text in zip(self.instances, saved, strict=True):
            load_state(instance, text)
