"""Reading whole regressors, as samples × nodes × features, from an array or from tables.

An array may have an extra first axis of trials, which is moved to the third position.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ....support.errors import InputError
from ..checks import ranges_of
from ..tables.arrays import holds_array, load_numbers
from ..tables.ids import clean_ids
from ..tables.limits import MAX_TAPS, MAX_VALUES, check_limit
from ..tables.matlab import Fits
from ..tables.paths import is_pattern
from ..tables.reader import TABLE_FORMATS
from ..tables.recognition import formats_that_work
from .many_files import Sources, name_of, read_files
from .reader import Recording, for_nodes
from .series import RecordingOptions, Series
from .values import without_sentinels

_SHAPE = "samples × nodes × taps"


@formats_that_work(TABLE_FORMATS)
def read_regressors(
    source: Sources, ids: list[str], options: RecordingOptions
) -> tuple[Recording, Recording | None]:
    """Return the regressors, and the desired signal d if ``value_column`` names its column."""
    name, taps = name_of(source), options.feature_columns
    if not taps:
        if (values := _one_array(source, options, lambda shape: len(shape) in (3, 4))) is None:
            raise InputError(
                f"{name} is not one array of {_SHAPE}. For tables, name the columns of the "
                "regressor in signals.feature_columns, and that of d in signals.value_column."
            )
        return _from_array(name, values, ids, options), None
    files = read_files(source, clean_ids(ids), options)
    parts = files.parts
    if len(parts) == 1 < len(ids) and parts[0].labels is None and not isinstance(source, list):
        raise InputError(
            f"{name} has no column of node ids, but there are {len(ids)} nodes. Name the column in "
            "signals.node_column, or give one file for each node."
        )
    columns = [
        replace(files, parts=[replace(p, values=p.values[:, [place]]) for p in parts]).joined()
        for place in range(parts[0].values.shape[1])
    ]
    check_limit(name, columns[0].values.size * len(taps), MAX_VALUES, "values")
    whole = replace(columns[0], values=np.stack([c.values for c in columns[: len(taps)]], axis=2))
    regressors = for_nodes(name, whole, ids, options, taps)
    d = np.ravel(options.value_column or []).tolist()
    return regressors, for_nodes(name, columns[-1], ids, options, d) if d else None


def read_desired_by_trial(
    source: Sources, shape: tuple[int, ...], ids: list[str], options: RecordingOptions
) -> Recording:
    """Read the desired signal d for regressors of this ``shape``, which has an axis of trials."""
    wanted = (shape[2], *shape[:2])
    if (values := _one_array(source, options, wanted.__eq__)) is None or values.shape != wanted:
        found = "is not one array" if values is None else f"has shape {values.shape}"
        raise InputError(
            f"{name_of(source)} {found}. The regressors have an axis for trials, so give d as "
            f"trials × samples × nodes, which is {wanted}."
        )
    read = _from_array(name_of(source), values[..., None], ids, options)
    return replace(read, values=read.values[..., 0])


def _one_array(source: Sources, options: RecordingOptions, fits: Fits) -> np.ndarray | None:
    if isinstance(source, list) or (isinstance(source, Path) and is_pattern(source)):
        return None
    return load_numbers(source, options.variable, fits, True) if holds_array(source) else None


def _from_array(
    name: str, values: np.ndarray, ids: list[str], options: RecordingOptions
) -> Recording:
    """Turn an array of regressors into a recording.

    A large NPY file of float64 in C order stays memory-mapped, unless it needs processing.
    """
    shape, axes = values.shape, "trials × " * (values.ndim == 4) + _SHAPE
    if values.ndim not in (3, 4) or 0 in shape:
        mend = " For delays of one signal per node, use signals.input_file." * (values.ndim < 3)
        raise InputError(f"{name} has shape {shape}. Give {axes}.{mend}")
    if shape[-2] != len(ids):
        mend = (
            "Put its axes in that order"
            if len(ids) in shape
            else "Give each node its own regressors"
        )
        raise InputError(
            f"{name} has shape {shape}, which is read as {axes}, but the network has "
            f"{len(ids)} node(s). {mend}."
        )
    check_limit(name, shape[-1], MAX_TAPS, "taps")
    values = np.moveaxis(values, 0, 2) if values.ndim == 4 else values
    if values.dtype != np.float64 or not values.flags.c_contiguous:
        check_limit(name, values.size, MAX_VALUES, "values that are not float64 in C order")
    flat = np.ascontiguousarray(values, np.float64).reshape(len(values), -1)
    for column in np.flatnonzero(np.isinf(ranges_of(flat)[:2]).any(axis=0))[:1]:
        node, *trial, tap = np.unravel_index(column, values.shape[1:])
        place = f"tap {tap} of node {ids[node]}" + "".join(f" in trial {t}" for t in trial)
        problem = f"{place} is infinite at sample {np.isinf(flat[:, column]).argmax()}"
        raise InputError(f"{name}: {problem}. Correct it, or mark a gap with NaN.")
    found = Series(without_sentinels(name, flat, options).reshape(values.shape))
    return for_nodes(name, found, ids, options)
