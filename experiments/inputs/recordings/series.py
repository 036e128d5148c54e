"""What a reader is told about a recording, and what it finds there."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..tables.times.dates import Times

Detrend = Literal["none", "mean", "linear", "difference"]
Missing = Sequence[float | str] | Literal[False] | None
"""Further marks of a gap; or False if not even −9999 is one."""
ENDS_HOLD = -np.inf
"""With ``signals.hold``, a mark such as "unavailable" is this until the values have been held."""


@dataclass(frozen=True)
class RecordingOptions:
    """How to read a recording. All but the last are keys of ``[signals]``."""

    time_column: str | Sequence[str] | Literal[False] | None = None
    time_format: str | None = None
    time_step: float | str | None = None
    node_column: str | Literal[False] | None = None
    value_column: str | Sequence[str] | None = None
    feature_columns: Sequence[str] | None = None  # a row has these of one node, and then any value
    file_nodes: Mapping[str, str] | None = None
    where: Mapping[str, str | Sequence[str]] | None = None
    missing: Missing = None
    hold: float | str | None = None
    skip_broken_rows: bool = False
    variable: str | None = None
    sample_rate: float | None = None
    detrend: Detrend = "none"
    share_single: bool = False  # whether a single unlabelled column may serve every node


@dataclass(frozen=True)
class Readings:
    """The rows of a table, at whatever times they have."""

    source: str
    values: np.ndarray
    """Rows × nodes in a wide table, and rows × 1 in a long one; or rows × features."""
    node: np.ndarray  # for each row, the place in ``labels`` of its first value
    labels: list[str] | None
    times: Times
    quotes: dict[float, str]  # the file, the line and the cell of the first and the last time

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
