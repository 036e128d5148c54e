"""What a scenario's files gave, in lines from which a user sees if one was misread."""

from datetime import datetime, timedelta

import numpy as np

from ...network.graph import Network
from ...support.errors import some
from ...support.units import format_duration, format_seconds, format_share
from ..inputs.networks.links import MeasuredLinks
from ..inputs.recordings.features import Features
from ..inputs.recordings.reader import Overview
from ..plan.plan import Plan

_MOST_NODES = 60
_WHOLE_UNITS = ("d", 86_400), ("h", 3600), ("min", 60)


def what_was_read(plan: Plan) -> dict[str, str]:
    lines = {}
    if plan.network.positions is not None:
        lines["Extent"] = _extent(plan.network.positions, plan.network)
    if plan.measured is not None:
        lines["Links"] = _links(plan.measured)
    for name, found in plan.recordings.overviews.items():
        lines |= {
            name: "; ".join(filter(None, [found.source, found.columns_read])),
            f"{name} span": _span(found),
            f"{name} step": _step(found, plan.recordings.sample_rate),
            f"{name} range": _range(found, plan.network.ids),
            f"{name} gaps": _gaps(found, plan.network.ids),
        }
    if features := plan.recordings.features:
        lines["Features"] = _features(features)
    return lines


def _features(features: Features) -> str:
    """With the mean and the standard deviation of each that is standardised."""
    names = [
        name + f" ({mean:.4g} ± {scale:.3g})" * bool(mean or scale != 1)
        for name, mean, scale in zip(features.names, features.means, features.scales, strict=True)
    ]
    return some(names, _MOST_NODES) + ", and an intercept" * features.has_intercept


def _extent(positions: np.ndarray, network: Network) -> str:
    sides = np.ptp(positions, axis=0)
    sides = sides if sides[-1] > sides.max() / 50 else sides[:2]  # less is the globe's curve
    text = " × ".join(map(_metres, sides))
    if (lengths := network.lengths) is not None and lengths.size:
        text += f"; links of {_metres(lengths.min())} to {_metres(lengths.max())}"
    return text


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if length >= 100 else f"{length:.3g} m"


def _links(measured: MeasuredLinks) -> str:
    text = f"{len(measured.senders):,} measured one way"
    if measured.duration:
        text += f", over {format_seconds(measured.duration)}"
    if (means := measured.mean_delivery()).size:
        text += f"; delivery {means.min():.2g} to {means.max():.2g}, mean {means.mean():.2g}"
    return text


def _span(found: Overview) -> str:
    samples = f"{found.samples:,} samples"
    if not found.sample_rate:
        return f"{samples}, with no times" if found.start is None else samples
    length = (found.samples - 1) / found.sample_rate
    text = f"{format_duration(length)} in {samples}"
    if found.start is None:
        return text
    first, last = (_moment(found.start + time, found.has_dates) for time in (0, length))
    return f"{first} to {last}{' (UTC, if a zone is known)' * found.has_dates}: {text}"


def _moment(seconds: float, is_date: bool) -> str:
    if not is_date or not -6e10 < seconds < 2e11:
        return f"{seconds:,.10g} s"
    return str(datetime(1970, 1, 1) + timedelta(seconds=round(seconds)))


def _step(found: Overview, run_rate: float | None) -> str:
    def step(rate: float) -> str:
        seconds = float(f"{1 / rate:.6g}")
        unit, size = next((pair for pair in _WHOLE_UNITS if seconds % pair[1] == 0), ("s", 1))
        length = (
            format_seconds(seconds)
            if size == 1 and seconds > 7200
            else f"{seconds / size:g} {unit}"
        )
        return f"{length} ({rate:.6g} Hz)"

    if not found.file_rate:
        return f"{step(run_rate)}, from signals.sample_rate" if run_rate else "not known"
    if run_rate and abs(run_rate / found.file_rate - 1) > 1e-6:
        return f"{step(found.file_rate)}, resampled to {step(run_rate)}"
    return step(found.file_rate)


def _range(found: Overview, ids: list[str]) -> str:
    least, most, _ = found.ranges
    low, high = int(np.nanargmin(least)), int(np.nanargmax(most))
    return f"{least[low]:.6g} at {ids[low]} to {most[high]:.6g} at {ids[high]}"


def _gaps(found: Overview, ids: list[str]) -> str:
    """Each node's share of gaps, the largest first."""
    shares = found.ranges.gaps / found.samples
    having = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    listed = some((f"{ids[node]} {format_share(shares[node])}" for node in having), _MOST_NODES)
    whole = [ids[node] for node in np.flatnonzero(shares == 0)]
    return (
        "; ".join(filter(None, [listed, f"none at {some(whole)}" * bool(whole)]))
        if listed
        else "none"
    )
