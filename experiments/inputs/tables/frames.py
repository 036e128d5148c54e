"""Tables whose columns have names and types: DataFrames, Parquet and JSON records.

A scenario keeps a DataFrame as a NumPy array with named fields. Later edits to the frame do not
affect that array, and a results folder can store it exactly as NPY, with no pickle.
"""

import importlib
import io
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from types import ModuleType
from typing import Any
from urllib.parse import unquote

import numpy as np

from ....support.errors import InputError, reading, some
from ..record import skip
from .arrays import load_npy
from .cells import TEXT
from .limits import MAX_NESTING, MAX_UNPACKED_BYTES, MAX_VALUES, check_json, check_limit
from .recognition import Source, describe
from .table import Table
from .text import read_bytes

IN_UTC = " (UTC)"  # This suffix marks a column of dates that had a time zone.
# pandas gives this name to an unnamed index that it reads back from a CSV file.
_INDEX = "Unnamed: 0"
_REMARK = re.compile(r"(?:#|//|```).*")
_BLANK = rf"(?:\s|{_REMARK.pattern})*+"
_RECORDS = re.compile(rf'\s*(?P<list>\[)\s*\{{\s*"|{_BLANK}\{{\s*".*\}}[ \t]*\n{_BLANK}\{{')
_OBJECT_BYTES = 64  # Python needs about this much for an empty JSON object or list.
_BATCH_ROWS = 1 << 14


