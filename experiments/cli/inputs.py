"""The lines in which ``adaptnet check`` shows how each file was read, so that errors stand out."""

from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from ...network.graph import Network
from ...support.errors import printable, some
from ...support.units import format_duration, format_seconds, format_share
from ..inputs.networks.links import MeasuredLinks
from ..inputs.record import SKIPPED, Decision
from ..inputs.recordings.features import Features
from ..inputs.recordings.reader import FIRST_ROWS, Overview
from ..plan.plan import Plan

_MOST_NODES, _MOST_COLUMNS, _MOST_CHOICES = 60, 6, 6
_WHOLE_UNITS = ("d", 86_400), ("h", 3600), ("min", 60)

# Decisions are printed in the order in which they were made, but these subjects come last.
_LAST = {"time format": 1, "time zone": 2, "gap marks": 3, SKIPPED: 4}

Lines = dict[str, str]


def what_was_read(decisions: list[Decision], plan: Plan | None = None) -> Lines:
    """Return, for each file, each decision with the key that overrides it, and the data read.

    ``plan`` is None if a file was refused. Only the decisions are then returned.
    """
    by_file: dict[str, list[Decision]] = defaultdict(list)
    for decision in decisions:
        by_file[decision.role.replace("_", " ").capitalize()].append(decision)
    results = _results(plan) if plan else {}
    lines: Lines = {}
    for name in filter(None, dict.fromkeys([*by_file, *results])):
        if sources := dict.fromkeys(decision.source for decision in by_file[name]):
            lines[name] = some(sources, 1 + (len(sources) == 2))
        lines |= _decided(name, by_file[name]) | results.get(name, {})
    return lines


def _decided(name: str, decisions: list[Decision]) -> Lines:
    """Return a line for each subject, with the latest decision. Files that agree share a line."""
    by_subject: dict[str, dict[object, Decision]] = defaultdict(dict)
    for one in sorted(decisions, key=lambda one: _LAST.get(one.subject, 0)):
        by_subject[one.subject][one if one.subject == SKIPPED else one.source] = one
    lines = {}
    for subject, latest in by_subject.items():
        files: dict[tuple[str, str], list[str]] = defaultdict(list)
        for one in latest.values():
            files[one.choice, one.key].append(Path(one.source).name)
        every = {file for names in files.values() for file in names}
        said = [
            choice + f" in {some(names, 2)}" * (len(names) < len(every)) + f"  [{key}]" * bool(key)
            for (choice, key), names in files.items()
        ]
        rest = [f"and {len(said) - _MOST_CHOICES} more"] * (len(said) > _MOST_CHOICES)
        lines[f"{name} {subject}"] = "\n".join(said[:_MOST_CHOICES] + rest)
    return lines


def _results(plan: Plan) -> dict[str, Lines]:
    ids, positions, results = plan.network.ids, plan.network.positions, {}
    if positions is not None:
        name = "Network" if plan.scenario.network.positions is None else "Positions"
        results[name] = {"Extent": _extent(positions, plan.network)}
        if plan.scenario.network.generator is None or name == "Positions":
            rows = [[ids[k], *map(_metres, at)] for k, at in enumerate(positions[:FIRST_ROWS])]
            results[name]["First places"] = _table([["node", *"xyz"[: positions.shape[1]]], *rows])
    if (measured := plan.measured) is not None:
        first = zip(
            measured.senders,
            measured.receivers,
            measured.mean_delivery()[:FIRST_ROWS],
            strict=False,
        )
        rows = [[sender, receiver, f"{delivery:.3g}"] for sender, receiver, delivery in first]
        results["Links"] = {
            "Links delivery": _links(measured),
            "Links first rows": _table([["from", "to", "delivery"], *rows]),
        }
    for name, found in plan.recordings.overviews.items():
        results[name] = {
            name: found.source,
            f"{name} step": _step(found, plan.recordings.sample_rate) + _step_key(found),
            f"{name} span": _span(found),
            f"{name} range": _range(found, ids),
            f"{name} gaps": f"{_gaps(found, ids)}  [signals.hold]",
            f"{name} first rows": _first_rows(found, ids),
        }
    if features := plan.recordings.features:
        results["Regressor"]["Features"] = _features(features)
    return results


def _step_key(found: Overview) -> str:
    return "  [signals.sample_rate]" if found.first_rows.start is None else "  [signals.time_step]"


