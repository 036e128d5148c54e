"""When the nodes of a scenario are off. Times are in samples, but a round is taken whole."""

import math

import numpy as np

from ...network.graph import Network
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.life import LifeSettings
from ...support.errors import some, warn
from ..scenario.scenario import Scenario
from ..scenario.sections import LifeSection
from .names import node_numbers

_MOST_ROUNDING = 0.1  # of the time asleep, by which whole rounds may change it without a warning


def build_life(scenario: Scenario, network: Network, algorithm: AlgorithmSettings) -> LifeSettings:
    life, per_round = scenario.life, algorithm.samples_per_round
    nodes = node_numbers(network, [failure.node for failure in life.failures], "life.failures")
    times = [(failure.at, failure.until or 2**62) for failure in life.failures]
    needed = algorithm.samples_needed + per_round
    if life.awake_samples != life.sleep_period and (life.awake_samples or math.inf) < needed:
        warn(f"life.awake_samples: a node needs about {needed} samples in a row to adapt at all")
    _warn_of_times_within_a_round(life, per_round)
    return LifeSettings(
        failures=np.column_stack([nodes, np.array(times, np.int64).reshape(-1, 2)]),
        churn=_churn(life, per_round),
        sleep_period=life.sleep_period or 0,
        awake_samples=life.awake_samples or 0,
        sleep_together=life.sleep_together,
        battery=scenario.radio.battery or math.inf,
    )


def _churn(life: LifeSection, per_round: int) -> tuple[float, float]:
    """The chances in a round to go down and to come back. They keep the share of time down."""
    if not (life.mean_up and life.mean_down):
        return 0.0, 1.0
    fail, recover = per_round / life.mean_up, per_round / life.mean_down
    if max(fail, recover) <= 1:
        return fail, recover
    # A node may change several times in a round, so take its state at each round's end.
    renewed = -math.expm1(-fail - recover) / (fail + recover)
    return fail * renewed, recover * renewed


def _warn_of_times_within_a_round(life: LifeSection, per_round: int) -> None:
    """A node is off for a round if it is off at the round's last sample."""
    rule = f"a node is on or off for a whole round of {per_round} samples"
    if missed := [
        failure.node
        for failure in life.failures
        if failure.until and failure.at // per_round == failure.until // per_round
    ]:
        warn(f"life.failures: {rule}, so that of node {some(missed)} is too short to count")
    if life.sleep_period and life.awake_samples:
        # Rounds end at every step-th place of the cycle. Which those are depends on the phase.
        step, asleep = (
            math.gcd(per_round, life.sleep_period),
            life.sleep_period - life.awake_samples,
        )
        most = math.ceil(asleep / step) * step
        if life.sleep_together and most > (1 + _MOST_ROUNDING) * asleep:
            warn(
                f"life.awake_samples: {rule}, so it sleeps {most / life.sleep_period:.1%} of the "
                f"time, not {asleep / life.sleep_period:.1%}; give a multiple of {step}"
            )
