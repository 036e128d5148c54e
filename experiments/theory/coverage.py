"""Decides whether the theory covers a scenario, and which of its two forms applies.

The paper's analysis keeps every correlation between taps, but it needs a fixed target and a full,
lossless exchange in every round. The modal theory covers those scenarios and many more.
"""

from collections.abc import Iterator

import numpy as np

from ...messaging.access import SECOND
from ...messaging.outbox import Schedule
from ...nodes.algorithms.contract import Theory
from ...nodes.algorithms.huber import HUBER, window_length
from ...nodes.algorithms.nlms import regularization
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.protocols.registry import PROTOCOLS
from ...support.errors import InputError
from ..plan.access import LEAST_GUARD
from ..plan.demand import make_demand
from ..plan.fit import findings
from ..plan.load import make_load
from ..plan.plan import Plan
from .messages import ROUNDING_CODECS, delivery, rounds_late

_MOST_NODES, _MOST_TAPS, _MOST_WINDOW, _LONGEST_BANK = 1024, 256, 255, 1024
_PAPERS_TAPS, _PAPERS_WEIGHTS = 64, 4096
_FEWEST_BITS = {"uniform": 8, "modulo": 5, "differential": 2}
_RARE = 10  # With at least this many rounds between turns, the modulo codec may have one bit less.
# How late a message may be, as a share of the time between turns, with and without catching up.
_MOST_LATE = {True: 0.1, False: 0.02}
# The largest μ·Tr R for LMS, with white input (False) and with a coloured delay line (True).
_LMS_STEP = {False: 2 / 3, True: 0.1}
# The coupling may close at most this share of the difference between two nodes before the next
# message renews that difference.
_MOST_HELD = 0.25

# A limit holds whether it is broken, the key that breaks it, and words for what the theory needs.
Limit = tuple[object, str, str]


def why_not_modelled(plan: Plan, roughly: bool = False) -> str | None:
    """Return why the theory does not cover the plan, or None if it does.

    The reason names the key that is the cause. ``roughly`` is for a search whose result a
    simulation will check. It ignores the limits that only make the theory less precise.
    """
    for limits in _limits_of_nodes, _limits_of_exchange, *[_limits_of_precision] * (not roughly):
        for is_broken, key, need in limits(plan):
            if is_broken:
                return f"it {need} ({key})"
    return None


def check_modelled(plan: Plan) -> None:
    if reason := why_not_modelled(plan):
        raise InputError(f"the theory does not model this scenario: {reason}")


def _limits_of_nodes(plan: Plan) -> Iterator[Limit]:
    """Yield the limits on nodes and signals. Each limit may assume that the earlier ones hold."""
    blueprint, scenario = plan.blueprint, plan.scenario
    algorithm, signals, entry = blueprint.algorithm, blueprint.signals, blueprint.algorithm.entry
    covered = [n for n, each in ALGORITHMS.items() if each.theory in (Theory.LMS, Theory.ALWAYS)]
    yield (
        entry.theory is Theory.NEVER or algorithm.order > 1,
        "algorithm.name",
        f"covers {', '.join(covered)}, not {entry.name}",
    )
    strategies = " or ".join(name for name, each in PROTOCOLS.items() if each.has_theory)
    yield (
        scenario.gateway.replaces_diffusion,
        "gateway.collects",
        "needs diffusion or nodes that work alone",
    )
    yield not blueprint.protocol.has_theory, "algorithm.strategy", f"needs {strategies}"
    yield (
        algorithm.values.get("bank_file") is not None,
        "algorithm.bank_file",
        "needs the built-in filter bank",
    )
    recorded = scenario.signals.input_key
    yield recorded, f"signals.{recorded}", "needs white or AR input, not a recording"
    yield signals.ar.ndim > 1, "signals.ar", "needs the same AR coefficients at all nodes"
    yield signals.has_heavy_tails, "signals.alpha", "needs Gaussian noise"
    yield signals.flip_at is not None, "signals.flip_at", "needs a target that does not jump"
    yield signals.moves, "signals.moves", "needs nodes that stay in their true clusters"
    yield signals.faults, "signals.faults", "needs sensors without faults"
    yield (
        signals.reference_share < 1,
        "signals.reference_one_in",
        "needs the desired signal in every sample",
    )
    yield blueprint.trust is not None, "network.combination", "needs fixed combination weights"
    yield (blueprint.link_weights < 0).any(), "network.combination_file", "needs no weight below 0"
    for key in "failures", "mean_up", "sleep_period":
        is_given = blueprint.life.can_be_off and getattr(scenario.life, key)
        yield is_given, f"life.{key}", "needs nodes that are always on"
    yield _may_empty(plan), "radio.battery", "needs batteries that are sure to outlast the run"
    yield not signals.input_variance.all(), "signals.input_variance", "needs input at every node"
    yield not algorithm.step_size.all(), "algorithm.step_size", "needs every node to adapt"
    if entry.theory is not Theory.LMS and algorithm.taps < 3:
        yield (
            (regularization(algorithm) < 1e-4 * signals.input_variance).any(),
            "algorithm.regularization",
            "needs 3 taps or more, or a regularization that keeps the noise finite",
        )
    window = window_length(algorithm) if entry.score is HUBER else 0
    for size, limit, key, what in [
        (plan.network.size, _MOST_NODES, "network.nodes", "nodes"),
        (algorithm.taps, _MOST_TAPS, "algorithm.taps", "taps"),
        (window, _MOST_WINDOW, "algorithm.window", "values in the threshold's window"),
        (algorithm.bank.shape[1], _LONGEST_BANK, "algorithm.bank_length", "taps in the bank"),
    ]:
        yield size > limit, key, f"is limited to {limit:,} {what}"


