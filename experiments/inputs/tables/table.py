"""A table of text that knows the line of each row, and so can say where a value is wrong."""

import contextlib
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ....support.errors import InputError, some, warn
from .cells import column_key, is_fraction, is_words, to_number
from .ids import clean_ids, distinct_ids
from .stray_rows import count_unit_rows, heading_rows

TEXT = np.dtypes.StringDType()
"""Do not index it by an array beside a number, or assign to it by an array of indices. NumPy
corrupts long strings there, up to version 2.2 at least."""

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_INDEX_KEYS = ("", "unnamed0")
_PLACES = np.sort(np.arange(60) * 0.6180339887 % 1)  # of sampled rows, from 0 to 1


@dataclass(frozen=True)
class Table:
    """Rows of stripped cells, under an optional header."""

    source: str
    cells: np.ndarray
    lines: np.ndarray
    header: list[str] | None = None
    decimal_comma: bool = False
    """Whether a comma in a number is known to be the decimal mark."""
    row_name: str = "line"
    """What messages call the numbers in ``lines``."""
    units: list[str] | None = None
    """The row below the header, if that holds units."""

    @classmethod
    def of_array(cls, source: object, values: np.ndarray) -> Self:
        """The table that holds the numbers of a 2-D array."""
        return cls(str(source), values.astype(TEXT), np.arange(1, len(values) + 1), row_name="row")

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def width(self) -> int:
        return self.cells.shape[1]

    @property
    def first_row(self) -> list[str]:
        return self.cells[0].tolist()

    @property
    def keys(self) -> list[str]:
        """The header, as column names are compared."""
        return [column_key(name) for name in self.header or []]

    @property
    def has_index(self) -> bool:
        """Whether the first column has no name, as with the index that pandas writes."""
        names = self.header or []
        return len(names) > 1 and column_key(names[0]) in _INDEX_KEYS

    def name(self, column: int) -> str:
        """A column's name, or without a header its number from 1."""
        return self.header[column] if self.header else str(column + 1)

    def key(self, column: int) -> str:
        return column_key(self.header[column]) if self.header else ""

    def unit(self, column: int) -> str:
        return self.units[column] if self.units else ""

    def error(self, row: int, problem: str) -> InputError:
        """The error to raise for a problem in ``row``."""
        return InputError(f"{self.source}, {self.row_name} {self.lines[row]}: {problem}")

    def refuse(self, wrong: np.ndarray, column: int, problem: str) -> None:
        """Raise an error that quotes ``column`` in the first of the rows that are ``wrong``."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{self.cells[row, column][:40]!r} {problem}")

    # Parts

    def rows(self, chosen: np.ndarray | slice) -> Self:
        """The table of the ``chosen`` rows."""
        return replace(self, cells=self.cells[chosen], lines=self.lines[chosen])

    def skipping(self, unwanted: np.ndarray, what: str) -> Self:
        """The table without the ``unwanted`` rows, which a warning counts as ``what``."""
        if not unwanted.any():
            return self
        lines = self.lines[unwanted]
        warn(f"{self.source}: skipped {len(lines)} {what}: line {some(lines)}.")
        return self.rows(~unwanted)

    def columns(self, chosen: slice) -> Self:
        """The table of the ``chosen`` columns."""
        header, units = (names and names[chosen] for names in (self.header, self.units))
        return replace(self, cells=self.cells[:, chosen], header=header, units=units)

    def without_margins(self) -> Self:
        """The table without the empty columns at its left and right."""
        filled = np.flatnonzero((self.cells != "").any(axis=0))
        return self.columns(slice(filled[0], filled[-1] + 1))

    def without_index(self) -> Self:
        """The table without the index that pandas writes, if it has one."""
        return self.columns(slice(1, None)) if self.has_index else self

    def with_header(self) -> Self:
        """The table with its first row as the header, without units and repeats of either."""
        top = 1 + count_unit_rows(self.cells)
        is_stray = heading_rows(self.cells, top)
        if is_stray.all():
            raise self.error(0, "there is no data below this header. Check the file.")
        if lines := self.lines[is_stray][1:].tolist():
            what = "units or a repeated header" if len(lines) >= top else "units"
            warn(f"{self.source}: skipped {len(lines)} row(s) of {what}, on line {some(lines)}.")
        data = self.rows(~is_stray if len(lines) >= top else slice(top, None))
        return replace(
            data, header=self.first_row, units=self.cells[1].tolist() if top > 1 else None
        )

    def with_plain_header(self) -> Self:
        """The table with its first row as the header, if that row cannot be data.

        That is so if it has words above columns that have none, or begins with pandas' index.
        """
        if self.header is not None or len(self) == 1:
            return self
        first = self.first_row
        top = self.cells[:100]
        below = top[~heading_rows(top, 1 + count_unit_rows(top))]
        margins = [*first[1:], *below[:, 0]]
        has_margins = all(margins) and not any(map(is_fraction, margins))
        is_indexed = has_margins and column_key(first[0]) in _INDEX_KEYS
        are_named = [
            is_words(name) or not name
            for name, column in zip(first, below.T.tolist(), strict=True)
            if any(column) and not any(map(is_words, column))
        ]
        has_names = bool(are_named) and all(are_named) and any(map(is_words, first))
        return self.with_header() if has_names or is_indexed else self

    # Columns

    def find(self, names: Iterable[str]) -> int | None:
        """The column with the first of ``names`` that the header has."""
        keys = self.keys
        for key in map(column_key, names):
            if keys.count(key) > 1:
                raise InputError(f"{self.source} has two columns named {key!r}. Rename one.")
            if key in keys:
                return keys.index(key)
        return None

    def require(self, names: Sequence[str]) -> int:
        """As `find`, but the column must be there."""
        column = self.find(names)
        if column is None:
            found = (
                f"Its columns are {some(self.header, 12)}" if self.header else "It has no header"
            )
            raise InputError(
                f"{self.source} has no column named {names[0]!r}. {found}. Name the column so."
            )
        return column

    def texts(self, column: int) -> list[str]:
        """A column as written."""
        return self.cells[:, column].tolist()

    def sample(self, column: int) -> list[str]:
        """Filled cells from all over a column, not evenly spaced, lest all fall on midnight."""
        cells = self.cells[:, column]
        sample = _spread(cells)
        return sample if all(sample) else _spread(cells[cells != ""])

    def loose_numbers(self, column: int) -> np.ndarray:
        """A column with NaN for whatever is no finite number."""
        values = to_numbers(self.cells[:, [column]])[:, 0]
        return np.where(np.isinf(values), np.nan, values)

    def ids(self, column: int, *, unique: bool = False) -> list[str]:
        """A column of node ids, with none missing."""
        for row in np.flatnonzero(self.cells[:, column] == "")[:1]:
            raise self.error(row, f"column {column + 1} is empty. Fill it in, or remove the row.")
        ids = clean_ids(self.texts(column))
        if len(distinct_ids(self.source, ids)) < len(ids) and unique:
            is_repeat = np.ones(len(ids), bool)
            is_repeat[np.unique(np.array(ids, object), return_index=True)[1]] = False
            self.refuse(is_repeat, column, "is listed twice. Give each node one row.")
        return ids

    def numbers(self, column: int, *, gaps: bool = False) -> np.ndarray:
        """A column of finite numbers, with NaN for a gap if ``gaps`` are allowed."""
        return self.matrix([column], gaps=gaps)[:, 0]

    def matrix(self, columns: Sequence[int] | None = None, *, gaps: bool = False) -> np.ndarray:
        """As `numbers`, for several columns; by default all."""
        columns = range(self.width) if columns is None else columns
        cells = self.cells[:, columns]
        values = to_numbers(cells)
        wrong = np.isinf(values) if gaps else ~np.isfinite(values)
        mend = "Correct it, or empty the cell to mark a gap." if gaps else "Correct it."
        if wrong.any():
            column = int(np.argwhere(wrong)[0, 1])
            problem = f"in column {columns[column] + 1} is not a finite number. {mend}"
            self.refuse(wrong[:, column], columns[column], problem)
        self.check_commas(cells)
        return values

    def check_commas(self, cells: np.ndarray) -> None:
        """Refuse commas that may mark thousands rather than decimals."""
        has_comma = np.strings.find(cells, ",") >= 0
        if not has_comma.any():
            return
        has_point = np.strings.find(cells, ".") >= 0
        if has_point.any():
            rarer = min(has_comma, has_point, key=np.count_nonzero)
            problem = "has another decimal mark than the other numbers. Use one mark throughout."
        elif not self.decimal_comma and all(map(_THOUSANDS.fullmatch, cells[has_comma])):
            rarer = has_comma
            problem = "may hold decimals or thousands. Write it with a point, or with no mark."
        else:
            return
        row, column = np.argwhere(rarer)[0]
        raise self.error(row, f"{cells[row, column]!r} {problem}")


def _spread(cells: np.ndarray) -> list[str]:
    return (
        cells if len(cells) <= len(_PLACES) else cells[(_PLACES * len(cells)).astype(int)]
    ).tolist()


def to_places(texts: list[str]) -> tuple[list[str], np.ndarray]:
    """Each of ``texts`` once, in the order of first mention, and the place of each among those."""
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def to_numbers(cells: np.ndarray) -> np.ndarray:
    """Apply `to_number` to a 2-D array of cells."""
    blocks = np.array_split(cells, 1 + cells.size // 65536)
    values = [_block_to_numbers(block.flatten()) for block in blocks]
    return np.concatenate(values).reshape(cells.shape)


def _block_to_numbers(cells: np.ndarray) -> np.ndarray:
    if (np.strings.find(cells, "_") < 0).all():  # which Python would allow between digits
        cells[(cells == "") | (cells == "NA")] = "nan"  # the commonest gaps keep to the quick way
        with contextlib.suppress(ValueError):
            return cells.astype(np.float64)
    return np.fromiter(map(to_number, cells.tolist()), np.float64, len(cells))
