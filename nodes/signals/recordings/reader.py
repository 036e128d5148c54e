"""Recorded signals, as one column a node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ....support.tables.arrays import Source, describe, holds_array, read_array
from ....support.tables.ids import check_unique, clean_ids, numbered_ids
from ....support.tables.limits import MAX_VALUES, check_limit
from .audio import is_audio, read_audio
from .processing import detrend, resample
from .series import RecordingOptions, Series
from .tabular import read_tabular

__all__ = ["Recording", "RecordingOptions", "read_recording"]


@dataclass(frozen=True)
class Recording:
    """A signal for each node, at even steps."""

    values: np.ndarray
    """Samples × nodes, float64, with NaN for a gap. It may be a read-only view or a mapped file."""
    ids: list[str]
    sample_rate: float | None
    start: float | None
    """The time of the first row in seconds, if the file has times. Dates count from 1970."""


def read_recording(
    source: Source | list[Path], node_ids: Sequence[str] | None, options: RecordingOptions
) -> Recording:
    """Read a table, an array, a sound file or a list of one file a node.

    The columns of the result are in the order of ``node_ids``. If that is None, the file defines
    the nodes.
    """
    if options.sample_rate is not None and not 0 < options.sample_rate < math.inf:
        raise InputError(f"signals.sample_rate is {options.sample_rate}. Give a rate above 0 Hz.")
    if isinstance(source, list):
        name = some(source, 2)
        series = _read_files(source, node_ids, options)
    else:
        name = describe(source)
        series = _read_file(source, node_ids, options)
    if all(np.isnan(row).all() for row in series.values):
        raise InputError(f"{name} has only gaps. Check that it is the right file.")

    values = detrend(series.values, options.detrend)
    if node_ids is None:
        node_ids = series.labels or numbered_ids(name, values.shape[1])
    else:
        values = _match(name, values, series.labels, clean_ids(node_ids), options.share_single)
    return Recording(values, list(node_ids), series.sample_rate, series.start)


def _read_file(source: Source, node_ids: Sequence[str] | None, options: RecordingOptions) -> Series:
    audio = False
    if isinstance(source, np.ndarray) or holds_array(source):
        values = read_array(source, options.variable, gaps=True)
        is_row_vector = len(values) == 1 and values.shape[1] != len(node_ids or [])
        series = Series(values.T if is_row_vector else values)
    elif audio := is_audio(source):
        series = read_audio(source)
    else:
        series = read_tabular(source, node_ids, options)
    return resample(describe(source), series, options.sample_rate, audio=audio)


def _read_files(
    paths: list[Path], node_ids: Sequence[str] | None, options: RecordingOptions
) -> Series:
    """Lay files of one column each side by side."""
    if not paths:
        raise InputError("The list of recordings is empty. Give one file a node.")
    if len(paths) == 1 and paths[0].stem not in (node_ids or []):
        return _read_file(paths[0], node_ids, options)
    parts = [_read_file(path, None, options) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if part.values.shape[1] != 1:
            raise InputError(f"{path} has {part.values.shape[1]} columns. Give one to each file.")
        if part.sample_rate != parts[0].sample_rate:
            raise InputError(f"{path} has another rate than {paths[0]}. Set signals.sample_rate.")
        if part.start != parts[0].start:
            raise InputError(f"{path} starts at another time than {paths[0]}. Use one long table.")

    length = max(len(part.values) for part in parts)
    check_limit(some(paths, 2), length * len(parts), MAX_VALUES, "samples in all")
    values = np.full((length, len(parts)), np.nan)
    for column, part in enumerate(parts):
        values[: len(part.values), column] = part.values[:, 0]
    if short := [p.name for p, part in zip(paths, parts, strict=True) if len(part.values) < length]:
        warn(f"{len(short)} file(s) are shorter than the longest, and end in a gap: {some(short)}.")
    return replace(parts[0], values=values, labels=_stem_labels(paths, node_ids))


def _stem_labels(paths: list[Path], node_ids: Sequence[str] | None) -> list[str] | None:
    """The names of the files, if they are the ids of the nodes."""
    stems, nodes = clean_ids(path.stem for path in paths), set(clean_ids(node_ids or []))
    if nodes.isdisjoint(stems):
        return None
    if not (nodes.issuperset(stems) or nodes.issubset(stems)):
        warn(f"Only some of {some(paths, 2)} are named after nodes, so all are taken in order.")
        return None
    check_unique(some(paths, 2), stems)
    return stems


def _match(
    name: str, values: np.ndarray, labels: list[str] | None, nodes: list[str], share_single: bool
) -> np.ndarray:
    """Give each node its column: by id if the columns have labels, and else in order."""
    samples, width = values.shape
    if width == 1 and not (labels and labels[0] in nodes):
        if len(nodes) == 1:
            return values
        if share_single:
            warn(f"{name} has one signal, which all {len(nodes)} nodes share.")
            return np.broadcast_to(values, (samples, len(nodes)))
    if labels is not None:
        return _match_by_id(name, values, labels, nodes)
    if width != len(nodes):
        mend = "Transpose it" if samples == len(nodes) else "Give each node a column or an id"
        raise InputError(
            f"{name} has {samples} samples × {width} column(s) with no ids, "
            f"but the network has {len(nodes)} node(s). {mend}."
        )
    return values


def _match_by_id(name: str, values: np.ndarray, labels: list[str], nodes: list[str]) -> np.ndarray:
    column = {label: index for index, label in enumerate(labels)}
    without_column = [node for node in nodes if node not in column]
    if len(without_column) == len(nodes):
        raise InputError(
            f"{name} has the columns {some(labels)}, but the nodes are {some(nodes)}. Name the "
            "columns after the nodes or, in a long table, set signals.node_column."
        )
    if without_column:
        warn(f"{name}: {len(without_column)} node(s) have no readings: {some(without_column)}.")
    wanted = set(nodes)
    if unused := [label for label in labels if label not in wanted]:
        warn(f"{name}: dropped {len(unused)} column(s) that match no node: {some(unused)}.")
    check_limit(name, len(values) * len(nodes), MAX_VALUES, "values, with its gaps")
    sources = np.array([column.get(node, -1) for node in nodes])
    matched = values.take(sources, axis=1)
    matched[:, sources < 0] = np.nan
    return matched
