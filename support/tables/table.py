"""A table of text that knows the line of each row, and so can say where a value is wrong."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np

from ..errors import InputError, some
from .cells import column_key, is_fraction, is_words, to_number
from .ids import clean_ids, distinct_ids

TEXT = np.dtypes.StringDType()

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_INDEX_KEYS = ("", "unnamed0")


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

    def columns(self, chosen: slice) -> Self:
        """The table of the ``chosen`` columns."""
        return replace(
            self, cells=self.cells[:, chosen], header=self.header and self.header[chosen]
        )

    def without_margins(self) -> Self:
        """The table without the empty columns at its left and right."""
        filled = np.flatnonzero((self.cells != "").any(axis=0))
        return self.columns(slice(filled[0], filled[-1] + 1))

    def without_index(self) -> Self:
        """The table without the index that pandas writes, if it has one."""
        return self.columns(slice(1, None)) if self.has_index else self

    def with_header(self) -> Self:
        """The table with its first row as the header."""
        if len(self) == 1:
            raise self.error(0, "there is no data below this header. Check the file.")
        return replace(self.rows(slice(1, None)), header=self.first_row)

    def with_plain_header(self) -> Self:
        """The table with its first row as the header, if that row cannot be data.

        That is so if it has words above columns that have none, or begins with pandas' index.
        """
        if self.header is not None or len(self) == 1:
            return self
        first = self.first_row
        below = self.cells[1:100]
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
        self._check_commas(cells)
        return values

    def _check_commas(self, cells: np.ndarray) -> None:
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


def to_numbers(cells: np.ndarray) -> np.ndarray:
    """Apply `to_number` to a 2-D array of cells."""
    blocks = (block.ravel().tolist() for block in np.array_split(cells, 1 + cells.size // 65536))
    values = np.fromiter(map(to_number, chain.from_iterable(blocks)), np.float64, cells.size)
    return values.reshape(cells.shape)
