"""The rows of an Excel workbook, as the text that a CSV would hold."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

from ..errors import some, warn
from .delimited import Row
from .limits import MAX_UNPACKED_BYTES, MAX_VALUES, check_limit
from .nesting import check_xml
from .text import extension, read_bytes, reading

_MOST_ROWS = 1 << 20  # Excel's own limit


def is_workbook(path: Path) -> bool:
    """Whether the extension is that of an Excel workbook."""
    return extension(path) in (".xlsx", ".xlsm")


def read_workbook(path: Path) -> list[Row]:
    """The rows of the sheet that has the most filled cells."""
    import openpyxl

    with reading(path, "an Excel workbook"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # of styles and other decoration
        content = io.BytesIO(read_bytes(path))
        _check_archive(path, content)
        book = openpyxl.load_workbook(content, read_only=True, data_only=True)
        sheets = {sheet.title: _sheet_rows(path, sheet) for sheet in book.worksheets}
        sizes = {name: sum(row.extent for row in rows) for name, rows in sheets.items()}
        fullest = max(sizes, key=sizes.__getitem__)
    if others := [repr(name) for name, size in sizes.items() if size and name != fullest]:
        warn(f"{path}: read the sheet {fullest!r} and skipped {len(others)} more: {some(others)}.")
    return sheets[fullest]


def _check_archive(path: Path, content: io.BytesIO) -> None:
    with zipfile.ZipFile(content) as archive:
        size = sum(part.file_size for part in archive.infolist())
        check_limit(path, size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        for name in archive.namelist():
            if name.endswith((".xml", ".rels")):
                check_xml(path, archive.read(name))


def _sheet_rows(path: Path, sheet: Any) -> list[Row]:
    """The rows of a sheet, all as wide as the widest, except that empty ones have no cells."""
    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    rows: list[Row] = []
    width = 0
    for line, values in enumerate(sheet.values, start=1):
        width = max(width, len(values))
        check_limit(path, line, _MOST_ROWS, "rows")
        check_limit(path, line * width, MAX_VALUES, "cells")
        cells = ["" if value is None else str(value).strip() for value in values]
        is_comment = bool(cells) and cells[0].startswith("# ")
        rows.append(Row(line, cells if any(cells) else [], is_comment))
    for row in rows:
        if row.cells:
            row.cells.extend([""] * (width - len(row.cells)))
    return rows
