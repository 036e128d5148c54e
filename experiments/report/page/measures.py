"""What several parts of a page read from a run, however old the result."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ....support.units import decibels
from ..run import LEAST_MARGIN_DB, ReportedRun, has_faults

LEAST_DB = 0.05  # a smaller difference would be shown as 0.0 dB
_RADIO_TIMES = ["send_s", "receive_s", "listen_s", "wake_s", "sleep_s", "off_s"]


class Steady(NamedTuple):
    """A steady figure, in dB."""

    level: float
    margin: float | None


def is_clear(one: Steady, other: Steady) -> bool:
    """Whether two figures differ by more than their margins. A missing one is taken as alike."""
    margins = one.margin or other.margin or 0, other.margin or one.margin or 0
    return abs(one.level - other.level) > max(math.hypot(*margins), LEAST_DB)


def has_target(run: ReportedRun) -> bool:
    return bool(run.curves["msd_db"].notna().any())


def shared_measure(runs: Iterable[ReportedRun]) -> str:
    """The MSD if all have a target, else the MSE. With faults, it is that of the sound nodes."""
    runs = [run for run in runs if len(run.curves)]
    sound = "sound_" * any(has_faults(run.summary) for run in runs)
    return sound + ("msd" if all(map(has_target, runs)) else "mse")


def steady(figures: Mapping[str, Any], measure: str) -> Steady | None:
    """From a summary or a baseline. One without figures for sound nodes has no others."""
    if f"steady_{measure}_db" not in figures:
        measure = measure.removeprefix("sound_")
    level, margin = (figures.get(f"steady_{measure}{end}") for end in ("_db", "_margin_db"))
    is_real = margin is not None and margin > LEAST_MARGIN_DB
    return None if level is None else Steady(level, margin if is_real else None)


def sample_seconds(run: ReportedRun) -> float | None:
    """The time between samples. For an older result, it is worked back from the radios' times."""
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
    """For JSON: with so many significant digits, and None for what is not finite."""
    array = np.asarray(values, float)
    if array.ndim > 1:
        return [rounded(row, digits) for row in array]
    numbers = (float(f"{value:.{digits}g}") for value in array.tolist())
    return [int(n) if n.is_integer() else n if math.isfinite(n) else None for n in numbers]


@np.errstate(all="ignore")
def mean_of_powers(levels: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """In dB, over the blocks of rows that begin at ``starts``. Gaps are left out."""
    powers = 10 ** (np.asarray(levels, float) / 10)
    sums = np.add.reduceat(np.nan_to_num(powers), starts, axis=0)
    return decibels(sums / np.add.reduceat(~np.isnan(powers), starts, axis=0))
