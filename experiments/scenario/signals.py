"""The keys of ``[signals]``, each with its text for the reference."""

import math
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...nodes.signals.model import FaultKind
from .values import (
    Amount,
    AnyCase,
    Cell,
    Count,
    Drift,
    Id,
    Marks,
    Positive,
    Probability,
    Range,
    Section,
    Source,
    Sources,
    Time,
    TimeFormat,
    Whole,
)

Off = Literal[False]
Factors = Annotated[list[float], Field(max_length=256)]


class FaultEntry(Section):
    node: Id
    """The id of the faulty node."""
    kind: Annotated[FaultKind, AnyCase]
    """What goes wrong with the node."""
    at: Count = 0
    """The sample at which the fault begins."""
    until: Count | None = None
    """The sample at which the fault ends. By default it lasts to the end of the run."""
    value: Annotated[float, Field(ge=-1e50, le=1e50)] | None = None
    """The size of the fault. Its [meaning and
    default](../guides/learning.md#true-clusters-moves-and-faults) depend on `kind`.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("until should come after at")
        if self.kind == "noisy" and (self.value or 0) < 0:
            raise ValueError("the value of a noisy sensor is a variance, and cannot be negative")
        return self


class MoveEntry(Section):
    node: Id
    """The id of the node that moves."""
    at: Count
    """The sample from which the node has the target of its new cluster."""
    cluster: Id
    """The label of the node's new true cluster."""


