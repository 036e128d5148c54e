"""A run, as plots and pages see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...support.later import WithLater
from ..scenario.scenario import Scenario
from ..scenario.values import split_plugin

LOWER_BOUND = "cost: lower bound"
LEAST_MARGIN_DB = 1e-9  # below this it is rounding error, from trials that are all alike
# With a shared medium: for each cause of a loss, the column that counts it, and its words.
LOSS_CAUSES = {
    "link": ("link_losses", "on the link"),
    "collision": ("collisions", "in collisions"),
    "access_failure": ("access_failures", "to a busy channel"),
    "replaced": ("replaced_losses", "replaced by newer ones"),
    "expired": ("expired_losses", "expired"),
    "node_off": ("node_off_losses", "as a node was off"),
}


@dataclass(frozen=True, repr=False, eq=False)
class ReportedRun(WithLater):
    """The base of ``Result``. It lets a result draw itself without the drawing importing it."""

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame
    node_history: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each node's MSE, bytes and energy over the run; None if it was saved without."""
    link_weights: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each link's mean α over the run; None unless the combination is adaptive."""
    learned_clusters: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each node's cluster, as those weights show it at the end; likewise."""

    if TYPE_CHECKING:  # a field of ``Result``, where it has its place among the arguments

        @property
        def node_curves(self) -> pd.DataFrame | None: ...


def intervals_hold(run: ReportedRun) -> bool:
    """A result from before this key has intervals that make no allowance for impulses."""
    return run.summary.get("intervals_hold", not run.scenario.signals.impulse_probability)


def has_faults(summary: Mapping[str, Any]) -> bool:
    """Whether some nodes are faulty, and others sound. A run is then judged by the sound ones."""
    return 0 < len(summary.get("faulty_nodes", ())) < summary["nodes"]


def sound_summary(run: ReportedRun) -> dict[str, Any]:
    """The summary, with figures for the sound nodes even if it is older than those are."""
    keys = "steady_msd_db", "steady_msd_margin_db", "steady_mse_db"
    return {key.replace("_", "_sound_", 1): run.summary[key] for key in keys} | run.summary


def measure_in(run: ReportedRun, measure: str) -> str:
    """The measure as the run's curves name it. Without faults, all nodes are sound."""
    return measure if run.summary.get("faulty_nodes") else measure.removeprefix("sound_")


def measure_label(measure: str) -> str:
    """The name of a measure, or of its steady figure, for people.

    >>> measure_label("sound_msd"), measure_label("steady_mse_db")
    ('MSD of sound nodes', 'MSE')
    """
    measure = measure.removeprefix("steady_").removesuffix("_db")
    return measure.removeprefix("sound_").upper() + " of sound nodes" * measure.startswith("sound")


def shares_a_channel(run: ReportedRun) -> bool:
    return run.scenario.access.protocol != "none" and run.scenario.algorithm.strategy != "fusion"


def cost_is_lower_bound(run: ReportedRun) -> bool:
    return bool(run.summary.get("cost_is_lower_bound"))


def computing_is_guessed(run: ReportedRun) -> bool:
    """A user's class is charged the operations of a normalised update, unless they are given."""
    is_unknown = split_plugin(run.scenario.algorithm.name) and not run.scenario.processor.operations
    return bool(is_unknown and run.summary.get("energy_by_state_j", {}).get("process"))


def against_divergence(summary: Mapping[str, Any]) -> str:
    """What to change after a run has diverged."""
    if summary.get("own_step"):
        return "its algorithm gives its own step, so change that, as by algorithm.forgetting"
    return "lower algorithm.step_size"


def with_bound(name: str, run: ReportedRun) -> str:
    """A run's name, for wherever it stands beside its bytes or its energy."""
    return name + f" ({LOWER_BOUND})" * cost_is_lower_bound(run)


def algorithm_label(scenario: Scenario) -> str:
    """As a paper would write it, such as "MD-NLMS, CTA"."""
    name, strategy = scenario.algorithm.name, scenario.algorithm.strategy
    label = plugin[1] if (plugin := split_plugin(name)) else name.upper()
    return label + {"atc": "", "cta": ", CTA"}.get(strategy, f", {strategy}")
