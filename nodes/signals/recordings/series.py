"""What a reader is told about a recording, and what it finds there."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

Detrend = Literal["none", "mean", "linear", "difference"]


@dataclass(frozen=True)
class RecordingOptions:
    """How to read a recording. Columns are given by name, or by their number from 1."""

    time_column: str | None = None
    node_column: str | None = None
    value_column: str | None = None
    variable: str | None = None
    """The array to take from a .mat file."""
    sample_rate: float | None = None
    """The rate in Hz to resample to, or the file's rate if the file does not give it."""
    detrend: Detrend = "none"
    share_single: bool = False
    """Whether a single unlabelled column may serve every node."""


@dataclass(frozen=True)
class Series:
    """The columns of a file at even steps, not yet matched to nodes."""

    values: np.ndarray
    labels: list[str] | None = None
    sample_rate: float | None = None
    start: float | None = None
