"""Measured link quality: a table of directed links, a square matrix, or a K7 trace."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ..tables.arrays import Source, describe, holds_array, is_square, read_array
from ..tables.ids import clean_ids, distinct_ids, numbered_ids
from ..tables.limits import MAX_CHANNELS, MAX_VALUES, check_limit
from ..tables.reader import TABLE_FORMATS, read_table
from ..tables.recognition import formats_that_work
from ..tables.table import Table
from ..tables.text import read_text
from ..tables.times.columns import LOOSE_TIME_NAMES, TIME_NAMES, with_other_parts
from ..tables.times.reader import read_times
from ..tables.times.source import TimeSource
from ..tables.times.written import DAY
from ..tables.workbooks import is_workbook
from .pairs import PAIR_COLUMNS, as_square, pair_columns, square_values
from .traces import Declared, Measurements, replay, row_channels, split_header

_DELIVERY_COLUMNS = (
    *("delivery", "pdr", "prr", "probability", "prob", "p"),
    *("deliveryratio", "deliveryrate", "deliveryprobability", "quality"),
)
_NOT_DELIVERY = ("loss", "per", "error", "drop", "etx", "rssi", "dist")
_LINK_ROWS = "rows of a sender, a receiver and a delivery from 0 to 1"
_OUT_OF_RANGE = "is not a probability. Give delivery from 0 to 1."


@dataclass(frozen=True)
class MeasuredLinks:
    """The delivery of directed links, constant between changes.

    Link ``i`` goes from ``senders[i]`` to ``receivers[i]``. Its changes are the entries
    ``starts[i]:starts[i + 1]`` of ``times`` and ``delivery``, and the first is at time 0.
    """

    ids: list[str]
    """Every node that the file names, even if none of its links works."""
    senders: list[str]
    receivers: list[str]
    starts: np.ndarray
    times: np.ndarray
    delivery: np.ndarray
    duration: float | None
    """The seconds that a trace lasts, or None if nothing changes with time."""

    def mean_delivery(self) -> np.ndarray:
        """Of each link, over time."""
        ends = np.append(self.times[1:], 0.0)
        ends[self.starts[1:] - 1] = duration = self.duration or 1.0
        delivered = np.append(0, np.cumsum(self.delivery * (ends - self.times) / duration))
        return np.diff(delivered[self.starts])


@formats_that_work(f"K7; or {_LINK_ROWS}, or a matrix of deliveries, in {TABLE_FORMATS}")
def read_links(
    source: Source,
    channel: int | None = None,
    hold: float | None = None,
    time_format: str | None = None,
) -> MeasuredLinks:
    """Read the links whose delivery is ever above zero.

    Args:
        source: Rows of sender, receiver and delivery, a square matrix, or a K7 trace.
        channel: The radio channel to use. By default, the mean over all, as with hopping.
        hold: The seconds that a measurement stays valid; see `traces.replay`.
        time_format: How a trace writes its times, if they do not show it.
    """
    name = describe(source)
    if hold is not None and not hold > 0:
        raise InputError(f"links.hold is {hold}. Give a number of seconds above 0.")
    if isinstance(source, np.ndarray) or holds_array(source):
        values = read_array(source, fits=is_square)
        if len(values) == values.shape[1] and (len(values) != 3 or values.max() <= 1):
            return _from_matrix(name, numbered_ids(name, len(values)), values, channel)
        return _from_rows(Table.of_array(name, values), Declared(), channel, hold, None)
    table, declared = _read_file(source)
    if square := as_square(table):
        ids, entries = square
        return _from_matrix(name, ids, square_values(entries), channel)
    return _from_rows(table, declared, channel, hold, time_format)


def _read_file(path: Path) -> tuple[Table, Declared]:
    declared, text = (
        (Declared(), None) if is_workbook(path) else split_header(path, read_text(path))
    )
    return read_table(path, PAIR_COLUMNS, text=text, short_rows=True), declared


def _from_matrix(
    name: str, ids: list[str], values: np.ndarray, channel: int | None
) -> MeasuredLinks:
    """Rows send and columns receive."""
    _ignore_channel(name, channel)
    for row, column in np.argwhere((values < 0) | (values > 1))[:1]:
        place = f"{name}, row {row + 1}, column {column + 1}"
        raise InputError(f"{place}: {values[row, column]} {_OUT_OF_RANGE}")
    link = np.flatnonzero(values)
    return _assemble(name, ids, link, np.zeros(len(link)), values.ravel()[link], None)


def _from_rows(
    table: Table, declared: Declared, channel: int | None, hold: float | None, form: str | None
) -> MeasuredLinks:
    table, sender, receiver = pair_columns(table, _LINK_ROWS)
    quality = _delivery_column(table, {sender, receiver})
    delivery = table.numbers(quality, gaps=True)
    table.refuse((delivery < 0) | (delivery > 1), quality, _OUT_OF_RANGE)
    ids, link = _number_links(table, sender, receiver)

    usable = (link >= 0) & ~np.isnan(delivery)
    if not usable.any():
        raise table.error(0, "no row has a sender, a receiver and a delivery. Check the file.")
    if not usable.all():
        warn(
            f"{table.source}: skipped {np.sum(~usable)} row(s) with no sender, receiver or "
            f"delivery, on line {some(table.lines[~usable])}."
        )
    table, link, delivery = table.rows(usable), link[usable], delivery[usable]

    time, duration = _read_times(table, declared.span, form, {sender, receiver, quality})
    rows, slot, channels = _spread_over_channels(table, channel, declared.channels)
    measured = _merge(table.source, Measurements(link[rows], slot, time[rows], delivery[rows]))
    if not duration and channels == 1:
        changes = measured.link, measured.time, measured.delivery
    else:
        changes = replay(table.source, measured, channels, duration, hold)
    return _assemble(table.source, ids, *changes, duration or None)


def _delivery_column(table: Table, ends: set[int]) -> int:
    """The column named as delivery; else the third of three, unless its name says otherwise."""
    if table.width == 3 and table.find(_DELIVERY_COLUMNS) is None:
        (column,) = {0, 1, 2} - ends
        if table.header is None:
            return column
        if not any(word in table.keys[column] for word in _NOT_DELIVERY):
            warn(f"{table.source}: the column {table.header[column]!r} is read as delivery.")
            return column
    if (named := table.find(_DELIVERY_COLUMNS)) is None:
        raise InputError(
            f"{table.source} needs a column named delivery or pdr, from 0 to 1. "
            f"Its columns are {some(map(table.name, range(table.width)), 12)}."
        )
    return named


def _number_links(table: Table, sender: int, receiver: int) -> tuple[list[str], np.ndarray]:
    """The ids, and each row's link as its place in an ids × ids matrix, or −1 without an end."""
    ends = clean_ids(table.cells[:, [sender, receiver]].ravel().tolist())
    ids = distinct_ids(table.source, filter(None, ends))
    number = {name: index for index, name in enumerate(ids)}
    pairs = np.array([number.get(name, -1) for name in ends]).reshape(-1, 2)
    return ids, np.where(pairs.min(axis=1) < 0, -1, pairs @ [len(ids), 1])


