"""A run, as plots and pages see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ...nodes.protocols.gateway import COLLECTIONS
from ...nodes.protocols.registry import PROTOCOLS
from ...support.errors import some
from ...support.later import WithLater
from ..inputs.files import InputFiles
from ..scenario.digests import changed_keys, input_digests
from ..scenario.scenario import Scenario
from ..scenario.values import split_plugin

LOWER_BOUND = "cost: lower bound"
DIVERGED = "the run diverged"
INPUTS_CHANGED = "the input files have changed since the run"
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
STATES = {
    "send": "sending",
    "receive": "receiving",
    "listen": "listening",
    "wake": "waking",
    "sleep": "sleeping",
    "process": "computing",
    "sense": "sensing",
}
# Why a routed message did not reach its end, in words.
DROP_CAUSES = {
    **{
        cause: LOSS_CAUSES[cause][1]
        for cause in ("link", "collision", "access_failure", "node_off")
    },
    "no_route": "for want of a route",
    "queue_full": "at a full queue",
    "expired": "as too late",
}


@dataclass(frozen=True, repr=False, eq=False)
class ReportedRun(WithLater):
    """The fields of a ``Result``. A result draws and saves itself with code that takes these."""

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame
    weights: np.ndarray
    """At the end of the run, as trials × nodes × taps."""
    true_weights: np.ndarray | None = None
    """Likewise; None without a target."""
    node_curves: pd.DataFrame | None = None
    """Each node's MSD over the run; None without a target."""
    weight_curves: pd.DataFrame | None = None
    """The weights that ``[watch]`` names, over the run."""
    node_history: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each node's MSE, bytes and energy over the run; None if it was saved without."""
    link_weights: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each link's mean α over the run; None unless the combination is adaptive."""
    learned_clusters: pd.DataFrame | None = field(default=None, kw_only=True)
    """Each node's cluster, as those weights show it at the end; likewise."""
    input_digests: dict[str, str] | None = field(default=None, kw_only=True)
    """The SHA-256 of each input file as the run read it, by key; None if it was saved without."""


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
    return run.scenario.access.protocol != "none" and not run.scenario.algorithm.has_centres


def energy_by_state(run: ReportedRun) -> pd.DataFrame:
    """Joules, as nodes × the states that took any, which are named in words."""
    columns = {f"{state}_energy_j": words for state, words in STATES.items()}
    table = run.nodes.filter(columns).rename(columns=columns)
    return table.loc[:, table.sum() > 0]


def cooperates(run: ReportedRun) -> bool:
    """Whether the nodes sent anything but reports to a gateway."""
    summary = run.summary
    is_read_out = "gateway" in summary and not run.scenario.gateway.replaces_diffusion
    kinds = summary["by_kind"].items() if is_read_out else [("all", summary)]
    return any(sent["transmissions"] > 0 for kind, sent in kinds if kind != "up")


def cost_is_lower_bound(run: ReportedRun) -> bool:
    return bool(run.summary.get("cost_is_lower_bound"))


def computing_is_guessed(run: ReportedRun) -> bool:
    """The operations of a class are not known, unless the scenario gives them."""
    section = run.scenario.algorithm
    has_class = section.own_classes or PROTOCOLS[section.strategy].kind
    is_unknown = has_class and not run.scenario.processor.operations
    return bool(is_unknown and run.summary.get("energy_by_state_j", {}).get("process"))


def changed_inputs(run: ReportedRun, files: InputFiles) -> list[str]:
    """The keys whose files are no longer those that the run read, as far as it has digests."""
    if not run.input_digests:
        return []
    return changed_keys(run.input_digests, input_digests(run.scenario, files))


def divergence_in_words(run: ReportedRun) -> str | None:
    """Where the run diverged and what to change, if it did."""
    if not (found := run.summary["divergence"]):
        return None
    place = "node {node} in round {round} of trial {trial}".format(**found)
    return f"{DIVERGED} at {place}; {against_divergence(run)}"


def against_divergence(run: ReportedRun) -> str:
    """What to change after a run has diverged. The step is blamed only if it can be at fault."""
    scenario, summary = run.scenario, run.summary
    algorithm = scenario.algorithm
    exchanges = scenario.exchange.every > 0 and not scenario.gateway.replaces_diffusion
    if exchanges and not algorithm.has_centres:
        # The summary counts the samples before the round that diverged.
        end = summary["samples"] + summary["samples"] / max(summary["rounds"], 1)
        liars = [
            fault.node
            for fault in scenario.signals.faults
            if fault.kind == "false-estimates" and abs(fault.value or 0) > 1 and fault.at <= end
        ]
        if liars:
            return (
                f"the false-estimates fault of node {some(liars)} enlarges the estimates in every "
                "exchange, however small the step; in signals.faults, give it a value from −1 to "
                "1, or remove it"
            )
        steps = algorithm.step_size
        pull = (
            np.max(list(steps.values()) if isinstance(steps, dict) else steps) * algorithm.coupling
        )
        if (
            pull > 1
            and run.nodes["cluster"].nunique() > 1
            and scenario.exchange.coupling_every != 0
        ):
            return (
                f"the step size times the coupling is {pull:.3g}, and above 1 a node overshoots "
                "its neighbours in other clusters; lower algorithm.coupling"
            )
    mends = ["lower algorithm.step_size"]
    if COLLECTIONS[scenario.gateway.collects].fades:
        mends.append("raise gateway.memory")
    if summary.get("own_step"):
        mends = ["its algorithm gives its own step, so change that, as by algorithm.forgetting"]
    if exchanges and scenario.exchange.catch_up and (scenario.links.delay or scenario.links.jitter):
        mends.append("turn exchange.catch_up off, which overshoots if messages are very late")
    if exchanges and split_plugin(scenario.exchange.codec):
        mends.append("check that your codec decodes what it has encoded")
    if (scenario.signals.alpha or 2) < 2:
        mends.append("choose an algorithm that withstands the outliers of signals.alpha")
    return ", or ".join(mends)


def with_bound(name: str, run: ReportedRun) -> str:
    """A run's name, for wherever it stands beside its bytes or its energy."""
    return name + f" ({LOWER_BOUND})" * cost_is_lower_bound(run)


def algorithm_label(scenario: Scenario) -> str:
    """As a paper would write it, such as "MD-NLMS, CTA"."""
    name, strategy = scenario.algorithm.name, scenario.algorithm.strategy
    label = plugin[1] if (plugin := split_plugin(name)) else name.upper()
    protocol = own[1] if (own := split_plugin(strategy)) else PROTOCOLS[strategy].label
    if entry := COLLECTIONS[scenario.gateway.collects].protocol:
        protocol = entry.label
    return f"{label}, {protocol}" if protocol else label
