"""The one table reader: a file in any format of tables in, a `Table` out."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ....network.graph import MAX_NODES
from ....support.errors import InputError, some, warn
from ..record import decide, full_key, given, skip
from .bulk import read_bulk
from .cells import TEXT, column_key, is_date, is_number, is_words
from .delimited import Row, separator_of, split_rows
from .frames import read_frame, read_json_records, read_parquet
from .limits import MAX_VALUES, check_limit
from .netcdf import read_netcdf
from .recognition import Source, UnreadFormat, document_format, kind_of
from .stray_rows import data_rows
from .table import Table
from .text import read_text
from .workbooks import read_workbook

_SAMPLED_ROWS = 200
_BLOCK_CELLS = 1 << 16
_MOST_TITLES = 10_000  # lines that are no rows
_OWN_COLUMNS = {
    "air_bytes",
    "learned_cluster",
}  # of a results folder's tables, which have no totals

TABLE_FORMATS = "a text table such as CSV, .xlsx, Parquet, JSON Lines, NetCDF, NPY or .mat"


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
    path: Source,
    names: Collection[str] = (),
    *,
    text: str | None = None,
    is_header: Callable[[Table], bool] | None = None,
    short_rows: bool = False,
    by_node: bool = False,
    glued_marks: bool = False,
    skip_broken_rows: bool | None = None,
    as_numbers: bool = False,
    variable: str | None = None,
) -> Table:
    """Read a table without its titles, comments, empty rows and empty margins.

    Args:
        names: The column keys that the caller knows. A row with two of them is the header.
        text: The file's text, if the caller has already read it.
        is_header: Otherwise, whether the table's first row is. By default it is not.
        short_rows: Fill a short row with empty cells instead of refusing it.
        by_node: Each row is a node, so refuse far more rows than there can be nodes.
        glued_marks: Take ``#1,east`` and ``Total,east`` for rows of nodes.
        skip_broken_rows: For a recording, its key of that name. A recording keeps its empty rows.
        as_numbers: Columns of numbers need not keep their spelling, which is far quicker.
        variable: The one to take from a NetCDF file.
    """
    kind, is_recording = kind_of(path), skip_broken_rows is not None
    if isinstance(path, np.ndarray) or kind == "frame":
        return read_frame(path)
    if kind in ("parquet", "netcdf"):
        return (
            read_parquet(path) if kind == "parquet" else read_netcdf(path, names, variable, by_node)
        )
    separator, from_1904, bulk = "", False, None
    if kind == "workbook":
        listed, from_1904 = read_workbook(path)
        rows = iter(listed)
    else:
        text = read_text(path, bool(skip_broken_rows)) if text is None else text
        if table := read_json_records(path, text):
            return table
        if name := document_format(text):
            raise UnreadFormat(path, name)
        if by_node:
            filled = text.count("\n") - 2 * text.count("\n\n")  # or more
            check_limit(path, filled - _MOST_TITLES, MAX_NODES, "rows")
        separator, text = separator_of(path, text)
        rows = split_rows(path, text, separator, glued_marks=glued_marks)
        decide(path, "decimal mark", "a comma" if given("decimal") == "," else "a point", "decimal")

    first, *_, last = np.repeat(given("header_row") or 0, 2).tolist()
    skipped, sample = _sample(path, rows, first)
    start, has_header, unused = _find_start(path, sample, set(names))
    if has_header:
        if sample[start].is_comment and not first:
            decide(
                path,
                f"comment on line {sample[start].line}",
                "the header",
                "header_row",
                "a remark",
            )
        sample[start] = _with_all_names(sample[start], sample[start + 1 :], bool(first))
    skipped += [row.line for row in sample[:start] if row.extent]
    width = sample[start].extent if has_header else _usual_width(sample[start:])
    widths = range(1 if short_rows else _needed_width(sample[start:], width), width + 1)
    _doubt_comments(path, sample[start + 1 :], width)

    as_numbers &= not given("decimal")
    if text and (bulk := read_bulk(text, separator, sample, start, width, as_numbers)):
        sample.pop()
        rows = split_rows(path, bulk.rest, separator, bulk.next_line, glued_marks)
    body: Iterable[Row] = chain(sample[start:], rows)
    if has_header and not short_rows:
        body = _under_first_header(path, body, sample[start].cells[:width])
    titles = [row for row in sample[:start] if not row.is_comment]
    has_totals = not (
        glued_marks or given("comments") is False or _OWN_COLUMNS & {*sample[start].cells}
    )
    body = data_rows(
        path, body, titles, widths, skipped, is_recording, skip_broken_rows, has_totals
    )
    cells, lines = _gather(path, body, width)
    if skipped:
        what = f"title, comment, {'broken' if skip_broken_rows else 'closing'} or empty row(s)"
        key = "header_row" if max(skipped) < lines[0] else "comments"
        skip(path, f"{len(skipped)} {what}, on line {some(sorted(skipped))}", key)

    is_filled = (cells != "").any(axis=0)
    is_filled |= bulk.is_filled()[:width] if bulk else False
    kept = slice(is_filled.argmax(), width - is_filled[::-1].argmax())  # without the margins
    table = Table(str(path), list(cells.T[kept]), lines, decimal_comma=separator == ";")
    table = replace(table, counts_from_1904=from_1904, unused_header=unused)
    if has_header or (is_header and given("header_row") is None and is_header(table)):
        table = table.with_header(
            (isinstance(given("header_row"), list) and last - first + 1) or None
        )
    return bulk.within(table, kept) if bulk else table


def _doubt_comments(path: Path, rows: list[Row], width: int) -> None:
    """A comment among the rows that has their width may be one, with an id such as ``#1``."""
    if lines := [row.line for row in rows if row.is_comment and row.extent == width > 1]:
        subject = f"start of line {some(lines)}"
        decide(path, subject, "the mark of a comment", "comments = false", "part of an id")


