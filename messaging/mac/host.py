"""The medium's host: from every group's report to every group's answer, for all trials."""

from typing import Any, NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import BoundKernel, BoundKernels, call
from ...support.kernels.compiling import kernel
from ...support.kernels.streams import Purpose
from ..communication import Communication
from ..message import HEADER_BYTES, OFF, SILENT
from .calendar import make_calendar
from .medium import Desk, Medium, Streams, make_rules
from .phase import run_phase
from .state import WHOLE, MediumState, make_state
from .wire import ANSWER_HEAD, BUSY_WORD, REPORT_HEAD, TOTALS, answer_words, head


class Host(NamedTuple):
    desk: Desk
    capacity: int  # of a message
    trials: Any  # a bound kernel for each, which runs one of its phases
    shared: np.ndarray  # the record of each trial that says whether it is busy


def hosting_group(communication: Communication, owners: np.ndarray) -> int:
    """The group with the most links to others, as a neighbour's report and answer travel free."""
    network, carrying = communication.network, communication.is_used
    near, far = owners[network.senders[carrying]], owners[network.receivers[carrying]]
    return int(np.bincount(near[near != far], minlength=1).argmax())


def make_host(communication: Communication, allocator: Allocator) -> Host:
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

    def medium(trial: int) -> Medium:
        own = MediumState(*(array[trial] for array in state))
        return Medium(
            rules=rules,
            state=own,
            streams=Streams(*(array[trial] for array in keys)),
            calendar=calendar,
            desk=desk,
            trial=trial,
        )

    trials = BoundKernels(BoundKernel(run_phase, medium(t)) for t in range(len(layout.trials)))
    return Host(desk, communication.capacity, trials, state.shared)


def _make_desk(communication: Communication, allocator: Allocator) -> Desk:
    owners, trials = allocator.layout.owners, len(allocator.layout.trials)
    sizes = np.bincount(owners)
    places = np.empty(len(owners), np.int64)  # of each node among those of its group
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
    """Answer the reports of one phase. If one is damaged, so is every answer."""
    desk, is_busy = host.desk, False
    desk.clock[0] = n
    for group in range(len(desk.outcome_ends)):
        desk.outcome_ends[group] = desk.outcome_starts[group]
    is_sound = _are_sound(host, n)
    for trial in range(desk.trials if is_sound else 0):
        call((host.trials[trial, 0], host.trials[trial, 1]), kind, is_turn)
        is_busy |= host.shared[trial, 0].is_busy > 0
    for group in range(len(desk.outcome_ends)):
        start = desk.answer_starts[group]
        desk.answers[start] = head(desk.outcome_ends[group] - start, n if is_sound else n + 1)
        desk.answers[start + BUSY_WORD] = is_busy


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
