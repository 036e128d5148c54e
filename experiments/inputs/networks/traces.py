"""Converting measurements at scattered times and channels to each link's delivery at any time.

A K7 trace is a table of such measurements below one line of JSON. Its cells may hold lists of
channels.
"""

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ....support.errors import warn
from ....support.units import format_seconds, format_share
from ..record import decide
from ..tables.cells import is_number, to_number
from ..tables.limits import parse_json
from ..tables.table import Table
from ..tables.times.written import split_dates

_HOLD_SCANS = 1.5
# Delivery is summed as an integer count of these parts, so that an expired link is exactly 0.
_PARTS = 10**12


class Declared(NamedTuple):
    span: tuple[float, ...] = ()  # The start and the stop, in seconds since 1970.
    channels: tuple[float, ...] = ()


def split_header(path: Path, text: str) -> tuple[Declared, str]:
    """Return what a K7 header line declares, and the text with that line emptied."""
    line, _, rest = text.partition("\n")
    if not (line.startswith("{") and line.rstrip().endswith("}") and rest.lstrip()[:1] not in "{"):
        return Declared(), text
    header = parse_json(path, line)
    dates = split_dates([str(header.get(key)) for key in ("start_date", "stop_date")]).seconds()
    listed = header.get("channels")
    channels = map(str, listed) if isinstance(listed, list) else []
    span = tuple(dates[~np.isnan(dates)].tolist())
    return Declared(span, tuple(map(to_number, filter(is_number, channels)))), text[len(line) :]


def row_channels(table: Table) -> tuple[np.ndarray, np.ndarray]:
    """Return the row and the channel of each measurement. The channel is NaN if none is named."""
    rows, column = np.arange(len(table)), table.with_role("channel", ["channel", "channels"])
    if column is not None and any(cell.startswith("[") for cell in table.sample(column)):
        lists = [re.findall(r"\d+", cell) or ["nan"] for cell in table.texts(column)]
        channels = [float(channel) for listed in lists for channel in listed]
        return np.repeat(rows, list(map(len, lists))), np.array(channels)
    # A column named "channels" that holds no lists holds a count or words, and is not used.
    if column is None or table.key(column) == "channels":
        return rows, np.full(len(table), np.nan)
    return rows, table.numbers(column, gaps=True)


class Measurements(NamedTuple):
    """Measurements sorted by link, channel and time, with at most one for each combination."""

    link: np.ndarray
    channel: np.ndarray
    time: np.ndarray
    delivery: np.ndarray


def _scans(measured: Measurements) -> tuple[np.ndarray, float]:
    """Return which measurements follow an earlier one of the same link and channel, and the scan.

    The scan is the median time between two such measurements.
    """
    follows = np.append(False, (np.diff(measured.link) == 0) & (np.diff(measured.channel) == 0))
    intervals = np.diff(measured.time)[follows[1:]]
    return follows, float(np.median(intervals)) if intervals.size else math.inf


def with_last_scan(measured: Measurements, duration: float) -> float:
    """Return the duration of a trace, extended if its last scan would otherwise hardly be used."""
    follows, scan = _scans(measured)
    lasts = measured.time[~np.roll(follows, -1)]
    last = float(np.median(lasts[lasts > lasts.max() - scan]))
    return last + scan if duration - last < scan / 4 < math.inf else duration


def replay(
    source: str, measured: Measurements, channels: int, duration: float, hold: float | None
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the link, time and new delivery of every change. Each link has an entry at time 0.

    A *scan* is the median time between two measurements of one link on one channel. A measurement
    is valid until the next one, but for at most ``hold`` seconds, by default 1.5 scans. A
    measurement made during the first scan is also valid from the start. A channel with no valid
    measurement delivers nothing, and a link's delivery is the mean over the ``channels``.
    """
    link, _, time, delivery = measured
    follows, scan = _scans(measured)
    is_default, hold = hold is None, _HOLD_SCANS * scan if hold is None else hold
    decide(source, "hold", format_seconds(hold) if hold < math.inf else "endless", "links.hold")

    begin = np.where(~follows & (time < min(scan, hold)), 0.0, time)
    next_time = np.where(np.roll(follows, -1), np.roll(time, -1), math.inf)
    end = np.minimum(time + hold, next_time)
    valid, held = (np.minimum(until, duration) - begin for until in (end, next_time))
    if is_default and (lost := delivery @ (held - valid)) > 0:
        share = format_share((held - valid).sum() / held.sum())
        warn(
            f"{source}: a measurement expires after {format_seconds(hold)}, so for {share} of the "
            "time a link has no valid measurement and counts as dead. That removes "
            f"{format_share(lost / (delivery @ held))} of all delivery. To keep each value until "
            "the next measurement, as the 6TiSCH simulator does, set links.hold = inf."
        )
    parts = np.rint(delivery * _PARTS).astype(np.int64)

    # Each measurement is added to its link's sum when it becomes valid, and subtracted when it
    # expires.
    every = np.unique(link)
    links = np.concatenate([every, link, link])
    times = np.concatenate([np.zeros(len(every)), begin, end])
    steps = np.concatenate([np.zeros(len(every), np.int64), parts, -parts])
    order = np.lexsort((times, links))
    links, times, sums = links[order], times[order], np.cumsum(steps[order])

    settled = np.append((links[1:] != links[:-1]) | (times[1:] != times[:-1]), True)
    keep = settled & (times <= duration)
    links, times, sums = links[keep], times[keep], sums[keep]
    changes = (times == 0) | (sums != np.roll(sums, 1))
    return links[changes], times[changes], sums[changes] / (_PARTS * channels)
