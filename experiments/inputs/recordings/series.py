"""The options for reading a recording, and the structures that hold what was read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..tables.times.dates import Times

Detrend = Literal["none", "mean", "linear", "difference"]
Missing = Sequence[float | str] | Literal[False] | None
"""The user's additional gap marks, or False if even −9999 is to be read as a value."""
ENDS_HOLD = -np.inf
"""With ``signals.hold``, a gap mark such as "unavailable" is first read as this value.

It stops the previous reading from being held, and becomes a gap once the hold is applied.
"""


@dataclass(frozen=True)
class RecordingOptions:
    """How to read a recording. All but the last are keys of ``[signals]``."""

    time_column: str | Sequence[str] | Literal[False] | None = None
    time_format: str | None = None
    time_step: float | str | None = None
    node_column: str | Literal[False] | None = None
    value_column: str | Sequence[str] | None = None
    # The columns that hold one node's features in each row. Any value column is read after them.
    feature_columns: Sequence[str] | None = None
    file_nodes: Mapping[str, str] | None = None
    where: Mapping[str, str | Sequence[str]] | None = None
    missing: Missing = None
    hold: float | str | None = None
    skip_broken_rows: bool = False
    variable: str | None = None
    sample_rate: float | None = None
    detrend: Detrend = "none"
    share_single: bool = False  # Whether a single column with no label may serve every node.


@dataclass(frozen=True)
class Readings:
    """The rows of a table with their own times, which need not be evenly spaced."""

    source: str
    values: np.ndarray
    """Rows × nodes for a wide table, rows × 1 for a long table, or rows × features."""
    node: np.ndarray  # For each row, the index in ``labels`` of the node of its first value.
    labels: list[str] | None
    times: Times
    # The file, line and cell of the earliest and the latest time, for use in messages.
    quotes: dict[float, str]

    @property
    def width(self) -> int:
        return int(self.node.max()) + self.values.shape[1]


@dataclass(frozen=True)
class Series:
    """Samples × columns at even steps. Whole regressors have further axes, the taps last."""

    values: np.ndarray
    labels: list[str] | None = None
    sample_rate: float | None = None
    start: float | None = None
    has_dates: bool = False
    is_audio: bool = False
    resampled_from: float | None = None
