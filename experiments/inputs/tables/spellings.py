"""The ways in which dates and times of day are written.

A cell's *shape* is its text with every digit replaced by 0. Even a long column has only a few
shapes. Each shape is therefore matched only once, and the match tells where the year, the hour and
the other fields are in all cells of that shape.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

# Each line has the English name, and then the German, French, Spanish, Italian and Dutch names that
# differ from it.
_MONTH_NAMES = (
    "january januar janvier enero gennaio januari",
    "february februar fevrier febrero febbraio februari",
    "march marz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august aout agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember decembre diciembre dicembre",
)
_ZEROS = str.maketrans("123456789", "000000000")
_LONGEST = 100  # No date or time has this many characters.

_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_DAY = r"(?P<day>00?)(?:st|nd|rd|th)?"
_YEAR = r"(?P<year>0000|00)"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
# In patterns with the groups first, second and third, the order of day, month and year is not
# fixed. It is decided later from the whole column.
_DATES = (
    r"(?P<year>0000)(?:[-/._]\s?|[ 年])(?P<month>00?)(?:[-/._]\s?|[ 月])(?P<day>00?)[日.]?",
    r"(?P<first>00?)(?P<mark>[-/._]\s?| )(?P<second>00?)(?P=mark)(?P<third>0000|00)",
    rf"{_DAY}[-/. ]*{_NAME}[-/, ]*{_YEAR}",
    rf"{_NAME}[-/ ]*{_DAY}[-/, ]+{_YEAR}",
    rf"(?P<year>0000)[-/ ]*{_NAME}[-/ ]*{_DAY}",
    r"(?P<year>0000)(?P<month>00)(?P<day>00)",
    r"(?P<first>00)(?P<second>00)(?P<third>00)",
)
_HALF = r"(?:\s*(?P<half>[ap])\.?\s?m\.?)?"
_FRACTION = r"(?:[.,:]?(?P<fraction>0+))?"
_CLOCK = (
    rf"(?P<hour>00?)(?:(?P<colon>[:._-]|(?<=00))(?P<minute>00|(?<!0)0)"
    rf"(?:(?P=colon)(?P<seconds>00|(?<!0)0){_FRACTION})?|h(?P<after_h>00)?)?{_HALF}"
)
_PLAIN_CLOCK = rf"(?P<hour>00?):(?P<minute>00)(?::(?P<seconds>00){_FRACTION})?{_HALF}"
_ZONE = (
    r"(?:\s*(?P<zone>z|utc?|gmt|[a-z]{2,4}t|msk))?"
    r"(?:\s*(?P<sign>[-+−])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?:\s+[a-z]{2,5})?)?"
    r"(?:\s*[(\[].*[)\]])?"
)
_BETWEEN = r"(?:[t_-]|(?<=0000):|,?\s+(?:(?:-|at|@)\s+)?|,)"
_DATE_FORMS = [
    re.compile(form)
    for form in (
        *(rf"{_WEEKDAY}{date}(?:{_BETWEEN}{_CLOCK}{_ZONE}|z|\s+utc)?" for date in _DATES),
        rf"{_DATES[-2]}(?=00){_CLOCK}{_ZONE}",
        rf"{_WEEKDAY}{_NAME}\s+{_DAY}\s+{_PLAIN_CLOCK}{_ZONE}\s+(?P<year>0000)",  # C's ctime
        *(rf"{_PLAIN_CLOCK}{_ZONE},?\s+{date}" for date in _DATES[:5]),
        r"(?P<year>0000)[-/](?P<month>00)",
        rf"{_NAME}[- ](?P<year>0000)",
    )
]
_CLOCK_FORMS = [
    re.compile(form)
    for form in (
        r"(?P<minute>0{1,9}):(?P<seconds>00)[.,](?P<fraction>0+)",
        r"(?:(?P<days>0{1,6})(?:\s*days?,?\s*|\.(?=00:)))?(?P<hour>0{1,9}):(?P<minute>00)"
        rf"(?::(?P<seconds>00){_FRACTION})?{_HALF}{_ZONE}",
        rf"(?P<hour>00?)(?=\s*[ap]){_HALF}",
        r"(?P<hour>00?)\.(?P<minute>00)\.(?P<seconds>00)",
        r"(?P<hour>00?)h(?P<minute>00)",
    )
]


class Layout(NamedTuple):
    """The positions of the numbers in cells of one shape, and the meaning of the cells' words."""

    places: dict[str, slice]
    month: int | None
    half: str | None  # "a" for AM or "p" for PM, on a 12-hour clock.
    zone: str | None
    is_west: bool
    is_dotted: bool


def shape_of(text: str) -> str:
    return text.translate(_ZEROS)


def date_layout(shape: str) -> Layout | None:
    """Return the layout of a date with an optional time, or None if the shape is not a date.

    >>> date_layout(shape_of("Mar 14, 2025 9 PM")).places
    {'day': slice(4, 6, None), 'year': slice(8, 12, None), 'hour': slice(13, 14, None)}
    """
    return _layout(shape, True) if "00" in shape and len(shape) < _LONGEST else None


def clock_layout(shape: str) -> Layout | None:
    """Return the layout of a time of day or a duration, or None if the shape is neither."""
    return _layout(shape, False) if shape.startswith("0") and len(shape) < _LONGEST else None


@lru_cache(maxsize=4096)
def _layout(shape: str, is_date: bool) -> Layout | None:
    for form in _DATE_FORMS if is_date else _CLOCK_FORMS:
        if not (found := form.fullmatch(shape.lower())):
            continue
        groups = {name: text for name, text in found.groupdict().items() if text}
        month = month_number(groups["name"]) if "name" in groups else None
        if month or "name" not in groups:
            places = {
                name.replace("after_h", "minute"): slice(*found.span(name))
                for name, text in groups.items()
                if text.startswith("0")
            }
            is_west, is_dotted = groups.get("sign", "+") != "+", "." in groups.get("mark", "")
            half, zone = groups.get("half"), groups.get("zone")
            return Layout(places, month, half, zone, is_west=is_west, is_dotted=is_dotted)
    return None


@lru_cache(maxsize=256)
def month_number(name: str) -> int | None:
    """Return the number of the month whose name is ``name`` or begins with it, or None.

    >>> month_number("Sept."), month_number("März"), month_number("mote")
    (9, 3, None)
    """
    plain = "".join(filter(str.isalpha, unicodedata.normalize("NFKD", name.lower())))
    months = [number for number, names in enumerate(_MONTH_NAMES, 1) if f" {plain}" in f" {names}"]
    return months[0] if len(months) == 1 and len(plain) >= 3 else None