def library(name: str, path: Path, form: str) -> ModuleType:
    """Import a module of the ``formats`` extra, or raise an error that says how to install it."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(
            f"{path} is {form}, which needs the package {name.partition('.')[0]}. Install adaptnet "
            "with the formats extra: pip install '.[formats]'"
        ) from None


def check_unpacked(source: object, size: float) -> None:
    """Refuse an unpacked size above the limit. Callers count a value as at least eight bytes."""
    check_limit(source, size, MAX_UNPACKED_BYTES, "bytes when unpacked")


def table_of(source: object, columns: Mapping[str, np.ndarray]) -> Table:
    """Build a table from named columns, each of which holds numbers, dates or text."""
    if not (rows := len(next(iter(columns.values()), ()))):
        raise InputError(f"{source} has no rows of data. Check that it is the right one.")
    data = []
    for name, column in columns.items():
        if column.ndim > 1 or column.dtype.kind not in "biufmMUTO":
            raise InputError(f"{source}: the column {name!r} must hold numbers, dates or text.")
        is_text = column.dtype.kind not in "iufmM"
        data.append(np.strings.strip(column.astype(TEXT)) if is_text else column)
    return Table(str(source), data, np.arange(1, rows + 1), list(columns), row_name="row")


def read_frame(source: Source) -> Table:
    records = source if isinstance(source, np.ndarray) else load_npy(source)
    names = records.dtype.names or ()
    check_limit(describe(source), records.size * len(names), MAX_VALUES, "cells")
    return table_of(describe(source), {name: records[name].ravel() for name in names})


def as_array(frame: Any) -> np.ndarray:
    """Convert a DataFrame or a Series to an array with one field per column, the index first.

    A frame that holds only numbers and has no labels becomes a plain matrix.
    """
    frame = frame.to_frame() if frame.ndim == 1 else frame
    check_limit("The DataFrame", frame.size, MAX_VALUES, "cells")
    columns = _columns_of(frame)
    is_bare = _is_numbering(frame.index) and _is_numbering(frame.columns)
    if not columns or (is_bare and all(part.dtype.kind in "iuf" for part in columns.values())):
        return np.stack(list(columns.values()), axis=1) if columns else np.zeros((0, 0))
    for name, column in columns.items():
        if column.dtype == TEXT:
            longest = int(np.strings.str_len(column).max(initial=1))
            what = f"characters in its column {name!r}, with each cell as long as the longest"
            check_limit("The DataFrame", longest * len(column), MAX_UNPACKED_BYTES, what)
            columns[name] = column.astype(f"U{longest}")
    records = np.empty(len(frame), [(name, column.dtype) for name, column in columns.items()])
    for name, column in columns.items():
        records[name] = column
    return records


def _is_numbering(index: Any) -> bool:
    is_plain = index.nlevels == 1 and index.name is None and index.dtype.kind == "i"
    return bool(is_plain and np.array_equal(index, np.arange(len(index))))


def _columns_of(frame: Any) -> dict[str, np.ndarray]:
    labels = frame.columns
    levels = [labels.get_level_values(level) for level in range(labels.nlevels)]
    # A level with a single value, as a pivot leaves, is not part of the column names.
    levels = [level for level in levels if level.nunique() > 1] or levels[-1:]
    names = [" ".join(map(str, parts)).strip() for parts in zip(*levels, strict=True)]
    columns = [(name, column) for name, (_, column) in zip(names, frame.items(), strict=True)]
    # If a square matrix has the columns 2, 0, 1, then its row labels 0, 1, 2 are ids too.
    is_square = len(frame) == len(names) and set(names) == set(map(str, range(len(frame))))
    is_dropped = _is_numbering(frame.index) and not (is_square and not _is_numbering(labels))
    for level in reversed(range(0 if is_dropped else frame.index.nlevels)):
        index = frame.index.get_level_values(level).to_series()
        unnamed = "datetime" if index.dtype.kind in "mM" else f"level {level}" if level else _INDEX
        name = unnamed if index.name is None else str(index.name)
        if name in names and not np.array_equal(dict(columns)[name], index):
            name = unnamed
        if name not in names:
            columns.insert(0, (name, index))
    found = {}
    for number, (name, column) in enumerate(columns):
        name = (name or f"Unnamed: {number}") + IN_UTC * bool(getattr(column.dtype, "tz", None))
        if name in found:
            raise InputError(f"two columns are named {name!r}; rename one")
        found[name] = _plain(column)
    return found


def _plain(column: Any) -> np.ndarray:
    """Convert a Series to an array of numbers, dates in UTC, durations or text."""
    import pandas as pd

    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind == "M":
        return pd.to_datetime(column, utc=True).dt.tz_localize(None).to_numpy("M8[us]")
    if column.dtype.kind == "m":
        return pd.to_timedelta(column).to_numpy("m8[ns]")
    # Integers stay integers, because an id may have more digits than a float holds.
    if column.dtype.kind in "iu" and not column.hasnans:
        return column.to_numpy(f"{column.dtype.kind}8")
    if column.dtype.kind == "f":
        return column.to_numpy("f4" if "32" in str(column.dtype) else "f8", na_value=np.nan)
    try:
        places, values = pd.factorize(column)
    except TypeError:  # The cells are lists or objects, which can be neither readings nor ids.
        places, values = pd.factorize(column.map(str, na_action="ignore"))
    texts = [v.decode(errors="replace") if type(v) is bytes else str(v) for v in values]
    check_unpacked(f"The column {column.name!r}", np.array([*map(len, texts), 0])[places].sum())
    return np.array([*texts, ""], TEXT)[places]


def read_parquet(path: Path) -> Table:
    """Read a Parquet file as a table.

    The fields of a struct become columns named ``struct.field``, and lists are left out. The
    folders of a partitioned table, such as ``node=door``, also become columns.
    """
    arrow, parquet = (library(name, path, "Parquet") for name in ("pyarrow", "pyarrow.parquet"))
    with reading(path, "Parquet"):
        content = io.BytesIO(read_bytes(path))
        about = parquet.read_metadata(content)
        leaves = [about.schema.column(place) for place in range(about.num_columns)]
        for leaf in leaves:
            check_limit(path, leaf.path.count("."), MAX_NESTING, "levels of nesting")
        groups = [about.row_group(place) for place in range(about.num_row_groups)]
        stated = sum(group.total_byte_size for group in groups)
        cells = sum(group.num_rows for group in groups) * len(leaves)
        check_unpacked(path, max(stated, 8 * cells))
        if lists := [leaf.path.split(".")[0] for leaf in leaves if leaf.max_repetition_level]:
            skip(path, f"the lists in {some(map(repr, dict.fromkeys(lists)))}")
        names = [leaf.path for leaf in leaves if not leaf.max_repetition_level]
        # Text columns are read as dictionaries, so that a long text that occurs in every row is
        # unpacked only once. Arrow cannot read delta encodings that way, so a file that uses them
        # is read in small batches.
        chunks = (group.column(place) for group in groups for place in range(len(leaves)))
        has_deltas = any("DELTA" in str(chunk.encodings) for chunk in chunks)
        texts = [] if has_deltas else [f.path for f in leaves if f.physical_type == "BYTE_ARRAY"]
        file, batches, size = parquet.ParquetFile(content, read_dictionary=texts), [], 0
        for batch in file.iter_batches(256 if has_deltas else _BATCH_ROWS, columns=names):
            check_unpacked(path, size := size + sum(map(_unpacked_bytes, batch.columns)))
            batches.append(batch)
        if not batches:
            return table_of(path, {})
        table = arrow.Table.from_batches(batches)
        while any(arrow.types.is_struct(field.type) for field in table.schema):
            table = table.flatten()
        frame = table.to_pandas(integer_object_nulls=True)
        for folder in takewhile(lambda folder: "=" in folder, reversed(path.parent.parts)):
            name, _, value = map(unquote, folder.partition("="))
            frame[name] = frame.get(name, value)
        return table_of(path, _columns_of(frame))


def _unpacked_bytes(column: Any) -> int:
    """Return the size of an Arrow array, counting a dictionary's text at every occurrence."""
    from pyarrow import compute, types

    if types.is_struct(column.type):
        return sum(map(_unpacked_bytes, column.flatten()))
    if types.is_dictionary(column.type) and not types.is_primitive(column.type.value_type):
        lengths = compute.binary_length(column.dictionary).take(column.indices)
        return int(compute.sum(lengths).as_py() or 0)
    return int(column.nbytes)


