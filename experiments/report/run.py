"""A run, as plots and pages see it."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..scenario.scenario import Scenario


@dataclass(frozen=True, repr=False, eq=False)
class ReportedRun:
    """The base of ``Result``. It lets a result draw itself without the drawing importing it."""

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame


def intervals_hold(run: ReportedRun) -> bool:
    """A result from before this key has intervals that make no allowance for impulses."""
    return run.summary.get("intervals_hold", not run.scenario.signals.impulse_probability)


def shares_a_channel(run: ReportedRun) -> bool:
    return run.scenario.access.protocol != "none" and run.scenario.algorithm.strategy != "fusion"
