"""Recorded signals, as one column a node."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ..checks import Ranges, check_values, ranges_of
from ..record import skip
from ..tables.ids import UnknownIds, clean_ids, numbered_ids, spelled_like
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.paths import is_pattern, matching_files, stem
from ..tables.reader import TABLE_FORMATS
from ..tables.recognition import Source, describe, formats_that_work
from .audio import TABLE_OR_AUDIO
from .grid import on_grid
from .many_files import join_files, read_each, read_file
from .processing import detrend, held, resample
from .series import Readings, RecordingOptions, Series

__all__ = ["Recording", "RecordingOptions", "read_recording"]

Parts = list[Readings | Series]  # one for each file
FIRST_ROWS = 3


def _match_columns(name: str, series: Series, nodes: list[str], share_single: bool) -> np.ndarray:
    """Each node's column, or −1 for none: by id if the columns have labels, and else in order."""
    samples, width = series.values.shape
    labels = series.labels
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
    """The ``columns`` of ``values``, with gaps for −1. It is a view where it can be."""
    if np.array_equal(columns, np.arange(values.shape[1])):
        return values
    if values.shape[1] == 1 and not columns.any():
        return np.broadcast_to(values, (len(values), len(columns)))
    check_limit(name, len(values) * len(columns), MAX_VALUES, "values, with its gaps")
    matched = values.take(columns, axis=1)
    matched[:, columns < 0] = np.nan
    return matched


def _match_by_id(name: str, labels: list[str], nodes: list[str]) -> np.ndarray:
    column = {label: index for index, label in enumerate(labels)}
    without_column = [node for node in nodes if node not in column]
    if len(without_column) == len(nodes):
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
    """What the files held, before any detrending."""

    source: str
    first_rows: Series  # with a column a node
    samples: int
    ranges: Ranges  # by node


@dataclass(frozen=True)
class Recording:
    """A signal for each node, at even steps."""

    values: np.ndarray
    """Samples × nodes, and × features if it has regressors, in float64 with NaN for a gap.

    It may be a read-only view or a mapped file.
    """
    ids: list[str]
    sample_rate: float | None
    start: float | None
    """The time of the first row in seconds, if the file has times. Dates count from 1970."""
    overview: Overview


@formats_that_work(TABLE_OR_AUDIO)
def read_recording(
    source: Source | list[Path], node_ids: Sequence[str] | None, options: RecordingOptions
) -> Recording:
    """Read a table, an array or an audio file; or a list or a glob of them.

    The columns of the result are in the order of ``node_ids``. If that is None, the file defines
    the nodes.
    """
    name = name_of(source)
    parts, join = _read(name, source, clean_ids(node_ids or []), options)
    return _for_nodes(name, join(parts), node_ids, options)


@formats_that_work(TABLE_FORMATS)
def read_columns(
    source: Source | list[Path],
    node_ids: Sequence[str],
    options: RecordingOptions,
    names: list[str],
) -> list[Recording]:
    """A recording for each of the ``feature_columns`` and any ``value_column``, read in one go."""
    name, recordings = name_of(source), []
    parts, join = _read(name, source, clean_ids(node_ids), options)
    if len(parts) == 1 < len(node_ids) and parts[0].labels is None and not isinstance(source, list):
        raise InputError(
            f"{name} has no column of node ids, but there are {len(node_ids)} nodes. Name it in "
            "signals.node_column, or give a file a node."
        )
    for place, column in enumerate(names):
        found = join([replace(part, values=part.values[:, [place]]) for part in parts])
        recordings.append(_for_nodes(name, found, node_ids, options, f", column {column!r}"))
    return recordings


def name_of(source: Source | list[Path]) -> str:
    return some(source, 2) if isinstance(source, list) else describe(source)


def _read(
    name: str, source: Source | list[Path], nodes: list[str], options: RecordingOptions
) -> tuple[Parts, Callable[[Parts], Series]]:
    """What the files hold, and the function that makes one series of it."""

    def alone(parts: Parts) -> Series:
        return on_grid(parts[0], options)

    if isinstance(source, np.ndarray):
        return [read_file(source, nodes, options)], alone
    given = source if isinstance(source, list) else [source]
    if not given:
        raise InputError("The list of recordings is empty. Give one file a node.")
    paths, is_glob = [p for one in given for p in matching_files(one)], any(map(is_pattern, given))
    is_of_a_node = (isinstance(source, list) or is_glob) and stem(paths[0]) in nodes
    if len(paths) == 1 and not (is_of_a_node or options.file_nodes):
        return [read_file(paths[0], nodes, options)], alone
    paths, parts = read_each(paths, nodes, options)
    return parts, lambda parts: join_files(name, paths, parts, nodes, options, is_glob)


def _for_nodes(
    name: str,
    found: Series,
    node_ids: Sequence[str] | None,
    options: RecordingOptions,
    which_column: str = "",
) -> Recording:
    ids = list(node_ids or found.labels or numbered_ids(name, found.values.shape[1]))
    columns = _match_columns(name, found, clean_ids(ids), options.share_single)
    found = replace(found, values=held(found.values, options, found.sample_rate))
    overview = replace(_look_over(name + which_column, found, ids, columns), source=name)
    series = resample(name, found, options.sample_rate)
    values = _take_columns(name, detrend(series.values, options.detrend), columns)
    return Recording(values, ids, series.sample_rate, series.start, overview)


def _look_over(name: str, found: Series, ids: list[str], columns: np.ndarray) -> Overview:
    """Take stock, and warn of columns that are empty or seem to hold marks of gaps."""
    samples, ranges = len(found.values), ranges_of(found.values)
    least, most, gaps = (np.append(part, np.nan)[columns] for part in ranges)
    if np.isnan(least).all():
        raise InputError(f"{name} has only gaps. Check that it is the right file.")
    if empty := [ids[node] for node in np.flatnonzero(np.isnan(least) & (columns >= 0))]:
        warn(f"{name}: {len(empty)} node(s) have an empty column, and only gaps: {some(empty)}.")
    if not found.is_audio:
        check_values(name, found.values, ranges, dict(zip(columns.tolist(), ids, strict=True)))
    first = replace(found, values=_take_columns(name, found.values[:FIRST_ROWS], columns).copy())
    return Overview(name, first, samples, Ranges(least, most, np.nan_to_num(gaps, nan=samples)))