def largest_step(plan: Plan) -> float:
    """Return the largest step size for which the theory holds.

    With a larger step, a spell of coloured input can throw a node further off than the theory says.
    """
    algorithm, signals = plan.blueprint.algorithm, plan.blueprint.signals
    if algorithm.entry.theory is not Theory.LMS:
        return 2.0
    lingers = signals.ar.any() and not algorithm.has_whole_regressors
    return _LMS_STEP[bool(lingers)] / (algorithm.taps * algorithm.input_power.max())


def _may_empty(plan: Plan) -> bool:
    """Return whether a battery may run out during the run, by an upper bound on the energy.

    The bound assumes that every turn uses all its retries, and that a radio that sleeps is on for
    all of that time.
    """
    blueprint, communication = plan.blueprint, plan.blueprint.communication
    if np.isinf(blueprint.life.battery).all():
        return False
    energy, radio, access = blueprint.energy, communication.radio, communication.access
    joules = (
        energy.process_power * energy.process_seconds + energy.sense_energy + energy.rest_energy
    )
    demand = make_demand(communication, access.protocol if access else "none")
    power = max(communication.link_powers().max(initial=0), radio.receive_power, radio.idle_power)
    if access and (frame := access.slotframe):
        slot = frame.slot_time / SECOND * max(power, radio.waking_power)
        slot += radio.slot_energy + max(radio.slots or [0])
        power, cells = (
            slot / (frame.slot_time / SECOND),
            1 + len(frame.routed) * np.ones(len(joules)),
        )
        # The tree with all nodes on applies, because no node is off until the first battery is
        # empty.
        if communication.gateway:
            load, rounds = (
                make_load(communication, "tsch"),
                frame.slots * frame.slot_time / access.round_time,
            )
            cells = 1 + load.busy_slots(load.cells(rounds, frame.route_refresh))
        joules = joules + slot * cells * (
            access.round_time / frame.slot_time / frame.slots + 1 / plan.rounds
        )
    elif communication.gateway:
        load = make_load(communication, access.protocol if access else "none")
        seconds = (
            load.messages[0] * (load.demands[0].longest + LEAST_GUARD + demand.timing.wake) / SECOND
        )
        joules = joules + power * load.at_both_ends(seconds, seconds) * (
            1 / load.periods[0] + 1 / plan.rounds
        )
    for kind in communication.sent:
        copies, heard = demand.copies[kind.number], communication.network.receivers[kind.links]
        slot = access.phases[kind.number].slot + demand.timing.wake if access else demand.longest
        seconds = (copies + np.bincount(heard, minlength=len(copies))) * slot / SECOND
        joules = joules + power * seconds * (1 / kind.schedule.every + 1 / plan.rounds)
    kept = (1 - blueprint.life.self_discharge) ** plan.rounds
    return bool((plan.rounds * joules >= kept * blueprint.life.battery).any())


