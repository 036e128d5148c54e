"""Builds all the arrays of a group from a blueprint."""

import contextlib
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..messaging.exchange import Exchange, make_exchange
from ..messaging.group_links import GroupLinks, state_name
from ..messaging.joining import Membership, join_medium
from ..messaging.mac.client import Client
from ..messaging.routing.post import Post
from ..messaging.routing.router import Centre
from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import NO_KERNEL, BoundKernel, python_only
from ..support.kernels.lanes import Layout
from ..support.kernels.packs import WIDTH, padded
from ..support.kernels.structs import Structs
from .algorithms.contract import Filters
from .algorithms.rows import make_filters, samples_for
from .algorithms.update import make_update
from .blueprint import Blueprint
from .diffusion import (
    Coupling,
    Estimates,
    Neighbours,
    Step,
    filter_weights,
    make_estimates,
    make_neighbours,
)
from .energy import Spending, make_spending
from .false_estimates import make_falsifier
from .firmware.running import CompiledNodes
from .life import Life, make_life
from .meter import Meter, make_meter
from .protocols.contract import CentreParts, Parts
from .reboot import make_reboot
from .signals.sampling import Samples, SimulatedSource, make_source
from .signals.sensor import make_sensor
from .stages import calling, routing
from .trust import HISTORY
from .user.all_trials import AllTrials
from .user.combination import UserCombination
from .user.node_state import make_instances, most_neighbours
from .user.update import UserUpdate


class GroupArrays(NamedTuple):
    clock: np.ndarray  # It holds one number, the current round, for the handler of a pause.
    stages: Any  # The stages of the round.
    life: Life
    source: SimulatedSource
    samples: Samples
    sense: BoundKernel  # It applies sensor faults and thins the reference readings.
    filters: Filters
    estimates: Estimates
    exchanges: Any  # One for each kind of message, at the index of its number minus one.
    medium: Client
    post: Post
    spending: Spending
    meter: Meter
    # The address of each tiled array and the bytes of one of its tiles, for prefetching.
    tiled_arrays: np.ndarray


class GroupParts(NamedTuple):
    """A group's arrays, with what Python needs to know of them."""

    arrays: GroupArrays
    allocator: Allocator
    links: dict[int, GroupLinks]  # This and the next are keyed by kind of message.
    exchanges: dict[int, Exchange]
    membership: Membership


class _Messages(NamedTuple):
    """The parts that are keyed by kind of message. ``Parts`` describes each field."""

    links: dict[int, GroupLinks]
    exchanges: dict[int, Exchange]
    offered: dict[int, np.ndarray]
    falsifiers: dict[int, BoundKernel]


def make_parts(
    blueprint: Blueprint, owners: np.ndarray, group: int, trials: range, bundled: bool = True
) -> GroupParts:
    """Build the arrays of the nodes whose entry in ``owners`` is ``group``, without compiling."""
    algorithm, communication = blueprint.algorithm, blueprint.communication
    network, seed, taps = communication.network, communication.seed, algorithm.taps
    protocol, signals, per_round = (
        blueprint.protocol,
        blueprint.signals,
        algorithm.samples_per_round,
    )
    allocator = Allocator(Layout(network.senders, network.receivers, owners, group, trials))
    catches_up = communication.catches_up and blueprint.arithmetic is None
    with allocator.as_volatile():
        estimates = make_estimates(
            algorithm,
            allocator,
            adapts_first=protocol.adapts_first,
            learns_at_combined=protocol.learns_at_combined,
            catch_up_rounds=communication.most_rounds_late if catches_up else 0,
            keeps_steps=blueprint.trust is not None,
        )
    are_predicting = not protocol.learns_at_combined
    # Regressors of delayed samples need no reset at a reboot. The time off leaves a gap, which
    # already invalidates every earlier sample.
    with allocator.as_volatile() if algorithm.has_whole_regressors else contextlib.nullcontext():
        filters = make_filters(algorithm, filter_weights(estimates), are_predicting, allocator)
    life = make_life(blueprint.life, per_round, seed, allocator)
    in_c = CompiledNodes(blueprint, estimates, life, allocator) if blueprint.arithmetic else None
    messages = _make_messages(blueprint, estimates, life, allocator, bundled, in_c)
    centre = functools.partial(_make_centre, blueprint, allocator)
    membership = join_medium(
        communication, messages.links, messages.exchanges, life.awake, centre, allocator
    )
    samples = samples_for(algorithm, allocator)
    sense, last_reading = make_sensor(signals, samples, seed, allocator)
    meter = make_meter(blueprint.meter, signals.naive_gain, last_reading, allocator)
    with allocator.as_volatile():
        update, weigh = _make_algorithm(blueprint, filters, allocator)
        step = _make_step(blueprint, estimates, filters, life, messages)
    parts = Parts(
        algorithm=algorithm,
        communication=communication,
        link_weights=blueprint.link_weights,
        trust=blueprint.trust,
        own=protocol.own,
        allocator=allocator,
        samples=samples,
        life=life,
        life_settings=blueprint.life,
        post=membership.post,
        meter=meter,
        step=step,
        update=update,
        weigh=weigh,
        **messages._asdict(),
    )
    with allocator.as_volatile():
        makers = [in_c.stages] if in_c else protocol.stages
        stages = [stage for make in makers for stage in make(parts)]
        if membership.post.has_own_time and not communication.gateway:
            stages.append(routing())  # TSCH keeps its slots even if no node sends.
    # The history is a measurement and not a node's memory, so it survives a reboot.
    allocator.volatile.discard(HISTORY)
    reboot = make_reboot(blueprint.life, life, estimates, allocator)
    ledgers, medium = [each.ledger for each in messages.exchanges.values()], membership.client
    arrays = GroupArrays(
        clock=np.zeros(1, np.int64),
        stages=Structs([*calling(reboot), *stages]),
        life=life,
        source=make_source(signals, samples, taps, seed, allocator),
        samples=samples,
        sense=sense,
        filters=filters,
        estimates=estimates,
        exchanges=Structs(messages.exchanges.values()),
        medium=medium,
        post=membership.post,
        spending=make_spending(blueprint.energy, ledgers, medium.totals, allocator.layout),
        meter=meter,
        tiled_arrays=np.array(
            [(array.ctypes.data, array.strides[0]) for array in allocator.tiled_arrays], np.int64
        ),
    )
    return GroupParts(arrays, allocator, messages.links, messages.exchanges, membership)


