"""Defines an algorithm: the rows it learns from, a score for their errors, and a direction Δ.

The round does the rest: it applies the step size and coupling, sends messages, and combines.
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
    order: int  # The number of lags.
    are_whole: bool  # Whether the regressors are whole, and not delays of one signal.
    # Whether the only row is the unfiltered input, so that its error can reuse the prediction of d
    # that was made when the sample was taken.
    takes_prediction: bool
    filters_in_pairs: bool  # Whether to filter two samples at once, which changes only the speed.
    bands: np.ndarray  # tiles × bands × ring × 8: the filtered input; see ``rows.regressor``
    desired: np.ndarray  # tiles × order × 8: d of each row, if the regressors are whole
    errors: np.ndarray  # tiles × bands × order × 8: e of each row, until a score replaces it
    usable: np.ndarray  # tiles × 8: 1 where no row has a gap, else 0
    weights: np.ndarray  # tiles × taps × 8: w, which the kernels must not change
    delta: np.ndarray  # tiles × taps × 8: Δ, which the direction writes


@dataclass(frozen=True)
class Stage:
    """A score or a direction, which owns its state.

    ``init(settings, allocator)`` makes the state, which is a named tuple of numbers and arrays.
    Arrays from the allocator are kept in checkpoints, and count towards the plan's memory.

    ``update(state, filters, tile, n)`` is a kernel that does round ``n``'s work for one tile. It
    may meet NaN in a lane that is not ``usable``. The Δ of such a lane is ignored, but the kernel
    must leave its own state for that lane unchanged.
    """

    init: Callable[["AlgorithmSettings", Allocator], tuple[Any, ...]]
    update: Callable[..., None]
    keys: Sequence[Key] = ()  # The stage's keys in [algorithm].


def no_state(settings: "AlgorithmSettings", allocator: Allocator) -> tuple[()]:
    return ()


@inlined
def _do_nothing(state: tuple[()], filters: Filters, tile: int, n: int) -> None:
    pass


NO_STAGE = Stage(no_state, _do_nothing)


class RowShape(NamedTuple):
    bank: np.ndarray  # The analysis filters, one in each row. The full band is a single tap of 1.
    order: int  # P


@dataclass(frozen=True)
class RowKind:
    """Which regressors and errors an update learns from."""

    shape: Callable[[Mapping[str, Any]], RowShape]  # It takes the values of the keys.
    keys: Sequence[Key] = ()
    is_plain: bool = False  # Whether an update always has exactly one row.


class Operations(NamedTuple):
    """What each node computes in a round, apart from its filter bank."""

    multiplications: np.ndarray
    additions: np.ndarray
    inversion_order: int = 0  # The order of a matrix that the node also inverts.


class Theory(Enum):
    """Whether the theory describes an algorithm.

    Except for ``LMS``, the theory assumes that the rows are normalised.
    """

    NEVER = auto()
    LMS = auto()
    AT_ORDER_ONE = auto()
    ALWAYS = auto()


@dataclass(frozen=True)
class Algorithm:
    """An algorithm's entry in the registry."""

    name: str
    rows: RowKind
    direction: Stage
    # This counts the operations, and is None if the count is not known. It takes the settings and
    # the paper's n and m for each node. Here n is how many estimates the node combines, and m is
    # how many neighbours it has in other clusters.
    operations: Callable[["AlgorithmSettings", np.ndarray, np.ndarray], Operations] | None
    score: Stage = NO_STAGE  # It replaces each error e by φ(e) before the direction reads it.
    theory: Theory = Theory.NEVER
    own_step: bool = False  # Whether Δ is the whole step. If so, μ scales only the coupling.
    plugin: Plugin | None = None  # A user's class, which computes Δ in place of the stages.
    is_for_one_trial: bool = True  # If false, an instance handles all of a node's trials at once.
    is_compiled: bool = True
    gives_direction: bool = True  # If false, the user's class is a whole protocol.

    @property
    def keys(self) -> list[Key]:
        return [*self.rows.keys, *self.score.keys, *self.direction.keys]


@dataclass(frozen=True)
class AlgorithmSettings:
    """The algorithm of one run."""

    entry: Algorithm
    values: Mapping[str, Any]  # The values of the entry's keys.
    taps: int  # M
    bank: np.ndarray  # See RowShape.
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
        """The factor by which each node multiplies Δ."""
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
        """The bank's multiplications in a node's round.

        The bank filters the N_D new input samples and one desired sample into every band.
        """
        return self.bank.size * (len(self.bank) + 1) if self.bank.size > 1 else 0
