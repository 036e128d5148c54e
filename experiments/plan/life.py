"""Works out when the nodes of a scenario are off.

The scenario gives times in samples, but a node is on or off for a whole round.
"""

import math
from dataclasses import replace

import numpy as np

from ...messaging.communication import Communication
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.life import LifeSettings
from ...support.errors import InputError, some, warn
from ...support.units import YEAR
from ..scenario.scenario import Scenario
from ..scenario.sections import LifeSection
from ..scenario.values import MAINS
from .fit import memory_rounds
from .names import in_node_order, node_numbers

# Warn if rounding to whole rounds lengthens the time asleep by more than this share.
_MOST_ROUNDING = 0.1
# A node on its own converges within this many of its memories (see ``memory_rounds``). The figure
# allows for the slow modes of coloured input.
_MEMORIES_TO_CONVERGE = 20
_LONGEST_WAIT = 2**40
_WHOLE_EVERY = 16


def batteries(scenario: Scenario, ids: list[str], unless_given: float = math.inf) -> np.ndarray:
    """Return the joules in each node's battery, or infinity for a node with mains power."""
    given = in_node_order(scenario.radio.battery or unless_given, ids, "radio.battery")
    joules = np.array([math.inf if each == MAINS else each for each in given])
    joules[gateway_nodes(scenario, ids)] = math.inf
    return joules


def gateway_nodes(scenario: Scenario, ids: list[str]) -> np.ndarray:
    """Return an array with the gateway's node number, which is empty if there is no gateway."""
    try:
        node = scenario.gateway.node
        return node_numbers(ids, [] if node is None else [node], "gateway.node")
    except InputError as error:
        raise InputError(f"{error}. The gateway must be one of the network's nodes") from None


def with_self_discharge(seconds: np.ndarray, share: float) -> np.ndarray:
    """Return the life of a battery that loses this ``share`` of its charge in a year.

    ``seconds`` is its life without self-discharge. The model is dE/dt = −P − k·E.
    """
    rate = -math.log1p(-share) / YEAR
    return np.log1p(rate * seconds) / rate if rate else seconds


def joins(scenario: Scenario, communication: Communication) -> bool:
    """Return whether a rebooted node joins by first listening for an estimate to adopt."""
    has_teacher = scenario.gateway.replaces_diffusion or communication.exchanges[0].schedule.every
    wanted = scenario.life.reboots and scenario.exchange.join
    return bool(wanted and has_teacher and communication.can_catch_up)


def with_whole_messages(scenario: Scenario, communication: Communication) -> Communication:
    """Make some messages whole if a joining node could not decode the codec's usual ones."""
    if not (joins(scenario, communication) and communication.codec.entry.needs_an_estimate):
        return communication
    w, psi = communication.kinds
    codec = replace(psi.codec, whole_every=_WHOLE_EVERY)
    return replace(communication, kinds=(w, replace(psi, codec=codec)))


def build_life(
    scenario: Scenario, communication: Communication, algorithm: AlgorithmSettings, seconds: float
) -> LifeSettings:
    """Return the life settings. ``seconds`` is the length of a round, or NaN if that is unknown."""
    life, per_round, network = scenario.life, algorithm.samples_per_round, communication.network
    if scenario.radio.self_discharge and math.isnan(seconds):
        raise InputError(
            "radio.self_discharge needs to know how long a round lasts; give signals.sample_rate"
        )
    if life.reboots and life.mean_up and not algorithm.entry.is_for_one_trial:
        raise InputError(
            "with life.mean_up, nodes reboot at different times in each trial, but your class "
            "keeps one state for all trials; write its update for a single trial, or use "
            "life.failures"
        )
    memory = min(memory_rounds(algorithm), _LONGEST_WAIT) * joins(scenario, communication)
    leak = -math.log1p(-scenario.radio.self_discharge) / YEAR
    nodes = node_numbers(network.ids, [failure.node for failure in life.failures], "life.failures")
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
        battery=batteries(scenario, network.ids),
        self_discharge=-math.expm1(-leak * seconds) if leak else 0.0,
        gateway=int(gateway_nodes(scenario, network.ids).max(initial=-1)),
        reboots=life.reboots,
        join_wait=math.ceil(_MEMORIES_TO_CONVERGE * memory),
        # An algorithm that sets its own step, such as RLS, takes erratic steps at first.
        join_settling=math.ceil(2 * memory) * algorithm.entry.own_step,
    )


def _churn(life: LifeSection, per_round: int) -> tuple[float, float]:
    """Return the probabilities that a node fails, and that it recovers, in one round.

    They are chosen so that the share of time that a node is down stays as the scenario gives it.
    """
    if not (life.mean_up and life.mean_down):
        return 0.0, 1.0
    fail, recover = per_round / life.mean_up, per_round / life.mean_down
    if max(fail, recover) <= 1:
        return fail, recover
    # A node may change several times in a round, so take its state at each round's end.
    renewed = -math.expm1(-fail - recover) / (fail + recover)
    return fail * renewed, recover * renewed


def _warn_of_times_within_a_round(life: LifeSection, per_round: int) -> None:
    """Warn of outages that rounding to whole rounds removes or distorts.

    A node is off for a whole round if it is off at the round's last sample.
    """
    rule = f"a node is on or off for a whole round of {per_round} samples"
    if missed := [
        failure.node
        for failure in life.failures
        if failure.until and failure.at // per_round == failure.until // per_round
    ]:
        warn(f"life.failures: {rule}, so the failure of node {some(missed)} is too short to count")
    if life.sleep_period and life.awake_samples:
        # Rounds can end only at every step-th sample of the sleep cycle. Which samples those are
        # depends on the cycle's phase.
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
