"""The state of a run, worked up into its result: a summary, and tables by node and by link."""

from typing import Any

import numpy as np
import pandas as pd

from ...messaging.inbox import DUE, FATE_COUNTS
from ...messaging.ledger import COSTS, FATES, LINK_LEDGER, NODE_LEDGER
from ...messaging.links import state_name
from ...messaging.message import PSI, W, kind_name
from ...nodes import meter
from ...nodes.diffusion import WEIGHTS
from ...nodes.life import EMPTIED, ROUNDS_OFF
from ...nodes.signals.sampling import TARGET
from ...support.errors import some
from ...support.formats import strict
from ...support.units import decibels
from .curves import half_interval
from .result import FORMAT_VERSION, Result
from .snapshot import Snapshot

_KINDS = {kind_name(kind): kind for kind in (PSI, W)}
_FATES = [*FATES, "in_flight"]
_TRAFFIC = [*(name for name in COSTS if not name.endswith("energy_j")), "energy_j"]
NEEDED = [WEIGHTS, meter.STEADY_SUMS, TARGET, EMPTIED, ROUNDS_OFF] + [
    state_name(kind, name)
    for kind in (PSI, W)
    for name in (NODE_LEDGER, LINK_LEDGER, FATE_COUNTS, DUE)
]


def make_result(snapshot: Snapshot) -> Result:
    """The result at the snapshot's round. Its warnings are in the summary, not shown."""
    plan, tables, found = snapshot.plan, _Tables(snapshot), snapshot.divergence
    is_complete = snapshot.tally.round == plan.rounds
    summary = {
        "format_version": FORMAT_VERSION,
        "status": "diverged" if found else "complete" if is_complete else "interrupted",
        **tables.summary(),
        "divergence": found and found._asdict() | {"node": plan.network.ids[found.node]},
        "warnings": [*plan.warnings, *tables.warnings()],
    }
    curves = snapshot.curves.table(snapshot.tally.round)
    return Result(
        plan.scenario, strict(summary), curves, tables.nodes, tables.links, tables.weights
    )