def _limits_of_exchange(plan: Plan) -> Iterator[Limit]:
    blueprint, section = plan.blueprint, plan.scenario.exchange
    communication = blueprint.communication
    if not communication.is_used.any():
        return
    access, codec = communication.access, communication.codec.entry
    yield communication.noise_variance, "links.noise_variance", "needs links without noise"
    yield section.probability < 1, "exchange.probability", "needs a message in every turn"
    for key in "min_change", "max_change":
        yield getattr(section, key), f"exchange.{key}", "needs a message in every turn"
    yield (
        access and not access.is_scheduled,
        "access.protocol",
        "cannot tell how many frames collide, so it needs tdma, tsch or no shared channel",
    )
    yield (
        access and any(each.slowing > 1 for each in findings(blueprint, plan.round_seconds)),
        "exchange.every",
        "needs turns that fit the channel",
    )
    yield (
        codec.plugin or not (codec.has_theory or codec.name in ROUNDING_CODECS),
        "exchange.codec",
        "needs a built-in codec that sends every value, with no random rounding",
    )
    if fewest := _FEWEST_BITS.get(section.codec):
        fewest -= section.codec == "modulo" and section.every >= _RARE
        bits = communication.codec.values["bits"]
        yield bits < fewest, "exchange.bits", f"needs {fewest} bits or more for {section.codec}"
    yield (
        section.codec == "differential"
        and (delivery(communication)[communication.is_used] < 1).any(),
        "exchange.codec",
        "covers differential only on links that lose nothing",
    )
    yield (
        section.codec == "modulo" and _joins_different_targets(plan),
        "exchange.codec",
        "covers modulo only between nodes that share a target",
    )


def _limits_of_precision(plan: Plan) -> Iterator[Limit]:
    algorithm, communication = plan.blueprint.algorithm, plan.blueprint.communication
    if algorithm.entry.theory is Theory.LMS and plan.blueprint.signals.ar.any():
        need = f"needs a step of at most {largest_step(plan):.2g} for LMS with this coloured input"
        yield algorithm.step_size.max() > largest_step(plan), "algorithm.step_size", need
    if not (periods := [kind.schedule.every for kind in communication.sent]):
        return
    causes = {
        "links.delay": communication.quality.delay,
        "links.jitter": communication.quality.jitter,
    }
    yield (
        rounds_late(communication) > _MOST_LATE[communication.catches_up] * min(periods),
        next((key for key, rounds in causes.items() if rounds.any()), "exchange.every"),
        "needs message delays that are small compared with the time between turns",
    )
    if (couples := communication.is_used & ~plan.network.within).any():
        pull = algorithm.step_size.max() * algorithm.coupling * max(periods)
        yield (
            pull > _MOST_HELD * delivery(communication)[couples].mean() and not is_the_papers(plan),
            "algorithm.coupling",
            "needs a coupling that moves an estimate only a little between two messages",
        )


def _joins_different_targets(plan: Plan) -> bool:
    """Return whether any message goes to a node whose target differs from its sender's."""
    network, signals = plan.network, plan.blueprint.signals
    used = plan.blueprint.communication.is_used
    senders, receivers = network.senders[used], network.receivers[used]
    assert signals.target is not None
    return drifts_apart(plan) or bool((signals.target[senders] != signals.target[receivers]).any())


def drifts_apart(plan: Plan) -> bool:
    """Return whether any message goes between nodes whose targets walk independently."""
    network, signals = plan.network, plan.blueprint.signals
    crosses = signals.true_clusters[network.senders] != signals.true_clusters[network.receivers]
    return bool(signals.walk_variance and plan.blueprint.communication.is_used[crosses].any())


def is_the_papers(plan: Plan) -> bool:
    """Return whether the paper's analysis applies to a plan that the theory covers."""
    blueprint, communication = plan.blueprint, plan.blueprint.communication
    algorithm, quality = blueprint.algorithm, communication.quality
    codec = communication.codec.entry
    is_plain = not communication.is_used.any() or (
        codec.has_theory
        and all(kind.schedule == Schedule() for kind in communication.sent)
        and not (communication.is_merged or communication.access)
        and not (quality.trace.loss.any() or quality.longest_delay)
    )
    return (
        is_plain
        and algorithm.entry.theory is not Theory.LMS
        and blueprint.protocol.is_the_papers
        and not blueprint.signals.walk_variance
        and algorithm.taps <= _PAPERS_TAPS
        and algorithm.taps * plan.network.size <= _PAPERS_WEIGHTS
    )
