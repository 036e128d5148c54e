"""What the text of one cell means: a number, a gap, a date, words or a column's name."""

import math
import re
import unicodedata

from .spellings import clock_layout, date_layout, shape_of

_GAPS = frozenset({"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "missing", "-", "?"})
_BOOLEANS = {"true": 1.0, "false": 0.0}
_DATE = re.compile(
    r"\d{1,4}([-/. ])(\d{1,2}|[A-Za-z]{3,9})\1\d{2,4}(\b|T)|([A-Z][a-z]{2} +\d\d? )?\d\d?:\d\d"
)
_LETTER = re.compile(r"[^\W\d_]")


def to_number(cell: str) -> float:
    """The value of a cell: NaN for a gap, and infinity for anything but a finite number.

    >>> [to_number(cell) for cell in ("2,5", "n/a", "about 3")]
    [2.5, nan, inf]
    """
    try:
        return math.inf if "_" in cell else float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan if cell.lower() in _GAPS else _BOOLEANS.get(cell.lower(), math.inf)


def is_number(cell: str) -> bool:
    """Whether a cell holds a finite number."""
    return math.isfinite(to_number(cell))


def is_gap(cell: str) -> bool:
    """Whether a cell is empty, or says that it has no value."""
    return math.isnan(to_number(cell))


def is_fraction(cell: str) -> bool:
    """Whether a cell holds a number that is not whole, and so is no id or count."""
    value = to_number(cell)
    return math.isfinite(value) and not value.is_integer()


def is_date(cell: str) -> bool:
    """Whether a cell begins like a date or a time of day. Digits alone are a number."""
    if _DATE.match(cell):
        return True
    if not math.isinf(to_number(cell)):
        return False
    shape = shape_of(cell)
    if layout := date_layout(shape):
        return "day" in layout.places or "hour" in layout.places  # 2024-01 may well be an id
    return ":" in shape and clock_layout(shape) is not None


def is_words(cell: str) -> bool:
    """Whether a cell holds a name or a title, and not a value, good or bad."""
    return (
        math.isinf(to_number(cell))
        and _LETTER.search(cell) is not None
        and not is_date(cell)
        and not cell.startswith("#")  # a spreadsheet's error value
        and not re.fullmatch(r"[-+]?(inf|infinity|[\d.]+e\+?\d+)", cell.lower())
    )


def column_key(name: str) -> str:
    """The spelling by which column names are compared.

    >>> column_key(" Numéro "), column_key("Mote ID"), column_key("X (km)")
    ('numero', 'moteid', 'xkm')
    """
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))
