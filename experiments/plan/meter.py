"""Sets up what is measured in a run, and how often."""

import math

import numpy as np

from ...network.graph import Network
from ...nodes.meter import MeterSettings
from ...nodes.signals.model import SignalModel
from ...support.errors import InputError
from ..scenario.scenario import Scenario
from .names import node_numbers
from .signals import Powers

CURVE_ROWS = 1000
_DEFAULT_WATCHED_TAPS = 8
_LEAST_POWER = 1e-100  # This floor keeps a nearly silent input from overflowing the limit below.
# A run has diverged once a squared deviation is this many times the largest squared weights that
# the signals could explain.
_DIVERGED = 1e10


def build_meter(
    scenario: Scenario,
    network: Network,
    rounds: int,
    samples: int,
    per_round: int,
    signals: SignalModel,
    powers: Powers,
) -> MeterSettings:
    return MeterSettings(
        stride=math.ceil(rounds / CURVE_ROWS),
        steady_from=_steady_from(scenario.score_from, rounds, per_round),
        limit=_limit(samples, signals, powers),
        watched_nodes=node_numbers(
            network.ids, list(dict.fromkeys(scenario.watch.nodes or [])), "watch.nodes"
        ),
        watched_taps=np.array(_watched_taps(scenario), np.int64),
        faulty_nodes=np.array(sorted({fault.node for fault in signals.faults}), np.int64),
    )


def _steady_from(sample: int | None, rounds: int, per_round: int) -> int:
    """Return the first scored round, which is the first that starts at ``sample`` or later.

    By default, the last tenth of the run is scored.
    """
    if sample is None:
        return rounds - max(1, rounds // 10)
    if (first := math.ceil(sample / per_round)) >= rounds:
        raise InputError(
            f"score_from is {sample}, but the last round starts at sample "
            f"{(rounds - 1) * per_round}; lower it"
        )
    return first


def _limit(samples: int, signals: SignalModel, powers: Powers) -> float:
    heard = powers.input > 0
    scales = powers.desired[heard] / np.maximum(powers.input[heard], _LEAST_POWER)
    scale = scales.max(initial=1.0)
    if signals.target is not None:
        walked = signals.walk_variance * samples * signals.target.shape[1]
        scale = max(scale, (signals.target**2).sum(axis=1).max() + walked)
    # A faulty reading may be far larger than any true one.
    scale *= max(
        [1.0, *(fault.value**2 for fault in signals.faults if not math.isnan(fault.value))]
    )
    return min(_DIVERGED * float(scale), 1e290)


def _watched_taps(scenario: Scenario) -> list[int]:
    watch, taps = scenario.watch, scenario.algorithm.taps
    if watch.taps is None:
        return list(range(min(taps, _DEFAULT_WATCHED_TAPS))) if watch.nodes else []
    if max(watch.taps) >= taps:
        raise InputError(
            f"watch.taps includes {max(watch.taps)}, but the taps are numbered 0 to {taps - 1}"
        )
    return list(dict.fromkeys(watch.taps))
