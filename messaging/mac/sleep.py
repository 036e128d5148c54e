"""Accounting for the time for which a sleeping radio is on. Time is booked only once it is past."""

from ...support.kernels.compiling import inlined, kernel
from .medium import Medium


@inlined
def keep_on(medium: Medium, node: int, now: int) -> None:
    times = medium.state.times[node]
    times.on += now - times.on_until
    times.on_until = now


@inlined
def switch_on(medium: Medium, node: int, start: int) -> None:
    """Have the radio on at ``start``. If it has no time to sleep and wake again, it stays on."""
    times, wake = medium.state.times[node], medium.rules.timing.wake
    if start - times.on_until >= wake:
        times.wake += wake
        times.on_until = start
    elif start > times.on_until:
        keep_on(medium, node, start)


# With CSMA and ALOHA, all radios that sleep listen during the same *window* around each turn.


@inlined
def _closing(medium: Medium) -> int:
    """Return the time by which any frame that starts in the window, and its ACK, have ended."""
    timing = medium.rules.timing
    return medium.state.shared[0].window_end + timing.airtime[-1, -1] + timing.ack_wait[-1]


@inlined
def open_window(medium: Medium, kind: int, now: int) -> None:
    """Open the window for a turn at ``now``, or lengthen the one that is still open."""
    shared, phase = medium.state.shared[0], medium.rules.phases[kind]
    start = now + medium.rules.timing.wake
    if not shared.window_end or _closing(medium) < now:
        shared.window_start = start
    shared.window_end = max(shared.window_end, start + phase.guard + phase.window)


@inlined
def hold_window(medium: Medium, start: int, end: int) -> None:
    """Keep radios listening through a phase, because routed messages are on their way."""
    shared = medium.state.shared[0]
    if not shared.window_end or _closing(medium) < start:
        shared.window_start = start + medium.rules.timing.wake
    shared.window_end = max(shared.window_end, shared.window_start, end)


@inlined
def is_in_window(medium: Medium, now: int) -> bool:
    shared = medium.state.shared[0]
    return shared.window_start <= now <= shared.window_end


@kernel
def book_window(medium: Medium, start: int, end: int) -> bool:
    """Book the part of the window that lies in the phase from ``start`` to ``end``.

    Return whether the window continues after the phase.
    """
    shared, closing = medium.state.shared[0], _closing(medium)
    if shared.window_end and closing >= start and shared.window_start < end:
        for node in range(len(medium.state.times)):
            if medium.state.receivers[node].is_on:
                switch_on(medium, node, shared.window_start)
                keep_on(medium, node, min(closing, end))
    return shared.window_end > 0 and closing >= end