class _Tables:
    """Traffic and energy are means per trial. A figure that does not apply is NaN."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._plan = snapshot, snapshot.plan
        self._rounds = snapshot.tally.round
        self._state = snapshot.state
        self._has_target = self._plan.blueprint.signals.target is not None
        self._steady = self._state[meter.STEADY_SUMS] * (
            1 if self._rounds == self._plan.rounds else np.nan
        )
        self._steady_rounds = self._plan.rounds - self._plan.blueprint.meter.steady_from
        self._sent = {
            name: _with_energy(self._state[state_name(kind, NODE_LEDGER)].mean(axis=1))
            for name, kind in _KINDS.items()
        }
        self.weights = self._state[WEIGHTS].swapaxes(0, 1).copy()
        self.links = self._links()
        self.nodes = self._nodes()

    def summary(self) -> dict[str, Any]:
        plan, nodes, tally = self._plan, self.nodes, self._snapshot.tally
        return {
            "nodes": plan.network.size,
            "edges": len(plan.network.edges),
            "rounds": self._rounds,
            "samples": self._rounds * plan.samples_per_round,
            "trials": plan.blueprint.trials,
            **self._accuracy(),
            **nodes[[*_TRAFFIC, *_FATES]].sum(),
            "by_kind": {name: dict(sent[_TRAFFIC].sum()) for name, sent in self._sent.items()},
            "channel_load": nodes["channel_load"].max(),
            "battery_life_s": nodes["battery_life_s"].min(),
            "engine": self._snapshot.engine
            | {"restarts": tally.restarts, "socket_bytes": tally.socket_bytes},
            "seconds": {"startup": self._snapshot.startup_seconds, "rounds": tally.seconds},
        }

    def warnings(self) -> list[str]:
        found, nodes = [], self.nodes
        if (load := nodes["channel_load"].max()) > 1:
            found.append(
                f"the traffic cannot fit on the air: around node "
                f"{nodes['node'][nodes['channel_load'].idxmax()]} it needs {load:.3g} times the "
                "channel's time; send less often, or fewer bytes"
            )
        if self._steady[:, :, meter.PREDICTIONS].sum() == 0:
            found.append(
                "no node had a whole regressor in the last tenth of the run, so there is no "
                "steady MSE; lower samples to end before the gap"
            )
        if len(emptied := nodes["node"][nodes["emptied_share"] > 0]):
            found.append(f"{len(emptied)} nodes emptied their batteries: {some(emptied)}")
        return found

    @np.errstate(all="ignore")
    def _accuracy(self) -> dict[str, Any]:
        by_trial = self._deviation().mean(axis=0)
        steady, whole = self._steady.sum(axis=(0, 1)), self._snapshot.curves.totals(self._rounds)

        def errors(measure: int) -> dict[str, Any]:
            return {
                "steady_mse_db": decibels(steady[measure] / steady[meter.PREDICTIONS]),
                "mse_db": decibels(whole[measure] / whole[meter.PREDICTIONS]),
            }

        msd, predicts = by_trial.mean(), self._plan.scenario.signals.series_file is not None
        return {
            "steady_msd_db": decibels(msd),
            "steady_msd_margin_db": decibels(1 + half_interval(by_trial) / msd),
            "steady_nmsd_db": decibels(msd / (self._state[TARGET] ** 2).sum(axis=2).mean()),
            **errors(meter.ERROR),
            "baselines": {"last_value": errors(meter.NAIVE_ERROR)} if predicts else {},
        }

    def _deviation(self) -> np.ndarray:
        """Steady MSD, as nodes × trials."""
        rounds = self._steady_rounds if self._has_target else np.nan
        return self._steady[:, :, meter.DEVIATION] / rounds

    def _links(self) -> pd.DataFrame:
        network, communication = self._plan.network, self._plan.blueprint.communication
        count = len(network.senders)
        costs, fates = np.zeros((count, len(COSTS))), np.zeros((count, len(_FATES)))
        kinds = np.full(count, "none", object)
        for name, kind in _KINDS.items():
            links = communication.links_of(kind)
            kinds[links] = name
            costs[links] = self._state[state_name(kind, LINK_LEDGER)].mean(axis=1)
            in_flight = (self._state[state_name(kind, DUE)] >= self._rounds).sum(axis=2)
            fates[links] = np.dstack([self._state[state_name(kind, FATE_COUNTS)], in_flight]).mean(
                axis=1
            )
        ids = np.array(network.ids, object)
        ends = {"sender": ids[network.senders], "receiver": ids[network.receivers], "kind": kinds}
        table = pd.DataFrame(ends).join([_with_energy(costs), pd.DataFrame(fates, columns=_FATES)])
        return table.astype(dict.fromkeys(ends, "str"))

    @np.errstate(all="ignore")
    def _nodes(self) -> pd.DataFrame:
        network, steady = self._plan.network, self._steady.sum(axis=1).T
        place = (
            np.full((network.size, 2), np.nan) if network.positions is None else network.positions
        )
        columns: dict[str, Any] = {
            "node": network.ids,
            "cluster": np.array(network.cluster_names)[network.clusters],
            "x": place[:, 0],
            "y": place[:, 1],
            "steady_msd_db": decibels(self._deviation().mean(axis=1)),
            "steady_mse_db": decibels(steady[meter.ERROR] / steady[meter.PREDICTIONS]),
            **(self._sent["psi"] + self._sent["w"]),
        }
        for fate in _FATES:
            columns[fate] = np.bincount(network.receivers, self.links[fate], network.size)
        for name, sent in self._sent.items():
            columns |= {f"{name}_{key}": sent[key] for key in _TRAFFIC if key != "airtime_s"}
        columns |= self._life(columns["airtime_s"].to_numpy(), columns["energy_j"].to_numpy())
        return pd.DataFrame(columns | self._snapshot.hosts)

    def _life(self, airtime: np.ndarray, energy: np.ndarray) -> dict[str, np.ndarray]:
        plan, network, emptied = self._plan, self._plan.network, self._state[EMPTIED]
        round_seconds = plan.samples_per_round / (plan.recordings.sample_rate or np.nan)
        around = airtime + np.bincount(network.receivers, airtime[network.senders], network.size)
        rounds_lived = np.where(emptied < 0, self._rounds, emptied).mean(axis=1)
        battery_life = plan.blueprint.life.battery / energy * rounds_lived * round_seconds
        deaths = (emptied >= 0).sum(axis=1)
        return {
            "channel_load": around / (self._rounds * round_seconds),
            "battery_life_s": np.where(np.isfinite(battery_life), battery_life, np.nan),
            "off_share": self._state[ROUNDS_OFF].mean(axis=1) / self._rounds,
            "emptied_share": deaths / emptied.shape[1],
            "emptied_at_sample": emptied.clip(0).sum(axis=1) / deaths * plan.samples_per_round,
        }


def _with_energy(costs: np.ndarray) -> pd.DataFrame:
    table = pd.DataFrame(costs, columns=COSTS)
    table.insert(
        _TRAFFIC.index("energy_j"), "energy_j", table["send_energy_j"] + table["receive_energy_j"]
    )
    return table
