"""Fast parsing of the middle rows of a large text table, with pandas.

The first and the last rows are read one by one, and determine the layout of the table. The rows
between them are parsed in bulk only if all are complete data rows, with no comment or header among
them. Otherwise they too are read one by one, which gives the same table more slowly.
"""

import io
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from .cells import GAPS, TEXT, as_text, is_date, is_fraction, is_number, is_words, to_numbers
from .delimited import Row, blocks
from .header import Top
from .stray_rows import TOTALS
from .table import Table

# A shorter text can be read row by row in less time than it takes to import pandas.
_LEAST_CHARACTERS = 1 << 18
_BLOCK_CHARACTERS = 1 << 22
_USUAL_ROWS, _LAST_ROWS = 100, 20
_GAPS = [spell(gap) for gap in GAPS for spell in (str, str.upper)] + ["NaN", "None"]
# This matches cells that must stay text: 007, more digits than a float holds, true and false.
_ID = re.compile(r"(?im)^(0\d|-?\d{16}|[tf])")


@dataclass(frozen=True)
class Bulk:
    separator: str
    decimal: str
    headings: set[str]  # The words in the titles, the header and the units, in lower case.
    usual: list[np.ndarray]  # Each column of the sampled rows, as numbers or as text.
    columns: tuple[np.ndarray, ...] = ()
    next_line: int = 0
    rest: str = ""  # The text from ``next_line`` to the end.

    def is_filled(self) -> np.ndarray:
        filled = (c == c if c.dtype == float else np.strings.str_len(c) for c in self.columns)
        return np.array([cells.any() for cells in filled])

    def within(self, table: Table, kept: slice) -> Table:
        """Insert the ``kept`` columns of the bulk rows into the ``table`` of all other rows."""
        place, count = int(np.searchsorted(table.lines, self.next_line)), len(self.columns[0])
        data = []
        for own, middle in zip(table.data, self.columns[kept], strict=True):
            own = self.as_numbers(own) if middle.dtype == float else own
            data.append(self.joined([own[:place], middle, own[place:]]))
        if self.decimal == "," and any(c.dtype == float and (c % 1 > 0).any() for c in data):
            table.decide("decimal mark", "a comma", "decimal")
        lines = np.insert(table.lines, place, np.arange(self.next_line - count, self.next_line))
        return replace(table, data=data, lines=lines)

    def as_numbers(self, cells: np.ndarray) -> np.ndarray:
        """Return the column as numbers, or unchanged if converting it would lose information.

        For example, NA in a column of whole numbers may be a node id and not a gap.
        """
        values, text = to_numbers(cells), "\n".join(cells.tolist())
        if np.isinf(values).any() or ".,"[self.decimal == "."] in text or _ID.search(text):
            return cells
        return values if (values % 1 > 0).any() or (cells[np.isnan(values)] == "").all() else cells

    def joined(self, parts: list[np.ndarray]) -> np.ndarray:
        """Concatenate the parts of a column. The result is text if any part is text."""
        if {part.dtype.kind for part in parts} in ({"f"}, {"S"}):
            return np.concatenate(parts)
        for place in [place for place, part in enumerate(parts) if part.dtype == float]:
            parts[place] = np.strings.replace(as_text(parts[place]), ".", self.decimal)
        return np.concatenate(parts, dtype=TEXT, casting="unsafe")

    def parse(self, block: bytes) -> list[np.ndarray]:
        """Return the columns of a block, or an empty list if it must be read row by row.

        The bytes are checked first, because pandas would pad a short row and read 007 as 7.
        """
        codes = np.frombuffer(b"\n" + block + b"\n\n", np.uint8)
        ends = ord(self.separator), ord("\n")
        if self.separator == " ":
            starts = np.flatnonzero((codes[:-1] <= ord(" ")) & (codes[1:] > ord(" "))) + 1
        else:
            starts = np.flatnonzero((codes[:-3] == ends[0]) | (codes[:-3] == ends[1])) + 1
        if len(starts) != (rows := block.count(b"\n")) * len(self.usual):
            return []
        sizes = np.diff(starts, append=len(block) + 1).reshape(rows, -1)
        has_spaces = self.separator == " " or bool((codes[starts] == ord(" ")).any())
        if has_spaces or b'"' in block:  # A cell begins after any spaces and quotes.
            others = np.flatnonzero((codes != ord(" ")) & (codes != ord('"')))
            starts = others[np.searchsorted(others, starts)]
        first, second = (codes[starts + offset].reshape(rows, -1) for offset in (0, 1))
        is_empty = np.isin(first[np.isin(first[:, 0], ends)], ends).all(axis=1)
        if np.isin(first[:, 0], list(b"#%/`")).any() or is_empty.any():
            return []

        is_padded = (first == ord("0")) & (second - np.uint8(ord("0")) <= 9)
        longest = [own.max() for own in sizes.T] if block.isascii() else [999] * len(self.usual)
        # Fixed-width byte strings are much faster than Python objects.
        texts = [f"S{size}" if size < 256 else "O" for size in longest]
        is_numeric = ~np.array([own.any() for own in is_padded.T])
        is_numeric &= [own.dtype == float for own in self.usual]
        read = partial(self._by_pandas, block, has_spaces)
        columns = read(np.where(is_numeric, "f8", texts).tolist()) or read(texts)
        initials = [spell(word).encode()[0] for word in self.headings for spell in (str, str.upper)]
        for place, column in enumerate(columns):
            if len(column) != rows:
                return []
            if column.dtype != float:
                suspects = column[np.isin(first[:, place], initials)].astype(TEXT).tolist()
                has_quotes = b'""' in block and '"' in "".join(column.astype(TEXT).tolist())
                if has_quotes or self.headings.intersection(map(str.lower, set(suspects))):
                    return []
                if self.usual[place].dtype == float:
                    columns[place] = self.as_numbers(column.astype(TEXT))
        return columns

    def _by_pandas(self, block: bytes, has_spaces: bool, kinds: list[str]) -> list[np.ndarray]:
        """Parse a block with pandas, and return its columns.

        Return an empty list if a row is too long, or if a cell in a numeric column is not a number.
        """
        import pandas as pd

        from ....support.formats import EXACT_FLOATS

        numeric = (place for place, kind in enumerate(kinds) if kind == "f8")
        try:
            frame = pd.read_csv(
                io.BytesIO(block),
                sep=r"\s+" if self.separator == " " else self.separator,
                header=None,
                dtype=dict(enumerate(kinds)),
                decimal=self.decimal,
                skipinitialspace=has_spaces,
                keep_default_na=False,
                na_values={c: _GAPS if (self.usual[c] % 1 > 0).any() else [""] for c in numeric},
                **EXACT_FLOATS,
            )
            pairs = zip(frame, (TEXT if kind == "O" else kind for kind in kinds), strict=True)
            columns = [frame[name].to_numpy().astype(kind, copy=False) for name, kind in pairs]
        except ValueError:
            return []
        is_huge = any((np.abs(column) >= 1e15).any() for column in columns if column.dtype == float)
        return [] if is_huge else [c if c.dtype == float else np.strings.strip(c) for c in columns]


