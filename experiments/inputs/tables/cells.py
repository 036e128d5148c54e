"""What the text of one cell means: a number, a gap, a date, words or a column's name."""

import contextlib
import math
import re
import unicodedata
from typing import Any

import numpy as np

from .spellings import clock_layout, date_layout, shape_of

TEXT = np.dtypes.StringDType()
"""The type of text columns.

Do not index such an array with an array and a number together, and do not assign to it through an
array of indices. NumPy corrupts long strings in both cases, at least up to version 2.2.
"""

GAPS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "-", "?"})
_BOOLEANS = {"true": 1.0, "false": 0.0}
_DATE = re.compile(
    r"\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\1\d{2,4}(\b|T)|([A-Z][a-z]{2} +\d\d? )?\d\d?:\d\d"
)
# This matches a number with thousands separators, such as 1,234.5 or 1.234,5 or 1 234.
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,. '\xa0\u202f])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_LETTER = re.compile(r"[^\W\d_]")


def to_number(cell: str) -> float:
    """Return a cell's value: NaN for a gap, and infinity for anything else that is not a number.

    >>> [to_number(cell) for cell in ("2,5", "n/a", "about 3")]
    [2.5, nan, inf]
    """
    try:
        return math.inf if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan if cell.lower() in GAPS else _BOOLEANS.get(cell.lower(), math.inf)


def ungrouped(cell: str, decimal: str | None = None) -> str:
    """Remove the thousands separators from a number.

    The comma in ``1,234`` counts as a thousands separator only if ``decimal`` is a point.
    """
    found = _GROUPED.fullmatch(cell)
    is_grouped = found and (found[1] != decimal if decimal else not is_number(cell))
    return cell.replace(found[1], "") if found and is_grouped else cell


def to_numbers(cells: np.ndarray, decimal: str | None = None) -> np.ndarray:
    """Apply `to_number` to a column. ``decimal`` is the decimal mark, if the user has named it."""
    if cells.dtype.kind == "m":
        return cells / np.timedelta64(1, "s")
    if cells.dtype != TEXT:
        return np.full(len(cells), np.inf) if cells.dtype.kind == "M" else cells.astype(float)
    if decimal:
        return np.array([to_number(ungrouped(cell, decimal)) for cell in cells.tolist()])
    return np.concatenate([_to_numbers(b) for b in np.array_split(cells, 1 + (len(cells) >> 16))])


def _to_numbers(cells: np.ndarray) -> np.ndarray:
    # Python would accept an underscore between digits, but a cell with one is not a number.
    if (np.strings.find(cells, "_") < 0).all():
        with contextlib.suppress(ValueError):  # The most common gap marks can use this fast path.
            return np.where((cells == "") | (cells == "NA"), "nan", cells).astype(np.float64)
    return np.fromiter(map(to_number, cells.tolist()), np.float64, len(cells))


def as_text(cells: np.ndarray) -> np.ndarray:
    """Return a column as the text that a CSV file would hold."""
    if cells.dtype == TEXT:
        return cells
    values = to_numbers(cells) if cells.dtype.kind == "m" else cells
    texts = (text.removesuffix(".0") for text in values.astype(str).tolist())
    return np.array(["" if text in ("nan", "NaT") else text for text in texts], TEXT)


def to_places(texts: list[Any]) -> tuple[list[Any], np.ndarray]:
    """Return the distinct ``texts`` in order of appearance, and each text's index among them."""
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    return list(places), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def is_number(cell: str) -> bool:
    """Return whether a cell holds a finite number."""
    return math.isfinite(to_number(cell))


def is_gap(cell: str) -> bool:
    """Return whether a cell is empty, or holds a mark that means "no value"."""
    return math.isnan(to_number(cell))


def is_fraction(cell: str) -> bool:
    """Return whether a cell holds a number that is not whole, and so cannot be an id or a count."""
    value = to_number(cell)
    return math.isfinite(value) and not value.is_integer()


def is_date(cell: str) -> bool:
    """Return whether a cell begins like a date or a time of day. Bare digits count as a number."""
    if _DATE.match(cell):
        return True
    if not math.isinf(to_number(cell)):
        return False
    shape = shape_of(cell)
    if layout := date_layout(shape):
        # A year and a month alone, such as 2024-01, may well be an id.
        return "day" in layout.places or "hour" in layout.places
    return ":" in shape and clock_layout(shape) is not None


def is_value(cell: str) -> bool:
    return is_number(cell) or is_date(cell)


def is_words(cell: str) -> bool:
    """Return whether a cell holds a name or a title, as opposed to a valid or invalid value."""
    return (
        math.isinf(to_number(cell))
        and _LETTER.search(cell) is not None
        and not is_date(cell)
        and not cell.startswith("#")  # This is a spreadsheet's error value.
        and not re.fullmatch(r"[-+]?(inf|infinity|[\d.]+e\+?\d+)", cell.lower())
    )


def column_key(name: str) -> str:
    """Return the normalised spelling by which column names are compared.

    >>> column_key(" Numéro "), column_key("Mote ID"), column_key("X (km)")
    ('numero', 'moteid', 'xkm')
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
