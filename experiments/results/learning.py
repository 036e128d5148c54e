"""What adaptive combination has learned: weights, clusters, and the nodes that nobody trusts."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...network.graph import Network
from ...network.partition import parts_of
from ...nodes.trust import HEARD, HISTORY, TRUST, WEIGHT
from ...support.later import later
from ..coordinator.coordinator import Snapshot
from ..plan.plan import Plan

NEEDED = [HISTORY]
# A link is trusted if its mean trust is at least _LEAST_TRUST, and also at least _LEAST_SHARE of
# the highest trust that its receiver gives to any link.
_LEAST_TRUST, _LEAST_SHARE = 0.01, 0.2


class _WeighedLinks(NamedTuple):
    """The links whose weights are learned. Each method takes sums, as these links × measures."""

    network: Network
    links: np.ndarray

    def trusted(self, sums: np.ndarray) -> np.ndarray:
        """Return whether each link is trusted by its receiver."""
        trust, receivers = np.nan_to_num(_mean(sums, TRUST)), self.network.receivers[self.links]
        best = np.zeros(self.network.size)
        np.maximum.at(best, receivers, trust)
        return trust >= np.maximum(_LEAST_TRUST, _LEAST_SHARE * best[receivers])

    def clusters(self, sums: np.ndarray) -> np.ndarray:
        """Return each node's cluster.

        Two nodes are in one cluster if the first trusts the second, and the second does not
        distrust the first.
        """
        trusted = self.trusted(sums)
        # The extra entry at the end stands for the missing reverse of a one-way link.
        is_distrusted = np.zeros(len(self.network.senders) + 1, bool)
        is_distrusted[self.links] = ~trusted & (sums[:, HEARD] > 0)
        is_mutual = trusted & ~is_distrusted[self.network.reverse[self.links]]
        return parts_of(self.network, self.links[is_mutual])


class Learning:
    """What the nodes of a run have learned so far.

    Weights are means over the trials, and over the rounds in which a link was heard. Clusters and
    trust are judged on the last tenth of the rounds that have run.
    """

    def __init__(self, snapshot: Snapshot) -> None:
        plan, rounds = snapshot.plan, snapshot.tally.round
        self._plan, self._network = plan, plan.network
        communication = plan.blueprint.communication
        self._links = np.flatnonzero(plan.network.within & communication.exchanges[0].heard_on)
        self._weighed = _WeighedLinks(self._network, self._links)
        is_weighed = plan.network.within[communication.exchanges[0].links]
        history = snapshot.state[HISTORY][is_weighed]  # links × trials × periods × measures
        periods = history.shape[2]
        starts = -(-np.arange(periods + 1) * plan.rounds // periods)
        begun = np.flatnonzero(starts[:-1] < np.minimum(starts[1:], rounds))
        self._ends = np.minimum(starts[1:], rounds)[begun]
        self._history = history[:, :, begun].sum(axis=1)
        self._last = history[:, :, begun[_last_tenth(len(begun))]].sum(axis=2)
        self._is_trusted = self._weighed.trusted(self._last.sum(axis=1))
        self._clusters = self._weighed.clusters(self._last.sum(axis=1))
        self._samples = rounds * plan.samples_per_round

    def summary(self) -> dict[str, Any]:
        network, ids = self._network, np.array(self._network.ids)
        senders, receivers = network.senders[self._links], network.receivers[self._links]
        by_trial = (self._weighed.clusters(sums) for sums in self._last.swapaxes(0, 1))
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
        """Return the learned clusters in the form of a ``cluster_file``."""
        return pd.DataFrame({"node": self._network.ids, "cluster": self._clusters.astype(str)})

    def link_columns(self) -> dict[str, np.ndarray]:
        """Return the weight and the trust of every link of the network.

        Both are NaN for a link that was not heard, or that joins two of the given clusters.
        """
        columns, sums = {}, self._last.sum(axis=1)
        for name, measure in ("weight", WEIGHT), ("trust", TRUST):
            columns[name] = np.full(len(self._network.senders), np.nan)
            columns[name][self._links] = _mean(sums, measure)
        return columns

    def weight_table(self) -> pd.DataFrame:
        """Return each link's weight and its two nodes' clusters, for each period of the run.

        The table is for a ``Result``, which builds it only if it is read.
        """
        ends = {"round": self._ends, "sample": self._ends * self._plan.samples_per_round}
        return later(partial(_weight_table, self._weighed, self._history, ends, self._clusters))

    def _agreement(self, nodes: np.ndarray) -> float | None:
        """Return how well the learned and the true clusters agree among the sound ``nodes``.

        The answer is None if the true clusters are not known.
        """
        sound = np.setdiff1d(nodes, self._plan.blueprint.meter.faulty_nodes)
        if (truth := true_clusters(self._plan, self._samples)) is None or not len(sound):
            return None
        return adjusted_rand_index(truth[sound], self._clusters[sound])


def _last_tenth(periods: int) -> slice:
    return slice(max(0, periods - max(1, periods // 10)), periods)


def _weight_table(
    weighed: _WeighedLinks, history: np.ndarray, ends: dict[str, np.ndarray], final: np.ndarray
) -> pd.DataFrame:
    """Build the table. A period has the clusters that a run which ended with it would report."""
    network, periods = weighed.network, history.shape[1]
    senders, receivers = network.senders[weighed.links], network.receivers[weighed.links]
    clusters = np.empty((periods, network.size), np.int64)
    for period in range(periods):
        sums = history[:, _last_tenth(period + 1)].sum(axis=1)
        clusters[period] = _numbered_like(weighed.clusters(sums), final)
    columns = {
        **{name: np.repeat(values, len(senders)) for name, values in ends.items()},
        "sender": np.tile(np.array(network.ids)[senders], periods),
        "receiver": np.tile(np.array(network.ids)[receivers], periods),
        "weight": _mean(history, WEIGHT).T.ravel(),
        "sender_cluster": clusters[:, senders].ravel(),
        "receiver_cluster": clusters[:, receivers].ravel(),
    }
    return pd.DataFrame(columns)


def _numbered_like(clusters: np.ndarray, final: np.ndarray) -> np.ndarray:
    """Renumber the clusters, so that a group of nodes keeps its number from period to period.

    Each cluster asks for the number of the ``final`` cluster with which it shares most nodes. If
    several ask for one number, the largest overlap wins, and the others get unused numbers.

    >>> _numbered_like(np.array([0, 1, 1, 2, 2]), np.array([0, 0, 0, 1, 1])).tolist()
    [2, 0, 0, 1, 1]
    """
    count = final.max() + 1
    pairs, overlaps = np.unique(clusters * count + final, return_counts=True)
    own, wanted = np.divmod(pairs[np.argsort(-overlaps, kind="stable")], count)
    asking = np.sort(np.unique(own, return_index=True)[1])
    granted = asking[np.unique(wanted[asking], return_index=True)[1]]
    numbers = np.full(clusters.max() + 1, -1)
    numbers[own[granted]] = wanted[granted]
    numbers[numbers < 0] = count + np.arange(np.count_nonzero(numbers < 0))
    return numbers[clusters]


def true_clusters(plan: Plan, samples: int) -> np.ndarray | None:
    """Return each node's true cluster after so many samples, or None if that is not known.

    The true clusters are known if the scenario names them, or if the targets were drawn for them.
    """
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
    """Return Hubert and Arabie's index: 1 for the same groups, and about 0 for unrelated ones.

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
