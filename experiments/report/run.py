"""The data of a finished run, and the questions that plots and pages ask about it."""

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
LEAST_MARGIN_DB = 1e-9  # A smaller margin is the rounding error of trials that are all alike.
# Each cause of a loss on a shared channel has a column that counts it, and words that describe it.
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
# These words say why a routed message did not reach its destination.
DROP_CAUSES = {
    **{
        cause: LOSS_CAUSES[cause][1]
        for cause in ("link", "collision", "access_failure", "node_off")
    },
    "no_route": "because there was no route",
    "queue_full": "at a full queue",
    "expired": "because they were too late",
}


@dataclass(frozen=True, repr=False, eq=False)
class ReportedRun(WithLater):
    """The fields of a ``Result``, whose docstring describes them.

    The code that draws and saves a result takes this class, so that it need not import ``Result``.
    """

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame
    nodes: pd.DataFrame
    links: pd.DataFrame
    weights: np.ndarray
    true_weights: np.ndarray | None = None
    node_curves: pd.DataFrame | None = None
    weight_curves: pd.DataFrame | None = None
    node_history: pd.DataFrame | None = field(default=None, kw_only=True)
    link_weights: pd.DataFrame | None = field(default=None, kw_only=True)
    learned_clusters: pd.DataFrame | None = field(default=None, kw_only=True)
    input_digests: dict[str, str] | None = field(default=None, kw_only=True)


def intervals_hold(run: ReportedRun) -> bool:
    """Return whether the run's confidence intervals can be trusted.

    A result from an earlier release lacks this key, and its intervals do not allow for impulses.
    """
    return run.summary.get("intervals_hold", not run.scenario.signals.impulse_probability)


def has_faults(summary: Mapping[str, Any]) -> bool:
    """Return whether some nodes have a fault and others do not.

    The nodes without a fault are called sound, and such a run is judged by them.
    """
    return 0 < len(summary.get("faulty_nodes", ())) < summary["nodes"]


def sound_summary(run: ReportedRun) -> dict[str, Any]:
    """Return the summary, adding the sound nodes' figures if an earlier release left them out."""
    keys = "steady_msd_db", "steady_msd_margin_db", "steady_mse_db"
    return {key.replace("_", "_sound_", 1): run.summary[key] for key in keys} | run.summary


def measure_in(run: ReportedRun, measure: str) -> str:
    """Return the measure as the run's curves name it. Without faults, all nodes are sound."""
    return measure if run.summary.get("faulty_nodes") else measure.removeprefix("sound_")


def measure_label(measure: str) -> str:
    """Return the name that readers see for a measure, or for its steady figure.

    >>> measure_label("sound_msd"), measure_label("steady_mse_db")
    ('MSD of sound nodes', 'MSE')
    """
    measure = measure.removeprefix("steady_").removesuffix("_db")
    return measure.removeprefix("sound_").upper() + " of sound nodes" * measure.startswith("sound")


def shares_a_channel(run: ReportedRun) -> bool:
    return run.scenario.access.protocol != "none" and not run.scenario.algorithm.has_centres


def energy_by_state(run: ReportedRun) -> pd.DataFrame:
    """Return joules with a row for each node, and a column for each state that used energy."""
    columns = {f"{state}_energy_j": words for state, words in STATES.items()}
    table = run.nodes.filter(columns).rename(columns=columns)
    return table.loc[:, table.sum() > 0]


def cooperates(run: ReportedRun) -> bool:
    """Return whether the nodes sent anything but reports to a gateway."""
    summary = run.summary
    is_read_out = "gateway" in summary and not run.scenario.gateway.replaces_diffusion
    kinds = summary["by_kind"].items() if is_read_out else [("all", summary)]
    return any(sent["transmissions"] > 0 for kind, sent in kinds if kind != "up")


def cost_is_lower_bound(run: ReportedRun) -> bool:
    return bool(run.summary.get("cost_is_lower_bound"))


def computing_is_guessed(run: ReportedRun) -> bool:
    """Return whether the energy of computing rests on a guess.

    The number of operations of a class is not known unless the scenario gives it.
    """
    section = run.scenario.algorithm
    has_class = section.own_classes or PROTOCOLS[section.strategy].kind
    is_unknown = has_class and not run.scenario.processor.operations
    return bool(is_unknown and run.summary.get("energy_by_state_j", {}).get("process"))


def changed_inputs(run: ReportedRun, files: InputFiles) -> list[str]:
    """Return the keys whose files have changed since the run. Without digests, return none."""
    if not run.input_digests:
        return []
    return changed_keys(run.input_digests, input_digests(run.scenario, files))


def divergence_in_words(run: ReportedRun) -> str | None:
    """Return where the run diverged and what to change, or None if it did not diverge."""
    if not (found := run.summary["divergence"]):
        return None
    place = "node {node} in round {round} of trial {trial}".format(**found)
    return f"{DIVERGED} at {place}; {against_divergence(run)}"


def against_divergence(run: ReportedRun) -> str:
    """Return advice for a run that diverged. It blames the step only if that can be the cause."""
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
        mends = ["the algorithm sets its own step, so change a key such as algorithm.forgetting"]
    if exchanges and scenario.exchange.catch_up and (scenario.links.delay or scenario.links.jitter):
        mends.append("turn exchange.catch_up off, which overshoots if messages are very late")
    if exchanges and split_plugin(scenario.exchange.codec):
        mends.append("check that your codec decodes what it has encoded")
    if (scenario.signals.alpha or 2) < 2:
        mends.append("choose an algorithm that withstands the outliers of signals.alpha")
    return ", or ".join(mends)


def with_bound(name: str, run: ReportedRun) -> str:
    """Return a run's name, with a note if its bytes and energy are only a lower bound."""
    return name + f" ({LOWER_BOUND})" * cost_is_lower_bound(run)


def algorithm_label(scenario: Scenario) -> str:
    """Return the algorithm's name as a paper would write it, such as "MD-NLMS, CTA"."""
    name, strategy = scenario.algorithm.name, scenario.algorithm.strategy
    label = plugin[1] if (plugin := split_plugin(name)) else name.upper()
    protocol = own[1] if (own := split_plugin(strategy)) else PROTOCOLS[strategy].label
    if entry := COLLECTIONS[scenario.gateway.collects].protocol:
        protocol = entry.label
    return f"{label}, {protocol}" if protocol else label
