"""Numbers in the units that people read."""

import numpy as np


def decibels(power: np.ndarray | float) -> np.ndarray:
    """10·log10, held above −3000 dB so that an exact zero stays a number."""
    return 10 * np.log10(np.maximum(power, 1e-300))


def format_bytes(size: float) -> str:
    """A number of bytes for people.

    >>> format_bytes(2_500_000)
    '2.5 MB'
    """
    for unit in "B", "kB", "MB", "GB":
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"


def format_seconds(seconds: float) -> str:
    """Seconds in the largest unit that fits.

    >>> format_seconds(9000)
    '2.5 h'
    """
    for unit, size in ("years", 31_557_600), ("days", 86_400), ("h", 3600), ("min", 60):
        if seconds >= 2 * size:
            return f"{seconds / size:,.1f} {unit}"
    return f"{seconds:.3g} s"