def _first_rows(found: Overview, ids: list[str]) -> str:
    """Return a table with a column for each node. Slashes separate a regressor's features."""
    first = found.first_rows
    rows = [["sample" if first.start is None else "time", *ids[:_MOST_COLUMNS]]]
    for number, row in enumerate(first.values[:, :_MOST_COLUMNS]):
        time = str(number)
        if first.start is not None:
            time = _moment(first.start + number / (first.sample_rate or 1), first.has_dates)
        cells = (np.ravel(cell)[:_MOST_COLUMNS] for cell in row)
        rows.append([time, *("/".join(f"{v:.6g}".replace("nan", "gap") for v in c) for c in cells)])
    return _table(rows if len(ids) <= _MOST_COLUMNS else [[*row, "…"] for row in rows])


def _table(rows: list[list[str]]) -> str:
    rows = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _features(features: Features) -> str:
    """List the features, with the mean and standard deviation of each that is standardised."""
    names = [
        name + f" ({mean:.4g} ± {scale:.3g})" * bool(mean or scale != 1)
        for name, mean, scale in zip(features.names, features.means, features.scales, strict=True)
    ]
    return some(names, _MOST_NODES) + ", and an intercept" * features.has_intercept


def _extent(positions: np.ndarray, network: Network) -> str:
    sides = np.ptp(positions, axis=0)
    # A very small height may be only the curvature of the Earth, so it is not shown.
    sides = sides if sides[-1] > sides.max() / 50 else sides[:2]
    text = " × ".join(map(_metres, sides))
    if (lengths := network.lengths) is not None and lengths.size:
        text += f"; links of {_metres(lengths.min())} to {_metres(lengths.max())}"
    return text


def _metres(length: float) -> str:
    return f"{length:,.0f} m" if abs(length) >= 100 else f"{length:.3g} m"


def _links(measured: MeasuredLinks) -> str:
    text = f"{len(measured.senders):,} measured one way"
    if measured.duration:
        text += f", over {format_seconds(measured.duration)}"
    if (means := measured.mean_delivery()).size:
        text += f"; delivery {means.min():.2g} to {means.max():.2g}, mean {means.mean():.2g}"
    return text


def _span(found: Overview) -> str:
    samples, series = f"{found.samples:,} samples", found.first_rows
    if not series.sample_rate:
        return f"{samples}, with no times" if series.start is None else samples
    length = (found.samples - 1) / series.sample_rate
    text = f"{format_duration(length)} in {samples}"
    if series.start is None:
        return text
    first, last = (_moment(series.start + time, series.has_dates) for time in (0, length))
    return f"{first} to {last}{' (UTC, if a zone is known)' * series.has_dates}: {text}"


def _moment(seconds: float, is_date: bool) -> str:
    if not is_date or not -6e10 < seconds < 2e11:
        return f"{seconds:,.10g} s"
    moment = datetime(1970, 1, 1) + timedelta(milliseconds=round(1000 * seconds))
    return moment.isoformat(" ", "milliseconds").removesuffix(".000")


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

    if not (file_rate := found.first_rows.resampled_from or found.first_rows.sample_rate):
        return f"{step(run_rate)}, from signals.sample_rate" if run_rate else "not known"
    if run_rate and abs(run_rate / file_rate - 1) > 1e-6:
        return f"{step(file_rate)}, resampled to {step(run_rate)}"
    return step(file_rate)


def _range(found: Overview, ids: list[str]) -> str:
    least, most, _ = found.ranges
    low, high = int(np.nanargmin(least)), int(np.nanargmax(most))
    return f"{least[low]:.6g} at {ids[low]} to {most[high]:.6g} at {ids[high]}"


def _gaps(found: Overview, ids: list[str]) -> str:
    """List each node's share of missing samples, with the largest first."""
    shares = found.ranges.gaps / found.samples
    having = np.argsort(-shares, kind="stable")[: np.count_nonzero(shares)]
    listed = some((f"{ids[node]} {format_share(shares[node])}" for node in having), _MOST_NODES)
    whole = [ids[node] for node in np.flatnonzero(shares == 0)]
    return (
        "; ".join(filter(None, [listed, f"none at {some(whole)}" * bool(whole)]))
        if listed
        else "none"
    )
