"""Checks that traffic and computing fit in time, and whether late messages will do harm.

The checks are made before a run. They assume that every turn carries the longest message, and sends
it once. The figures are therefore upper bounds if a schedule skips turns or a codec's messages vary
in length, but they do not include retries.
"""

import math
from collections.abc import Iterator

import numpy as np

from ...messaging.access import SECOND, Access
from ...messaging.communication import Communication
from ...messaging.links.model import make_framing
from ...network.radio import LORA_DWELL_TIME
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.algorithms.lms import MD_LMS
from ...nodes.algorithms.rls import MD_RLS
from ...nodes.blueprint import Blueprint
from ...support.errors import warn
from ...support.units import format_duration, format_share
from .access import DRIFT, MOST_ROUNDS_LATE, default_duty_cycle, lead_time
from .demand import LONGEST_ACCESS, make_demand
from .finding import MOST_LOAD, Finding, cut
from .routed_fit import routed_findings

# This placeholder in a remedy is replaced by periods that are long enough for every finding.
_RARER = "<rarer>"
# Warn if messages are later than this share of a node's memory (see ``memory_rounds``). On the
# presets, cooperation stops paying at between one and five times this share.
_MOST_LATENESS = 0.1


def findings(blueprint: Blueprint, round_seconds: float) -> list[Finding]:
    """Return all findings. Without a sample rate, only the routes and queues can be checked."""
    routed = list(routed_findings(blueprint, round_seconds))
    return (
        routed if math.isnan(round_seconds) else _Fit(blueprint, round_seconds).findings() + routed
    )


def dwell_time(communication: Communication) -> dict[str, str]:
    """Return a note for ``check`` if a LoRa frame is longer than the US dwell time allows."""
    gateway, framing = communication.gateway, make_framing(communication, is_routed=True)
    sizes = [kind.capacity for kind in communication.sent] + ([gateway.capacity] if gateway else [])
    airtimes = framing.airtime[:, min(max(sizes, default=0), framing.payload)][framing.rates]
    if not (communication.radio.lora and sizes and airtimes.max() > LORA_DWELL_TIME):
        return {}
    allowed = int(np.count_nonzero(framing.airtime[-1] <= LORA_DWELL_TIME)) - 1
    return {
        "Dwell time": f"a frame of node {communication.network.ids[airtimes.argmax()]} lasts "
        f"{format_duration(airtimes.max())}, and in the US the limit is 400 ms; there, lower "
        "radio.spreading_factor" + f", or set radio.frame_payload = {allowed}" * (allowed > 0)
    }


def warn_of_what_does_not_fit(blueprint: Blueprint, round_seconds: float) -> None:
    """Warn of each finding that does not fit.

    Without a shared channel nothing holds traffic back, so most findings about traffic are skipped.
    The run itself then warns about the traffic that it measures.
    """
    access = blueprint.communication.access
    if blueprint.communication.medium or blueprint.energy.process_seconds.any():
        for finding in findings(blueprint, round_seconds):
            if finding.mend and (access or finding.name in ("Processor", "Routes", "Queues")):
                warn(f"{finding.name.lower()}: {finding}")


