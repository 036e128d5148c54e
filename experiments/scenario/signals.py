"""The keys of ``[signals]``. ``docs/reference/scenario.md`` says what each means."""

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
    kind: Annotated[FaultKind, AnyCase]
    at: Count = 0
    until: Count | None = None
    value: Annotated[float, Field(ge=-1e50, le=1e50)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("until should come after at")
        if self.kind == "noisy" and (self.value or 0) < 0:
            raise ValueError("the value of a noisy sensor is a variance, and cannot be negative")
        return self


class MoveEntry(Section):
    node: Id
    at: Count
    cluster: Id


class SignalsSection(Section):
    ar: Factors | list[Factors] | dict[Id, Factors | float] = []
    input_variance: Amount | Range | dict[Id, Amount] = [0.8, 1.2]
    independent_regressors: bool = False
    noise_variance: Amount | Range | dict[Id, Amount] = [0.01, 0.05]
    snr_db: Annotated[float, Field(ge=-200, le=400)] | None = None
    alpha: Annotated[float, Field(ge=0.1, le=2)] | None = None
    impulse_probability: Probability = 0.0
    impulse_ratio: Amount = 1e4
    cluster_offsets: Annotated[list[float], Field(min_length=1)] = [0.025, -0.05, 0.075]
    flip_at: Count | None = None
    drift: Drift | None = None
    walk_variance: Amount = 0.0
    moves: list[MoveEntry] = []
    faults: list[FaultEntry] = []
    reference_one_in: Annotated[float, Field(ge=1)] = 1.0
    input_file: Sources | None = None
    desired_file: Sources | None = None
    series_file: Sources | None = None
    regressor_file: Sources | None = None
    feature_columns: Annotated[list[Id], Field(min_length=1)] | None = None
    intercept: bool = False
    standardize: bool | Annotated[Whole, Field(ge=2)] = False
    target_file: Source | None = None
    target_name: Id | None = None
    time_column: Id | Annotated[list[Id], Field(min_length=1, max_length=6)] | Off | None = None
    time_format: TimeFormat | None = None
    time_step: Time | None = None
    node_column: Id | Off | None = None
    value_column: Id | Annotated[list[Id], Field(min_length=1)] | None = None
    file_nodes: Annotated[dict[str, Id], Field(min_length=1)] | None = None
    where: dict[str, Cell | Annotated[list[Cell], Field(min_length=1)]] | None = None
    missing: Marks | None = None
    hold: Time | None = None
    skip_broken_rows: bool = False
    variable: str | None = None
    sample_rate: Positive | None = None
    detrend: Annotated[Literal["none", "mean", "linear", "difference"], AnyCase] = "none"

    @property
    def has_ar_by_node(self) -> bool:
        return isinstance(self.ar, dict) or any(isinstance(item, list) for item in self.ar)

    @property
    def records_input(self) -> bool:
        return self.input_key is not None

    @property
    def input_key(self) -> str | None:
        """The key that gives the recorded input."""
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
