"""Measured link quality: a table of directed links, a square matrix, or a K7 trace."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ....support.guards import unguarded
from ..checks import check_delivery
from ..record import full_key, given
from ..tables.ids import clean_ids, distinct_ids
from ..tables.limits import MAX_CHANNELS, MAX_VALUES, check_limit
from ..tables.reader import TABLE_FORMATS
from ..tables.recognition import Source, formats_that_work, kind_of
from ..tables.table import Table
from ..tables.text import read_text
from ..tables.times.columns import LOOSE_TIME_NAMES, TIME_NAMES, has_times, with_other_parts
from ..tables.times.dates import TimeSource
from ..tables.times.reader import read_times
from ..tables.times.written import DAY
from .pairs import Square, pair_columns, read_pairs
from .traces import Declared, Measurements, replay, row_channels, split_header, with_last_scan

_DELIVERY_COLUMNS = (
    *("delivery", "pdr", "prr", "probability", "prob", "p"),
    *("deliveryratio", "deliveryrate", "deliveryprobability", "quality"),
)
_LOSS_COLUMNS = ("plr", "flr", "fer", "lossratio", "lossrate", "packetlossratio", "packetlossrate")
_NOT_DELIVERY = ("los", "per", "error", "drop", "fail", "etx", "rssi", "dist")
_LINK_ROWS = "rows of a sender, a receiver and a delivery from 0 to 1"
_NO_CHANNELS = "does not tell channels apart, so links.channel has no effect."
_OUT_OF_RANGE = "is not a probability. Give delivery from 0 to 1."


@dataclass(frozen=True)
class MeasuredLinks:
    """The delivery probabilities of directed links, which stay constant between changes.

    Link ``i`` goes from ``senders[i]`` to ``receivers[i]``. Its changes are the entries
    ``starts[i]:starts[i + 1]`` of ``times`` and ``delivery``, and the first is at time 0.
    """

    ids: list[str]  # Every node that the file names, even if none of its links works.
    senders: list[str]
    receivers: list[str]
    starts: np.ndarray
    times: np.ndarray
    delivery: np.ndarray
    duration: float | None  # The length of a trace in seconds, or None if nothing changes.

    def mean_delivery(self) -> np.ndarray:
        """Return the delivery probability of each link, averaged over time."""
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

    ``channel``, ``hold`` and ``time_format`` are the keys of ``[links]`` with those names.
    """
    declared, text = Declared(), None
    if isinstance(source, Path) and kind_of(source) == "text":
        declared, text = split_header(source, read_text(source))
    matrix = read_pairs(source, text=text, of="links")
    if channel is not None and isinstance(matrix, Square):
        warn(f"{matrix.name} {_NO_CHANNELS}")
    if isinstance(matrix, Table):
        return _from_rows(matrix, declared, channel, hold, time_format)
    ids, entries = matrix.nodes, matrix.entries
    matrix.refuse((entries.data < 0) | (entries.data > 1), _OUT_OF_RANGE)
    link = entries.row.astype(np.int64) * len(ids) + entries.col
    return _assemble(matrix.name, ids, (link, np.zeros(len(link)), entries.data), None)


def _from_rows(
    table: Table, declared: Declared, channel: int | None, hold: float | None, form: str | None
) -> MeasuredLinks:
    table, sender, receiver = pair_columns(table, _LINK_ROWS)
    quality, is_loss = _quality_column(table, {sender, receiver})
    delivery = table.numbers(quality, gaps=True)
    table.refuse((delivery < 0) | (delivery > 1), quality, _OUT_OF_RANGE)
    ids, link = _number_links(table, sender, receiver)

    usable = (link >= 0) & ~np.isnan(delivery)
    if not usable.any():
        raise table.error(0, "no row has a sender, a receiver and a delivery. Check the file.")
    table = table.skipping(~usable, "row(s) with no sender, receiver or delivery")
    link, delivery = link[usable], (1 - delivery if is_loss else delivery)[usable]

    time, duration = _read_times(table, declared.span, form, {sender, receiver, quality})
    rows, slot, channels = _spread_over_channels(table, channel, declared.channels)
    measured = _merge(table.source, Measurements(link[rows], slot, time[rows], delivery[rows]))
    if not duration and channels == 1:
        changes = measured.link, measured.time, measured.delivery
    else:
        duration = with_last_scan(measured, duration)
        changes = replay(table.source, measured, channels, duration, hold)
    return _assemble(table.source, ids, changes, duration or None)


