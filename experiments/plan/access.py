"""The medium access that a scenario describes, with its times worked out."""

import functools
import itertools
import math
import operator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ...messaging.access import NEVER, SECOND, Access, Phase
from ...messaging.communication import Communication
from ...messaging.kinds import Kind
from ...messaging.outbox import Schedule
from ...network.graph import Hearing
from ...network.radio import LORA_DUTY_CYCLE, Radio
from ...support.errors import InputError, warn
from ...support.units import format_seconds
from ..scenario.sections import AccessSection
from .demand import LONGEST_ACCESS, Demand, make_demand

LEAST_GUARD = 2_200_000  # that of TSCH
DRIFT = 2 * 40e-6  # of two clocks against each other
MOST_ROUNDS_LATE = 1000  # a message's header counts 1024 turns
_SHORTEST_ROUND = 1000
_MOST_NODES_AS_BITS = 20_000  # a set of nodes for each of them then takes 50 MB


def with_access(
    communication: Communication, section: AccessSection, round_seconds: float, rounds: int
) -> Communication:
    """``round_seconds`` is NaN where there is no sample rate."""
    protocol = section.protocol
    if protocol == "none":
        return communication
    round_time = _round_time(round_seconds, rounds)
    if protocol == "csma" and communication.radio.lora:
        warn("access.protocol 'csma' has the timing of IEEE 802.15.4; LoRa nodes use 'aloha'")
    demand, sleeps = make_demand(communication, protocol), section.listen == "turns"
    colours = (
        _colours(communication.hearing, communication.network.size) if protocol == "tdma" else None
    )
    phases, first_slots = {}, {}
    for each, phase in zip(
        communication.sent, _phases(communication.sent, round_time), strict=True
    ):
        kind, own = each.number, make_demand(communication, protocol, each.capacity)
        interval = min(each.schedule.every, rounds) * round_time
        phase = phase._replace(guard=max(LEAST_GUARD, round(DRIFT * interval)))
        if colours is None:
            phases[kind] = _with_spread(phase, section, own, kind, interval, round_time)
        else:
            phases[kind], first_slots[kind] = _with_slots(phase, own, kind, colours)
    duty_cycle = section.duty_cycle or default_duty_cycle(communication.radio)
    credit = _duty_credit(demand, phases, duty_cycle)
    sleeps = sleeps or protocol == "tdma"
    access = Access(
        protocol=protocol,
        sleeps=sleeps,
        duty_cycle=duty_cycle,
        duty_credit=credit,
        round_time=round_time,
        phases=phases,
        first_slots=first_slots,
        most_rounds=0,
    )
    most_rounds = _most_rounds(access, demand, communication.sent)
    return replace(communication, access=replace(access, most_rounds=most_rounds))


def default_duty_cycle(radio: Radio) -> float:
    return LORA_DUTY_CYCLE if radio.lora else 1.0


def _round_time(seconds: float, rounds: int) -> int:
    if math.isnan(seconds):
        raise InputError("[access] needs to know how long a round lasts; give signals.sample_rate")
    if seconds * SECOND < _SHORTEST_ROUND:
        raise InputError("[access] needs rounds of 1 µs or more; lower signals.sample_rate")
    if seconds * SECOND * (rounds + 1) > NEVER:
        raise InputError(
            f"[access] keeps time for 140 years, but this run lasts "
            f"{format_seconds(seconds * rounds)}; lower samples"
        )
    return round(seconds * SECOND)


