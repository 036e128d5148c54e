"""Checks that every node has a route to the gateway, and that relays can carry their traffic.

The figures are for the routing tree with all nodes on, and include the expected retries.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...messaging.access import SECOND
from ...messaging.communication import Communication
from ...nodes.blueprint import Blueprint
from ...support.errors import some
from ...support.units import format_duration, format_share
from .access import default_duty_cycle
from .finding import MOST_LOAD, Finding, cut
from .load import Load, make_load
from .schedules import most_routed_slots

_SLOWINGS = 1.1 ** np.arange(200)


class _Use(NamedTuple):
    """What the busiest node needs, both as a share of what it can have and in words."""

    share: float
    words: str


def routed_findings(blueprint: Blueprint, round_seconds: float) -> Iterator[Finding]:
    communication = blueprint.communication
    if (gateway := communication.gateway) is None:
        return
    load = make_load(
        communication, communication.access.protocol if communication.access else "none"
    )
    yield _routes(communication, load, gateway.node)
    if not load.sizes.any():
        return
    if not math.isnan(round_seconds):
        yield _relays(blueprint, load, round_seconds)
    # A relay forwards messages as soon as it can, so only a burst of messages fills its queue.
    is_bunched = communication.access and not gateway.turns.staggered
    waiting = load.messages if is_bunched or gateway.is_summed else load.messages[1:]
    if waiting.max() > gateway.queue:
        node = communication.network.ids[waiting.max(axis=0).argmax()]
        figure = f"{waiting.max():,} messages of one turn can queue for node {node}'s link"
        yield Finding("Queues", figure, f"some may be dropped: set gateway.queue = {waiting.max()}")


def _routes(communication: Communication, load: Load, gateway: int) -> Finding:
    ids, depth = communication.network.ids, int(load.hops.max())
    if cut_off := [ids[node] for node in np.flatnonzero(load.parents < 0) if node != gateway]:
        is_one = len(cut_off) == 1
        figure = f"node{'s' * (not is_one)} {some(cut_off, 12)} {'has' if is_one else 'have'}"
        mend = (
            "a route needs links that work in both directions, so add such links or a relay, "
            "raise links.reach, or choose another gateway.node"
        )
        return Finding("Routes", f"{figure} no route to the gateway {ids[gateway]}", mend)
    figure = f"every node reaches the gateway {ids[gateway]} within {depth} hop{'s' * (depth != 1)}"
    return Finding("Routes", figure)


def relay_slowing(communication: Communication, round_seconds: float) -> float:
    """Return how many times rarer the gateway's messages must be to fit, or infinity if none do."""
    access = communication.access
    load = make_load(communication, access.protocol if access else "none")
    fitting = (
        each for each in _SLOWINGS if _use(communication, load, round_seconds, each).share <= 1
    )
    return float(next(fitting, math.inf))


def _relays(blueprint: Blueprint, load: Load, round_seconds: float) -> Finding:
    communication = blueprint.communication
    assert communication.gateway is not None
    use, turns = _use(communication, load, round_seconds, 1.0), communication.gateway.turns
    if use.share <= 1:
        return Finding("Relays", use.words)
    if math.isinf(slowing := relay_slowing(communication, round_seconds)):
        mend = "raise access.slotframe, or access.route_refresh"
    elif turns.batch < turns.every:  # The messages are already full, so rarer turns would not help.
        rate = blueprint.algorithm.samples_per_round / round_seconds / slowing
        mend = (
            f"lower signals.sample_rate to {cut(rate)}, choose a narrower gateway.codec, or let "
            "the gateway collect sums"
        )
    else:
        mend = (
            f"set gateway.every = {math.ceil(slowing * turns.every)}, or choose a narrower "
            "gateway.codec"
        )
    return Finding("Relays", use.words, f"it does not fit: {mend}")


def _use(communication: Communication, load: Load, round_seconds: float, slowing: float) -> _Use:
    access, ids, round_time = (
        communication.access,
        communication.network.ids,
        round_seconds * SECOND,
    )
    if access and (frame := access.slotframe):
        time = frame.slots * frame.slot_time
        slots = load.busy_slots(load.cells(time / round_time, frame.route_refresh, slowing))
        kept = most_routed_slots(communication, frame.slots)
        words = (
            f"node {ids[slots.argmax()]} needs {slots.max():,.0f} slots in each slotframe of "
            f"{format_duration(time / SECOND)}, and routed messages may use {kept:,}"
        )
        return _Use(slots.max() / kept, words)
    (up, down), (messages_up, messages_down) = load.demands, load.in_a_round(slowing) / round_time
    if access and access.routed and access.routed.slot:
        own = (
            access.routed.slot * load.at_both_ends(messages_up, messages_down) / load.tries.clip(1)
        )
        most = 1.0
    else:
        own = load.at_both_ends(up.occupied * messages_up, down.occupied * messages_down)
        most = MOST_LOAD[access.protocol if access else "none"]
    around = communication.hearing.around(own)
    words = (
        f"routed messages take {format_share(around.max())} of the channel's time around node "
        f"{ids[around.argmax()]}" + f", and should stay below {most:.0%}" * (most < 1)
    )
    uses = [_Use(around.max() / most, words)]
    if (limit := access.duty_cycle if access else default_duty_cycle(communication.radio)) < 1:
        sending = load.at_both_ends(
            up.airtimes * messages_up, down.airtimes[load.parents] * messages_down
        )
        words = (
            f"node {ids[sending.argmax()]} would send routed messages "
            f"{format_share(sending.max())} of the time, and the limit is {format_share(limit)}"
        )
        uses.append(_Use(sending.max() / limit, words))
    return max(uses)
