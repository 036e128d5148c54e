"""Holding, resampling and detrending. Only holding fills gaps."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....support.errors import InputError
from ....support.units import parse_duration
from ..tables.limits import MAX_VALUES, check_limit
from .series import ENDS_HOLD, Detrend, RecordingOptions, Series

_LARGEST_FACTOR = 50_000
_ROUNDING = 1e-6  # This tolerance is a fraction of a sample.


def held(values: np.ndarray, options: RecordingOptions, rate: float | None) -> np.ndarray:
    """Repeat each value until the next reading, for at most ``signals.hold``."""
    if not (hold := options.hold):
        return values
    amount, is_in_samples = parse_duration(hold) if isinstance(hold, str) else (hold, hold > 1e300)
    if not (rate := 1 if is_in_samples else rate or options.sample_rate):
        raise InputError(
            "signals.hold is a duration, but the recording has no times. Set signals.sample_rate, "
            'or give the hold as a count, such as "10 samples".'
        )
    steps = np.arange(len(values))[:, None]
    last = np.maximum.accumulate(np.where(np.isnan(values), 0, steps))
    values = np.take_along_axis(values, last, axis=0)
    has_ended = (steps - last > amount * rate + _ROUNDING) | (values == ENDS_HOLD)
    return np.where(has_ended, np.nan, values)


def resample(source: object, series: Series, rate: float | None) -> Series:
    """Resample ``series`` to ``rate``. A series with no rate of its own is given ``rate``."""
    if rate is None:
        return series
    if series.sample_rate is None or math.isclose(rate, series.sample_rate, rel_tol=1e-6):
        return replace(series, sample_rate=rate)
    ratio = rate / series.sample_rate
    check_limit(source, series.values.size * ratio, MAX_VALUES, "values at signals.sample_rate")
    if series.is_audio:
        values = _filter(source, series.values, ratio)
    elif ratio < 1:
        values = _average(series.values, ratio)
    else:
        values = _interpolate(series.values, ratio)
    return replace(series, values=values, sample_rate=rate, resampled_from=series.sample_rate)


def detrend(values: np.ndarray, method: Detrend) -> np.ndarray:
    """Subtract the mean, the fitted line or the previous sample from each column."""
    if method == "none":
        return values
    if method == "difference":
        return np.diff(values, axis=0, prepend=np.nan)
    centred = _centre(values)
    if method == "mean":
        return centred
    time = _centre(np.where(np.isnan(values), np.nan, np.arange(len(values))[:, None]))
    spread = np.nansum(time**2, axis=0)
    return centred - time * (np.nansum(time * centred, axis=0) / np.where(spread, spread, 1))


def _centre(values: np.ndarray) -> np.ndarray:
    counts = np.sum(~np.isnan(values), axis=0)
    return values - np.nansum(values, axis=0) / np.maximum(counts, 1)


def _filter(source: object, values: np.ndarray, ratio: float) -> np.ndarray:
    """Resample with a polyphase filter, which removes frequencies too high for the new rate."""
    from scipy.signal import resample_poly

    up, down = Fraction(ratio).limit_denominator(_LARGEST_FACTOR).as_integer_ratio()
    if up > _LARGEST_FACTOR or not math.isclose(up / down, ratio, rel_tol=1e-6):
        raise InputError(
            f"{source} cannot be resampled by a factor of {ratio:g}. "
            "Set signals.sample_rate to a usual rate in Hz, such as 8000."
        )
    return resample_poly(values, up, down, axis=0)


def _average(values: np.ndarray, ratio: float) -> np.ndarray:
    """Return the mean of the readings in each longer step, or a gap if the step has no reading."""
    steps = np.floor((np.arange(len(values)) + 0.5) * ratio - _ROUNDING * ratio)
    starts = np.flatnonzero(np.diff(steps, prepend=-1))
    counts = np.add.reduceat(~np.isnan(values), starts, dtype=np.intp)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)


def _interpolate(values: np.ndarray, ratio: float) -> np.ndarray:
    """Interpolate linearly between neighbouring readings. If either is a gap, so is the result."""
    places = np.arange(math.floor((len(values) - 1 + _ROUNDING) * ratio) + 1) / ratio
    before = np.floor(places + _ROUNDING).astype(np.intp).clip(max=len(values) - 1)
    share = (places - before)[:, None]
    left, right = values[before], values[np.minimum(before + 1, len(values) - 1)]
    return np.where(share < _ROUNDING, left, left + share * (right - left))
