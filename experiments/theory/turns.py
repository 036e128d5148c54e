"""The modal theory's recursion, which covers a turn and the rounds until the next in one step.

For each mode, the state is the second moment P of z = (w̃, t), taken just before a turn. The vector
w̃ holds each node's error along the mode. The vector t holds the distinct targets, and is present
only if links join nodes whose targets differ. A *period* of K rounds takes P to T·P·Tᵀ + Y, and 2ⁿ
periods follow by repeated doubling.

T and Y depend a little on P, through the gate, the variance of B, the lost messages and the codec.
They are therefore computed again whenever the error has changed by a certain share.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .modes import Modes

MEASURES = MSD, MEAN_ERROR, PROBABILITY, EMSE = range(4)
_SLOWEST = 1e-12  # A floor on the rates, so that no geometric sum divides by zero.
_CONVERGED_NEPERS = 15
_MOST_PASSES, _MOST_DOUBLINGS = 400, 60


class Period(NamedTuple):
    """The rounds from just before one turn to just before the next."""

    transition: np.ndarray  # T, by mode
    added: np.ndarray  # Y, by mode
    readings: np.ndarray  # phases × MEASURES, as means over the nodes
    node_msd: np.ndarray  # Each node's MSD, averaged over the period.
    move: np.ndarray  # Each node's RMS change of a tap between its two messages.


class Turns:
    """The recursion over periods.

    ``coarseness`` scales how far the error may change before T and Y are computed again.
    """

    def __init__(self, modes: Modes, coarseness: float = 1.0) -> None:
        self.modes, self._sizes = modes, modes.members.sum(axis=0)
        self._nodes, self._taps = nodes, _ = modes.target.shape
        self._mode_of_tap = modes.members.argmax(axis=1)
        distinct, owner = np.unique(
            np.column_stack([modes.true_clusters if modes.walk else np.zeros(nodes), modes.target]),
            axis=0,
            return_inverse=True,
        )
        linked, owner = modes.coupling != 0, owner.ravel()
        linked[modes.links.receivers, modes.links.senders] = True
        clusters = modes.true_clusters
        self.drifts_apart = bool(modes.walk and (linked & (clusters[:, None] != clusters)).any())
        if not (linked & (owner[:, None] != owner)).any():
            distinct = distinct[:0]
        self._targets = (owner[:, None] == np.arange(len(distinct))).astype(float)
        self._to_weights = np.hstack([-np.eye(nodes), self._targets])  # This maps z to w.
        self._start = np.vstack([modes.target, distinct[:, 1:]]).T  # The initial z of each tap.
        clusters = np.append(clusters, distinct[:, 0])
        self._walk = modes.walk * self._sizes[:, None, None] * (clusters[:, None] == clusters)
        self._couples = bool(modes.coupling.any())

        rates = modes.step_size[:, None] * modes.rate.sum(axis=1)
        # The feedback through the variance of B grows with the step size, so a larger step size
        # needs T and Y to be computed more often.
        boldness = (rates @ self._sizes).max() / modes.rate.shape[1]
        self._nepers = coarseness * float(np.clip(0.03 / boldness, 0.05, 0.5))
        self._growth = coarseness / 4
        self._first_rounds = self._nepers / (2 * rates.max())
        self.phases = self._phases(2 * max(rates.min(), _SLOWEST))
        lengths, late = np.diff(self.phases), -1 if modes.adapts_first else 1
        shares = np.append(lengths - late, 0) + np.append(0, lengths + late)
        # The weight of each phase in the mean over a period's rounds.
        self.shares = shares / shares.sum()

    def _phases(self, slowest: float) -> np.ndarray:
        """Return the rounds after a turn at which the errors are read and the gate is updated."""
        phases = [0]
        while (phase := phases[-1]) < self.modes.every:
            length = self._growth * phase
            if slowest * phase < _CONVERGED_NEPERS:
                length = min(length, self._nepers / slowest)
            phases.append(
                min(phase + max(1, int(max(length, self._first_rounds))), self.modes.every)
            )
        return np.array(phases)

    def course(self, periods: float, limit: float) -> Iterator[tuple[int, Period]]:
        """Yield selected periods along the learning curve, each with its number.

        The last one is the first beyond ``periods``, unless the MSD reaches ``limit`` earlier.
        """
        mean, move = self._start, None
        moment = self._moment_of(mean)
        number, count, before = 0, 1, math.nan
        while True:
            period = self._period(moment, mean, move)
            if not (msd := period.node_msd.mean()) < limit:
                return
            yield number, period
            if number > periods:
                return
            wanted = max(self._first_rounds / self.modes.every, self._growth * number)
            if (pace := abs(np.log(msd / before)) / count) > 0:
                wanted = min(wanted, self._nepers / pace)
            doublings = max(0, math.floor(math.log2(min(wanted, periods + 1)) + 0.3))
            moment, mean = self._ahead(period, moment, mean, doublings)
            count, before, move = 2**doublings, msd, period.move
            number += count

    def steady(self, tolerance: float = 1e-3) -> Period | None:
        """Return the steady period, or None if the recursion is unstable.

        The network must have no linked targets that drift apart.
        """
        mean = self._start * (np.arange(self._start.shape[1]) >= self._nodes)
        move, before = None, np.zeros(self._nodes)
        moment = self._moment_of(mean)
        for _ in range(_MOST_PASSES):
            period = self._period(moment, mean, move)
            if not np.isfinite(msd := period.node_msd).all():
                break
            if move is not None and (abs(msd - before) <= tolerance * msd).all():
                return period
            moment, mean = self._ahead(period, moment, mean, _MOST_DOUBLINGS)
            before, move = msd, period.move
        return None

    def _moment_of(self, mean: np.ndarray) -> np.ndarray:
        """Return P for a z that equals ``mean`` and has no variance."""
        return np.einsum("mj,ma,mb->jab", self.modes.members, mean, mean, optimize=True)

    def _ahead(
        self, period: Period, moment: np.ndarray, mean: np.ndarray, doublings: int
    ) -> tuple[np.ndarray, np.ndarray]:
        transition, added, nodes = period.transition, period.added, self._nodes
        for _ in range(doublings):
            if not 1e-9 < abs(transition[:, :nodes, :nodes]).max() < math.inf:
                break  # The errors no longer depend on their starting values.
            added = added + transition @ added @ transition.mT
            transition = transition @ transition
            transition[abs(transition) < 1e-30] = 0  # Denormal numbers would slow the products.
        ahead = np.empty_like(mean)
        for mode, own in enumerate(transition):
            ahead[self._mode_of_tap == mode] = mean[self._mode_of_tap == mode] @ own.T
        return transition @ moment @ transition.mT + added, ahead

    def _period(self, moment: np.ndarray, mean: np.ndarray, move: np.ndarray | None) -> Period:
        modes, nodes = self.modes, self._nodes
        combination, disturbance = self._turn(moment, move)
        combined = np.hstack([combination, self._targets - combination @ self._targets])
        pull = self._pull(combination)
        product, pulled = combined @ moment, pull @ moment if self._couples else 0 * moment[:, :1]
        # These are each node's own moments, as modes × nodes: the error's, the cross moment of the
        # error and the coupling's pull, and the pull's.
        after = (product * combined).sum(axis=2) + np.einsum("jkk->jk", disturbance)
        between, pulls = (product * pull).sum(axis=2), (pulled * pull).sum(axis=2)
        mean_after, mean_pull = mean @ combined.T, mean @ pull.T

        kept, summed = np.ones_like(after), np.zeros_like(after)
        noise, walked = np.zeros((2, *after.shape))
        readings, node_msd = np.empty((len(self.phases), len(MEASURES))), np.zeros(nodes)
        for place, length in enumerate([*np.diff(self.phases), 0]):
            own = kept**2 * after + 2 * kept * summed * between + summed**2 * pulls + noise + walked
            probability, rate, added = self._adaptation(own)
            seen = (own + modes.unseen_walk * self._sizes[:, None]).clip(0)
            bias = kept[self._mode_of_tap] * mean_after + summed[self._mode_of_tap] * mean_pull
            emse = self._emse(seen, bias, rate, added)
            totals = seen.sum(), (bias**2).sum(), probability * nodes, emse
            readings[place] = np.divide(totals, nodes)
            node_msd += self.shares[place] * seen.sum(axis=0)
            if length:
                decay = (1 - rate) ** length
                squares = (1 - decay**2) / (rate * (2 - rate))
                kept, summed = decay * kept, decay * summed + (1 - decay) / rate
                noise = decay**2 * noise + squares * added
                walked = decay**2 * walked + squares * modes.walk * self._sizes[:, None]

        transition = np.zeros_like(moment) + np.eye(moment.shape[1])
        transition[:, :nodes] = kept[:, :, None] * combined + summed[:, :, None] * pull
        added = self._walked(rate)
        added[:, :nodes, :nodes] += kept[:, :, None] * disturbance * kept[:, None]
        np.einsum("jkk->jk", added)[:, :nodes] += noise
        move = np.zeros(nodes)
        if modes.rounding and modes.rounding.cell_per_move:
            change = transition[:, :nodes] - np.eye(nodes, moment.shape[1])
            squared = (change @ moment * change).sum(axis=2) + noise + walked * (1 - kept) ** 2
            squared += kept**2 * np.einsum("jkk->jk", disturbance)
            move = np.sqrt(squared.sum(axis=0).clip(0) / self._taps)
        return Period(transition, added, readings, node_msd, move)

    def _turn(self, moment: np.ndarray, move: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean combination C, and each mode's covariance from loss and rounding."""
        (senders, receivers, weights, heard), rounding = self.modes.links, self.modes.rounding
        nodes, sizes = self._nodes, self._sizes[:, None]
        move = np.zeros(nodes) if move is None else move
        of_weights = (
            self._to_weights @ moment @ self._to_weights.T if self._targets.size else moment
        )
        apart = of_weights[:, senders, senders] + of_weights[:, receivers, receivers]
        apart = (apart - 2 * of_weights[:, receivers, senders]).clip(0)  # modes × links
        if rounding:
            by_link = np.sqrt(apart.sum(axis=0) / self._taps)
            ends = np.append(senders, receivers)
            counts = np.bincount(ends, minlength=nodes).clip(1)
            rounded = rounding.variance(
                move, np.bincount(ends, np.tile(by_link, 2), nodes) / counts
            )
            if move.any():
                heard = heard * rounding.decodable(move[senders], by_link, self._taps)
            apart = apart + sizes * (rounded[senders] + rounded[receivers])
        taken = np.zeros((nodes, nodes))
        taken[receivers, senders] = weights * heard
        taken -= np.diag(taken.sum(axis=1))
        disturbance = np.zeros((len(sizes), nodes, nodes))
        if rounding:
            disturbance += sizes[:, None] * (taken * rounded @ taken.T)
        if (heard < 1).any():
            variances = weights**2 * heard * (1 - heard) * apart
            np.add.at(np.einsum("jkk->kj", disturbance), receivers, variances.T)
        return np.eye(nodes) + taken, disturbance

    def _pull(self, combination: np.ndarray) -> np.ndarray:
        """Return the matrix that maps z to what the coupling adds to the errors in each round."""
        modes, coupling = self.modes, self.modes.coupling
        if self._couples and modes.adapts_first and modes.is_merged:
            own = coupling.diagonal()
            coupling = coupling - np.diag(own) + own[:, None] * combination
        elif self._couples and modes.adapts_first and modes.every == 1:
            coupling = coupling @ combination
        return np.hstack([-coupling, coupling @ self._targets])

    def _adaptation(self, own: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """Return the update probability, and each node and mode's rate and added power."""
        modes, step = self.modes, self.modes.step_size
        excess = np.einsum("kij,jk->ki", modes.excess, own).clip(0)
        probability, gain, noise = modes.gate.at(excess, modes.background)
        rate = step * np.einsum("ki,kij->jk", gain, modes.rate)
        spread = gain.mean(axis=1) ** 2 * np.einsum("kjl,lk->jk", modes.spread, own)
        added = step**2 * (np.einsum("ki,kij->jk", noise, modes.noise) + spread)
        return probability.mean(), rate.clip(_SLOWEST), added

    def _emse(
        self, own: np.ndarray, bias: np.ndarray, rate: np.ndarray, added: np.ndarray
    ) -> float:
        """Return the EMSE, summed over the nodes.

        The errors from the bias, the target's walk and the noise lie in different directions, so
        each is weighted separately.
        """
        modes = self.modes
        variance = (own - modes.members.T @ bias**2).clip(0)
        lag = np.minimum(variance, modes.walk * self._sizes[:, None] / (2 * rate))
        # Any variance above the noise of a node on its own comes from the walks of other targets.
        if self.drifts_apart:
            lag = np.maximum(lag, variance - added / (2 * rate))
        walk_weight = modes.correlation.diagonal() @ modes.members / self._sizes
        by_node = walk_weight @ lag + modes.noise_weight @ (variance - lag)
        return (by_node + (modes.correlation @ bias * bias).sum(axis=0)) @ modes.input_variance

    def _walked(self, rate: np.ndarray) -> np.ndarray:
        """Return the covariance that the targets' random walk adds to z in one period."""
        if not self.modes.walk:
            return np.zeros_like(self._walk)
        rate = np.pad(rate, ((0, 0), (0, self._targets.shape[1])))
        decay = (1 - rate) ** self.modes.every
        joint = rate[:, :, None] + rate[:, None] - rate[:, :, None] * rate[:, None]
        rounds = np.full_like(joint, self.modes.every)
        np.divide(1 - decay[:, :, None] * decay[:, None], joint, rounds, where=joint != 0)
        return self._walk * rounds