def read_bulk(text: str, separator: str, top: Top, as_numbers: bool) -> Bulk | None:
    """Parse the rows in bulk, starting with the last row that ``top`` has sampled.

    Return None if there are too few rows, or if any of them is not a complete data row.
    """
    sample, width = top.rows, top.width
    usual = [row.cells for row in sample[1:][-_USUAL_ROWS:] if not row.is_comment]
    is_even = len(usual) == _USUAL_ROWS and width <= min(map(len, usual)) == max(map(len, usual))
    if len(text) < _LEAST_CHARACTERS or len(separator.encode()) > 1 or not is_even:
        return None
    ends = [0, *(end.end() for end in islice(re.finditer("\n", text), sample[-1].line - 1))]
    begin, stop = ends[-1], len(text)
    for _ in range(_LAST_ROWS):
        stop = text.rfind("\n", 0, max(stop - 1, 0)) + 1

    # If files were concatenated, the header is repeated. The header may consist of numbers.
    names, header = _words(sample[0], is_date), text[ends[sample[0].line - 1] : begin]
    may_repeat = not names and any(map(is_fraction, usual[-1]))
    is_joined = may_repeat and text.find("\n" + header[: header.find("\n") + 1], begin - 1) >= 0
    if begin >= stop or is_joined or any(names & _words(r, is_date) for r in sample[1:]):
        return None
    headings = names.union(TOTALS, *(_words(row, is_number) for row in top.titles + sample[:4]))
    decimal = "," if separator == ";" and any("," in "".join(cells) for cells in usual) else "."
    bulk = Bulk(separator, decimal, headings, list(np.array(usual, TEXT).T))
    bulk = replace(bulk, usual=list(map(bulk.as_numbers, bulk.usual))) if as_numbers else bulk
    parts = []
    for block in blocks(text, begin, stop, _BLOCK_CHARACTERS):
        parts.append(bulk.parse(block.encode()))
        if not parts[-1]:
            return None
    columns = tuple(bulk.joined([part.pop(0) for part in parts]) for _ in bulk.usual)
    next_line = sample[-1].line + len(columns[0])
    bulk = replace(bulk, columns=columns, next_line=next_line, rest=text[stop:])
    return None if bulk.is_filled()[width:].any() else bulk


def _words(row: Row, is_reading: Callable[[str], bool]) -> set[str]:
    """Return the words of a row that may be a title, a header or a row of units.

    A row that has a time or a reading is data, and gives the empty set.
    """
    is_data = any(is_date(cell) or is_reading(cell) for cell in row.cells)
    return set() if is_data else {cell.lower() for cell in row.cells if is_words(cell)}
