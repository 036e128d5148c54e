"""What a reader is told about a recording, and what it finds there."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..tables.times.source import Times

Detrend = Literal["none", "mean", "linear", "difference"]
Missing = Sequence[float | str] | Literal[False] | None
"""Further marks of a gap; or False if not even −9999 is one."""


@dataclass(frozen=True)
class RecordingOptions:
    """How to read a recording. Columns are given by name, or by their number from 1."""

    time_column: str | Sequence[str] | None = None
    time_format: str | None = None
    node_column: str | None = None
    value_column: str | Sequence[str] | None = None
    feature_columns: Sequence[str] | None = None
    """Each row then has these readings of one node, and after them any ``value_column``."""
    where: Mapping[str, str | Sequence[str]] | None = None
    """Only rows that have one of these values in each of these columns are read."""
    missing: Missing = None
    skip_broken_rows: bool = False
    variable: str | None = None
    """The array to take from a .mat file."""
    sample_rate: float | None = None
    """The rate in Hz to resample to, or the file's rate if the file does not give it."""
    detrend: Detrend = "none"
    share_single: bool = False
    """Whether a single unlabelled column may serve every node."""


@dataclass(frozen=True)
class Readings:
    """The rows of a table, at whatever times they have."""

    source: str
    values: np.ndarray
    """Rows × nodes in a wide table, and rows × 1 in a long one; or rows × features."""
    node: np.ndarray
    """For each row, the place in ``labels`` of its first value."""
    labels: list[str] | None
    times: Times
    quote: Callable[[int], str]
    """The file, the line and the time of a row, for a message."""
    columns_read: str = ""

    @property
    def width(self) -> int:
        return int(self.node.max()) + self.values.shape[1]


@dataclass(frozen=True)
class Series:
    """The columns of a file at even steps, not yet matched to nodes."""

    values: np.ndarray
    labels: list[str] | None = None
    sample_rate: float | None = None
    start: float | None = None
    has_dates: bool = False
    is_audio: bool = False
    resampled_from: float | None = None
    columns_read: str = ""
