"""What stands for a missing reading: words, sentinels such as −9999, and values that may be one."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ....support.errors import some, warn
from ..tables.cells import is_number, to_number
from ..tables.limits import MAX_VALUES, check_limit
from .series import Missing

_WORDS = frozenset(
    {"mq", "mm", "unavailable", "unknown", "nodata", "no data", "nd", "n.d.", "n.a.", "nil"}
    | {".", "--", "---", "----", "–", "—"}
)
# In single precision, since files of either precision hold them.
_SENTINELS = np.array(
    [
        *(-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999),
        *(-6999, -7999, 999.9, 9999, 9999.9, 99999, 999999, 9.96921e36, -3.4028235e38),
    ],
    np.float32,
)
_NINES = (99, 99.9, 99.99, 999, 999.99, 9999.99)  # marks in some archives, and readings in others
_BLOCK_VALUES = 1 << 18
_FOLD = 64
_FAR = 3  # times the range of the other values


class Ranges(NamedTuple):
    """Of each column. Where it has only gaps, the least and the most are NaN."""

    least: np.ndarray
    most: np.ndarray
    gaps: np.ndarray


def ranges_of(values: np.ndarray) -> Ranges:
    least, most = np.full((2, values.shape[1]), np.nan)
    gaps = np.zeros(values.shape[1], np.int64)
    for block in blocks_of(values):
        least = np.fmin(least, _by_column(np.fmin, block))
        most = np.fmax(most, _by_column(np.fmax, block))
        gaps += _count_by_column(np.isnan(block))
    return Ranges(least, most, gaps)


def gap_words(missing: Missing) -> frozenset[str]:
    """The words, in lower case, that mark a gap in a recording, beyond those of every table."""
    return _WORDS.union(mark.strip().lower() for mark in missing or [] if isinstance(mark, str))


def without_sentinels(source: str, values: np.ndarray, missing: Missing) -> np.ndarray:
    """``values`` with NaN for the numbers in ``missing``, and for the usual ones that stand out."""
    declared = [to_number(str(mark)) for mark in missing or [] if is_number(str(mark))]
    marks = _holding(values, declared)
    suspects = set() if missing is False else _holding(values, _SENTINELS.tolist()) - marks
    usual = {(c, value) for c, value in suspects if _stands_out(values[:, c], value, declared)}
    if not (marks or usual):
        return values
    check_limit(source, values.size, MAX_VALUES, "values, among which are marks of gaps")
    values = np.array(values)
    for found, mend in (marks, ""), (usual, " If they are readings, set signals.missing = false."):
        counts = Counter[str]()
        for column, value in sorted(found):
            is_mark = values[:, column] == value
            values[is_mark, column] = np.nan
            counts[f"{value:g}"] += int(is_mark.sum())
        warn_of_marks(source, counts, mend)
    return values


def point_out_far_values(
    source: str, values: np.ndarray, ranges: Ranges, names: Mapping[int, str]
) -> None:
    """Warn of a value far outside the range of its column's others, if it repeats or is nines."""
    ends = np.array([ranges.least, ranges.most])
    counts = np.zeros(ends.shape, np.int64)
    for block in blocks_of(values):
        counts += [_count_by_column(block == end) for end in ends]
    found: dict[float, list[str]] = {}
    totals = Counter[float]()
    are_nines = np.isin(np.abs(ends), _NINES)
    for side, column in np.argwhere((counts > 1) | are_nines).tolist():
        value, count = float(ends[side, column]), int(counts[side, column])
        stride = 1 + len(values) // 100_000
        others = values[::stride, column]
        others = others[(others != value) & ~np.isnan(others)]
        if column not in names or len(others) < 3:
            continue
        others.sort()
        low, high = others[len(others) // 100], others[-1 - len(others) // 100]
        distance = max(low - value, value - high)
        as_far = np.count_nonzero(np.abs(others - value) < distance / 2) * stride
        is_far = distance > _FAR * (high - low) > 0 and count > as_far
        if is_far and len(np.unique(others)) > 2:  # a switch's range says nothing
            found.setdefault(value, []).append(names[column])
            totals[value] += count
    for value, count in totals.most_common(3):
        warn(
            f"{source}: {value:.10g} comes {count} time(s) at {some(found[value])}, far outside "
            f"the other values. If it marks a gap, set signals.missing = [{value!r}]."
        )


def blocks_of(values: np.ndarray) -> Iterator[np.ndarray]:
    """A mapped file is never in memory as a whole."""
    step = max(1, _BLOCK_VALUES // math.prod(values.shape[1:]))
    return (values[start : start + step] for start in range(0, len(values), step))


def _by_column(extreme: np.ufunc, block: np.ndarray) -> np.ndarray:
    """NumPy is slow down a few long columns, so rows are first laid side by side."""
    width, whole = block.shape[1], len(block) // _FOLD * _FOLD
    if whole and block.flags.c_contiguous:
        folded = extreme.reduce(block[:whole].reshape(-1, _FOLD * width)).reshape(_FOLD, width)
        block = np.concatenate([folded, block[whole:]])
    return extreme.reduce(block)


def _count_by_column(is_so: np.ndarray) -> np.ndarray:
    return np.bincount(np.flatnonzero(is_so) % is_so.shape[1], minlength=is_so.shape[1])


@np.errstate(over="ignore")
def _holding(values: np.ndarray, marks: list[float]) -> set[tuple[int, float]]:
    """Each column that holds one of ``marks``, in double or single precision, with that value."""
    single = np.array(marks, np.float32)
    spellings = np.unique([*marks, *single.tolist(), *(float(str(mark)) for mark in single)])
    found: set[tuple[int, float]] = set()
    for block in blocks_of(values) if marks else []:
        least, most = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        for mark in spellings[(spellings >= least) & (spellings <= most)].tolist():
            found.update(
                (c, mark) for c in np.flatnonzero(_count_by_column(block == mark)).tolist()
            )
    return found


def _stands_out(column: np.ndarray, value: float, declared: list[float]) -> bool:
    """Whether a sentinel is no reading: none is near it, and few are even half as far from 0.

    So a pressure of 999.9 among others near 1000 stays, as does −999 in a loud signal.
    """
    for part in column[:10_000], column:  # the first rows mostly settle it
        far = part[part / value > 0.5]
        with np.errstate(over="ignore"):
            others = far[~np.isin(far.astype(np.float32), _SENTINELS) & ~np.isin(far, declared)]
        if (np.abs(others / value - 1) < 0.1).any():
            return False
    return bool(np.count_nonzero(column == value) > len(others))


def warn_of_marks(source: str, counts: Counter[str], mend: str = "") -> None:
    if counts:
        listed = some(f"{mark} ({count})" for mark, count in counts.most_common())
        warn(f"{source}: read {counts.total()} cell(s) as gaps: {listed}.{mend}")