class SignalsSection(Section):
    """What the nodes measure: an input u, and a desired signal d, which is u filtered by the target
    weights, plus noise.

    The signals are simulated unless you name a file of [recordings](../guides/recordings.md). Times
    are in samples unless a key says otherwise.
    """

    ar: Factors | list[Factors] | dict[Id, Factors | float] = []
    """The coefficients a of an autoregressive input, u(t) = a₁u(t−1) + a₂u(t−2) + … + white noise.
    With none, the input is white. To set them for each node, give a table by id such as
    `{ a = [0.9], b = [] }`, or a list of lists in node order.

    A node may have up to 256 coefficients.
    """
    input_variance: Amount | Range | dict[Id, Amount] = [0.8, 1.2]
    """The variance of the white noise that drives the input. Give one number, a range
    `[lowest, highest]` from which each node draws once, or a table by id such as
    `{ a = 0.5, b = 2 }`.
    """
    independent_regressors: bool = False
    """Whether each regressor is [drawn afresh](../guides/regressors.md), independently of the last.
    Otherwise a regressor holds the latest samples of u.
    """
    noise_variance: Amount | Range | dict[Id, Amount] = [0.01, 0.05]
    """The variance of the background noise in d. It takes the same forms as `input_variance`."""
    snr_db: Annotated[float, Field(ge=-200, le=400)] | None = None
    """The ratio in dB of the power of each node's noise-free signal uᵀw* to that of its noise. It
    takes the place of `noise_variance`.
    """
    alpha: Annotated[float, Field(ge=0.1, le=2)] | None = None
    """The exponent of [α-stable noise](method.md#α-stable-noise). By default the noise is Gaussian.
    """
    impulse_probability: Probability = 0.0
    """The probability that a sample of d is hit by an impulse."""
    impulse_ratio: Amount = 1e4
    """The variance of an impulse, as a multiple of the variance of the background noise."""
    cluster_offsets: Annotated[list[float], Field(min_length=1)] = [0.025, -0.05, 0.075]
    """How the targets of the true clusters differ. One vector of weights is drawn uniformly, and
    each cluster's target is that vector times 1 plus the cluster's offset. The list repeats if
    there are more clusters.
    """
    flip_at: Count | None = None
    """The sample from which the target is negated, to test how quickly the nodes recover."""
    drift: Drift | None = None
    """[How fast the target moves](../guides/tuning.md#drift), as its RMS change relative to its
    size, such as `"1% per hour"` or `"5% per 2000 samples"`. By default it stands still.
    """
    walk_variance: Amount = 0.0
    """The variance of the random step that each tap of the target takes with each sample. It is
    another way to give `drift`. Each true cluster walks independently.
    """
    moves: list[MoveEntry] = []
    """The nodes that [change their true
    cluster](../guides/learning.md#true-clusters-moves-and-faults) during the run, such as
    `[{ node = 4, cluster = 2, at = 24000 }]`.
    """
    faults: list[FaultEntry] = []
    """The [faults](../guides/learning.md#true-clusters-moves-and-faults) that strike the nodes,
    such as `[{ node = 7, kind = "gain", at = 12000 }]`.
    """
    reference_one_in: Annotated[float, Field(ge=1)] = 1.0
    """A node gets only one in this many samples of d, chosen at random. Use it when reference
    readings are scarce.
    """
    input_file: Sources | None = None
    """A recording of u: a file, a list of files or a glob. Without `desired_file`, d is simulated,
    and one column may then serve all nodes.
    """
    desired_file: Sources | None = None
    """A recording of d. Without `target_file` the true weights are then unknown, so the run has no
    MSD.
    """
    series_file: Sources | None = None
    """A recording of one series for each node. Each node predicts its next value from the values
    before it.
    """
    regressor_file: Sources | None = None
    """A recording of [whole regressors](../guides/regressors.md). It is an array of samples × nodes
    × taps, which may have a first axis of trials, or it is one or more tables whose columns
    `feature_columns` names.
    """
    feature_columns: Annotated[list[Id], Field(min_length=1)] | None = None
    """The columns of `regressor_file` that make up the regressor. `value_column` may then name the
    column that holds d.
    """
    intercept: bool = False
    """Whether a tap that is always 1 is added to recorded whole regressors."""
    standardize: bool | Annotated[Whole, Field(ge=2)] = False
    """Whether each recorded feature is scaled to a mean of 0 and a variance of 1. With `true` the
    whole recording gives the scale, and with a number only that many first samples do.
    """
    target_file: Source | None = None
    """A file with the [true weights](formats.md#true-weights-and-filter-banks)."""
    target_name: Id | None = None
    """Which set of weights to use, if `target_file` holds several."""
    time_column: Id | Annotated[list[Id], Field(min_length=1, max_length=6)] | Off | None = None
    """The column of a recording that holds the times, or a list of columns that together make up
    the time. `false` says that there is none. By default adaptnet looks for it.
    """
    time_format: TimeFormat | None = None
    """[How the times are written](../guides/recordings.md#times): `dmy`, `mdy`, `ymd`, a unit such
    as `ms`, `s+us`, `excel`, `matlab`, or a pattern such as `"%d/%m/%Y %H:%M"`. By default adaptnet
    works it out.
    """
    time_step: Time | None = None
    """The time between two rows of a recording, in seconds or as text such as `"10 min"`. By
    default adaptnet works it out from the times.
    """
    node_column: Id | Off | None = None
    """The column of a recording that says which node a row belongs to. `false` says that there is
    none. By default adaptnet looks for it.
    """
    value_column: Id | Annotated[list[Id], Field(min_length=1)] | None = None
    """The column of a recording that holds the values, or a list with one column for each node. By
    default adaptnet looks for it.
    """
    file_nodes: Annotated[dict[str, Id], Field(min_length=1)] | None = None
    """[The node that each file belongs to](../guides/recordings.md#several-files), such as
    `{ "log (1).csv" = "door" }`. By default adaptnet works it out.
    """
    where: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] | None = None
    """Only the rows with these values in these columns are read, as in
    `{ _field = "temperature" }`. By default all rows are read.
    """
    missing: Marks | None = None
    """Further numbers or words that [mark a gap](../guides/recordings.md#gaps), such as
    `[-77, "err"]`. With `false`, even −9999 is taken as a reading.
    """
    hold: Time | None = None
    """How long a recorded value [stands until the next
    one](../guides/recordings.md#loggers-that-write-only-changes), for loggers that write only
    changes. Give seconds, text such as `"2 h"` or `"10 samples"`, or `inf`. By default no value is
    held.
    """
    skip_broken_rows: bool = False
    """Whether [broken rows](../guides/recordings.md#skip-broken-rows) are skipped, and any
    cell that is not a number is taken as a gap.
    """
    variable: str | None = None
    """The variable of the file that holds the recording, if there are several. By default adaptnet
    looks for it.
    """
    sample_rate: Positive | None = None
    """The samples that each node takes in a second. `[access]`, the channel load and the battery
    life all need it. By default it is the rate of the recording, if there is one.
    """
    detrend: Annotated[Literal["none", "mean", "linear", "difference"], AnyCase] = "none"
    """What is taken out of a recording before it is used: its mean, a straight line, or with
    `difference` the sample before each sample.
    """

    @property
    def has_ar_by_node(self) -> bool:
        return isinstance(self.ar, dict) or any(isinstance(item, list) for item in self.ar)

    @property
    def records_input(self) -> bool:
        return self.input_key is not None

    @property
    def input_key(self) -> str | None:
        """The key that names the recorded input, if there is one."""
        return next(iter(self._given("input_file", "series_file", "regressor_file")), None)

    @property
    def records_desired(self) -> bool:
        is_in_table = self.feature_columns is not None and self.value_column is not None
        return is_in_table or bool(self._given("desired_file", "series_file"))

    @property
    def has_whole_regressors(self) -> bool:
        is_drawn = self.independent_regressors and not self.records_input
        return is_drawn or self.regressor_file is not None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._at_most_one("series_file", "input_file", "regressor_file")
        self._needs("desired_file", "input_file", "regressor_file")
        self._needs("feature_columns", "regressor_file")
        self._needs("feature_columns", "value_column", "desired_file", "target_file")
        if self.series_file is not None and self.reference_one_in > 1:
            raise ValueError(
                "reference_one_in cannot thin a series_file, whose d is its next input"
            )
        self._needs("target_name", "target_file")
        if self.records_desired:
            self._needs("flip_at", "target_file")
            if self.moves:
                self._needs("moves", "target_file")
            if self.drift or self.walk_variance:
                key = "drift" if self.drift else "walk_variance"
                raise ValueError(f"{key} cannot move the target of a recorded signal")
        if self.time_step == math.inf:
            raise ValueError("time_step should be finite")
        if self.drift and self.walk_variance:
            raise ValueError("drift and walk_variance exclude each other; keep one")
        each: Any = self.ar.values() if isinstance(self.ar, dict) else self.ar
        for ar in each if self.has_ar_by_node else [self.ar]:
            if np.abs(np.roots(np.append(1, -np.asarray(ar)))).max(initial=0) >= 1 - 1e-9:
                raise ValueError(f"ar = {ar} is unstable: its input would grow without bound")
        return self