def _sample(path: Path, rows: Iterator[Row], header: int) -> tuple[list[int], list[Row]]:
    """The first rows, from the comment that may be a header on, and the lines of those above.

    ``header`` is the line of the header, if the user has named it.
    """
    comments: list[Row] = []
    for row in rows:
        if header and row.line >= header:
            if row.line > header or not row.extent:
                break
            return [other.line for other in comments], [row, *islice(rows, _SAMPLED_ROWS)]
        if row.extent and not (row.is_comment or header):
            fit = [len(comment.cells) == len(row.cells) for comment in comments[-2:]]
            kept = 2 if fit == [True, True] and is_number(row.cells[0]) else 1  # names and units
            above = [comment.line for comment in comments[:-kept]]
            return above, [*comments[-kept:], row, *islice(rows, _SAMPLED_ROWS)]
        if row.extent:
            comments.append(row)
    if header:
        raise InputError(f"{path} has no row on line {header}. Mend {full_key('header_row')}.")
    raise InputError(f"{path} has no rows of data. Check that it is the right file.")


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if row.extent and not row.is_comment)
    wordy = Counter(len(row.cells) for row in rows if any(map(is_words, row.cells)))
    return max(widths, key=lambda width: (2 * widths[width] - wordy[width], width))


def _with_all_names(header: Row, below: list[Row], is_given: bool) -> Row:
    """A header is one name short if the separator also parts each date from its time.

    One that the user has named may be shorter still, and its last columns then get numbers.
    """
    rows, names = (
        [row.cells for row in below if row.extent and not row.is_comment][:20],
        header.cells,
    )
    if rows and all(len(cells) == len(names) + 1 for cells in rows):
        last = rows[-1]
        clocks = (
            c
            for c in range(1, len(last))
            if ":" in last[c] and all(map(is_date, last[c - 1 : c + 1]))
        )
        names = [*names[:c], "clock", *names[c:]] if (c := next(clocks, None)) else names
    if rows and is_given:
        names = [*names, *(f"column {c + 1}" for c in range(len(names), Row(0, rows[-1]).extent))]
    return Row(header.line, names)


def _needed_width(rows: list[Row], width: int) -> int:
    """The cells that a row must have. Loggers leave out final columns that only hold remarks."""
    below = [row.cells for row in rows[1:] if not row.is_comment]
    if not any(is_date(cell) for cells in below[:5] for cell in cells):
        return width
    numeric = (1 + place for cells in below for place, c in enumerate(cells) if is_number(c))
    return min(max(numeric, default=width), width)


def _find_start(path: Path, sample: list[Row], names: set[str]) -> tuple[int, bool, str]:
    """The index of the first row below the titles, and whether it is known to be the header.

    Also, if the title just above it looks like a header, why that is none.
    """
    decide(path, "header", "none", "header_row")
    if given("header_row"):
        return 0, True, ""
    width = _usual_width(sample)
    extent = max(row.extent for row in sample if len(row.cells) == width and not row.is_comment)
    for index, row in enumerate(sample if given("header_row") is None else []):
        if _count_names(row, names - _ids_in(row, sample[max(index - 2, 0) : index + 3])) >= 2 and (
            row.extent in (extent, width) or not _is_prose(row, sample[index + 1 :], names)
        ):
            return index, True, ""
    for index, row in enumerate(sample):
        has_words = any(map(is_words, row.cells)) and not is_date(row.cells[0])
        has_words |= len(row.cells) == 1 < width and is_date(row.cells[0])
        if row.extent and not row.is_comment and not (has_words and row.extent != extent):
            title, unused = sample[index - 1], ""
            is_like_header = index and not title.is_comment and 2 * title.extent > width > 2
            if is_like_header and not any(map(is_words, row.cells)):
                unused = f"line {title.line} has {title.extent} names for {width} cells"
                decide(
                    path,
                    "header",
                    f"none, since {unused}",
                    f"header_row = {title.line}",
                    "that line",
                )
            return index, False, unused and f"{unused}, so it is not used as the header"
    return 0, False, ""


def _ids_in(row: Row, near: list[Row]) -> set[str]:
    """Beside a time or a number, words that come again in the rows nearby are ids and no names."""
    data = [r.cells for r in near if any(is_number(cell) or is_date(cell) for cell in r.cells)]
    others = [cells for cells in data if cells != row.cells and row.cells in data]
    return {column_key(cell) for cells in others for cell in cells if is_words(cell)}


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
