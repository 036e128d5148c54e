"""A table that remembers the line of each row, so that an error can point to a wrong value."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ....support.errors import InputError, some
from ....support.guards import unguarded
from ..record import decide, full_key, given, skip
from .cells import TEXT, as_text, column_key, is_fraction, is_words, to_numbers, to_places
from .ids import clean_ids, distinct_ids
from .stray_rows import count_unit_rows, heading_rows

_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")
_INDEX_KEYS = ("", "unnamed0")
# The relative positions of the sampled rows, from 0 to 1.
_PLACES = np.sort(np.arange(60) * 0.6180339887 % 1)


@dataclass(frozen=True)
class Table:
    """Columns under an optional header. Each holds stripped text, numbers or dates."""

    source: str
    data: list[np.ndarray]
    lines: np.ndarray
    header: list[str] | None = None
    units: list[str] | None = None  # The row below the header, if it holds units.
    row_name: str = "line"  # The word that messages use for the numbers in ``lines``.
    decimal_comma: bool = False  # Whether a comma in a number is known to be the decimal mark.
    counts_from_1904: bool = False  # Whether day numbers count from 1904, as in some workbooks.
    unused_header: str = ""  # Why a line that looks like a header is not used as the header.

    @classmethod
    def of(cls, source: object, cells: np.ndarray, header: list[str] | None = None) -> Self:
        """Build a table from a 2-D array of text or numbers."""
        return cls(str(source), list(cells.T), np.arange(1, len(cells) + 1), header, row_name="row")

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.data)

    @cached_property
    def cells(self) -> np.ndarray:
        """All cells as text, which is slow for a large table of numbers."""
        return np.stack(list(map(as_text, self.data)), axis=1)

    @property
    def first_row(self) -> list[str]:
        return self.head(1)[0].tolist()

    @cached_property
    def keys(self) -> list[str]:
        """The column names, normalised for comparison."""
        return [column_key(name) for name in self.header or []]

    @property
    def has_index(self) -> bool:
        """Whether the first column has no name, as with the index that pandas writes."""
        return self.width > 1 and bool(self.header) and self.keys[0] in _INDEX_KEYS

    def name(self, column: int) -> str:
        """Return a column's name, or its number counted from 1 if the table has no header."""
        return self.header[column] if self.header else str(column + 1)

    def named(self, columns: Iterable[int]) -> str:
        """Return the names of ``columns`` as a list for a message."""
        return some((repr(self.name(c)) if self.header else f"column {c + 1}" for c in columns), 12)

    def key(self, column: int) -> str:
        return self.keys[column] if self.header else ""

    def unit(self, column: int) -> str:
        return self.units[column] if self.units else ""

    def error(self, row: int, problem: str) -> InputError:
        """Return the error to raise for a problem in ``row``."""
        return InputError(f"{self.source}, {self.row_name} {self.lines[row]}: {problem}")

    def decide(self, subject: str, choice: str | list[int], key: str, rival: str = "") -> None:
        """Record a decision about this table. ``choice`` is a text or a list of columns."""
        said = choice if isinstance(choice, str) else self.named(choice) or "none"
        decide(self.source, subject, said, key, rival)

    def refuse(self, wrong: np.ndarray, column: int, problem: str) -> None:
        """If any row is ``wrong``, raise an error that quotes ``column`` in the first such row."""
        if wrong.any():
            row = int(wrong.argmax())
            raise self.error(row, f"{self.cell(row, column)[:40]!r} {problem}")

    # Parts

    def head(self, count: int) -> np.ndarray:
        return self.rows(slice(count)).cells

    def rows(self, chosen: np.ndarray | slice) -> Self:
        return replace(self, data=[part[chosen] for part in self.data], lines=self.lines[chosen])

    def skipping(self, unwanted: np.ndarray, what: str, key: str = "") -> Self:
        """Return the table without the ``unwanted`` rows. A warning describes them as ``what``."""
        if not len(lines := self.lines[unwanted]):
            return self
        skip(self.source, f"{len(lines)} {what}, on {self.row_name} {some(lines)}", key)
        return self.rows(~unwanted)

    def columns(self, chosen: slice) -> Self:
        header, units = (names and names[chosen] for names in (self.header, self.units))
        return replace(self, data=self.data[chosen], header=header, units=units)

    def without_index(self) -> Self:
        return self.columns(slice(1, None)) if self.has_index else self

    def with_header(self) -> Self:
        """Return the table with its first row as the header.

        Rows of units, and later repeats of the header or the units, are removed from the data.
        """
        top = 1 + count_unit_rows(self.cells)
        if isinstance(lines := given("header_row"), list):
            top = int(np.searchsorted(self.lines, lines[1], "right"))
        is_stray = heading_rows(self.cells, top)
        if is_stray.all():
            raise self.error(0, "there is no data below this header. Check the file.")
        decide(self.source, "header", f"line {self.lines[0]}", "header_row")
        what = "row(s) of units or dashes" + " or a repeated header" * bool(is_stray.sum() > top)
        body = self.rows(slice(1, None)).skipping(is_stray[1:], what, "header_row")
        units = self.cells[1].tolist() if top > 1 else None
        return replace(body, header=self.first_row, units=units)

    def with_plain_header(self) -> Self:
        """Return the table with its first row as the header, if that row cannot be data.

        The first row cannot be data if it has words above columns that contain no words, or if it
        begins with the name of pandas' index.
        """
        if self.header is not None or len(self) == 1 or given("header_row") is False:
            return self
        first, top = self.first_row, self.head(100)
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
        """Return the column that has the first of ``names`` found in the header, or None."""
        for key in filter(set(self.keys).__contains__, map(column_key, names)):
            if self.keys.count(key) > 1:
                raise InputError(f"{self.source} has two columns named {key!r}. Rename one.")
            return self.keys.index(key)
        return None

    def chosen(self, name: str, key: str) -> int:
        """Return the column that the user chose with ``key``.

        ``name`` is the column's name, its number counted from 1, or words that only its name
        contains.
        """
        if (column := self.find([name, f"{name} UTC"])) is not None:
            return column
        if name.isdecimal() and 1 <= int(name) <= self.width:
            return int(name) - 1
        words = rf"{re.escape(name.strip())}(?![^\W_])"
        for pattern in f"^{words}", rf"(?<![^\W_]){words}":
            named = [c for c, own in enumerate(self.header or []) if re.search(pattern, own, re.I)]
            # For example, "Temp" finds "Temp, °C (S/N: 1234)", whatever the logger's serial number.
            if len(named) == 1:
                return named[0]
        raise self.lacks(f"column {name!r}", key)

    def lacks(self, what: str, key: str) -> InputError:
        choices = some(self.header, 12) if self.header else f"the numbers 1 to {self.width}"
        why = f": {self.unused_header}, so it is not used as the header. The table"
        problem = f"{self.source}{why * bool(self.unused_header and not self.header)} has no {what}"
        return InputError(f"{problem}. In {full_key(key)}, name one of {choices}.")

    def with_role(self, role: str, names: Iterable[str]) -> int | None:
        """Return the column that ``[layout]`` gives this role, or else one named in ``names``."""
        name = (given("columns") or {}).get(role)
        column = self.chosen(name, "columns") if name else self.find(names)
        if column is not None:
            self.decide(f"{role} column", [column], "columns")
        return column

    def require(self, names: Sequence[str]) -> int:
        """Return the column for the role ``names[0]`` as `with_role` does, or raise an error."""
        if (column := self.with_role(names[0], names)) is None:
            raise self.lacks(f"column named {names[0]!r}", f"{full_key('columns')}.{names[0]}")
        return column

    def cell(self, row: int, column: int) -> str:
        return as_text(self.data[column][row : row + 1])[0]

    def texts(self, column: int) -> list[str]:
        return as_text(self.data[column]).tolist()

    def is_empty(self, column: int) -> np.ndarray:
        cells = self.data[column]
        return cells == "" if cells.dtype == TEXT else np.isnan(cells)

    def sample(self, column: int) -> list[str]:
        """Return a sample of the filled cells from all over a column.

        The rows are unevenly spaced, because evenly spaced rows could all fall on midnight.
        """
        sample = _spread(self.data[column])
        return sample if all(sample) else _spread(self.data[column][~self.is_empty(column)])

    def labels(self, column: int) -> tuple[list[str], np.ndarray]:
        """Return a column's distinct ids in order of appearance, and each row's index in them."""
        distinct, places = to_places(self.data[column].tolist())
        if self.data[column].dtype != TEXT:
            distinct = as_text(np.array(distinct, self.data[column].dtype)).tolist()
        names, merged = to_places(clean_ids(map(unguarded, distinct)))
        return names, merged[places]

    def ids(self, column: int, *, unique: bool = False, gaps: bool = False) -> list[str]:
        """Return a column of node ids. An empty cell is refused unless ``gaps`` are allowed."""
        for row in np.flatnonzero(self.is_empty(column))[: not gaps]:
            raise self.error(row, f"column {column + 1} is empty. Fill it in, or remove the row.")
        names, places = self.labels(column)
        names = distinct_ids(self.source, names)  # This enforces the limit on the number of nodes.
        is_repeat = (places != np.arange(len(self))) & unique
        self.refuse(is_repeat, column, "is listed twice. Give each node one row.")
        return [names[place] for place in places.tolist()]

    def raw_numbers(self, columns: Iterable[int]) -> np.ndarray:
        """Return rows × columns, with NaN for a gap and infinity for any other non-number."""
        return np.stack([to_numbers(self.data[c], given("decimal")) for c in columns], axis=1)

    def loose_numbers(self, column: int) -> np.ndarray:
        """Return a column as numbers, with NaN for every cell that is not a finite number."""
        values = self.raw_numbers([column])[:, 0]
        return np.where(np.isinf(values), np.nan, values)

    def numbers(self, column: int, *, gaps: bool = False) -> np.ndarray:
        """Return a column of finite numbers, with NaN for a gap if ``gaps`` are allowed."""
        return self.matrix([column], gaps=gaps)[:, 0]

    def matrix(self, columns: Sequence[int] | None = None, *, gaps: bool = False) -> np.ndarray:
        """Return several columns, by default all, under the same rules as `numbers`."""
        columns = range(self.width) if columns is None else columns
        values = self.raw_numbers(columns)
        wrong = np.isinf(values) if gaps else ~np.isfinite(values)
        mend = "Correct it, or empty the cell to mark a gap." if gaps else "Correct it."
        for _, place in np.argwhere(wrong)[:1]:
            problem = f"in column {columns[place] + 1} is not a finite number. {mend}"
            self.refuse(wrong[:, place], columns[place], problem)
        self.check_commas(columns)
        return values

    def check_commas(self, columns: Iterable[int]) -> None:
        """Refuse numbers whose commas may be thousands separators rather than decimal marks."""
        texts = [self.data[column] for column in columns if self.data[column].dtype == TEXT]
        if given("decimal") or not any((np.strings.find(part, ",") >= 0).any() for part in texts):
            return
        cells = np.stack(texts, axis=1)
        has_comma, has_point = (np.strings.find(cells, mark) >= 0 for mark in ",.")
        if has_point.any():
            rarer = min(has_comma, has_point, key=np.count_nonzero)
            problem = "has a different decimal mark from the other numbers"
        elif not self.decimal_comma and all(map(_THOUSANDS.fullmatch, cells[has_comma])):
            rarer, problem = has_comma, "has a comma that may mark either decimals or thousands"
        else:
            return decide(self.source, "decimal mark", "a comma", "decimal")
        row, column = np.argwhere(rarer)[0]
        mend = f'Set {full_key("decimal")} to the decimal mark, "." or ",".'
        raise self.error(row, f"{cells[row, column]!r} {problem}. {mend}")


def _spread(cells: np.ndarray) -> list[str]:
    places = slice(None) if len(cells) <= len(_PLACES) else (_PLACES * len(cells)).astype(int)
    return as_text(cells[places]).tolist()
