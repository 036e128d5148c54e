"""Turning the state of a run into its result: a summary, and tables by node and by link."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ...nodes import meter
from ...nodes.diffusion import WEIGHTS
from ...nodes.signals.target import TARGET
from ...support.formats import strict
from ...support.later import later
from ..coordinator.coordinator import Snapshot
from ..report.run import ReportedRun
from ..report.settling import settled
from . import accuracy, energy, firmware, gateway, learning, traffic
from .cautions import cautions
from .folder import FORMAT_VERSION
from .traffic import FATE_COLUMNS, OUTCOME_COLUMNS, TRAFFIC, Columns

NEEDED = [
    WEIGHTS,
    *accuracy.NEEDED,
    *energy.NEEDED,
    *traffic.NEEDED,
    *learning.NEEDED,
    *gateway.NEEDED,
    *firmware.NEEDED,
]


def tabulate(snapshot: Snapshot) -> ReportedRun:
    """Return the result at the snapshot's round. Warnings go into its summary and are not shown."""
    plan, tables, found = snapshot.plan, _Tables(snapshot), snapshot.divergence
    is_complete = snapshot.tally.round == plan.rounds
    learned, nodes, links = None, tables.nodes, tables.links
    if plan.blueprint.trust:
        learned = learning.Learning(snapshot)
        nodes = nodes | {"learned_cluster": learned.clusters()["cluster"]}
        links = links | learned.link_columns()
    summary = {
        "format_version": FORMAT_VERSION,
        "status": "diverged" if found else "complete" if is_complete else "interrupted",
        **tables.summary(),
        "learned": learned and learned.summary(),
        "divergence": found and found._asdict() | {"node": plan.network.ids[found.node]},
        "warnings": [*plan.warnings, *tables.warnings()],
    }
    rounds, has_target = snapshot.tally.round, plan.blueprint.signals.target is not None
    result = ReportedRun(
        scenario=plan.scenario,
        summary=strict(summary),
        curves=snapshot.curves.table(rounds),
        nodes=later(partial(_node_table, nodes)),
        links=later(partial(traffic.link_table, links)),
        weights=tables.weights,
        true_weights=snapshot.state[TARGET].swapaxes(0, 1).copy() if has_target else None,
        node_curves=snapshot.node_curves.msd_table(rounds),
        weight_curves=snapshot.node_curves.weight_table(rounds),
        node_history=snapshot.node_curves.history_table(rounds),
        link_weights=learned.weight_table() if learned else None,
        learned_clusters=learned.clusters() if learned else None,
        input_digests=plan.input_digests,
    )
    result.summary["settled"] = settled(result)
    return result


def _node_table(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns | {"node": columns["node"].tolist()})


class _Tables:
    """The columns and the summary of a run.

    Traffic and energy are means per trial. A figure that does not apply is NaN.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._plan = snapshot, snapshot.plan
        self._rounds = snapshot.tally.round
        self._state = snapshot.state
        self._sent = traffic.sent_by_kind(snapshot)
        self.weights = self._state[WEIGHTS].swapaxes(0, 1).copy()
        self.links = traffic.link_columns(snapshot)
        self._are_trials_alike = len(self.weights) > 1 and all(
            (by_trial == by_trial[0]).all()
            for by_trial in (self.weights, self._state[meter.STEADY_SUMS].swapaxes(0, 1))
        )
        self._accuracy = accuracy.Accuracy(snapshot, self._are_trials_alike)
        self.nodes = self._nodes()
        self._silenced = traffic.silenced_share(snapshot, self.nodes)

    def summary(self) -> dict[str, Any]:
        plan, nodes, tally = self._plan, self.nodes, self._snapshot.tally
        return {
            "nodes": plan.network.size,
            "edges": len(plan.network.edges),
            "rounds": self._rounds,
            "samples": self._rounds * plan.samples_per_round,
            "trials": plan.blueprint.trials,
            "sample_rate": plan.recordings.sample_rate,
            "own_step": plan.blueprint.algorithm.entry.own_step,
            "features": plan.recordings.features and plan.recordings.features.described(),
            **self._accuracy.summary(),
            **{name: nodes[name].sum(dtype=float) for name in (*TRAFFIC, *FATE_COLUMNS)},
            "cost_is_lower_bound": plan.blueprint.communication.relays is not None,
            "silenced_share": self._silenced,
            **traffic.contention(self._snapshot, nodes),
            **gateway.summary(self._snapshot),
            **firmware.summary(self._snapshot),
            "by_kind": {
                kind: {name: sent[name].sum() for name in TRAFFIC}
                for kind, sent in self._sent.items()
            },
            "energy_by_state_j": {s: nodes[f"{s}_energy_j"].sum() for s in energy.STATES},
            "channel_load": np.fmax.reduce(nodes["channel_load"]),
            "duty_cycle": np.fmax.reduce(nodes["duty_cycle"]),
            "battery_life_s": np.fmin.reduce(nodes["battery_life_s"]),
            "battery_life_is_upper_bound": plan.blueprint.communication.access is None,
            "listening_life_s": np.fmin.reduce(nodes["listening_life_s"]),
            "engine": self._snapshot.engine
            | {"restarts": tally.restarts, "socket_bytes": tally.socket_bytes},
            "seconds": {"startup": self._snapshot.startup_seconds, "rounds": tally.seconds},
        }

    def warnings(self) -> list[str]:
        is_complete = self._rounds == self._plan.rounds
        are_alike = is_complete and self._are_trials_alike
        found = list(cautions(self._plan, self.nodes, self._silenced, are_alike))
        found += firmware.cautions(self._snapshot, self.nodes)
        if self._accuracy.has_no_predictions:
            is_scored = self._plan.scenario.score_from is not None
            part = "after score_from" if is_scored else "in the last tenth of the run"
            found.append(
                f"no node had a sample without a gap {part}, so there is no steady MSE; "
                "lower samples so that the run ends before the gap, or before the nodes turn off"
            )
        return found

    @np.errstate(all="ignore")
    def _nodes(self) -> Columns:
        network, (msd, mse, emse) = self._plan.network, self._accuracy.by_node()
        place = (
            np.full((network.size, 2), np.nan) if network.positions is None else network.positions
        )
        first, *others = self._sent.values()
        frames = {name: sum((sent[name] for sent in others), cost) for name, cost in first.items()}
        columns = {
            "node": np.array(network.ids, object),
            "cluster": np.array(network.cluster_names)[network.clusters],
            "x": place[:, 0],
            "y": place[:, 1],
            "steady_msd_db": msd,
            "steady_mse_db": mse,
            **frames,
        }
        for fate in (name for name in FATE_COLUMNS + OUTCOME_COLUMNS if name in self.links):
            columns[fate] = np.bincount(network.receivers, self.links[fate], network.size)
        for name, sent in self._sent.items():
            columns |= {f"{name}_{key}": sent[key] for key in TRAFFIC if key != "airtime_s"}
        columns |= energy.energy_columns(self._snapshot, frames)
        columns["steady_emse_db"] = emse
        columns |= gateway.node_columns(self._snapshot) | firmware.node_columns(self._snapshot)
        signals, samples = self._plan.blueprint.signals, self._rounds * self._plan.samples_per_round
        truth = learning.true_clusters(self._plan, samples)
        if truth is not None and (signals.moves or network.true_clusters is not None):
            columns["true_cluster"] = np.array(network.truth[1])[truth]
        if signals.faults:
            columns["faulty"] = np.isin(
                range(network.size), self._plan.blueprint.meter.faulty_nodes
            )
        return columns | self._snapshot.hosts
