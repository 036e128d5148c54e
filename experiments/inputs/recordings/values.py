"""The readings in the cells of a table."""

import re
from collections import Counter

import numpy as np

from ....support.errors import warn
from ..tables.cells import is_gap, is_number, to_number
from ..tables.table import Table, to_numbers
from .gaps import gap_words, warn_of_marks, without_sentinels
from .series import RecordingOptions

# Marks of thousands that cannot be decimal marks: 1,234.5 and 1.234,5 and 1 234.
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,. '\xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]*\d)\s*([%°º].*|[^\W\d_].*)")


def read_values(table: Table, columns: list[int], options: RecordingOptions) -> np.ndarray:
    """The readings in these columns, with NaN for every kind of gap."""
    cells = table.cells[:, columns]
    values = to_numbers(cells)
    words, marks = gap_words(options.missing), Counter[str]()
    for place in np.flatnonzero(np.isinf(values).any(axis=0)):
        rows, column = np.flatnonzero(np.isinf(values[:, place])), cells[:, place].tolist()
        written = [column[row] for row in rows]
        unit = unit_in_cells(table, columns[place], words)
        if unit:
            warn(f"{table.source}: the readings in {table.name(columns[place])!r} end in {unit!r}.")
        plain = {text: "" if text.lower() in words else _plain(text, unit) for text in set(written)}
        if options.skip_broken_rows:
            plain = {text: number if is_number(number) else "" for text, number in plain.items()}
        marks.update(repr(text[:20]) for text in written if not plain[text])
        cells[:, place] = [plain.get(text, text) for text in column]
        values[rows, place] = [to_number(plain[text]) for text in written]
        problem = f"in column {columns[place] + 1} is not a finite number."
        mend = "If it marks a gap, add it to signals.missing, or set signals.skip_broken_rows."
        table.refuse(np.isinf(values[:, place]), columns[place], f"{problem} {mend}")
    warn_of_marks(table.source, marks)
    table.check_commas(cells)
    return without_sentinels(table.source, values, options.missing)


def unit_in_cells(table: Table, column: int, gap_words: frozenset[str]) -> str:
    """The unit that follows the number in all the cells of a column, as in ``21.5 °C``, if any."""
    cells = [c for c in table.sample(column) if not (is_gap(c) or c.lower() in gap_words)]
    units = {found[2] if (found := _WITH_UNIT.fullmatch(cell)) else "" for cell in cells}
    return units.pop() if len(units) == 1 and len(cells) > 1 else ""


def _plain(text: str, unit: str) -> str:
    number = text.removesuffix(unit).strip() or text
    grouped = None if is_number(number) else _GROUPED.fullmatch(number)
    return number.replace(grouped[1], "") if grouped else number
