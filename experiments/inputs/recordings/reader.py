"""Reading recorded signals into an array with one column per node."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....support.errors import InputError, some, warn
from ..checks import Ranges, Taps, check_recording
from ..record import skip
from ..tables.ids import UnknownIds, clean_ids, numbered_ids, spelled_like
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.recognition import formats_that_work
from .audio import TABLE_OR_AUDIO
from .many_files import Sources, read_files
from .processing import detrend, held, resample
from .series import RecordingOptions, Series

FIRST_ROWS = 3


def _match_columns(name: str, series: Series, nodes: list[str], share_single: bool) -> np.ndarray:
    """Return each node's column, or −1 if it has none.

    Columns are matched by id if they have labels, and otherwise in node order.
    """
    (samples, width, *_), labels = series.values.shape, series.labels
    if width == 1 and not (labels and labels[0] in nodes):
        if len(nodes) == 1:
            return np.zeros(1, np.intp)
        if share_single:
            warn(f"{name} has one signal, which all {len(nodes)} nodes share.")
            return np.zeros(len(nodes), np.intp)
    if labels is not None:
        return _match_by_id(name, spelled_like(name, labels, nodes), nodes)
    if width != len(nodes):
        mend = "Transpose it" if samples == len(nodes) else "Give each node a column or an id"
        raise InputError(
            f"{name} has {samples} samples × {width} column(s) with no ids, "
            f"but the network has {len(nodes)} node(s). {mend}."
        )
    return np.arange(width)


def _take_columns(name: str, values: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """Return the ``columns`` of ``values``, with gaps for −1, as a view if that is possible."""
    if np.array_equal(columns, np.arange(values.shape[1])):
        return values
    if values.shape[1] == 1 and not columns.any():
        return np.broadcast_to(values, (len(values), len(columns), *values.shape[2:]))
    check_limit(name, values[:, 0].size * len(columns), MAX_VALUES, "values, counting its gaps")
    matched = values.take(columns, axis=1)
    matched[:, columns < 0] = np.nan
    return matched


def _match_by_id(name: str, labels: list[str], nodes: list[str]) -> np.ndarray:
    column = {label: index for index, label in enumerate(labels)}
    if len(without_column := [node for node in nodes if node not in column]) == len(nodes):
        raise UnknownIds(
            f"{name} has the columns {some(labels)}, but the nodes are {some(nodes)}. If the "
            "network's file has these ids in another column, name it in network.id_column. In a "
            "long table, set signals.node_column. To take columns in node order, list them in "
            "signals.value_column.",
            labels,
        )
    if without_column:
        warn(f"{name}: {len(without_column)} node(s) have no readings: {some(without_column)}.")
    wanted = set(nodes)
    if unused := [label for label in labels if label not in wanted]:
        skip(name, f"{len(unused)} column(s) that match no node: {some(unused)}")
    return np.array([column.get(node, -1) for node in nodes])


@dataclass(frozen=True)
class Overview:
    """A summary of what the files held, before any resampling or detrending."""

    source: str
    first_rows: Series  # These rows have one column per node.
    samples: int
    ranges: Ranges  # The ranges have one entry per node.


@dataclass(frozen=True)
class Recording:
    """A signal for each node, at even steps."""

    # The float64 values, laid out as in a `Series`. They may be a read-only view or a mapped file.
    values: np.ndarray
    ids: list[str]
    sample_rate: float | None
    start: float | None  # The first time in seconds, if the file has times. Dates count from 1970.
    overview: Overview


@formats_that_work(TABLE_OR_AUDIO)
def read_recording(
    source: Sources, node_ids: Sequence[str] | None, options: RecordingOptions
) -> Recording:
    """Read a recording, with its columns in the order of ``node_ids``.

    If ``node_ids`` is None, the file defines the nodes.
    """
    files = read_files(source, clean_ids(node_ids or []), options)
    return for_nodes(files.name, files.joined(), node_ids or [], options)


def for_nodes(
    name: str, found: Series, nodes: Sequence[str], options: RecordingOptions, taps: Taps = ()
) -> Recording:
    """Match the columns to the nodes, and then hold, check, resample and detrend the values.

    If the values are whole regressors, ``taps`` has the names of their columns.
    """
    shape = found.values.shape[1:]
    ids = list(nodes or found.labels or numbered_ids(name, shape[0]))
    columns = _match_columns(name, found, clean_ids(ids), options.share_single)
    flat = held(found.values.reshape(len(found.values), -1), options, found.sample_rate)
    has_marks = not (found.is_audio or options.missing is False)
    ranges = check_recording(name, flat.reshape(-1, *shape), ids, columns, taps, has_marks)
    first = _take_columns(name, flat[:FIRST_ROWS].reshape(-1, *shape), columns).copy()
    overview = Overview(name, replace(found, values=first), len(flat), ranges)
    series = resample(name, replace(found, values=flat), options.sample_rate)
    values = detrend(series.values, options.detrend).reshape(-1, *shape)
    values = _take_columns(name, values, columns)
    return Recording(values, ids, series.sample_rate, series.start, overview)
