"""The one table reader: delimited text or a workbook in, a `Table` of stripped cells out."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....network.graph import MAX_NODES
from ....support.errors import InputError, some, warn
from .cells import column_key, is_date, is_number, is_words
from .delimited import Row, split_text
from .limits import MAX_VALUES, check_limit
from .recognition import UnreadFormat, document_format
from .stray_rows import data_rows
from .table import TEXT, Table
from .text import read_text
from .workbooks import is_workbook, read_workbook

_SAMPLED_ROWS = 200
_BLOCK_CELLS = 1 << 16
_MOST_TITLES = 10_000  # lines that are no rows

TABLE_FORMATS = "a text table such as CSV, gzipped or not, .xlsx, NPY or .mat"


def _under_first_header(path: Path, rows: Iterable[Row], header: list[str]) -> Iterator[Row]:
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


def read_table(
    path: Path,
    names: Collection[str] = (),
    *,
    text: str | None = None,
    short_rows: bool = False,
    empty_rows: bool = False,
    by_node: bool = False,
    skip_broken_rows: bool | None = None,
) -> Table:
    """Read a table without its titles, comments, empty rows and empty margins.

    Args:
        path: A delimited text file, gzipped or not, or an ``.xlsx`` workbook.
        names: The column keys that the caller knows. A row with two of them is the header. If
            there is no such row, the table has no header until the caller gives it one.
        text: The file's text, if the caller has already read it.
        short_rows: Fill a short row with empty cells instead of refusing it.
        empty_rows: Keep rows of bare separators that lie inside the table.
        by_node: Each row is a node, so refuse far more rows than there can be nodes.
        skip_broken_rows: The key of ``[signals]``, for rows of a wrong width, where it applies.
    """
    if is_workbook(path):
        separator, rows = "", iter(read_workbook(path))
    else:
        text = read_text(path, bool(skip_broken_rows)) if text is None else text
        if name := document_format(text):
            raise UnreadFormat(path, name)
        if by_node:
            filled = text.count("\n") - 2 * text.count("\n\n")  # or more
            check_limit(path, filled - _MOST_TITLES, MAX_NODES, "rows")
        separator, rows = split_text(path, text)
    above, sample = _sample(path, rows)
    start, has_header = _find_start(sample, set(names))
    if has_header and sample[start].is_comment:
        warn(f"{path}, line {sample[start].line}: this comment is read as the header.")
        sample[start] = sample[start]._replace(is_comment=False)
    skipped = above + [row.line for row in sample[:start] if row.extent]
    if has_header:
        sample[start] = _with_name_for_clock(sample[start], sample[start + 1 :])
    width = sample[start].extent if has_header else _usual_width(sample[start:])

    widths = range(1 if short_rows else _needed_width(sample[start:], width), width + 1)
    titles = [row for row in sample[:start] if not row.is_comment]
    body: Iterable[Row] = chain(sample[start:], rows)
    if has_header and not short_rows:
        body = _under_first_header(path, body, sample[start].cells[:width])
    body = data_rows(path, body, titles, widths, skipped, empty_rows, skip_broken_rows)
    cells, lines = _gather(path, body, width)
    if skipped:
        what = f"title, comment, {'broken' if skip_broken_rows else 'closing'} or empty"
        warn(f"{path}: skipped {len(skipped)} {what} row(s), on line {some(sorted(skipped))}.")
    table = Table(str(path), cells, lines, decimal_comma=separator == ";").without_margins()
    return table.with_header() if has_header else table


def _sample(path: Path, rows: Iterator[Row]) -> tuple[list[int], list[Row]]:
    """The first rows, from the comment that may be a header on, and the lines of those above."""
    comments: list[Row] = []
    for row in rows:
        if row.extent and not row.is_comment:
            fit = [len(comment.cells) == len(row.cells) for comment in comments[-2:]]
            kept = 2 if fit == [True, True] and is_number(row.cells[0]) else 1  # names and units
            above = [comment.line for comment in comments[:-kept]]
            return above, [*comments[-kept:], row, *islice(rows, _SAMPLED_ROWS)]
        if row.extent:
            comments.append(row)
    raise InputError(f"{path} has no rows of data. Check that it is the right file.")


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if row.extent and not row.is_comment)
    wordy = Counter(len(row.cells) for row in rows if any(map(is_words, row.cells)))
    return max(widths, key=lambda width: (2 * widths[width] - wordy[width], width))


def _with_name_for_clock(header: Row, below: list[Row]) -> Row:
    """A header that is one name short, because the separator also parts each date from its time."""
    rows = [row.cells for row in below if row.extent and not row.is_comment][:20]
    if rows and all(len(cells) == len(header.cells) + 1 for cells in rows):
        for place, cell in enumerate(rows[-1][1:], start=1):
            if ":" in cell and is_date(cell) and is_date(rows[-1][place - 1]):
                return header._replace(
                    cells=[*header.cells[:place], "clock", *header.cells[place:]]
                )
    return header


def _needed_width(rows: list[Row], width: int) -> int:
    """The cells that a row must have. Loggers leave out final columns that only hold remarks."""
    below = [row.cells for row in rows[1:] if not row.is_comment]
    if not any(is_date(cell) for cells in below[:5] for cell in cells):
        return width
    numeric = (1 + place for cells in below for place, c in enumerate(cells) if is_number(c))
    return min(max(numeric, default=width), width)


def _find_start(sample: list[Row], names: set[str]) -> tuple[int, bool]:
    """The index of the first row below the titles, and whether it is a known header."""
    width = _usual_width(sample)
    extent = max(row.extent for row in sample if len(row.cells) == width and not row.is_comment)
    for index, row in enumerate(sample):
        if _count_names(row, names) >= 2 and (
            row.extent in (extent, width) or not _is_prose(row, sample[index + 1 :], names)
        ):
            return index, True
    for index, row in enumerate(sample):
        has_words = any(map(is_words, row.cells)) and not is_date(row.cells[0])
        has_words |= len(row.cells) == 1 < width and is_date(row.cells[0])
        if row.extent and not row.is_comment and not (has_words and row.extent != extent):
            return index, False
    return 0, False


def _count_names(row: Row, names: set[str]) -> int:
    """How many of ``names`` a row holds. Numbers count only in a comment, which cannot be data."""
    words = {column_key(cell) for cell in row.cells if is_words(cell)}
    return len(names & words.union(row.cells if row.is_comment else []))


def _is_prose(row: Row, below: list[Row], names: set[str]) -> bool:
    """Whether a row of an odd width only mentions column names, as a title or a comment may."""
    is_mostly_names = 2 * _count_names(row, names) > row.extent
    fits_below = any(len(other.cells) == len(row.cells) for other in below)
    return row.is_comment or not (is_mostly_names or fits_below)


def _gather(path: Path, rows: Iterable[Row], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Pack rows into an array, in blocks, since Python's strings take four times the memory."""
    blocks, lines = [], []
    block: list[str] = []
    for row in rows:
        cells = row.cells
        if len(cells) != width:
            cells = (cells + [""] * width)[:width]
        lines.append(row.line)
        block += cells
        if len(block) >= _BLOCK_CELLS:
            check_limit(path, len(lines) * width, MAX_VALUES, "cells")
            blocks.append(np.array(block, TEXT))
            block.clear()
    if not lines:
        raise InputError(f"{path} has no rows of data. Check that it is the right file.")
    return np.concatenate([*blocks, np.array(block, TEXT)]).reshape(-1, width), np.array(lines)
