"""The rows of an Excel workbook, as the text that a CSV would hold."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from ....support.errors import InputError, reading, some
from ..record import decide, skip
from .delimited import Row
from .limits import MAX_UNPACKED_BYTES, MAX_VALUES, check_limit, check_xml
from .paths import split_part
from .text import read_bytes

_MOST_ROWS = 1 << 20  # This is Excel's own limit.


def read_workbook(path: Path) -> tuple[Iterator[Row], bool]:
    """Return the rows of a sheet, and whether the workbook counts its days from 1904.

    The sheet is the one that the path names, or else the one with the most filled cells. Workbooks
    from early Macs count days from 1904 instead of 1900.
    """
    import openpyxl

    path, wanted = split_part(path)
    with reading(path, "an Excel workbook"), warnings.catch_warnings():
        # openpyxl warns about styles and other decoration, which are not needed here.
        warnings.filterwarnings("ignore", module="openpyxl")
        content = io.BytesIO(read_bytes(path))
        _check_archive(path, content)
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        chosen = [s for s in book.worksheets if not wanted or s.title.lower() == wanted.lower()]
        if not chosen:
            raise InputError(f"{path} has no sheet {wanted!r}. It has {some(book.sheetnames, 12)}.")
        zero = max(book.epoch, datetime(1899, 12, 31))  # Excel treats 1900 as a leap year.
        sheets = {sheet.title: _sheet_rows(path, sheet, zero) for sheet in chosen}
        sizes = {name: sum(row.extent for row in rows) for name, rows in sheets.items()}
        fullest = max(sizes, key=sizes.__getitem__)
    decide(path, "sheet", repr(fullest), f"{path.name}:SHEET")
    if others := [name for name, size in sizes.items() if size and name != fullest]:
        mend = (
            f'The sheet {fullest!r} was read. To choose another, write "{path.name}:{others[0]}".'
        )
        skip(path, f"{len(others)} more sheet(s): {some(map(repr, others))}", mend=mend)
    return iter(sheets[fullest]), zero.year == 1904


def _check_archive(path: Path, content: io.BytesIO) -> None:
    with zipfile.ZipFile(content) as archive:
        size = sum(part.file_size for part in archive.infolist())
        check_limit(path, size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                check_xml(path, archive.read(name))


def _sheet_rows(path: Path, sheet: Any, zero: datetime) -> list[Row]:
    """Return the rows of a sheet, padded to the same width. An empty row has no cells."""
    sheet.reset_dimensions()  # The size that a sheet declares is often wrong.
    rows: list[Row] = []
    width = 0
    for line, values in enumerate(sheet.values, start=1):
        width = max(width, len(values))
        check_limit(path, line, _MOST_ROWS, "rows")
        check_limit(path, line * width, MAX_VALUES, "cells")
        cells = [_as_text(value, zero) for value in values]
        is_comment = bool(cells) and cells[0].startswith("# ")
        rows.append(Row(line, cells if any(cells) else [], is_comment))
    for row in rows:
        if row.cells:
            row.cells.extend([""] * (width - len(row.cells)))
    return rows


def _as_text(value: Any, zero: datetime) -> str:
    """Return a cell as the text that a CSV file would hold.

    A duration is written as hours:minutes:seconds, even if it is longer than a day.
    """
    if isinstance(value, datetime) and timedelta() <= value - zero < timedelta(days=60):
        value -= zero  # The cell is a duration that is formatted as a time of day.
    if isinstance(value, timedelta) and value.days >= 0:
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return "{:02.0f}:{:02.0f}:{:06.3f}".format(*divmod(minutes, 60), seconds)
    return "" if value is None else str(value).strip()
