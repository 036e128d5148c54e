"""Reboots a node, which loses its memory and, with ``exchange.join``, listens before it sends.

A rebooted node's zero weights would drag its neighbours towards zero. A node that joins therefore
stays silent until it has adopted their estimate, or has had time to converge alone.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..messaging.message import is_short, slot_of
from ..messaging.outbox import MessageBuffer
from ..support.kernels.allocator import Allocator, SavedArray, SavedInstances
from ..support.kernels.bound import NO_KERNEL, BoundKernel, python_only
from ..support.kernels.compiling import inlined
from ..support.kernels.transposing import to_tiles
from ..support.plugins import load_state, save_state
from .diffusion import Coupling, Estimates, Neighbours
from .life import RESTARTING, UP, Life, LifeSettings

_Reset = Callable[[int, int], None]  # It takes a node and the index of a trial.


def make_reboot(
    settings: LifeSettings, life: Life, estimates: Estimates, allocator: Allocator
) -> BoundKernel:
    """Return the kernel that resets the nodes that are restarting.

    Call this after all volatile arrays have been made, and while they still have their initial
    values. Reboots are rare, so they are done in Python.
    """
    layout, trials = allocator.layout, len(allocator.layout.trials)
    if not (settings.reboots and trials):
        return NO_KERNEL
    resets = [_reset_of(allocator.saved[name], trials) for name in sorted(allocator.volatile)]

    def reboot(n: int) -> None:
        life.needs_reboot[0] = False
        for lane in np.flatnonzero(life.condition == RESTARTING).tolist():
            for reset in resets:
                reset(layout.nodes[lane // trials], lane % trials)
            estimates.tiled[lane >> 3, :, lane & 7] = 0
            life.condition[lane], life.is_joining[lane] = UP, settings.join_wait > 0
            life.silent_until[lane] = n + settings.join_wait if settings.join_wait else 0

    stage = python_only(reboot)
    stage.needs_python = life.needs_reboot
    return stage


def _reset_of(saved: SavedArray | SavedInstances, trials: int) -> _Reset:
    portion = saved.portion
    holders = portion.numbers if portion.holders is None else portion.holders
    if isinstance(saved, SavedInstances):
        instances, texts = saved.instances, [save_state(each) for each in saved.instances]
        # A node has either one instance in each trial, or one for all trials.
        count = len(instances) // max(len(holders), 1)

        def reset_instances(node: int, trial: int) -> None:
            for row in (np.flatnonzero(holders == node) * count + trial % max(count, 1)).tolist():
                load_state(instances[row], texts[row])

        return reset_instances
    array, first, is_tiled = saved.array, saved.array.copy(), saved.is_tiled

    def reset_rows(node: int, trial: int) -> None:
        rows = np.flatnonzero(holders == node) * trials + trial
        place = (rows >> 3, ..., rows & 7) if is_tiled else (rows,)
        array[place] = first[place]

    return reset_rows


class Joining(NamedTuple):
    life: Life
    estimates: Estimates
    cluster: Neighbours
    coupling: Coupling
    buffer: MessageBuffer
    needs_whole: bool  # Whether a joining node can use only the whole messages.
    settling: int


@inlined
def has_joined(life: Life, lane: int, settling: int, n: int) -> bool:
    """Note that a lane has been given an estimate, and return whether it was waiting for one."""
    was_waiting = life.is_joining[lane] and n < life.silent_until[lane]
    if was_waiting:
        life.is_joining[lane], life.silent_until[lane] = False, n + 1 + settling
    return was_waiting


@inlined
def _can_be_taken(joining: Joining, row: int, n: int) -> bool:
    inbox, buffer = joining.cluster.inbox, joining.buffer
    if not inbox.fresh[row]:
        return False
    slot = slot_of(n - inbox.ages[row - inbox.lanes], buffer.lengths.shape[1])
    if joining.needs_whole:
        return is_short(buffer.messages[inbox.senders[row], slot])
    return not np.isnan(inbox.heard[inbox.source_rows[row]].sum())


def join(joining: Joining, n: int) -> None:
    """Replace a joining node's combined estimate with the mean of the estimates that it hears."""
    life, estimates, cluster = joining.life, joining.estimates, joining.cluster
    inbox, combined = cluster.inbox, estimates.combined
    for lane in range(inbox.lanes):
        if not (life.is_joining[lane] and n < life.silent_until[lane]):
            continue
        count = 0
        for place in cluster.places[cluster.starts[lane] : cluster.starts[lane + 1]]:
            row = cluster.rows[place]
            if _can_be_taken(joining, row, n):
                count += 1
                for m in range(combined.shape[1]):
                    before = combined[lane, m] if count > 1 else 0.0
                    heard = inbox.heard[inbox.source_rows[row], m]
                    combined[lane, m] = before + (heard - before) / count
        if count and has_joined(life, lane, joining.settling, n):
            _forget_the_way_from_zero(joining, lane)
            to_tiles(combined, estimates.combined_tiles)


@inlined
def _forget_the_way_from_zero(joining: Joining, lane: int) -> None:
    """Clear a joined node's record of its steps and its differences to other clusters.

    Both date from before it adopted an estimate, so they no longer apply.
    """
    others, progress = joining.coupling.others, joining.estimates.progress
    for m in range(progress.shape[2]):
        for age in range(progress.shape[1]):
            progress[lane, age, m] = 0.0
        for place in others.places[others.starts[lane] : others.starts[lane + 1]]:
            joining.coupling.differences[others.rows[place] - others.inbox.lanes, m] = 0.0