class _Fit:
    def __init__(self, blueprint: Blueprint, round_seconds: float) -> None:
        self._blueprint, self._communication = blueprint, blueprint.communication
        self._access, self._round_time = self._communication.access, round_seconds * SECOND
        self._protocol = self._access.protocol if self._access else "none"
        self._demand = make_demand(self._communication, self._protocol)
        self._if_late = against_lateness(self._communication)
        self._ids = self._communication.network.ids
        self._schedules = {kind.number: kind.schedule for kind in self._communication.sent}

    def findings(self) -> list[Finding]:
        found = list(self._find())
        slowing = max((finding.slowing for finding in found), default=1)
        every = {kind.period_key: kind.schedule.every for kind in self._communication.sent[::-1]}
        periods = " and ".join(
            f"{key} = {math.ceil(slowing * each)}" for key, each in every.items()
        )
        return [each._replace(mend=each.mend.replace(_RARER, periods)) for each in found]

    def _find(self) -> Iterator[Finding]:
        access, radio = self._access, self._communication.radio
        if self._schedules and (self._demand.airtime or (access and access.slotframe)):
            if access and access.is_scheduled:
                yield self._schedule(access)
            else:
                yield (load := self._load())
                if access:
                    yield self._spread(access, is_overloaded=bool(load.mend))
            if (limit := access.duty_cycle if access else default_duty_cycle(radio)) < 1:
                yield self._duty_cycle(limit)
        if self._blueprint.energy.process_seconds.any():
            yield self._processor()

    def _in_a_nanosecond(self, by_kind: dict[int, np.ndarray]) -> np.ndarray:
        """Convert counts per turn, for each kind of message, to each node's total rate."""
        rates = (by_kind[k] * s.probability / s.every for k, s in self._schedules.items())
        return np.sum(list(rates), axis=0) / self._round_time

    def _load(self) -> Finding:
        own = self._demand.occupied * self._in_a_nanosecond(self._demand.copies)
        loads, most = self._communication.hearing.around(own), MOST_LOAD[self._protocol]
        figure = (
            f"messages take up to {format_share(loads.max())} of the channel's time around node "
            f"{self._ids[loads.argmax()]}, including frame spacing"
        )
        if loads.max() <= most:
            caveat = ", but only a run shows how many frames collide" if self._access else ""
            return Finding("Load", figure, caveat=caveat)
        limit = f", and {self._protocol} loses many frames above {most:.0%}" if self._access else ""
        return _too_much("Load", figure + limit, loads.max() / most)

    def _spread(self, access: Access, is_overloaded: bool) -> Finding:
        """Check a turn's burst of messages, which can be too dense even if the mean load is low."""
        demand, most = self._demand, MOST_LOAD[self._protocol]
        slack = LONGEST_ACCESS if self._protocol == "csma" else 0  # Backoff also spreads them.
        figure, catches_up = "", self._communication.catches_up
        for kind, phase in access.phases.items():
            schedule, copies = self._schedules[kind], demand.copies[kind]
            figure = f"a turn's messages are spread over {format_duration(phase.spread / SECOND)}"
            others = self._communication.hearing.around(copies) - copies
            bunch = others.max() * schedule.probability * demand.occupied
            interval = schedule.every * access.round_time
            room = phase.length - lead_time(phase, demand, access.sleeps)
            on_time = room - copies.max() * demand.usual
            if phase.spread > interval:
                mend = "newer messages replace them before they are sent: "
                mend += f"set {_RARER}, or lower access.spread"
                figure += ", which is longer than the time between turns"
                return Finding("Spread", figure, mend, phase.spread / interval)
            if bunch > most * (phase.spread + slack) and not is_overloaded:
                needed = 1.12 * bunch / most  # The margin survives rounding down to two digits.
                return self._crowded(figure, needed, interval, on_time)
            if phase.spread > on_time and not catches_up:
                return Finding(
                    "Spread", figure, f"some will be late for their round: {self._if_late}"
                )
        return Finding("Spread", figure)

    def _crowded(self, figure: str, needed: float, interval: int, on_time: int) -> Finding:
        """Return the finding for messages that crowd each other.

        ``needed`` is a spread that is wide enough. A spread above ``on_time`` makes messages late.
        """
        assert self._access
        if needed > MOST_ROUNDS_LATE * self._access.round_time:
            return Finding("Spread", figure, f"they crowd each other: {self._slower(needed)}")
        mend = f"they crowd each other: set access.spread = {cut(needed / SECOND)}"
        if needed > interval:
            mend += f" and {_RARER}"
        if needed > on_time and self._communication.can_catch_up > self._communication.catches_up:
            mend += " and exchange.catch_up = true"
        if self._access.sleeps:
            mend += ", though radios then listen longer"
        return Finding("Spread", figure, mend, max(needed / interval, 1))

    def _slower(self, wait: float) -> str:
        """Return the remedy for messages that would have to ``wait`` more rounds than they can."""
        rate = self._blueprint.algorithm.samples_per_round * MOST_ROUNDS_LATE * SECOND / wait
        return f"lower signals.sample_rate to {cut(rate)}, or send fewer bytes"

    def _schedule(self, access: Access) -> Finding:
        phases = access.phases
        if frame := access.slotframe:
            blocks = {kind: table[-1, 0] + 1 for kind, table in frame.blocks.items()}
            slots = sum(blocks[kind] * phases[kind].slot // frame.slot_time for kind in blocks)
        else:
            slots = sum((p.cycle - self._demand.timing.wake) // p.slot for p in phases.values())
        length = sum(phase.cycle for phase in phases.values())
        figure = (
            f"{slots:,} slots take {format_duration(length / SECOND)}, and a round lasts "
            f"{format_duration(access.round_time / SECOND)}"
        )
        share = (
            sum(phases[k].cycle / s.every for k, s in self._schedules.items()) / self._round_time
        )
        if share > 1:  # Rarer turns need longer guard times, which grow by at most the clock drift.
            return _too_much("Schedule", figure, share / max(1 - slots * DRIFT * (not frame), 0.1))
        if length > MOST_ROUNDS_LATE * access.round_time:
            return Finding("Schedule", figure, f"messages would expire: {self._slower(length)}")
        if any(phase.cycle > phase.length for phase in phases.values()):
            figure += ", which the kinds of message share equally" * (len(phases) > 1)
            if not self._communication.catches_up:
                return Finding("Schedule", figure, f"some messages will be late: {self._if_late}")
            figure += ", but late messages are caught up"
        return Finding("Schedule", figure)

    def _duty_cycle(self, limit: float) -> Finding:
        demand = self._demand
        shares = demand.airtimes * self._in_a_nanosecond(demand.copies)
        shares += demand.frames * demand.timing.ack_airtime[-1] * self._in_a_nanosecond(demand.acks)
        figure = (
            f"node {self._ids[shares.argmax()]} would send up to {format_share(shares.max())} of "
            f"the time, and the limit is {format_share(limit)}"
        )
        if shares.max() <= limit:
            return Finding("Duty cycle", figure)
        return _too_much("Duty cycle", figure, shares.max() / limit)

    def _processor(self) -> Finding:
        shares = self._blueprint.energy.process_seconds * SECOND / self._round_time
        figure = (
            f"node {self._ids[shares.argmax()]} computes {format_share(shares.max())} of the time"
        )
        if shares.max() <= 1:
            return Finding("Processor", figure)
        rate = self._blueprint.algorithm.samples_per_round * SECOND / self._round_time
        mend = (
            f"it is too slow: lower signals.sample_rate to {cut(rate / shares.max())}, or choose "
            "fewer taps, a simpler algorithm or a faster processor"
        )
        return Finding("Processor", figure, mend)


def _too_much(name: str, figure: str, slowing: float) -> Finding:
    return Finding(name, figure, f"it does not fit: set {_RARER}, or send fewer bytes", slowing)


def against_lateness(communication: Communication) -> str:
    if communication.can_catch_up:
        return "set exchange.catch_up = true"
    return "lower signals.sample_rate, or send fewer bytes"


def warn_of_late_messages(algorithm: AlgorithmSettings, communication: Communication) -> None:
    """Warn if messages are late and are not caught up, or are too late to be caught up well.

    Catching up assumes that a neighbour's estimate has moved as the receiver's did, which holds
    only for a short time.
    """
    if communication.relays:
        return
    quality, access = communication.quality, communication.access
    late = int((quality.delay + quality.jitter)[communication.is_used].max(initial=0))
    if not communication.catches_up:
        if late and communication.can_catch_up:
            warn(
                "links have a delay, and late messages slow convergence; "
                "set exchange.catch_up = true"
            )
        return
    if access and access.phases:
        late += max(max(p.spread, p.cycle) for p in access.phases.values()) // access.round_time
    memory = memory_rounds(algorithm)
    if late > max(1, _MOST_LATENESS * memory):
        warn(
            f"messages can be {late:,} rounds late, and a node forgets in about "
            f"{math.ceil(memory):,} rounds. Catching up can then be worse than no cooperation, or "
            "diverge; compare with exchange.every = 0, or lower algorithm.step_size"
        )


def memory_rounds(algorithm: AlgorithmSettings) -> float:
    """Return the rounds in which the fastest node, alone, cuts an error to 1/e with white input."""
    if algorithm.entry is MD_RLS:
        rate = 1 - algorithm.values["forgetting"]
    else:
        is_normalised = algorithm.entry.direction is not MD_LMS.direction
        gain = algorithm.row_count / algorithm.taps if is_normalised else algorithm.input_power
        rate = float((algorithm.step_size * gain).max())
    return 1 / rate if rate else math.inf
