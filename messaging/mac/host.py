"""The medium's host, which turns the reports of all groups into their answers, for all trials."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel, BoundKernels, call
from ...support.kernels.compiling import kernel
from ...support.kernels.records import WHOLE
from ...support.kernels.streams import Purpose
from ..access import SECOND, Phase
from ..communication import Communication
from ..message import HEADER_BYTES, OFF, SILENT
from ..routing.gateway import DOWN, Format, Turns, size_of
from ..routing.post import Mail
from ..routing.router import Centre, Map, Router, RouterState, make_router_state
from ..transport.bundles import read_bundles, write_bundles
from .calendar import make_calendar
from .direct import run_directly
from .medium import DIRECT, TSCH, Desk, Medium, Streams, make_rules
from .phase import run_phase
from .state import MediumState, make_state
from .tsch.phase import run_slots
from .tsch.stack import Stack, StackState, make_schedule, make_scratch, make_stack_state
from .wire import ANSWER_HEAD, BUSY_WORD, REPORT_HEAD, TOTALS, answer_words, head


class Host(NamedTuple):
    desk: Desk
    capacity: int  # This is the size of the longest message.
    trials: Any  # Each trial has a bound kernel, which runs one phase of that trial.
    shared: np.ndarray  # Each trial has a record here that says whether its medium is busy.
    routed: int  # This is the kind number of the routed phase.
    mail: Mail  # This is the mail of the whole network.
    up_bytes: int
    # This is the gateway's kernel, which runs in the routed phase of each turn.
    compute: BoundKernel
    # The answers that come from ``compute`` are sent once in this many rounds. It is 0 if there is
    # no such kernel.
    answers_every: int


def hosting_group(communication: Communication, owners: np.ndarray) -> int:
    """Return the group that hosts the medium, which is the one with most links to other groups.

    A neighbouring group's report and answer cost no extra write, since they travel with its
    bundles.
    """
    network, carrying = communication.network, communication.is_used
    near, far = owners[network.senders[carrying]], owners[network.receivers[carrying]]
    return int(np.bincount(near[near != far], minlength=1).argmax())


def make_host(
    communication: Communication, mail: Mail, centre: Centre, allocator: Allocator
) -> Host:
    layout, network, seed = allocator.layout, communication.network, communication.seed
    rules, state = make_rules(communication), make_state(communication, allocator)
    desk, calendar = _make_desk(communication, allocator), make_calendar(network.size)
    nodes = np.arange(network.size)

    def streams(purpose: Purpose, *names: np.ndarray) -> np.ndarray:
        keys = allocator.by_portion(SCRATCH, WHOLE, len(names[0]), dtype=np.uint64)
        keys[:] = layout.streams(seed, purpose, *names).reshape(keys.shape[::-1]).T
        return keys

    keys = Streams(
        streams(Purpose.HAND_OVER, nodes),
        streams(Purpose.BACKOFF, nodes),
        streams(Purpose.BIT_ERRORS, nodes),
        streams(Purpose.LINK, network.senders, network.receivers),
    )

    router = _make_routers(communication, mail, centre, allocator)

    def medium(trial: int) -> Medium:
        own = MediumState(*(array[trial] for array in state))
        return Medium(
            rules=rules,
            state=own,
            streams=Streams(*(array[trial] for array in keys)),
            calendar=calendar,
            desk=desk,
            router=router(trial),
            trial=trial,
        )

    media = map(medium, range(len(layout.trials)))
    if rules.protocol == TSCH:
        trials = _with_tsch(communication, media, allocator)
    else:
        trials = [
            BoundKernel(run_directly if rules.protocol == DIRECT else run_phase, m) for m in media
        ]
    gateway = communication.gateway
    return Host(
        desk=desk,
        capacity=communication.capacity,
        trials=BoundKernels(trials),
        shared=state.shared,
        routed=rules.routed,
        mail=mail,
        up_bytes=size_of(gateway.up) if gateway else 0,
        compute=centre.compute,
        answers_every=gateway.turns.every * (centre.compute is not NO_KERNEL) if gateway else 0,
    )


def _with_tsch(
    communication: Communication, media: Iterator[Medium], allocator: Allocator
) -> list[BoundKernel]:
    schedule, size = make_schedule(communication), communication.network.size
    state = make_stack_state(size, schedule, allocator)
    scratch = make_scratch(size, schedule, allocator)
    return [
        BoundKernel(run_slots, Stack(medium, schedule, StackState(*(x[t] for x in state)), scratch))
        for t, medium in enumerate(media)
    ]


def _make_routers(
    communication: Communication, mail: Mail, centre: Centre, allocator: Allocator
) -> Callable[[int], Router]:
    """Return a function that makes the router of a given trial."""
    layout, access, gateway = allocator.layout, communication.medium, communication.gateway
    assert access is not None
    network = communication.network
    state = make_router_state(network, gateway, access.routed is not None, allocator)
    streams, routes = layout.streams(communication.seed, Purpose.ROUTING), _make_map(communication)
    heap = np.zeros((len(network.senders) + 1 if access.routed else 0, 2), np.int64)
    draft, payload = np.zeros(1, state.messages.dtype), np.zeros(state.payloads.shape[-1], np.uint8)
    return lambda trial: Router(
        map=routes,
        state=RouterState(*(array[trial] for array in state)),
        trial=trial,
        trials=len(layout.trials),
        stream=streams[trial : trial + 1],
        centre=centre,
        inbound=mail.up,
        outbound=mail.down,
        draft=draft,
        draft_payload=payload,
        heap=heap,
        news=np.full(1, -1),
    )


def _make_map(communication: Communication) -> Map:
    access, gateway = communication.medium, communication.gateway
    assert access is not None
    network, quality, phase = communication.network, communication.quality, access.routed or Phase()
    if not access.routed:
        network = network.of(np.zeros(0, np.int64))
    sleeps = access.sleeps and not access.is_scheduled
    return Map(
        gateway=gateway.node if gateway else -1,
        turns=gateway.turns if gateway else Turns(),
        up=gateway.up if gateway else Format(),
        down=gateway.down if gateway else Format(),
        is_summed=gateway is not None and gateway.is_summed,
        round_time=access.round_time,
        hop_time=gateway.hop_time if gateway else 0,
        lead=(round(communication.radio.wake_time * SECOND) + phase.guard) * sleeps,
        spread=phase.spread,
        clusters=network.clusters.astype(np.int64),
        link_starts=np.searchsorted(network.receivers, np.arange(network.size + 1)),
        senders=network.senders.astype(np.int64),
        costs=communication.route_costs if access.routed else np.zeros(0, np.int64),
        reverse=network.reverse,
        delays=np.column_stack([quality.delay, quality.delay + quality.jitter]),
    )


def _make_desk(communication: Communication, allocator: Allocator) -> Desk:
    owners, trials = allocator.layout.owners, len(allocator.layout.trials)
    sizes = np.bincount(owners)
    places = np.empty(len(owners), np.int64)  # This is each node's index within its group.
    places[np.argsort(owners, kind="stable")] = np.arange(len(owners))
    places -= (np.cumsum(sizes) - sizes)[owners]
    report_starts = np.append(0, np.cumsum(REPORT_HEAD + sizes * trials))
    answer_starts = np.append(0, np.cumsum(answer_words(communication, owners, trials)))
    outcome_starts = answer_starts[:-1] + ANSWER_HEAD + len(TOTALS) * sizes * trials
    return Desk(
        trials=trials,
        reports=np.zeros(report_starts[-1], np.int64),
        answers=np.zeros(answer_starts[-1], np.int64),
        report_starts=report_starts,
        answer_starts=answer_starts,
        outcome_starts=outcome_starts,
        outcome_ends=outcome_starts.copy(),
        length_places=report_starts[owners] + REPORT_HEAD + places * trials,
        total_places=answer_starts[owners] + ANSWER_HEAD + len(TOTALS) * places * trials,
        link_groups=owners[communication.network.receivers],
        clock=np.zeros(1, np.int64),
    )


def serve(host: Host, kind: int, is_turn: int, n: int) -> None:
    """Answer the reports of one phase. If a report is damaged, every answer is marked invalid."""
    desk, is_busy = host.desk, False
    desk.clock[0] = n
    for group in range(len(desk.outcome_ends)):
        desk.outcome_ends[group] = desk.outcome_starts[group]
    is_sound = _are_sound(host, n) and (kind < host.routed or _has_taken_mail(host, is_turn, n))
    if is_sound:
        _run_trials(host, kind, is_turn)
    if is_sound and kind == host.routed:
        _answer_mail(host, is_turn, n)
    for trial in range(desk.trials):
        is_busy |= host.shared[trial, 0].is_busy > 0
    for group in range(len(desk.outcome_ends)):
        start = desk.answer_starts[group]
        desk.answers[start] = head(desk.outcome_ends[group] - start, n if is_sound else n + 1)
        desk.answers[start + BUSY_WORD] = is_busy


@kernel
def _run_trials(host: Host, kind: int, is_turn: int) -> None:
    for trial in range(host.desk.trials):
        call((host.trials[trial, 0], host.trials[trial, 1]), kind, is_turn)


@kernel
def _has_taken_mail(host: Host, is_turn: int, n: int) -> bool:
    """Read the groups' messages for the gateway, and return whether they are valid.

    A run with only one group has no bundles, because that group shares the host's buffers.
    """
    mail = host.mail
    is_sound = read_bundles(mail.up_bundles, mail.up, n)
    for length in mail.up.lengths[: len(mail.up.lengths) if is_turn else 0, 0]:
        is_sound &= length in (SILENT, host.up_bytes)
    return is_sound


@kernel
def _answer_mail(host: Host, is_turn: int, n: int) -> None:
    mail = host.mail
    if is_turn and host.answers_every:
        call(host.compute, n)
        if (n + 1) % host.answers_every == 0:
            _run_trials(host, host.routed + DOWN, True)
    write_bundles(mail.down_bundles, mail.down, n)
    for lane in mail.down_bundles.lanes:
        mail.down.lengths[lane, 0] = SILENT


@kernel
def _are_sound(host: Host, n: int) -> bool:
    desk = host.desk
    for group in range(len(desk.outcome_ends)):
        report = desk.reports[desk.report_starts[group] : desk.report_starts[group + 1]]
        if report[0] != head(len(report), n):
            return False
        for length in report[REPORT_HEAD:]:
            if not (OFF <= length <= SILENT or HEADER_BYTES <= length <= host.capacity):
                return False
    return True
