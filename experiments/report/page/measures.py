"""Figures that several parts of a page read from a run, including one from an earlier release."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....support.units import decibels
from ..run import LEAST_MARGIN_DB, ReportedRun, has_faults

LEAST_DB = 0.05  # A smaller difference would be shown as 0.0 dB.
_RADIO_TIMES = ["send_s", "receive_s", "listen_s", "wake_s", "sleep_s", "off_s"]


class Steady(NamedTuple):
    """A steady figure, in dB."""

    level: float
    margin: float | None


def is_clear(one: Steady, other: Steady) -> bool:
    """Return whether two figures differ by more than their margins.

    A figure that has no margin is given the margin of the other.
    """
    margins = one.margin or other.margin or 0, other.margin or one.margin or 0
    return abs(one.level - other.level) > max(math.hypot(*margins), LEAST_DB)


def has_target(run: ReportedRun) -> bool:
    return bool(run.curves["msd_db"].notna().any())


def shared_measure(runs: Iterable[ReportedRun]) -> str:
    """Return the MSD if all runs have a target, or else the MSE; with faults, of sound nodes."""
    runs = [run for run in runs if len(run.curves)]
    sound = "sound_" * any(has_faults(run.summary) for run in runs)
    return sound + ("msd" if all(map(has_target, runs)) else "mse")


def steady(figures: Mapping[str, Any], measure: str) -> Steady | None:
    """Return the steady figure from a summary or a baseline.

    If it has no figures for sound nodes, all its nodes are sound, and their figure is returned.
    """
    if f"steady_{measure}_db" not in figures:
        measure = measure.removeprefix("sound_")
    level, margin = (figures.get(f"steady_{measure}{end}") for end in ("_db", "_margin_db"))
    is_real = margin is not None and margin > LEAST_MARGIN_DB
    return None if level is None else Steady(level, margin if is_real else None)


def sample_seconds(run: ReportedRun) -> float | None:
    """Return the time between samples, if it is known.

    An older result does not hold its sample rate, so the time is derived from the radios' times.
    """
    nodes, samples = run.nodes, run.summary["samples"]
    if rate := run.summary.get("sample_rate") or run.scenario.signals.sample_rate:
        return 1 / rate
    if "off_s" in nodes:
        lengths = nodes[_RADIO_TIMES].sum(axis=1)
    elif "duty_cycle" in nodes:
        lengths = (nodes["airtime_s"] / nodes["duty_cycle"])[nodes["emptied_share"] == 0]
    else:
        return None
    lengths = lengths[np.isfinite(lengths) & (lengths > 0)]
    return float(lengths.iloc[0]) / samples if len(lengths) and samples else None


def rounded(values: Any, digits: int = 4) -> list[Any]:
    """Return lists for JSON, with so many significant digits and None for what is not finite."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [rounded(row, digits) for row in array]
    numbers = (float(f"{value:.{digits}g}") for value in array.tolist())
    return [int(n) if n.is_integer() else n if math.isfinite(n) else None for n in numbers]


@np.errstate(all="ignore")
def mean_of_powers(levels: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Return the mean power in dB of each block of rows that begins at one of the ``starts``.

    Rows that are NaN are left out.
    """
    powers = 10 ** (np.asarray(levels, float) / 10)
    sums = np.add.reduceat(np.nan_to_num(powers), starts, axis=0)
    return decibels(sums / np.add.reduceat(~np.isnan(powers), starts, axis=0))
