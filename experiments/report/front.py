"""The Pareto front of accuracy against bytes on air, or another cost."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from .run import ReportedRun, has_faults, sound_summary
from .settling import settled


def accuracy_key(summaries: Sequence[Mapping[str, Any]]) -> str:
    """Return the key of the steady figure by which these runs are compared.

    It is the MSD if every finished run has one, and otherwise the MSE. If any run has faults, the
    figure is that of the sound nodes, which are the nodes without a fault.
    """
    finished = [summary for summary in summaries if summary["status"] == "complete"]
    has_msd = all(summary["steady_msd_db"] is not None for summary in finished)
    sound = "sound_" * any(map(has_faults, finished))
    return f"steady_{sound}{'msd' if has_msd else 'mse'}_db"


def summaries_of(runs: Iterable[ReportedRun]) -> list[dict[str, Any]]:
    """Return the summaries, adding ``settled`` and the sound nodes' figures to older ones."""
    return [sound_summary(run) | {"settled": settled(run)} for run in runs]


def on_front(summaries: Sequence[Mapping[str, Any]], cost: str = "air_bytes") -> list[bool]:
    """Return whether each run is more accurate than every cheaper one."""
    key, best, front = accuracy_key(summaries), math.inf, [False] * len(summaries)
    points = [(s[cost], s[key], i) for i, s in enumerate(summaries) if s[key] is not None]
    for _, accuracy, index in sorted(points):
        front[index], best = accuracy < best, min(best, accuracy)
    return front
