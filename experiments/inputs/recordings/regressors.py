"""Whole regressors, as samples × nodes × features: from an array, or from columns of tables.

An array may have a first axis of trials, which becomes the third.
"""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeGuard

import numpy as np

from ....support.errors import InputError, some, warn
from ..checks import Ranges, blocks_of, ranges_of
from ..tables.arrays import holds_array, load_numbers
from ..tables.limits import MAX_TAPS, MAX_VALUES, check_limit
from ..tables.paths import is_pattern
from ..tables.recognition import Source
from .processing import detrend, held
from .reader import FIRST_ROWS, Overview, Recording, name_of, read_columns
from .series import RecordingOptions, Series
from .values import without_sentinels

_SHAPE = "samples × nodes × taps"


def read_regressors(
    source: Source | list[Path], node_ids: Sequence[str], options: RecordingOptions
) -> tuple[Recording, Recording | None]:
    """The regressors, and d if ``value_column`` takes it from the same tables."""
    name = name_of(source)
    if options.feature_columns:
        regressors, desired = _from_tables(source, node_ids, options)
    elif _is_one_array(source):
        values = load_numbers(source, options.variable, lambda shape: len(shape) in (3, 4), True)
        read = _with_trials if values.ndim == 4 else _checked
        regressors, desired = read(name, values, node_ids, options), None
    else:
        raise InputError(
            f"{name} is not one array of {_SHAPE}. For tables, name the columns of the regressor "
            "in signals.feature_columns, and that of d in signals.value_column."
        )
    gaps = np.zeros(len(node_ids))
    for block in blocks_of(regressors.values):
        gaps += np.isnan(block).any(axis=-1).reshape(*block.shape[:2], -1).mean(axis=2).sum(axis=0)
    if (is_empty := gaps == len(regressors.values)).all():
        raise InputError(
            f"{name}: every regressor has a gap. Leave out the features that are empty."
        )
    if is_empty.any():
        empty = some(np.array(node_ids)[is_empty])
        warn(f"{name}: every regressor has a gap at {empty}, which can only follow neighbours.")
    found = regressors.overview
    ranges = found.ranges._replace(gaps=gaps * found.samples / len(regressors.values))
    return replace(regressors, overview=replace(found, ranges=ranges)), desired


def _is_one_array(source: Source | list[Path]) -> TypeGuard[Source]:
    is_glob = isinstance(source, Path) and is_pattern(source)
    return not (is_glob or isinstance(source, list)) and holds_array(source)


def _from_tables(
    source: Source | list[Path], node_ids: Sequence[str], options: RecordingOptions
) -> tuple[Recording, Recording | None]:
    names, value_column = list(options.feature_columns or []), options.value_column
    of_desired = [value_column] if isinstance(value_column, str) else list(value_column or [])
    columns = read_columns(source, node_ids, options, names + of_desired)
    features, first = columns[: len(names)], columns[0]
    check_limit(name_of(source), first.values.size * len(names), MAX_VALUES, "values")
    values = np.stack([feature.values for feature in features], axis=2)
    ranges = _over_features(np.stack([one.overview.ranges for one in features], axis=2))
    rows = np.stack([feature.overview.first_rows.values for feature in features], axis=2)
    overview = replace(first.overview, first_rows=replace(first.overview.first_rows, values=rows))
    regressors = replace(first, values=values, overview=replace(overview, ranges=ranges))
    return regressors, columns[-1] if of_desired else None


def read_desired_by_trial(
    source: Source | list[Path],
    shape: tuple[int, ...],
    node_ids: Sequence[str],
    options: RecordingOptions,
) -> Recording:
    """The d of regressors with this ``shape``, which has trials."""
    wanted, values = (shape[2], *shape[:2]), np.zeros(0)
    if _is_one_array(source):
        values = load_numbers(source, options.variable, lambda shape: shape == wanted, True)
    if values.shape != wanted:
        found = f"has shape {values.shape}" if values.size else "is not one array"
        raise InputError(
            f"{name_of(source)} {found}. The regressors have an axis for trials, so give d as "
            f"trials × samples × nodes, which is {wanted}."
        )
    read = _with_trials(name_of(source), values[..., None], node_ids, options)
    return replace(read, values=read.values[..., 0])


def _with_trials(
    name: str, values: np.ndarray, node_ids: Sequence[str], options: RecordingOptions
) -> Recording:
    """Each node in each trial is read as if it were a node of its own."""
    trials, samples, nodes, taps = values.shape
    if nodes != len(node_ids) or 0 in values.shape:
        raise InputError(
            f"{name} has shape {values.shape}, which is read as trials × {_SHAPE}, but the network "
            f"has {len(node_ids)} node(s). Put its axes in that order."
        )
    check_limit(name, values.size, MAX_VALUES, "values with an axis for trials")
    lanes = [f"{id} in trial {trial}" for id in node_ids for trial in range(trials)]
    read = _checked(name, np.moveaxis(values, 0, 2).reshape(samples, -1, taps), lanes, options)
    ranges = _over_features(np.reshape(read.overview.ranges, (3, nodes, trials)))
    rows = Series(read.overview.first_rows.values[:, ::trials])
    return replace(
        read,
        values=read.values.reshape(samples, nodes, trials, taps),
        ids=list(node_ids),
        overview=replace(read.overview, first_rows=rows, ranges=ranges),
    )


def _checked(
    name: str, values: np.ndarray, node_ids: Sequence[str], options: RecordingOptions
) -> Recording:
    """An NPY file of float64 in C order stays mapped, unless it needs processing."""
    nodes = len(node_ids)
    if values.ndim != 3 or 0 in values.shape:
        mend = " For delays of one signal a node, use signals.input_file." * (values.ndim < 3)
        raise InputError(f"{name} has shape {values.shape}. Give {_SHAPE}.{mend}")
    if values.shape[1] != nodes:
        mend = "Put its axes in that order" if nodes in values.shape else "Give each node its own"
        raise InputError(
            f"{name} has shape {values.shape}, which is read as {_SHAPE}, but the network has "
            f"{nodes} node(s). {mend}."
        )
    check_limit(name, values.shape[2], MAX_TAPS, "taps")
    if values.dtype != np.float64 or not values.flags.c_contiguous:
        check_limit(name, values.size, MAX_VALUES, "values that are not float64 in C order")
    flat = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
    ranges = ranges_of(flat)
    if len(infinite := np.flatnonzero(np.isinf(ranges[:2]).any(axis=0))):
        node, tap = divmod(infinite[0], values.shape[2])
        raise InputError(
            f"{name}: tap {tap} of node {node_ids[node]} is infinite at sample "
            f"{np.isinf(flat[:, infinite[0]]).argmax()}. Correct it, or mark a gap with NaN."
        )
    if (marked := held(without_sentinels(name, flat, options), options, None)) is not flat:
        ranges = ranges_of(flat := marked)
    by_node = _over_features(np.reshape(ranges, (3, *values.shape[1:])))
    rows = Series(flat[:FIRST_ROWS].reshape(-1, *values.shape[1:]).copy())
    overview = Overview(name, rows, len(values), by_node)
    values = detrend(flat, options.detrend).reshape(values.shape)
    return Recording(values, list(node_ids), options.sample_rate, None, overview)


def _over_features(ranges: np.ndarray) -> Ranges:
    least, most, gaps = ranges
    return Ranges(np.fmin.reduce(least, axis=1), np.fmax.reduce(most, axis=1), gaps.max(axis=1))