def _quality_column(table: Table, ends: set[int]) -> tuple[int, bool]:
    """Return the column of delivery or loss, and whether it holds loss.

    In a table of three columns, the remaining column is taken as the delivery even if its name is
    not known.
    """
    is_loss, taken = "loss" in (given("columns") or {}), set(map(table.key, ends))
    for role, names in [("delivery", _DELIVERY_COLUMNS), ("loss", _LOSS_COLUMNS)][is_loss:]:
        if (column := table.with_role(role, (n for n in names if n not in taken))) is not None:
            return column, role == "loss"
    column, key = min(set(range(3)) - ends), full_key("columns")
    if table.width != 3 or any(word in table.key(column) for word in _NOT_DELIVERY):
        raise table.lacks("column of delivery or loss", f"{key}.delivery or {key}.loss")
    rival = "a column of loss" * (table.header is not None)
    table.decide("delivery column", [column], "columns", rival)
    return column, False


def _number_links(table: Table, sender: int, receiver: int) -> tuple[list[str], np.ndarray]:
    """Return the node ids, and each row's link as a flat index into an ids × ids matrix.

    The index is −1 for a row that lacks a sender or a receiver.
    """
    pairs = zip(table.texts(sender), table.texts(receiver), strict=True)
    ends = clean_ids(unguarded(end) for pair in pairs for end in pair)
    ids = distinct_ids(table.source, filter(None, ends))
    number = {name: index for index, name in enumerate(ids)}
    numbers = np.array([number.get(name, -1) for name in ends]).reshape(-1, 2)
    return ids, np.where(numbers.min(axis=1) < 0, -1, numbers @ [len(ids), 1])


def _read_times(
    table: Table, span: tuple[float, ...], form: str | None, taken: set[int]
) -> tuple[np.ndarray, float]:
    """Return each row's seconds from the start, and the duration, which is 0 without times."""
    free = [column for column in range(table.width) if column not in taken]
    if (column := table.with_role("time", TIME_NAMES | LOOSE_TIME_NAMES)) is None:
        dated = table.named(column for column in free if has_times(table, column))
        table.decide("time column", "none", "columns", dated)
        return np.zeros(len(table)), 0.0
    columns = with_other_parts(table, column, free)
    seconds, kind = read_times(TimeSource(table, columns, form, "links"))
    if kind == "clock":
        falls = np.diff(seconds, prepend=0) < -DAY / 2
        table.refuse(falls, column, "seems to be on the next day. Add the dates.")
    bounds = [seconds.min(), seconds.max(), *(span if kind == "dates" else [])]
    return seconds - min(bounds), float(max(bounds) - min(bounds))


def _spread_over_channels(
    table: Table, channel: int | None, declared: tuple[float, ...]
) -> tuple[np.ndarray, np.ndarray, int]:
    """Return the rows to use, the channel index of each, and the number of channels in use.

    A row with an empty channel is returned once for every channel.
    """
    of_row, written = row_channels(table)
    for_all = np.isnan(written)
    measured = np.unique(written[~for_all])
    if not measured.size:
        if channel is not None:
            warn(f"{table.source} {_NO_CHANNELS}")
        return np.arange(len(table)), np.zeros(len(table)), 1
    if channel is not None and channel not in measured and not for_all.any():
        raise InputError(
            f"{table.source} has no channel {channel}. "
            f"Set links.channel to one of {some((f'{number:g}' for number in measured), 16)}."
        )
    used = np.union1d(measured, declared) if channel is None else np.array([channel])
    if channel is None and len(used) > len(measured) and not for_all.any():
        warn(
            f"{table.source}: {len(used) - len(measured)} of the {len(used)} channels in its "
            "header have no rows, and so deliver nothing. If the network does not hop between "
            "channels, set links.channel."
        )
    check_limit(table.source, len(used), MAX_CHANNELS, "channels")
    check_limit(table.source, len(table) * len(used), MAX_VALUES, "rows times channels")
    entries, slots = np.nonzero(for_all[:, None] | (written[:, None] == used))
    return of_row[entries], slots, len(used)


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
    name: str, ids: list[str], changes: tuple[np.ndarray, ...], duration: float | None
) -> MeasuredLinks:
    """Build the links from changes sorted by link, without self links and links that never work."""
    link, times, delivery = changes
    working = np.unique(link[delivery > 0])
    is_loop = np.equal(*np.divmod(working, len(ids)))
    if is_loop.any():
        warn(f"{name}: dropped {is_loop.sum()} link(s) from a node to itself.")
    working = working[~is_loop]
    keep = np.isin(link, working)
    starts = np.append(np.searchsorted(link[keep], working), keep.sum())
    senders, receivers = ([ids[node] for node in end] for end in np.divmod(working, len(ids)))
    times, mean = times[keep], delivery[keep]
    links = MeasuredLinks(ids, senders, receivers, starts, times, delivery=mean, duration=duration)
    check_delivery(name, senders, links.mean_delivery())
    return links
