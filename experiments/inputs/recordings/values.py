"""Reading values from cells and arrays, and recognising gap marks such as words and −9999."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ....support.errors import some, warn
from ..checks import blocks_of, count_by_column
from ..record import decide
from ..tables.cells import TEXT, is_gap, is_number, to_number, ungrouped
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.table import Table
from .series import ENDS_HOLD, Missing, RecordingOptions

_WORDS = frozenset(
    {"mq", "mm", "unavailable", "unknown", "nodata", "no data", "nd", "n.d.", "n.a.", "nil"}
    | {".", "--", "---", "----", "–", "—"}
)
_SENTINELS = [
    *(-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999),
    *(-6999, -7999, 999.9, 9999, 9999.9, 99999, 999999, 9.96921e36, -3.4028235e38),
    # These are the limits of a logger's 32-bit integers.
    *(-(2**31), 1 - 2**31, 2**31 - 1, 2**32 - 1),
]
_WITH_UNIT = re.compile(r"([-+−]?[\d.,]*\d)\s*([%°º].*|[^\W\d_].*)")


def read_values(table: Table, columns: list[int], options: RecordingOptions) -> np.ndarray:
    """Return the readings in these columns, with NaN for every kind of gap.

    With ``signals.hold``, a gap mark becomes `ENDS_HOLD` instead.
    """
    values, data = table.raw_numbers(columns), list(table.data)
    words, marks = gap_words(options.missing), Counter[str]()
    for place in np.flatnonzero(count_by_column(np.isinf(values))):
        rows, column = np.flatnonzero(np.isinf(values[:, place])), columns[place]
        cells = table.texts(column)
        written = [cells[row] for row in rows]
        if unit := unit_in_cells(table, column, words):
            warn(f"{table.source}: the readings in {table.name(column)!r} end in {unit!r}.")
        plain = {text: ungrouped(text.removesuffix(unit).strip() or text) for text in set(written)}
        for text, number in plain.items():
            if text.lower() in words or (options.skip_broken_rows and not is_number(number)):
                plain[text] = ""
        marks.update(repr(text[:20]) for text in written if not plain[text])
        data[column] = np.array([plain.get(text, text) for text in cells], TEXT)
        values[rows, place] = [to_number(plain[text]) for text in written]
        problem = f"in column {column + 1} is not a finite number."
        mend = "If it marks a gap, add it to signals.missing, or set signals.skip_broken_rows."
        table.refuse(np.isinf(values[:, place]), column, f"{problem} {mend}")
        values[rows[np.isnan(values[rows, place])], place] = ENDS_HOLD if options.hold else np.nan
    replace(table, data=data).check_commas(columns)
    return without_sentinels(table.source, values, options, marks)


def unit_in_cells(table: Table, column: int, gap_words: frozenset[str]) -> str:
    """Return the unit that follows the number in every cell, as in ``21.5 °C``, or else ""."""
    cells = [c for c in table.sample(column) if not (is_gap(c) or c.lower() in gap_words)]
    units = {found[2] if (found := _WITH_UNIT.fullmatch(cell)) else "" for cell in cells}
    return units.pop() if len(units) == 1 and len(cells) > 1 else ""


def gap_words(missing: Missing) -> frozenset[str]:
    """Return the lower-case words that mark a gap in a recording, beyond those of every table."""
    return _WORDS.union(mark.strip().lower() for mark in missing or [] if isinstance(mark, str))


def without_sentinels(
    source: str, values: np.ndarray, options: RecordingOptions, words: Counter[str] | None = None
) -> np.ndarray:
    """Return ``values`` with the sentinels, which are numbers that mark a gap, replaced by gaps.

    The numbers in ``missing`` are always replaced, and the usual sentinels are replaced if they
    stand out. ``words`` counts the other gap marks that the file has.
    """
    declared = [to_number(str(mark)) for mark in options.missing or [] if is_number(str(mark))]
    marks, counts = _holding(values, declared), Counter(words)
    suspects = set() if options.missing is False else _holding(values, _SENTINELS) - marks
    usual = {(c, value) for c, value in suspects if _stands_out(values[:, c], value, declared)}
    if marks or usual:
        check_limit(source, values.size, MAX_VALUES, "values, some of which are gap marks")
        values = np.array(values)
    for column, value in sorted(marks | usual):
        is_mark = values[:, column] == value
        values[is_mark, column] = ENDS_HOLD if options.hold else np.nan
        counts[f"{value:.{7 if value % 1 else 10}g}"] += int(is_mark.sum())
    listed = some(f"{mark} ({count})" for mark, count in counts.most_common())
    decide(source, "gap marks", listed or "none except empty cells and NaN", "signals.missing")
    if counts:
        mend = " If they are readings, set signals.missing = false." * bool(usual)
        warn(f"{source}: read {counts.total()} cell(s) as gaps: {listed}.{mend}")
    return values


@np.errstate(over="ignore")
def _holding(values: np.ndarray, marks: list[float]) -> set[tuple[int, float]]:
    """Return the pairs of column and value where ``marks`` occur, in double or single precision."""
    single = np.array(marks, np.float32)
    spellings = np.unique([*marks, *single.tolist(), *(float(str(mark)) for mark in single)])
    found: set[tuple[int, float]] = set()
    for block in blocks_of(values) if marks else []:
        least, most = np.fmin.reduce(block, axis=None), np.fmax.reduce(block, axis=None)
        for mark in spellings[(spellings >= least) & (spellings <= most)].tolist():
            found.update((c, mark) for c in np.flatnonzero(count_by_column(block == mark)).tolist())
    return found


@np.errstate(over="ignore")
def _stands_out(column: np.ndarray, value: float, declared: list[float]) -> bool:
    """Return whether a sentinel stands out from its column, and so is not a real reading.

    It stands out if no reading is near it, and it occurs more often than readings that are even
    half as far from 0. A pressure of 999.9 among others near 1000 is therefore kept, and so is −999
    in a loud signal.
    """
    for part in column[:10_000], column:  # The first rows usually settle the question.
        far = part[(part / value > 0.5) & np.isfinite(part)]
        is_usual = np.isin(far.astype(np.float32), np.array(_SENTINELS, np.float32))
        others = far[~is_usual & ~np.isin(far, declared)]
        if (np.abs(others / value - 1) < 0.1).any():
            return False
    return bool(np.count_nonzero(column == value) > len(others))
