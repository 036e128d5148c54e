"""The steady figures of a run: over all nodes, over the nodes without a fault, and by node."""

from typing import Any

import numpy as np

from ...nodes import meter
from ...nodes.signals.target import TARGET
from ...support.units import decibels
from ..coordinator.coordinator import Snapshot
from ..coordinator.intervals import can_be_trusted, half_interval

NEEDED = [meter.STEADY_SUMS, TARGET]


class Accuracy:
    """The errors of a run in dB.

    A figure that does not apply is NaN. So is every steady figure until the run is complete.
    """

    def __init__(self, snapshot: Snapshot, are_trials_alike: bool) -> None:
        self._snapshot, self._are_trials_alike = snapshot, are_trials_alike
        self._plan, self._rounds = plan, rounds = snapshot.plan, snapshot.tally.round
        self._faulty = plan.blueprint.meter.faulty_nodes
        self._if_target = np.nan if plan.blueprint.signals.target is None else 1
        self._sums = snapshot.state[meter.STEADY_SUMS] * (1 if rounds == plan.rounds else np.nan)
        steady_rounds = (plan.rounds - plan.blueprint.meter.steady_from) * self._if_target
        self._deviation = self._sums[:, :, meter.DEVIATION] / steady_rounds  # nodes × trials

    @property
    def has_no_predictions(self) -> bool:
        return bool(self._sums[:, :, meter.PREDICTIONS].sum() == 0)

    @np.errstate(all="ignore")
    def summary(self) -> dict[str, Any]:
        steady, whole = self._sums.sum(axis=(0, 1)), self._snapshot.curves.totals(self._rounds)
        sound = np.delete(self._sums, self._faulty, axis=0).sum(axis=(0, 1))

        def errors(measure: int) -> dict[str, Any]:
            return {"steady_mse_db": _mse_db(steady, measure), "mse_db": _mse_db(whole, measure)}

        signals, naive = self._plan.scenario.signals, errors(meter.NAIVE_ERROR)
        is_regression = signals.regressor_file is not None and signals.records_desired
        predicts = is_regression or signals.series_file is not None
        if len(self._faulty):
            naive["steady_sound_mse_db"] = _mse_db(sound, meter.NAIVE_ERROR)
        by_trial = self._deviation.mean(axis=0)
        of_sound = np.delete(self._deviation, self._faulty, axis=0)
        sound_by_trial = of_sound.sum(axis=0) / len(of_sound)
        sound_sum = "sound_deviation" if len(self._faulty) else "deviation"
        target_power = (self._snapshot.state[TARGET] ** 2).sum(axis=2).mean()
        return {
            "steady_msd_db": decibels(by_trial.mean()),
            "steady_msd_margin_db": self._margin_db(by_trial, "deviation"),
            "intervals_hold": can_be_trusted(self._plan, self._rounds),
            "steady_nmsd_db": decibels(by_trial.mean() / target_power),
            "steady_emse_db": self._emse_db(steady),
            **errors(meter.ERROR),
            "baselines": {"last_value": naive} if predicts else {},
            "faulty_nodes": [self._plan.network.ids[node] for node in self._faulty],
            "steady_sound_msd_db": decibels(sound_by_trial.mean()),
            "steady_sound_msd_margin_db": self._margin_db(sound_by_trial, sound_sum),
            "steady_sound_mse_db": _mse_db(sound, meter.ERROR),
        }

    @np.errstate(all="ignore")
    def by_node(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each node's steady MSD, MSE and EMSE, in dB."""
        sums = self._sums.sum(axis=1).T
        return (
            decibels(self._deviation.mean(axis=1)),
            _mse_db(sums, meter.ERROR),
            self._emse_db(sums),
        )

    def _margin_db(self, by_trial: np.ndarray, summed: str) -> np.ndarray | None:
        margin = half_interval(by_trial) * self._snapshot.curves.widening(self._rounds, summed)
        return None if self._are_trials_alike else decibels(1 + margin / by_trial.mean())

    def _emse_db(self, sums: np.ndarray) -> np.ndarray:
        return decibels(sums[meter.EXCESS_ERROR] / (sums[meter.EXCESS_COUNT] * self._if_target))


def _mse_db(sums: np.ndarray, measure: int) -> np.ndarray:
    return decibels(sums[measure] / sums[meter.PREDICTIONS])