def _make_centre(blueprint: Blueprint, allocator: Allocator) -> Centre:
    collection, gateway = blueprint.protocol.collection, blueprint.communication.gateway
    if collection is None or gateway is None:
        return Centre(np.zeros(0), np.zeros(1, bool))
    centre = Centre(np.zeros(max(gateway.up.values + 1, gateway.down.values)), np.zeros(1, bool))
    network = blueprint.communication.network
    return collection.centre(CentreParts(centre, gateway, blueprint.algorithm, network, allocator))


def _make_messages(
    blueprint: Blueprint,
    estimates: Estimates,
    life: Life,
    allocator: Allocator,
    bundled: bool,
    in_c: CompiledNodes | None,
) -> _Messages:
    communication, made = blueprint.communication, _Messages({}, {}, {}, {})
    faults, per_round = blueprint.signals.faults, blueprint.algorithm.samples_per_round
    # These are keyed by the set of links, because several kinds of message may share the same
    # links.
    burst_states: dict[bytes, np.ndarray] = {}
    for kind in communication.kinds:
        number, audience = kind.number, kind.heard_on.tobytes()
        links = made.links[number] = GroupLinks(
            communication.network, kind.heard_on, kind.name, allocator
        )
        offered = estimates.weights if kind is communication.kinds[0] else estimates.adapted
        if kind.codec.may_be_short:
            offered = allocator.by_lane(state_name(kind.name, "offered"), padded(kind.length))
        made.offered[number] = offered
        made.falsifiers[number], sent = make_falsifier(
            faults, offered, estimates.sends_false, per_round, allocator
        )
        made.exchanges[number] = exchange = make_exchange(
            communication,
            kind,
            links,
            sent,
            bundled=bundled,
            can_be_off=blueprint.life.can_be_off,
            silent_until=life.silent_until,
            burst_states=burst_states.get(audience) if kind.random_key else None,
            nodes_codec=in_c.codec if in_c else None,
        )
        burst_states[audience] = exchange.channel.states
    return made


def _make_step(
    blueprint: Blueprint, estimates: Estimates, filters: Filters, life: Life, messages: _Messages
) -> Step:
    algorithm, communication = blueprint.algorithm, blueprint.communication
    network, kind = communication.network, communication.coupling
    links, weights = messages.links[kind.number], algorithm.coupling * blueprint.link_weights
    if algorithm.entry.own_step:
        weights *= algorithm.step_size[network.receivers]
    coupling = Coupling(
        make_neighbours(links, messages.exchanges[kind.number], ~network.within, weights),
        links.allocator.by_portion("coupling_differences", links.portion, padded(algorithm.taps)),
    )
    stepping = life.awake.reshape(-1, WIDTH) if blueprint.couples_in_gaps else filters.usable
    return Step(estimates, filters, coupling, blueprint.couples_in_gaps, stepping)


def _make_algorithm(
    blueprint: Blueprint, filters: Filters, allocator: Allocator
) -> tuple[BoundKernel, Callable[..., BoundKernel] | None]:
    """Return the fields ``update`` and ``weigh`` of ``Parts``."""
    algorithm, communication, own = (
        blueprint.algorithm,
        blueprint.communication,
        blueprint.protocol.own,
    )
    entry, plugin = algorithm.entry, algorithm.entry.plugin
    if blueprint.arithmetic or (own and "delta" not in own.asked):
        return NO_KERNEL, None
    if plugin is None:
        return make_update(algorithm, filters, allocator), None
    if not entry.is_for_one_trial:
        if not allocator.layout.trials:  # With no trials, the state is only being described.
            return NO_KERNEL, None
        ids = communication.network.ids
        return python_only(AllTrials(plugin, filters, allocator, ids).find_direction), None
    instances = make_instances(
        plugin, algorithm, communication, allocator, is_compiled=entry.is_compiled
    )

    def weigh(estimates: Estimates, cluster: Neighbours) -> BoundKernel:
        return UserCombination(instances, estimates, cluster, most_neighbours(communication)).kernel

    update = UserUpdate(instances, algorithm, filters).kernel
    return update, weigh if plugin.has_method("combination") else None


def describe_state(blueprint: Blueprint) -> Allocator:
    """Return the names, shapes and size of the whole network's arrays, without allocating them."""
    everyone = np.zeros(blueprint.communication.network.size, np.int64)
    return make_parts(blueprint, everyone, 0, range(0)).allocator
