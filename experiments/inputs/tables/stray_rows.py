"""Rows that are not data: titles, comments, units, repeated headers and closing remarks."""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ....support.errors import InputError, some
from ..record import decide, full_key, given, skip
from .cells import is_date, is_fraction, is_gap, is_number, is_value, is_words
from .delimited import Row
from .header import Top

_MOST_UNIT_ROWS = 3
_MOST_ODD_ROWS = 200
_SAMPLED_ROWS, _SAMPLED_COLUMNS = 100, 50
TOTALS = ("total", "totals")
_END = re.compile(r"\W*(?:EOF|(?i:end[ _-]+of[ _-]+\w+))\W*|[\x04\x1a]")
# This matches a line of dashes that is longer than a gap mark, or the row of column formats in a
# USGS RDB file.
_RULE_OR_FORMATS = re.compile(r"(?=.*[-=_]{5})[-=_ ]++|\d+[sdn]( \d+[sdn])+")
_LIKE_A_NUMBER = re.compile(r"^[-+−]?\d|\d\d")
_UNIT = re.compile(r"[(\[].*[)\]]|.*[°%/].*|[ckm]?m|(deg|metre|meter|feet|count).*", re.IGNORECASE)


def data_rows(
    path: Path, rows: Iterable[Row], top: Top, is_ragged: bool, may_skip: bool | None
) -> Iterator[Row]:
    """Yield the data rows of the table.

    ``is_ragged`` and ``may_skip`` are ``short_rows`` and ``skip_broken_rows`` of `read_table`. A
    row of the wrong width is refused, unless it is a title above a repeated header or a closing row
    of the file.
    """
    widths = range(1 if is_ragged else top.needed_width(), top.width + 1)
    # In the tables of a results folder, "Total" can only be a node id.
    is_own = "air_bytes" in top.rows[0].cells or top.rows[0].cells == ["node", "cluster"]
    totals = () if is_own or given("comments") is False else TOTALS
    known_titles = [row.cells for row in top.titles if row.extent and not row.is_comment]
    skipped, like_rows = [row.line for row in top.titles if row.extent], []
    title_starts = {cells[0] for cells in known_titles}
    first: list[str] | None = None
    empty: list[Row] = []
    odd: list[Row] = []
    for row in rows:
        cells = row.cells
        if not any(cells) and not row.is_comment:
            empty.append(row)
        elif (
            row.is_comment
            or cells[0].lower() in (totals if len(cells) in widths else TOTALS)
            or (cells[0] in title_starts and cells in known_titles)
            or ((len(cells) == 1 or not cells[-1]) and _END.fullmatch(cells[0]) and row.extent == 1)
        ):
            skipped.append(row.line)
            like_rows += [row.line] * (row.is_comment and row.extent == widths[-1] > 1)
        elif len(cells) not in widths and not row.extent < widths.stop <= len(cells):
            if may_skip:
                skipped.append(row.line)
                continue
            odd.append(row)
            if len(odd) > _MOST_ODD_ROWS:
                raise _wrong_width(path, odd[0], widths, may_skip)
        else:
            if odd and not (cells == first and any(map(is_words, cells))):
                raise _wrong_width(path, odd[0], widths, may_skip)
            if odd or empty:
                kept = [blank for blank in empty if may_skip is not None and blank.cells]
                skipped += {stray.line for stray in odd + empty} - {blank.line for blank in kept}
                yield from kept
                odd, empty = [], []
            first = first or cells
            yield row
    for row in odd:  # The last row may be a remark, or may have been cut off after its date.
        is_cut = len(odd) == 1 and len(row.cells) < widths.start and any(map(is_date, row.cells))
        if any(map(is_value, row.cells)) and not is_cut:
            raise _wrong_width(path, row, widths, may_skip)
    if like_rows:
        subject = f"start of line {some(like_rows, 2)}"
        decide(path, subject, "the mark of a comment", "comments = false", "part of an id")
    if skipped := sorted(skipped + [row.line for row in odd]):
        what = f"title, comment, {'broken' if may_skip else 'closing'} or empty row(s)"
        key = "header_row" if skipped[-1] < top.rows[0].line else "comments"
        skip(path, f"{len(skipped)} {what}, on line {some(skipped)}", key)


def _is_reading(cell: str) -> bool:
    return is_fraction(cell) or is_date(cell)


def _wrong_width(path: Path, row: Row, widths: range, may_skip: bool | None) -> InputError:
    mend = "Give every row the same columns, and write a gap as NaN."
    if may_skip is not None:
        mend = "To skip such rows, set signals.skip_broken_rows = true."
    problem = f"{len(row.cells)} cell(s) where the table has {widths[-1]}"
    if len(row.cells) == widths.stop and row.cells[-1].isdigit() and any(map(is_date, row.cells)):
        problem += ", perhaps because a decimal comma was taken for a separator"
    split = f"If the cells are split wrongly, set {full_key('separator')}."
    return InputError(f"{path}, line {row.line}: {problem}. {mend} {split}")


def count_unit_rows(cells: np.ndarray) -> int:
    """Count the rows of units below the header, which hold words where other rows hold numbers."""
    _, *below = cells[:_SAMPLED_ROWS, :_SAMPLED_COLUMNS].tolist()
    for count, row in enumerate(below[:_MOST_UNIT_ROWS]):
        if not _are_units(row, below[count + 1 :]):
            return count
    return min(len(below), _MOST_UNIT_ROWS)


def _are_units(row: list[str], below: list[list[str]]) -> bool:
    if _RULE_OR_FORMATS.fullmatch(" ".join(row)):
        return True
    if any(map(_is_reading, row)) or all(is_number(cell) or is_gap(cell) for cell in row):
        return False
    data = [other for other in below if any(map(is_value, other))]
    # A cell that recurs in the data rows is an id and not a unit.
    in_data = {cell for other in data if other != row for cell in other}
    units, numbers = 0, 0
    for cell, *column in zip(row, *data, strict=True):
        filled = [other for other in column if not is_gap(other)]
        if is_gap(cell) or 2 * sum(map(is_words, filled)) >= len(filled):
            continue
        if _LIKE_A_NUMBER.search(cell) and not re.search("since|GMT|UTC", cell):
            # "1" can be a unit too, but not in the first column, which holds a time or an id.
            numbers += 1 if units else len(row)
        elif cell not in in_data and (any(map(_is_reading, filled)) or _UNIT.fullmatch(cell)):
            # A column of whole numbers may hold ids, so it counts only under a known unit.
            units += 1
    return units > numbers


def heading_rows(cells: np.ndarray, count: int) -> np.ndarray:
    """Return a mask of the first ``count`` rows and of all later rows that repeat one of them."""
    alike = np.arange(len(cells)) < count
    sample = cells[count:_SAMPLED_ROWS, :_SAMPLED_COLUMNS].ravel().tolist()
    are_fractions = cells.shape[1] > 1 and 2 * sum(map(is_fraction, sample)) > len(sample)
    for row in cells[:count]:
        # Under a header of node numbers, such as 0,1, a row of whole-number readings may equal the
        # header by chance.
        if are_fractions or any(map(is_words, row)):
            column = int(np.argmax(row != ""))
            candidates = np.flatnonzero(cells[:, column] == row[column])
            alike[candidates] |= (cells[candidates] == row).all(axis=1)
    return alike
