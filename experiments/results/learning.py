"""What adaptive combination has learned: weights over time, clusters, and whom nobody trusts."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...network.partition import parts_of
from ...nodes.trust import HEARD, HISTORY, TRUST, WEIGHT
from ..coordinator.coordinator import Snapshot
from ..plan.plan import Plan

NEEDED = [HISTORY]
# A link is trusted if its mean trust is this much, and this share of its receiver's best link's.
_LEAST_TRUST, _LEAST_SHARE = 0.01, 0.2


class Learning:
    """Weights are means over the trials, and over the rounds in which a link was heard.

    Clusters and trust are judged on the last tenth of the rounds that have run.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        plan, rounds = snapshot.plan, snapshot.tally.round
        self._plan, self._network = plan, plan.network
        communication = plan.blueprint.communication
        self._links = np.flatnonzero(plan.network.within & communication.exchanges[0].heard_on)
        is_weighed = plan.network.within[communication.exchanges[0].links]
        history = snapshot.state[HISTORY][is_weighed]  # links × trials × periods × measures
        periods = history.shape[2]
        starts = -(-np.arange(periods + 1) * plan.rounds // periods)
        begun = np.flatnonzero(starts[:-1] < np.minimum(starts[1:], rounds))
        self._ends = np.minimum(starts[1:], rounds)[begun]
        self._history = history[:, :, begun].sum(axis=1)
        self._last = history[:, :, begun[-max(1, len(begun) // 10) :]].sum(axis=2)
        self._is_trusted = self._trusted(self._last.sum(axis=1))
        self._clusters = self._joined(self._last.sum(axis=1))
        self._samples = rounds * plan.samples_per_round

    def summary(self) -> dict[str, Any]:
        network, ids = self._network, np.array(self._network.ids)
        senders, receivers = network.senders[self._links], network.receivers[self._links]
        by_trial = (self._joined(sums) for sums in self._last.swapaxes(0, 1))
        is_heard = self._last[:, :, HEARD].any(axis=1)
        distrusted = np.setdiff1d(senders[is_heard], senders[self._is_trusted])
        # A listener that trusts nobody at all says nothing about any one of its neighbours.
        is_telling = is_heard & np.isin(receivers, receivers[self._is_trusted])
        return {
            "clusters": self._clusters.max() + 1,
            "agreement": self._agreement(np.union1d(senders[is_heard], receivers[is_heard])),
            "share_of_trials": np.mean([np.array_equal(own, self._clusters) for own in by_trial]),
            "distrusted": ids[distrusted].tolist(),
            "singled_out": ids[np.intersect1d(distrusted, senders[is_telling])].tolist(),
        }

    def clusters(self) -> pd.DataFrame:
        """In the form of a ``cluster_file``."""
        return pd.DataFrame({"node": self._network.ids, "cluster": self._clusters.astype(str)})

    def link_columns(self) -> dict[str, np.ndarray]:
        """For all links of the network; NaN for one that was not heard, or joins two clusters."""
        columns, sums = {}, self._last.sum(axis=1)
        for name, measure in ("weight", WEIGHT), ("trust", TRUST):
            columns[name] = np.full(len(self._network.senders), np.nan)
            columns[name][self._links] = _mean(sums, measure)
        return columns

    def weight_table(self) -> pd.DataFrame:
        network, ends = self._network, np.repeat(self._ends, len(self._links))
        links = np.tile(self._links, len(self._ends))
        columns = {
            "round": ends,
            "sample": ends * self._plan.samples_per_round,
            "sender": np.array(network.ids)[network.senders[links]],
            "receiver": np.array(network.ids)[network.receivers[links]],
            "weight": _mean(self._history, WEIGHT).T.ravel(),
        }
        return pd.DataFrame(columns)

    def _trusted(self, sums: np.ndarray) -> np.ndarray:
        trust, receivers = np.nan_to_num(_mean(sums, TRUST)), self._network.receivers[self._links]
        best = np.zeros(self._network.size)
        np.maximum.at(best, receivers, trust)
        return trust >= np.maximum(_LEAST_TRUST, _LEAST_SHARE * best[receivers])

    def _joined(self, sums: np.ndarray) -> np.ndarray:
        """Two nodes are in one cluster if one trusts the other, and is not distrusted by it."""
        trusted = self._trusted(sums)
        is_distrusted = np.zeros(len(self._network.senders) + 1, bool)  # the last is for no link
        is_distrusted[self._links] = ~trusted & (sums[:, HEARD] > 0)
        is_mutual = trusted & ~is_distrusted[self._network.reverse[self._links]]
        return parts_of(self._network, self._links[is_mutual])

    def _agreement(self, nodes: np.ndarray) -> float | None:
        """Among those of the ``nodes`` that are sound. None if the true clusters are not known."""
        sound = np.setdiff1d(nodes, self._plan.blueprint.meter.faulty_nodes)
        if (truth := true_clusters(self._plan, self._samples)) is None or not len(sound):
            return None
        return adjusted_rand_index(truth[sound], self._clusters[sound])


def true_clusters(plan: Plan, samples: int) -> np.ndarray | None:
    """After so many samples. They are known if they were named, or if they gave the targets."""
    signals = plan.scenario.signals
    if plan.network.true_clusters is None and (
        signals.records_desired or signals.target_file is not None
    ):
        return None
    clusters = plan.network.truth[0].copy()
    for move in plan.blueprint.signals.moves:
        if move.first < samples:
            clusters[move.node] = move.cluster
    return clusters


def adjusted_rand_index(one: np.ndarray, other: np.ndarray) -> float:
    """Hubert and Arabie's: 1 for the same groups, and about 0 for unrelated ones.

    >>> adjusted_rand_index(np.array([0, 0, 1, 1]), np.array([5, 5, 2, 2]))
    1.0
    """

    def pairs(*labels: np.ndarray) -> int:
        sizes = np.unique(np.stack(labels), axis=1, return_counts=True)[1]
        return int((sizes * (sizes - 1) // 2).sum())

    in_both, in_one, in_other = pairs(one, other), pairs(one), pairs(other)
    if in_both == in_one == in_other:
        return 1.0
    by_chance = in_one * in_other / math.comb(len(one), 2)
    return (in_both - by_chance) / ((in_one + in_other) / 2 - by_chance)


@np.errstate(invalid="ignore")
def _mean(sums: np.ndarray, measure: int) -> np.ndarray:
    return sums[..., measure] / sums[..., HEARD]
