"""The one table reader: delimited text or a workbook in, a `Table` of stripped cells out."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np

from ..errors import InputError, some, warn
from .cells import column_key, is_date, is_words
from .delimited import Row, split_text
from .limits import MAX_NODES, MAX_VALUES, check_limit
from .table import TEXT, Table
from .text import read_text
from .workbooks import is_workbook, read_workbook

_SAMPLED_ROWS = 200
_BLOCK_CELLS = 1 << 16
_MOST_TITLES = 10_000  # lines that are no rows


def read_table(
    path: Path,
    names: Collection[str] = (),
    *,
    text: str | None = None,
    short_rows: bool = False,
    empty_rows: bool = False,
    by_node: bool = False,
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
    """
    if is_workbook(path):
        separator, rows = "", iter(read_workbook(path))
    else:
        text = read_text(path) if text is None else text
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
    width = sample[start].extent if has_header else _usual_width(sample[start:])

    body = _body(chain(sample[start:], rows), skipped, empty_rows)
    cells, lines = _gather(path, body, width, short_rows)
    if skipped:
        warn(
            f"{path}: skipped {len(skipped)} title, comment, total or empty row(s), "
            f"on line {some(sorted(skipped))}."
        )
    table = Table(str(path), cells, lines, decimal_comma=separator == ";").without_margins()
    return table.with_header() if has_header else table


def _sample(path: Path, rows: Iterator[Row]) -> tuple[list[int], list[Row]]:
    """The first rows, from the last opening comment on, and the lines of the comments above."""
    comments: list[Row] = []
    for row in rows:
        if row.extent and not row.is_comment:
            above = [comment.line for comment in comments[:-1]]
            return above, [*comments[-1:], row, *islice(rows, _SAMPLED_ROWS)]
        if row.extent:
            comments.append(row)
    raise InputError(f"{path} has no rows of data. Check that it is the right file.")


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if row.extent and not row.is_comment)
    wordy = Counter(len(row.cells) for row in rows if any(map(is_words, row.cells)))
    return max(widths, key=lambda width: (2 * widths[width] - wordy[width], width))


def _find_start(sample: list[Row], names: set[str]) -> tuple[int, bool]:
    """The index of the first row below the titles, and whether it is a known header."""
    width = _usual_width(sample)
    extent = max(row.extent for row in sample if len(row.cells) == width and not row.is_comment)
    for index, row in enumerate(sample):
        if _count_names(row, names) >= 2 and (
            row.extent == extent or not _is_prose(row, sample[index + 1 :], names)
        ):
            return index, True
    for index, row in enumerate(sample):
        has_words = any(map(is_words, row.cells)) and not is_date(row.cells[0])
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


def _body(rows: Iterable[Row], skipped: list[int], empty_rows: bool) -> Iterator[Row]:
    """The rows of data. The lines of the others go to ``skipped``, except final empty ones."""
    empty: list[Row] = []
    for row in rows:
        if row.is_comment or (row.cells and row.cells[0].lower() in ("total", "totals")):
            skipped.append(row.line)
        elif not any(row.cells):
            empty.append(row)
        else:
            for blank in empty:
                if empty_rows and blank.cells:
                    yield blank
                else:
                    skipped.append(blank.line)
            empty.clear()
            yield row


def _gather(
    path: Path, rows: Iterable[Row], width: int, short_rows: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Pack rows into an array, in blocks, since Python's strings take four times the memory."""
    blocks, lines = [], []
    block: list[str] = []
    for row in rows:
        cells = row.cells
        if len(cells) != width:
            if row.extent > width or (len(cells) < width and row.extent and not short_rows):
                raise InputError(
                    f"{path}, line {row.line}: {len(cells)} cell(s) where the table has {width}. "
                    "Give every row the same columns, and write a gap as NaN."
                )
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
