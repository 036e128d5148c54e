"""What a K7 trace has beyond a table: a line of JSON above it, and lists of channels."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..tables.cells import is_number, to_number
from ..tables.nesting import parse_json
from ..tables.table import Table
from ..tables.times.written import split_dates


class Declared(NamedTuple):
    span: tuple[float, ...] = ()
    """The start and the stop, in seconds since 1970."""
    channels: tuple[float, ...] = ()


def split_header(path: Path, text: str) -> tuple[Declared, str]:
    """What the first line declares, and the text with that line emptied."""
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
    """Pairs of a row and a channel that it was measured on, which is NaN if it names none."""
    rows, column = np.arange(len(table)), table.find(["channel", "channels"])
    if column is not None and any(cell.startswith("[") for cell in table.sample(column)):
        lists = [re.findall(r"\d+", cell) or ["nan"] for cell in table.texts(column)]
        channels = [float(channel) for listed in lists for channel in listed]
        return np.repeat(rows, list(map(len, lists))), np.array(channels)
    if column is None or table.key(column) == "channels":  # then a count, or words
        return rows, np.full(len(table), np.nan)
    return rows, table.numbers(column, gaps=True)
