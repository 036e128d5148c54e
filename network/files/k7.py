"""The line of JSON above the table of a K7 trace."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...support.tables.cells import is_number, to_number
from ...support.tables.nesting import parse_json
from ...support.tables.times.written import split_dates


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