def _read_times(
    table: Table, span: tuple[float, ...], form: str | None, taken: set[int]
) -> tuple[np.ndarray, float]:
    """Each row's seconds from the start, and the duration, which is 0 without times."""
    column = table.find(TIME_NAMES | LOOSE_TIME_NAMES)
    if column is None:
        return np.zeros(len(table)), 0.0
    columns = with_other_parts(table, column, [c for c in range(table.width) if c not in taken])
    seconds, kind = read_times(TimeSource(table, columns, form, "links"))
    if kind == "clock":
        falls = np.diff(seconds, prepend=0) < -DAY / 2
        table.refuse(falls, column, "seems to be on the next day. Add the dates.")
    bounds = [seconds.min(), seconds.max(), *(span if kind == "dates" else [])]
    return seconds - min(bounds), float(max(bounds) - min(bounds))


def _spread_over_channels(
    table: Table, channel: int | None, declared: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows that count, the channel that each counts for, and the number of channels in use.

    A row with an empty channel counts once for each.
    """
    of_row, written = row_channels(table)
    for_all = np.isnan(written)
    measured = np.unique(written[~for_all])
    if not measured.size:
        _ignore_channel(table.source, channel)
        return np.arange(len(table)), np.zeros(len(table)), 1
    if channel is not None and channel not in measured and not for_all.any():
        raise InputError(
            f"{table.source} has no channel {channel}. "
            f"Set links.channel to one of {some((f'{number:g}' for number in measured), 16)}."
        )
    used = np.union1d(measured, declared) if channel is None else np.array([channel])
    if channel is None and len(used) > len(measured) and not for_all.any():
        warn(
            f"{table.source}: {len(used) - len(measured)} of its header's {len(used)} channels "
            "have no row, and deliver nothing. Without hopping, set links.channel."
        )
    check_limit(table.source, len(used), MAX_CHANNELS, "channels")
    check_limit(table.source, len(table) * len(used), MAX_VALUES, "rows times channels")
    entries, slots = np.nonzero(for_all[:, None] | (written[:, None] == used))
    return of_row[entries], slots, len(used)


def _ignore_channel(name: str, channel: int | None) -> None:
    if channel is not None:
        warn(f"{name} does not tell channels apart, so links.channel has no effect.")


def _merge(name: str, rows: Measurements) -> Measurements:
    """Sort the rows, and average those of the same link, channel and time."""
    order = np.lexsort((rows.time, rows.channel, rows.link))
    link, channel, time, delivery = (column[order] for column in rows)
    is_first = np.append(True, np.diff([link, channel, time]).any(axis=0))
    if repeats := np.sum(~is_first):
        warn(f"{name}: {repeats} row(s) repeat a measurement, and are averaged with it.")
    group = np.cumsum(is_first) - 1
    mean = np.bincount(group, delivery) / np.bincount(group)
    return Measurements(link[is_first], channel[is_first], time[is_first], mean)


def _assemble(
    name: str,
    ids: list[str],
    link: np.ndarray,
    times: np.ndarray,
    delivery: np.ndarray,
    duration: float | None,
) -> MeasuredLinks:
    """Group changes that are sorted by link, leaving out self links and those that never work."""
    working = np.unique(link[delivery > 0])
    is_loop = np.equal(*np.divmod(working, len(ids)))
    if is_loop.any():
        warn(f"{name}: dropped {is_loop.sum()} link(s) from a node to itself.")
    working = working[~is_loop]
    keep = np.isin(link, working)
    starts = np.append(np.searchsorted(link[keep], working), keep.sum())
    senders, receivers = ([ids[node] for node in end] for end in np.divmod(working, len(ids)))
    return MeasuredLinks(
        ids=ids,
        senders=senders,
        receivers=receivers,
        starts=starts,
        times=times[keep],
        delivery=delivery[keep],
        duration=duration,
    )
