"""Works out the timing of the medium access protocol that a scenario describes.

Times are in nanoseconds unless a name says otherwise. A node hands each message to its radio at a
random moment within an interval that is called the *spread*.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ...messaging.access import NEVER, SECOND, Access, Phase
from ...messaging.communication import Communication
from ...messaging.kinds import Kind
from ...messaging.outbox import Schedule
from ...network.radio import LORA_DUTY_CYCLE, Radio
from ...support.errors import InputError, warn
from ...support.units import format_seconds
from ..scenario.communication import AccessSection
from .demand import LONGEST_ACCESS, Demand, make_demand
from .load import Load, make_load
from .schedules import colours_of, make_slotframe, with_blocks

LEAST_GUARD = 2_200_000  # The shortest guard time, which is the one that TSCH uses.
DRIFT = 2 * 40e-6  # The rate at which two clocks of 40 ppm can drift apart.
MOST_ROUNDS_LATE = 1000  # The limit exists because a message's header counts only 1024 turns.
_SHORTEST_ROUND = 1000
# The default spread of a turn's routed messages is chosen so that they occupy this share of it.
_ROUTED_LOAD = {"csma": 0.2, "aloha": 0.05}


def with_access(
    communication: Communication, section: AccessSection, round_seconds: float, rounds: int
) -> Communication:
    """Return the communication with its medium access filled in.

    ``round_seconds`` is NaN if the scenario has no sample rate.
    """
    protocol = section.protocol
    if protocol == "none":
        return communication
    round_time = _round_time(round_seconds, rounds)
    if protocol in ("csma", "tsch") and communication.radio.lora:
        warn(
            f"access.protocol {protocol!r} has the timing of IEEE 802.15.4, but the radio is "
            "LoRa; LoRa nodes use 'aloha'"
        )
    demand, sleeps = make_demand(communication, protocol), section.listen == "turns"
    colours = frame = None
    if protocol in ("tdma", "tsch"):
        colours, sleeps = colours_of(communication.hearing, communication.network.size), True
        if protocol == "tsch":
            frame = make_slotframe(communication, section, colours, round_time)
    phases, first_slots = {}, {}
    for each, phase in zip(
        communication.sent, _phases(communication.sent, round_time), strict=True
    ):
        kind, own = each.number, make_demand(communication, protocol, each.capacity)
        interval = min(each.schedule.every, rounds) * round_time
        phase = phase._replace(guard=max(LEAST_GUARD, round(DRIFT * interval)))
        if colours is None:
            phases[kind] = _with_spread(phase, section, own, kind, interval, round_time)
        elif frame:
            phases[kind] = with_blocks(phase, frame, kind, own.frames * own.attempts)
        else:
            phases[kind], first_slots[kind] = _with_slots(phase, own, own.copies[kind], colours)
    duty_cycle = 1.0 if frame else section.duty_cycle or default_duty_cycle(communication.radio)
    credit = _duty_credit(demand, phases, duty_cycle)
    access = Access(
        protocol=protocol,
        sleeps=sleeps,
        duty_cycle=duty_cycle,
        duty_credit=credit,
        round_time=round_time,
        phases=phases,
        first_slots=first_slots,
        most_rounds=0,
        slotframe=frame,
    )
    if frame or communication.gateway:
        access = _with_routed_phase(access, communication, section, colours)
    most_rounds = _most_rounds(access, demand, communication.sent)
    return replace(communication, access=replace(access, most_rounds=most_rounds))


def _with_routed_phase(
    access: Access, communication: Communication, section: AccessSection, colours: np.ndarray | None
) -> Access:
    phase = Phase(access.round_time, 0) if access.phases else Phase(0, access.round_time)
    if access.slotframe or communication.gateway is None:
        return replace(access, routed=phase)
    load, period = make_load(communication, access.protocol), communication.gateway.turns.batch
    interval = min(period * access.round_time, NEVER // 4)
    if colours is None:
        guard = max(LEAST_GUARD, round(DRIFT * interval))
        spread = _routed_spread(communication, load, section, interval)
        return replace(access, routed=phase._replace(guard=guard, spread=spread))
    # There is at most one TDMA cycle in a round, so each node gets as many slots as it fills in an
    # average round.
    slots = (
        np.ceil(load.at_both_ends(*load.in_a_round() / load.tries.clip(1))).astype(np.int64).clip(1)
    )
    phase, first = _with_slots(
        phase._replace(guard=LEAST_GUARD),
        max(load.demands, key=lambda d: d.longest),
        slots,
        colours,
    )
    return replace(access, routed=phase, routed_slots=np.column_stack([first, slots]))


def _routed_spread(
    communication: Communication, load: Load, section: AccessSection, interval: int
) -> int:
    """Return the spread of routed messages.

    Nodes whose turns are staggered over the rounds only need to be spread within one round.
    """
    assert communication.gateway is not None
    if communication.gateway.turns.staggered:
        return interval // communication.gateway.turns.batch // 2
    if section.spread is not None:
        return min(round(section.spread * SECOND), interval)
    bunch = communication.hearing.around(load.messages[0] * load.demands[0].occupied).max()
    return int(min(bunch / _ROUTED_LOAD[section.protocol], interval / 4))


def default_duty_cycle(radio: Radio) -> float:
    return LORA_DUTY_CYCLE if radio.lora else 1.0


def _round_time(seconds: float, rounds: int) -> int:
    if math.isnan(seconds):
        raise InputError("[access] needs to know how long a round lasts; give signals.sample_rate")
    if seconds * SECOND < _SHORTEST_ROUND:
        raise InputError("[access] needs rounds of 1 µs or more; lower signals.sample_rate")
    if seconds * SECOND * (rounds + 1) > NEVER:
        raise InputError(
            "[access] can simulate at most 140 years, but this run lasts "
            f"{format_seconds(seconds * rounds)}; lower samples"
        )
    return round(seconds * SECOND)


def _phases(kinds: list[Kind], round_time: int) -> list[Phase]:
    bounds = [round_time * part // max(len(kinds), 1) for part in range(len(kinds) + 1)]
    return [Phase(start, end - start) for start, end in itertools.pairwise(bounds)]


def lead_time(phase: Phase, demand: Demand, sleeps: bool) -> int:
    """Return how long messages wait at the start of a turn, for wake-up and the guard time."""
    return demand.timing.wake + phase.guard if sleeps else 0


def _with_spread(
    phase: Phase, section: AccessSection, demand: Demand, kind: int, interval: int, round_time: int
) -> Phase:
    """Return the phase with its spread filled in.

    The default is the widest spread that still lets the busiest node finish within the phase.
    """
    usual = int(demand.copies[kind].max()) * demand.usual
    ample = usual + (LONGEST_ACCESS if section.protocol == "csma" else 0)
    lead = lead_time(phase, demand, section.listen == "turns")
    if section.spread is not None:
        if section.spread * SECOND > MOST_ROUNDS_LATE * round_time:
            raise InputError(
                f"access.spread can be at most {MOST_ROUNDS_LATE} rounds, which here is "
                f"{format_seconds(MOST_ROUNDS_LATE * round_time / SECOND)}; lower it"
            )
        spread = round(section.spread * SECOND)
    else:
        room = phase.length - lead
        # Messages will be late in any case, so they may use all the time until the next turn.
        if usual >= room:
            room = min(interval, MOST_ROUNDS_LATE // 2 * round_time) - lead
        spread = max(room - ample, (room - usual) // 2 if usual < room else room // 2, 0)
    last_start = spread + ample - demand.airtime // demand.frames
    if demand.attempts > 1 and section.protocol == "aloha":
        last_start += demand.longest // demand.attempts  # Leave room for a retry.
    return phase._replace(spread=spread, window=last_start)


def _with_slots(
    phase: Phase, demand: Demand, copies: np.ndarray, colours: np.ndarray
) -> tuple[Phase, np.ndarray]:
    """Return the phase with its TDMA slots, and the first slot of each node.

    Each colour gets as many slots as its busiest node has copies of a message to send.
    """
    counts = np.zeros(colours.max() + 1, np.int64)
    np.maximum.at(counts, colours, copies)
    slot = phase.guard + demand.longest
    cycle = demand.timing.wake + int(counts.sum()) * slot
    return phase._replace(slot=slot, cycle=cycle), (np.cumsum(counts) - counts)[colours]


def _duty_credit(demand: Demand, phases: dict[int, Phase], duty_cycle: float) -> int:
    """Return how much credit a node may save up under the duty cycle.

    The credit covers one whole turn, wherever its messages fall in the spread. Otherwise the first
    message of a turn would leave no airtime for the others.
    """
    spread = max((phase.spread for phase in phases.values()), default=0)
    return int(min(max(demand.turn_airtime - demand.airtime, 0) / duty_cycle + spread, NEVER))


def _most_rounds(access: Access, demand: Demand, kinds: list[Kind]) -> int:
    """Return how many rounds an inbox must keep a message, so that it does not expire early."""
    copies = sum(int(each.max()) for each in demand.copies.values())
    sending = demand.attempts * demand.turn_airtime
    holding = sending / access.duty_cycle if access.duty_cycle < 1 else 0
    cycles, latest = sum(phase.cycle for phase in access.phases.values()), 0.0
    cycles += access.routed.cycle if access.routed else 0
    for kind in kinds:
        phase, schedule = access.phases[kind.number], kind.schedule
        service = int(demand.copies[kind.number].max()) * demand.longest
        interval = schedule.every * access.round_time
        if access.is_scheduled:
            waiting = 2 * cycles + (holding + interval if holding else 0)
        else:
            lead = lead_time(phase, demand, access.sleeps)
            waiting = lead + phase.spread + copies * demand.longest + holding
            waiting += interval * bool(access.routed)  # It may queue behind routed messages.
        # The message of the next turn is certain to replace this one.
        if schedule == Schedule(schedule.every):
            waiting = min(waiting, interval)
        latest = max(latest, phase.start + waiting + max(service, phase.cycle))
    return min(int(latest // access.round_time) + 1, MOST_ROUNDS_LATE + 20)