def _phases(kinds: list[Kind], round_time: int) -> list[Phase]:
    bounds = [round_time * part // max(len(kinds), 1) for part in range(len(kinds) + 1)]
    return [Phase(start, end - start) for start, end in itertools.pairwise(bounds)]


def lead_time(phase: Phase, demand: Demand, sleeps: bool) -> int:
    """For how long messages wait at the start of a turn, while radios wake and keep their guard."""
    return demand.timing.wake + phase.guard if sleeps else 0


def _with_spread(
    phase: Phase, section: AccessSection, demand: Demand, kind: int, interval: int, round_time: int
) -> Phase:
    """By default the spread is as wide as lets the busiest node finish within the phase."""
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
        if usual >= room:  # messages are late anyway, so they may as well take until the next turn
            room = min(interval, MOST_ROUNDS_LATE // 2 * round_time) - lead
        spread = max(room - ample, (room - usual) // 2 if usual < room else room // 2, 0)
    last_start = spread + ample - demand.airtime // demand.frames
    if demand.attempts > 1 and section.protocol == "aloha":
        last_start += demand.longest // demand.attempts  # room for a retry
    return phase._replace(spread=spread, window=last_start)


def _colours(hearing: Hearing, size: int) -> np.ndarray:
    """Nodes of one colour are more than two hops apart, so nobody hears two of them.

    This is the greedy colouring of the graph's square, with the largest degree first. The square
    itself is never built, as that takes cubic time in a dense graph. Sets are the bits of integers.
    """
    own = np.arange(size)
    ends = [hearing.senders, hearing.hearers, own], [hearing.hearers, hearing.senders, own]
    rows, columns = map(np.concatenate, ends)
    near = csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(size, size))
    around = [part.tolist() for part in np.split(near.indices, near.indptr[1:-1])]
    if size <= _MOST_NODES_AS_BITS:
        members = [sum(1 << node for node in nodes) for nodes in around]
        degrees = np.array([_union(members, nodes).bit_count() for nodes in around])
    else:
        degrees = np.diff((near @ near).indptr)
    colours, used = np.zeros(size, np.int64), [0] * size  # by a node or by its neighbours
    for node in np.argsort(-degrees, kind="stable").tolist():
        taken = _union(used, around[node])
        lowest_free = ~taken & (taken + 1)
        colours[node] = lowest_free.bit_length() - 1
        for neighbour in around[node]:
            used[neighbour] |= lowest_free
    return colours


def _union(sets: list[int], places: list[int]) -> int:
    return functools.reduce(operator.or_, (sets[place] for place in places))


def _with_slots(
    phase: Phase, demand: Demand, kind: int, colours: np.ndarray
) -> tuple[Phase, np.ndarray]:
    """Each colour has as many slots as the most copies that one of its nodes sends."""
    counts = np.zeros(colours.max() + 1, np.int64)
    np.maximum.at(counts, colours, demand.copies[kind])
    slot = phase.guard + demand.longest
    cycle = demand.timing.wake + int(counts.sum()) * slot
    return phase._replace(slot=slot, cycle=cycle), (np.cumsum(counts) - counts)[colours]


def _duty_credit(demand: Demand, phases: dict[int, Phase], duty_cycle: float) -> int:
    """Enough that no message of a turn shuts out the rest, wherever in the spread they fall."""
    spread = max((phase.spread for phase in phases.values()), default=0)
    return int(min(max(demand.turn_airtime - demand.airtime, 0) / duty_cycle + spread, NEVER))


def _most_rounds(access: Access, demand: Demand, kinds: list[Kind]) -> int:
    """For how many rounds inboxes must keep a message, so that none expires before it must."""
    copies = sum(int(each.max()) for each in demand.copies.values())
    sending = demand.attempts * demand.turn_airtime
    holding = sending / access.duty_cycle if access.duty_cycle < 1 else 0
    cycles, latest = sum(phase.cycle for phase in access.phases.values()), 0.0
    for kind in kinds:
        phase, schedule = access.phases[kind.number], kind.schedule
        service = int(demand.copies[kind.number].max()) * demand.longest
        interval = schedule.every * access.round_time
        if access.protocol == "tdma":
            waiting = 2 * cycles + (holding + interval if holding else 0)
        else:
            lead = lead_time(phase, demand, access.sleeps)
            waiting = lead + phase.spread + copies * demand.longest + holding
        if schedule == Schedule(schedule.every):  # the next turn is sure to replace it
            waiting = min(waiting, interval)
        latest = max(latest, phase.start + waiting + max(service, phase.cycle))
    return min(int(latest // access.round_time) + 1, MOST_ROUNDS_LATE + 20)
