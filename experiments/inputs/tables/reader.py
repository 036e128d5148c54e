"""The entry point for reading a `Table` from a file in any supported format."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ....network.graph import MAX_NODES
from ....support.errors import InputError
from ..record import decide, given
from .bulk import read_bulk
from .cells import TEXT
from .delimited import Row, separator_of, split_rows
from .frames import read_frame, read_json_records, read_parquet
from .header import read_top, under_first_header
from .limits import MAX_VALUES, check_limit
from .netcdf import read_netcdf
from .recognition import Source, UnreadFormat, document_format, kind_of
from .stray_rows import data_rows
from .table import Table
from .text import read_text
from .workbooks import read_workbook

_BLOCK_CELLS = 1 << 16
# This many lines are allowed for titles and comments when the rows are counted.
_MOST_TITLES = 10_000

TABLE_FORMATS = "a text table such as CSV, .xlsx, Parquet, JSON Lines, NetCDF, NPY or .mat"


def read_table(
    path: Source,
    names: Collection[str] = (),
    *,
    text: str | None = None,
    is_header: Callable[[Table], bool] | None = None,
    short_rows: bool = False,
    by_node: bool = False,
    skip_broken_rows: bool | None = None,
    as_numbers: bool = False,
    variable: str | None = None,
) -> Table:
    """Read a table without its titles, comments, empty rows and empty margins.

    Args:
        names: The column keys that the caller knows. A row with two of them is the header.
        text: The file's text, if the caller has already read it.
        is_header: Decides whether the first row is the header if no row has two of ``names``.
            Without this function, such a table has no header.
        short_rows: Fill a short row with empty cells instead of refusing it.
        by_node: Each row is a node, so refuse far more rows than there can be nodes.
        skip_broken_rows: The value of ``signals.skip_broken_rows``, or None if the table is not a
            recording. A recording keeps its empty rows.
        as_numbers: Allow numeric columns to lose their spelling, which is much faster.
        variable: The variable to read from a NetCDF file.
    """
    if isinstance(path, np.ndarray) or (kind := kind_of(path)) == "frame":
        return read_frame(path)
    if kind == "parquet":
        return read_parquet(path)
    if kind == "netcdf":
        return read_netcdf(path, names, variable, by_node)
    separator, from_1904, bulk = "", False, None
    if kind == "workbook":
        rows, from_1904 = read_workbook(path)
    else:
        text = read_text(path, bool(skip_broken_rows)) if text is None else text
        if table := read_json_records(path, text, skip_broken_rows):
            return table
        if name := document_format(text):
            raise UnreadFormat(path, name)
        if by_node:
            # This is a lower bound on the filled lines.
            filled = text.count("\n") - 2 * text.count("\n\n")
            check_limit(path, filled - _MOST_TITLES, MAX_NODES, "rows")
        separator, text = separator_of(path, text)
        rows = split_rows(path, text, separator)
        decide(path, "decimal mark", "a comma" if given("decimal") == "," else "a point", "decimal")

    top = read_top(path, rows, set(names))
    if text and (bulk := read_bulk(text, separator, top, as_numbers and not given("decimal"))):
        rows = split_rows(path, bulk.rest, separator, bulk.next_line)
    body: Iterable[Row] = chain(top.rows[: -1 if bulk else None], rows)
    if top.has_header and not short_rows:
        body = under_first_header(path, body, top.rows[0].cells[: top.width])
    body = data_rows(path, body, top, short_rows, skip_broken_rows)
    cells, lines = _gather(path, body, top.width)
    is_filled = (cells != "").any(axis=0) | (bulk.is_filled()[: top.width] if bulk else False)
    # Empty columns at the left and right margins are dropped.
    kept = slice(is_filled.argmax(), top.width - is_filled[::-1].argmax())
    table = Table(str(path), list(cells.T[kept]), lines, decimal_comma=separator == ";")
    table = replace(table, counts_from_1904=from_1904, unused_header=top.unused_header)
    if top.has_header or (is_header and given("header_row") is None and is_header(table)):
        table = table.with_header()
    return bulk.within(table, kept) if bulk else table


def _gather(path: Path, rows: Iterable[Row], width: int) -> tuple[np.ndarray, np.ndarray]:
    """Pack rows into an array block by block, because Python strings take four times the memory."""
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
