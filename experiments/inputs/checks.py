"""Plausibility checks on the data that was read.

The checks do not depend on the file format, so they also catch a misreading of a layout that no
reader expects.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...support.errors import InputError, some, warn
from ...support.units import format_share

# These values mark a gap in some archives, but are real readings in others.
_SUSPECTS = (99, 99.9, 99.99, 999, 999.99, 9999.99, 32767, 32768, 65535)
_BLOCK_VALUES = 1 << 18
_FOLD = 64
_FAR, _ABSURD = 3, 10_000  # These two distances are multiples of the range of the other values.
_REMOTE = 30  # A remote node is this many times as far from the middle as any other node.
_MOST_GAPS, _LEAST_FIT, _POOR_DELIVERY = 0.75, 0.6, 0.25

Taps = Sequence[str]  # The names of the table columns that make up a regressor.


class Ranges(NamedTuple):
    """The minimum, the maximum and the number of gaps of each column.

    The minimum and the maximum are NaN for a column that has only gaps.
    """

    least: np.ndarray
    most: np.ndarray
    gaps: np.ndarray


def ranges_of(values: np.ndarray) -> Ranges:
    least, most = np.full((2, values.shape[1]), np.nan)
    gaps = np.zeros(values.shape[1], np.int64)
    for block in blocks_of(values):
        least = np.fmin(least, _by_column(np.fmin, block))
        most = np.fmax(most, _by_column(np.fmax, block))
        gaps += count_by_column(np.isnan(block))
    return Ranges(least, most, gaps)


def blocks_of(values: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the rows in blocks, so that a memory-mapped file is never loaded as a whole."""
    step = max(1, _BLOCK_VALUES // math.prod(values.shape[1:]))
    return (values[start : start + step] for start in range(0, len(values), step))


def _by_column(extreme: np.ufunc, block: np.ndarray) -> np.ndarray:
    """Reduce each column of ``block`` with the function ``extreme``.

    NumPy is slow at reducing a few long columns, so groups of rows are first laid side by side to
    form a wider array.
    """
    width, whole = block.shape[1], len(block) // _FOLD * _FOLD
    if whole and block.flags.c_contiguous:
        folded = extreme.reduce(block[:whole].reshape(-1, _FOLD * width)).reshape(_FOLD, width)
        block = np.concatenate([folded, block[whole:]])
    return extreme.reduce(block)


def count_by_column(is_so: np.ndarray) -> np.ndarray:
    return np.bincount(np.flatnonzero(is_so) % is_so.shape[1], minlength=is_so.shape[1])


def check_recording(
    source: str,
    values: np.ndarray,
    ids: list[str],
    columns: np.ndarray,
    taps: Taps,
    has_marks: bool,
) -> Ranges:
    """Check a recording, and return the range and the number of gaps of each node.

    ``values`` is samples × columns × any further axes. ``columns`` gives the column of each node,
    or −1 if the node has none. A regressor counts as a gap if any of its ``taps`` is a gap.
    """
    (samples, width), flat = values.shape[:2], values.reshape(len(values), -1)
    ranges = ranges_of(flat)
    least, most, gaps = (np.reshape(part, (width, -1)) for part in ranges)
    gaps = gaps[:, 0]
    if values.ndim > 2:
        blocks = (np.isnan(b).any(axis=-1).reshape(len(b), width, -1) for b in blocks_of(values))
        gaps = np.sum([block.mean(axis=2).sum(axis=0) for block in blocks], axis=0)
    extremes = np.fmin.reduce(least, axis=1), np.fmax.reduce(most, axis=1)
    low, high = (np.append(extreme, np.nan)[columns] for extreme in extremes)
    by_node = Ranges(low, high, np.append(gaps, samples)[columns])
    is_empty, is_whole = by_node.gaps == samples, values.ndim > 2
    if is_empty.all():
        problem = ": every regressor has a gap. Leave out the features that are empty"
        raise InputError(f"{source}{problem if is_whole else ' has only gaps. Check the file'}.")
    if len(empty := np.array(ids)[is_empty & (columns >= 0)]):
        what = "a gap in every regressor" if is_whole else "an empty column that holds only gaps"
        warn(f"{source}: {len(empty)} node(s) have {what}: {some(empty)}.")
    if (share := by_node.gaps[~is_empty].mean() / samples) > _MOST_GAPS:
        warn(
            f"{source}: {format_share(share)} of its steps are gaps. If the logger writes a row "
            'only when the value changes, set signals.hold, for example to "2 h". If the time step '
            "was misread, set signals.time_step or signals.time_format."
        )
    if has_marks:
        nodes = dict(zip(columns.tolist(), ids, strict=True))
        _check_values(source, flat, ranges, nodes, width, taps)
    return by_node


def _check_values(
    source: str, values: np.ndarray, ranges: Ranges, nodes: dict[int, str], width: int, taps: Taps
) -> None:
    """Warn about a value that lies far from the other values in its column.

    The columns of ``values`` are divided equally among ``width`` nodes.
    """
    ends = np.array([ranges.least, ranges.most])
    counts = np.zeros(ends.shape, np.int64)
    for block in blocks_of(values):
        counts += [count_by_column(block == end) for end in ends]
    # Most extremes occur only once. A small sample of rows is enough to show that such an extreme
    # is not absurdly far from the other values.
    few = np.sort(values[:: 1 + len(values) // 100], axis=0)
    is_near = np.ptp(ends, axis=0) < _ABSURD * (few[len(few) // 2] - few[len(few) // 4])
    is_plain = (counts == 1) & is_near & ~np.isin(np.abs(ends), _SUSPECTS)
    found: dict[tuple[str, float], Counter[str]] = defaultdict(Counter)
    stride = 1 + len(values) // 100_000
    for side, column in np.argwhere((counts > 0) & ~is_plain).tolist():
        value, count = float(ends[side, column]), int(counts[side, column])
        place, tap = divmod(column, each := values.shape[1] // width)
        # If a node reports only one value, that value is compared with the other nodes' readings.
        is_dead = ends[0, column] == ends[1, column]
        sample = few[:, tap::each] if is_dead else values[::stride, column]
        # Frequent zeros are real readings, such as those of a load that is switched off.
        is_rest = value == 0 and count > max(len(values) / 4, 9) and not is_dead
        is_open = place in nodes and not (is_rest or (is_dead and side))
        if is_open and _is_far(value, count, sample, stride):
            found[f", column {taps[tap]!r}" if taps else "", value][nodes[place]] += count
    for (name, value), at in sorted(found.items(), key=lambda pair: -pair[1].total())[:4]:
        warn(
            f"{source}{name}: {value:.10g} occurs {at.total()} time(s) at {some(at)}, far outside "
            f"the other values. If it marks a gap, set signals.missing = [{value!r}]."
        )


def _is_far(value: float, count: int, sample: np.ndarray, stride: int) -> bool:
    """Return whether a column's minimum or maximum, seen ``count`` times, may mark a gap."""
    others = sample[(sample != value) & ~np.isnan(sample)]
    if value < 0 and 2 * (is_negative := others < 0).sum() < len(others):
        marks, counts = np.unique(others[is_negative], return_counts=True)
        if len(marks) <= 2 and (counts > 2).all():  # A second gap mark must not hide the first.
            others = others[~is_negative] if marks.max(initial=-np.inf) < value / 10 else others
    nearest, span = np.abs(others - value).min(initial=np.inf), np.ptp(others) if len(others) else 0
    # A value that occurs only once is most likely an impulse.
    is_single = count == 1 and abs(value) not in _SUSPECTS
    if (is_single and nearest <= _ABSURD * span) or len(levels := np.unique(others)) <= 2:
        return False  # The range of a two-level signal, such as a switch, tells us nothing.
    low, high = np.sort(others)[[len(others) // 100, -1 - len(others) // 100]]
    distance = max(low - value, value - high)
    as_far = np.count_nonzero(np.abs(others - value) < distance / 2) * stride
    if distance > _FAR * (high - low) > 0 and count > as_far:
        return True
    # A nearer value is suspect only if it is the only negative value, or if a wide empty interval
    # separates it from readings that are otherwise dense.
    is_apart = value < 0 <= levels[0] or (value != 0 and count > 2 and nearest > span / 2)
    return bool(is_apart and count > 1 and nearest > 10 * np.median(np.diff(levels)))


def check_step(source: str, intervals: np.ndarray, step: float) -> None:
    """Warn if few of the ``intervals`` between a node's rows are a whole number of steps."""
    steps = intervals / step
    if (fit := np.mean(np.abs(steps - np.maximum(np.rint(steps), 1)) < 0.25)) < _LEAST_FIT:
        warn(
            f"{source}: only {format_share(fit)} of the intervals between its rows fit the step of "
            f"{step:g}. Set signals.time_step. If the rows come at irregular times, also set "
            "signals.hold."
        )


def check_places(source: str, ids: Sequence[str], points: np.ndarray) -> None:
    """Warn if a node is far from all the others, or if many nodes share a position."""
    spots, spot_of, counts = np.unique(points, axis=0, return_inverse=True, return_counts=True)
    if counts.max() > 1 and (counts.max() > 2 or 4 * counts[counts > 1].sum() > len(ids)):
        crowd = some(np.array(ids)[spot_of.ravel() == counts.argmax()])
        warn(
            f"{source}: {len(ids)} nodes have only {len(spots)} distinct position(s). For example, "
            f"{crowd} are on the same spot. If several rows describe the same node, set "
            "network.id_column. Otherwise check network.coordinates."
        )
    distances = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    outer = np.sort(distances)[max(len(ids) // 2, 2) :]
    for last in np.flatnonzero((outer[1:] > _REMOTE * outer[:-1]) & (outer[:-1] > 0))[:1]:
        warn(
            f"{source}: node {some(np.array(ids)[distances > outer[last]])} lies "
            f"{outer[last + 1]:,.0f} m or more from the others, which are within "
            f"{math.ceil(outer[last]):,} m of their middle. If that position is wrong, for example "
            "because there was no GPS fix, correct the coordinates, or empty them to leave the "
            "node out."
        )


def check_delivery(source: str, senders: Sequence[str], delivery: np.ndarray) -> None:
    """Warn if almost no node has a good link.

    ``delivery`` is the mean delivery probability of each link that ever delivers.
    """
    good = {senders[link] for link in np.flatnonzero(delivery >= _POOR_DELIVERY).tolist()}
    if 10 * len(good) <= len(set(senders)):
        warn(
            f"{source}: nearly all links fail, with a delivery below {_POOR_DELIVERY}. If the file "
            "gives the loss and not the delivery, name that column in layout.links.columns, as in "
            '{ loss = "plr" }. For a trace, check links.hold and links.channel.'
        )
