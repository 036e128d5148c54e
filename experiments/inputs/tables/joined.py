"""Tables with different headers in one file, as `cat` and InfluxDB's exports make them."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from ....support.errors import some, warn
from .cells import column_key, is_date, is_number, is_words
from .delimited import Row


def under_first_header(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
    """The rows, with those below a header of other columns put in the order of ``header``.

    Such a header has all the names of the first, or only some of them, in any order.
    """
    names, keys = set(filter(is_words, header)), list(map(column_key, header))
    places: list[int] | None = None
    width = 0
    for row in rows:
        cells = row.cells
        if not names.isdisjoint(cells) and not row.is_comment and _is_header(cells, keys):
            own = list(map(column_key, cells))
            places, width = None, len(cells)
            if own[: row.extent] != keys:
                place_of = {key: place for place, key in enumerate(own)}
                places = [place_of.get(key, -1) for key in keys]
                warn(f"{path}, line {row.line}: {_describe(cells, own, header, keys)}")
                row = row._replace(cells=header)
        elif places and len(cells) == width and not row.is_comment:
            row = row._replace(cells=[cells[place] if place >= 0 else "" for place in places])
        yield row


def _is_header(cells: list[str], keys: list[str]) -> bool:
    own, first = set(map(column_key, cells)) - {""}, set(keys) - {""}
    is_like_first = own >= first or (own <= first and 2 * len(own) > len(first))
    is_plain = len(first) == len(keys) - keys.count("") > 1
    return (
        is_like_first
        and is_plain
        and not any(is_date(c) or is_number(c) for c in cells if column_key(c) not in first)
    )


def _describe(cells: list[str], own: list[str], header: list[str], keys: list[str]) -> str:
    extra = [name for name, key in zip(cells, own, strict=True) if key and key not in keys]
    lacking = [name for name, key in zip(header, keys, strict=True) if key and key not in own]
    text = "a header with other columns than the first, so the rows below are matched by name."
    return (
        text
        + f" Dropped: {some(extra)}." * bool(extra)
        + f" Empty: {some(lacking)}." * bool(lacking)
    )
