"""What an algorithm is: rows to learn from, a score for their errors, and a direction Δ.

The round does the rest: the step size, coupling, messages and combination.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.allocator import Allocator
from ...support.kernels.compiling import inlined
from ...support.plugins import Plugin
from ...support.registry import Key


class Filters(NamedTuple):
    """What an algorithm's kernels work on. An update has a *row* for each band and lag."""

    bank: np.ndarray  # bands × its taps
    order: int  # how many lags
    are_whole: bool  # whether the regressors are, and not delays of one signal
    takes_prediction: bool  # whether the one row is the input itself, at the weights that predict d
    filters_in_pairs: bool  # of samples; this changes the speed alone
    bands: np.ndarray  # tiles × bands × ring × 8: the filtered input; see ``rows.regressor``
    desired: np.ndarray  # tiles × order × 8: d of each row, if they are whole
    errors: np.ndarray  # tiles × bands × order × 8: e of each row, until a score replaces it
    usable: np.ndarray  # tiles × 8: 1 where no row has a gap, else 0
    weights: np.ndarray  # tiles × taps × 8: w, only to be read
    delta: np.ndarray  # tiles × taps × 8: Δ, for the direction to write


@dataclass(frozen=True)
class Stage:
    """A score or a direction, which owns its state.

    ``init(settings, allocator)`` makes that state, a named tuple of numbers and arrays. Arrays
    from the allocator are kept in checkpoints, and count towards the plan's memory.

    ``update(state, filters, tile, n)`` is a kernel that does round ``n``'s work for one tile. In a
    lane that is not ``usable`` it may meet NaN. Its Δ is then ignored, but it must leave its own
    state there as it was.
    """

    init: Callable[["AlgorithmSettings", Allocator], tuple[Any, ...]]
    update: Callable[..., None]
    keys: Sequence[Key] = ()  # in [algorithm]


def no_state(settings: "AlgorithmSettings", allocator: Allocator) -> tuple[()]:
    return ()


@inlined
def _do_nothing(state: tuple[()], filters: Filters, tile: int, n: int) -> None:
    pass


NO_STAGE = Stage(no_state, _do_nothing)


class RowShape(NamedTuple):
    bank: np.ndarray  # analysis filters, one a row; a single tap of 1 for the full band
    order: int  # P


@dataclass(frozen=True)
class RowKind:
    """Which regressors and errors an update learns from."""

    shape: Callable[[Mapping[str, Any]], RowShape]  # given the values of the keys
    keys: Sequence[Key] = ()
    is_plain: bool = False  # whether there can be only one


class Operations(NamedTuple):
    """What each node computes in a round, apart from its filter bank."""

    multiplications: np.ndarray
    additions: np.ndarray
    inversion_order: int = 0  # of a matrix that it also inverts


class Theory(Enum):
    """Whether the theory describes an algorithm. But for ``LMS``, it takes normalised rows."""

    NEVER = auto()
    LMS = auto()
    AT_ORDER_ONE = auto()
    ALWAYS = auto()


@dataclass(frozen=True)
class Algorithm:
    """An entry of the registry."""

    name: str
    rows: RowKind
    direction: Stage
    # Takes the settings, and for each node the paper's n and m: how many estimates it combines,
    # and how many neighbours it has in other clusters. None if the count is not known.
    operations: Callable[["AlgorithmSettings", np.ndarray, np.ndarray], Operations] | None
    score: Stage = NO_STAGE  # replaces each error e by φ(e), before the direction reads it
    theory: Theory = Theory.NEVER
    own_step: bool = False  # whether Δ is the whole step. Then μ scales only the coupling.
    plugin: Plugin | None = None  # a user's class, which gives Δ in place of the stages
    is_for_one_trial: bool = True  # and not for all of a node's trials at once
    is_compiled: bool = True
    gives_direction: bool = True  # if not, the user's class is a whole protocol

    @property
    def keys(self) -> list[Key]:
        return [*self.rows.keys, *self.score.keys, *self.direction.keys]


@dataclass(frozen=True)
class AlgorithmSettings:
    """The algorithm of one run."""

    entry: Algorithm
    values: Mapping[str, Any]  # of the entry's keys
    taps: int  # M
    bank: np.ndarray  # as in RowShape
    order: int
    coupling: float  # η
    step_size: np.ndarray  # μ, by node
    input_power: np.ndarray  # the mean of u², by node
    has_whole_regressors: bool

    @property
    def samples_per_round(self) -> int:
        return len(self.bank)

    @property
    def gain(self) -> np.ndarray:
        """What Δ is multiplied by, by node."""
        return np.ones(len(self.step_size)) if self.entry.own_step else self.step_size

    @property
    def row_count(self) -> int:
        """How many regressors and errors one update uses."""
        return len(self.bank) * self.order

    @property
    def samples_needed(self) -> int:
        """How many consecutive samples one update depends on."""
        if self.has_whole_regressors:
            return 1
        return self.taps + self.bank.shape[1] + self.order - 2

    @property
    def bank_multiplications(self) -> int:
        """In a node's round: each band of the N_D new inputs and of one desired sample."""
        return self.bank.size * (len(self.bank) + 1) if self.bank.size > 1 else 0
