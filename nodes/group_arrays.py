"""All the arrays of a group, made from a blueprint."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..messaging.exchange import Exchange, Pause, make_exchange
from ..messaging.group_links import GroupLinks
from ..messaging.joining import Membership, join_medium
from ..messaging.mac.client import Client
from ..messaging.message import PSI, W
from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import BoundKernel
from ..support.kernels.lanes import Layout
from ..support.kernels.packs import WIDTH, padded
from .algorithms.contract import Filters
from .algorithms.rows import make_filters
from .algorithms.update import make_update
from .blueprint import Blueprint
from .diffusion import Estimates, Neighbours, filter_weights, make_estimates, make_neighbours
from .energy import Spending, make_spending
from .false_estimates import make_falsifier
from .fusion import make_fusion
from .life import Life, make_life
from .meter import Meter, make_meter
from .pauses import COMBINATION, DIRECTION
from .signals.sampling import Samples, SimulatedSource, make_samples, make_source
from .signals.sensor import make_sensor
from .trust import make_trust
from .user.combination import UserCombination
from .user.node_state import NodeState
from .user.update import UserUpdate

Handlers = dict[Pause, Callable[[int], None]]  # each takes the round


class GroupArrays(NamedTuple):
    clock: np.ndarray  # one number: the round, for whoever handles a pause
    life: Life
    source: SimulatedSource
    samples: Samples
    sense: BoundKernel  # the sensor's faults, and the thinning of reference readings
    filters: Filters
    update: BoundKernel  # the algorithm
    before_combining: BoundKernel  # learned or a user's combination weights, or a fusion centre
    needs_python: np.ndarray  # whether to take the pause of each of those two
    estimates: Estimates
    couples_in_gaps: bool  # if not, a node without Δ takes no step at all
    stepping: np.ndarray  # tiles × 8: 1 for the lanes that take a step, else 0
    falsify: BoundKernel  # prepares what faulty nodes send
    w: Exchange
    psi: Exchange
    medium: Client
    spending: Spending
    others: Neighbours  # in other clusters
    differences: np.ndarray  # the last ŵ_l − w_k on each path of their exchange
    cluster: Neighbours  # in the node's own cluster
    meter: Meter
    tiled_arrays: np.ndarray  # for prefetching: the address of each, and the bytes of one tile


class GroupParts(NamedTuple):
    """A group's arrays, with what Python needs to know of them."""

    arrays: GroupArrays
    allocator: Allocator
    links: dict[int, GroupLinks]  # by kind of message
    exchanges: dict[int, Exchange]  # likewise
    membership: Membership
    handlers: Handlers  # of a user's class for one trial


def make_parts(
    blueprint: Blueprint, owners: np.ndarray, group: int, trials: range, bundled: bool = True
) -> GroupParts:
    """The arrays of the nodes whose entry in ``owners`` is ``group``. Nothing is compiled yet."""
    algorithm, communication = blueprint.algorithm, blueprint.communication
    network, seed, taps = communication.network, communication.seed, algorithm.taps
    allocator = Allocator(Layout(network.senders, network.receivers, owners, group, trials))
    catch_up_rounds = communication.most_rounds_late if communication.catches_up else 0
    estimates = make_estimates(algorithm, catch_up_rounds, blueprint.trust is not None, allocator)
    filters = make_filters(algorithm, filter_weights(estimates), allocator)
    links = {k: GroupLinks(network, communication.kinds == k, k, allocator) for k in (W, PSI)}
    signals, per_round = blueprint.signals, algorithm.samples_per_round
    falsify, sent = make_falsifier(signals.faults, estimates, per_round, allocator)
    can_be_off = blueprint.life.can_be_off
    exchanges = {
        k: make_exchange(communication, links[k], sent[k], bundled, can_be_off) for k in links
    }
    life = make_life(blueprint.life, per_round, seed, allocator)
    membership = join_medium(communication, links, exchanges, life.awake, allocator)
    medium, ledgers = membership.client, (exchanges[W].ledger, exchanges[PSI].ledger)

    within, weights = network.within, blueprint.link_weights
    between = PSI if communication.is_merged else W
    coupling = algorithm.coupling * weights
    if algorithm.entry.own_step:
        coupling *= algorithm.step_size[network.receivers]
    history = max(algorithm.bank.shape[1], algorithm.order)  # of the samples that one row reads
    samples = make_samples(per_round, taps, history, algorithm.has_whole_regressors, allocator)
    sense, last_reading = make_sensor(signals, samples, seed, allocator)
    couples_in_gaps = algorithm.has_whole_regressors or signals.reference_share < 1
    cluster = make_neighbours(links[PSI], exchanges[PSI], within, weights)
    if blueprint.trust is None:
        before_combining = make_fusion(communication, estimates, links[PSI], exchanges[PSI])
    else:
        before_combining = make_trust(blueprint.trust, estimates, cluster, links[PSI])
    arrays = GroupArrays(
        clock=np.zeros(1, np.int64),
        life=life,
        source=make_source(signals, samples, taps, seed, allocator),
        samples=samples,
        sense=sense,
        filters=filters,
        update=make_update(algorithm, filters, allocator),
        before_combining=before_combining,
        needs_python=np.zeros(2, bool),
        estimates=estimates,
        couples_in_gaps=couples_in_gaps,
        stepping=life.awake.reshape(-1, WIDTH) if couples_in_gaps else filters.usable,
        falsify=falsify,
        w=exchanges[W],
        psi=exchanges[PSI],
        medium=medium,
        spending=make_spending(blueprint.energy, *ledgers, medium.totals, allocator.layout),
        others=make_neighbours(links[between], exchanges[between], ~within, coupling),
        differences=allocator.by_portion(
            "coupling_differences", links[between].portion, padded(taps)
        ),
        cluster=cluster,
        meter=make_meter(blueprint.meter, signals.naive_gain, last_reading, allocator),
        tiled_arrays=np.array(
            [(array.ctypes.data, array.strides[0]) for array in allocator.tiled_arrays], np.int64
        ),
    )
    handlers: Handlers = {}
    if algorithm.entry.plugin and algorithm.entry.is_for_one_trial:
        arrays, handlers = _with_users_class(arrays, blueprint, allocator)
    return GroupParts(
        arrays=arrays,
        allocator=allocator,
        links=links,
        exchanges=exchanges,
        membership=membership,
        handlers=handlers,
    )


def _with_users_class(
    arrays: GroupArrays, blueprint: Blueprint, allocator: Allocator
) -> tuple[GroupArrays, Handlers]:
    algorithm, network = blueprint.algorithm, blueprint.communication.network
    neighbours = int(network.neighbourhoods().max()) - 1
    state = NodeState(algorithm, neighbours, network.ids, arrays.needs_python, allocator)
    update = UserUpdate(state, algorithm, arrays.filters)
    arrays = arrays._replace(update=update.kernel)
    handlers: Handlers = {DIRECTION: update.in_python}
    if state.plugin.has_method("combination") and algorithm.strategy != "fusion":
        combination = UserCombination(state, arrays.estimates, arrays.cluster, neighbours)
        arrays = arrays._replace(before_combining=combination.kernel)
        handlers[COMBINATION] = combination.in_python
    return arrays, handlers


def describe_state(blueprint: Blueprint) -> Allocator:
    """The names, shapes and size of the whole network's arrays, found without taking the memory."""
    everyone = np.zeros(blueprint.communication.network.size, np.int64)
    return make_parts(blueprint, everyone, 0, range(0)).allocator
