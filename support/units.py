"""Formatting and parsing of numbers with units."""

import math
import re
from typing import NamedTuple

import numpy as np

YEAR = 31_557_600  # seconds
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_ENERGY = re.compile(
    rf"(?P<amount>{_NUMBER})\s*(?P<prefix>[mk]?)(?P<unit>j|wh|ah)"
    rf"(?:\s*(?:at|@|,)?\s*(?P<volts>{_NUMBER})\s*v)?",
    re.IGNORECASE,
)
_TIME = re.compile(rf"(?P<amount>{_NUMBER})?\s*(?P<unit>[a-z]+)", re.IGNORECASE)
_DRIFT = re.compile(
    rf"(?P<percent>{_NUMBER})\s*%\s*(?:/|(?:per|in|an?|each|every)\s)\s*(?P<time>.+)", re.IGNORECASE
)
_SECONDS = {
    name: seconds
    for names, seconds in [
        ("ms millisecond milliseconds", 1e-3),
        ("s sec secs second seconds", 1),
        ("min mins minute minutes", 60),
        ("h hr hrs hour hours", 3600),
        ("d day days", 86_400),
        ("week weeks", 7 * 86_400),
        ("month months", YEAR / 12),
        ("y year years", YEAR),
    ]
    for name in names.split()
}


class Duration(NamedTuple):
    """A length of time, as a user gave it."""

    amount: float
    is_in_samples: bool  # If this is false, the amount is in seconds.

    def samples(self, sample_rate: float | None) -> float | None:
        """Return the duration in samples, or None if that needs a sample rate and none is given."""
        if self.is_in_samples:
            return self.amount
        return self.amount * sample_rate if sample_rate else None


def decibels(power: np.ndarray | float) -> np.ndarray:
    """Return 10·log10(power), but at least −3000 dB, so that zero gives a finite number."""
    return 10 * np.log10(np.maximum(power, 1e-300))


def format_bytes(size: float) -> str:
    """Format a number of bytes with a suitable unit.

    >>> format_bytes(2_500_000)
    '2.5 MB'
    """
    for unit in "B", "kB", "MB", "GB":
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def format_joules(joules: float) -> str:
    """Format an energy with a suitable unit.

    >>> format_joules(0.0698), format_joules(13.66), format_joules(27000), format_joules(0)
    ('69.8 mJ', '13.7 J', '27 kJ', '0 J')
    """
    size = joules * 1e9
    for unit in "nJ", "µJ", "mJ", "J", "kJ":
        if size < 999.5:
            return f"{size:.3g} {unit}" if joules else "0 J"
        size /= 1000
    return f"{size:,.1f} MJ"


def format_seconds(seconds: float) -> str:
    """Format a time in the largest unit that fits.

    >>> format_seconds(9000)
    '2.5 h'
    """
    for unit, size in ("years", YEAR), ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s"


def format_duration(seconds: float) -> str:
    """Format a time like ``format_seconds``, but use milliseconds for less than a second.

    >>> format_duration(0.0042)
    '4.2 ms'
    """
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else format_seconds(seconds)


def format_share(share: float) -> str:
    """Format a share as a percentage with about three digits.

    >>> format_share(0.00412), format_share(12.5), format_share(1e-9)
    ('0.412%', '1,250%', 'under 0.001%')
    """
    if 0 < share < 1e-5:
        return "under 0.001%"
    return f"{share:,.0%}" if share >= 1 else f"{100 * share:.3g}%"


def parse_joules(text: str) -> float:
    """Return the joules in a text that gives an energy, or a charge with its voltage.

    An energy is in J or Wh, and a charge is in Ah. Each unit may have the prefix m or k.

    >>> parse_joules("2500 mAh at 3 V"), parse_joules("7.5 Wh"), parse_joules("27 kJ")
    (27000.0, 27000.0, 27000.0)
    """
    found = _ENERGY.fullmatch(text.strip())
    if not found or (found["prefix"], found["unit"].lower()) in (("M", "j"), ("M", "wh")):
        raise ValueError('should be joules, or text such as "7.5 Wh" or "2500 mAh at 3 V"')
    unit, volts = found["unit"].lower(), found["volts"]
    if unit == "ah" and not volts:
        raise ValueError(f'a charge needs its voltage, as in "{text.strip()} at 3 V"')
    scale = {"m": 1e-3, "": 1, "k": 1e3}[found["prefix"].lower()] * (1 if unit == "j" else 3600)
    return float(found["amount"]) * scale * (float(volts) if unit == "ah" else 1)


def parse_duration(text: str) -> Duration:
    """Parse a time with its unit, or a count of samples. A unit alone, such as "day", means one.

    >>> parse_duration("6 h").amount, parse_duration("day").amount, parse_duration("500 samples")
    (21600.0, 86400.0, Duration(amount=500.0, is_in_samples=True))
    """
    found = _TIME.fullmatch(text.strip())
    unit = found["unit"].lower() if found else ""
    if not found or unit not in (*_SECONDS, "sample", "samples"):
        raise ValueError('should be a time such as "90 s", "20 min", "6 h" or "2 days"')
    amount = float(found["amount"] or 1) * _SECONDS.get(unit, 1)
    if not 0 < amount < math.inf:
        raise ValueError("should be a time above zero")
    return Duration(amount, unit not in _SECONDS)


def parse_drift(text: str) -> tuple[float, Duration]:
    """Parse a rate of drift into the share by which something changes and the time that takes.

    >>> parse_drift("5% per 10 min")
    (0.05, Duration(amount=600.0, is_in_samples=False))
    """
    wanted = 'should be a rate of change, such as "1% per hour" or "5% per 2000 samples"'
    if not (found := _DRIFT.fullmatch(text.strip())) or float(found["percent"]) > 1e50:
        raise ValueError(wanted)
    try:
        return float(found["percent"]) / 100, parse_duration(found["time"])
    except ValueError:
        raise ValueError(wanted) from None