def read_json_records(path: Path, text: str, may_skip: bool | None) -> Table | None:
    """Read JSON Lines or a JSON list of objects as a table. Return None for any other text.

    The fields of a nested object become columns named ``object.field``. Numbers keep their
    spelling.
    """
    if not (start := _RECORDS.match(text)):
        return None
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    check_unpacked(path, _OBJECT_BYTES * (text.count("{") + text.count("[")) + 8 * text.count(","))
    is_list, broken = bool(start["list"]), []
    columns: dict[str, list[str]] = {}
    lines, most_rows = list[int](), 0 if is_list else text.count("\n{")
    for number, line in enumerate([text] if is_list else text.split("\n"), start=1):
        if _REMARK.match(line):
            continue
        if line.count("{") + line.count("[") > MAX_NESTING:
            check_json(path, line)
        try:
            records = decoder.decode(line if is_list else f"[{line}]")
        except json.JSONDecodeError as error:
            broken.append(error.lineno if is_list else number)
            if may_skip and not is_list:
                continue
            mend = ", or set signals.skip_broken_rows = true" * (may_skip is False and not is_list)
            problem = f"this is not valid JSON: {error.msg}. Correct the line{mend}."
            raise InputError(f"{path}, line {broken[0]}: {problem}") from None
        most_rows = max(most_rows, len(records))
        for record in records:
            lines.append(len(lines) + 1 if is_list else number)
            if not isinstance(record, dict):
                raise InputError(f"{path}: record {lines[-1]} is not a JSON object. Remove it.")
            fields = dict(_fields(record))
            width = len(columns) + sum(name not in columns for name in fields)
            check_unpacked(path, 8 * most_rows * width)
            for name, cell in fields.items():
                column = columns.setdefault(name, [])
                column += [*[""] * (len(lines) - 1 - len(column)), cell]
    if broken:
        skip(path, f"{len(broken)} broken line(s): {some(broken)}", "signals.skip_broken_rows")
    filled = {n: np.array(c + [""] * (len(lines) - len(c)), TEXT) for n, c in columns.items()}
    row_name = "record" if is_list else "line"
    return replace(table_of(path, filled), lines=np.array(lines), row_name=row_name)


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            text = value if type(value) is str else json.dumps(value)
            yield prefix + name, "" if value is None else text
