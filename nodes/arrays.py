"""All the arrays of a group, made from a blueprint."""

from typing import NamedTuple

import numpy as np

from ..messaging.exchange import Exchange, make_exchange
from ..messaging.joining import Membership, join_medium
from ..messaging.links import GroupLinks
from ..messaging.medium.client import Client
from ..messaging.message import PSI, W
from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import BoundKernel
from ..support.kernels.lanes import Layout
from ..support.kernels.packs import padded
from .algorithms.contract import Filters
from .algorithms.rows import make_filters
from .algorithms.update import make_update
from .blueprint import Blueprint
from .diffusion import Estimates, Neighbours, make_estimates, make_neighbours
from .energy import Spending, make_spending
from .life import Life, make_life
from .meter import Meter, make_meter
from .signals.sampling import Samples, SimulatedSource, make_samples, make_source


class GroupArrays(NamedTuple):
    clock: np.ndarray  # one number: the round, for whoever handles a pause
    life: Life
    source: SimulatedSource
    samples: Samples
    filters: Filters
    update: BoundKernel  # the algorithm
    is_in_python: bool  # whether a user's class gives Δ
    estimates: Estimates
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


def make_parts(
    blueprint: Blueprint, owners: np.ndarray, group: int, trials: range, bundled: bool = True
) -> GroupParts:
    """The arrays of the nodes whose entry in ``owners`` is ``group``. Nothing is compiled yet."""
    algorithm, communication = blueprint.algorithm, blueprint.communication
    network, seed, taps = communication.network, communication.seed, algorithm.taps
    allocator = Allocator(Layout(network.senders, network.receivers, owners, group, trials))
    catch_up_rounds = communication.most_rounds_late if communication.catches_up else 0
    estimates = make_estimates(algorithm.step_size, taps, catch_up_rounds, allocator)
    filters = make_filters(algorithm, estimates.tiled, allocator)
    links = {k: GroupLinks(network, communication.kinds == k, k, allocator) for k in (W, PSI)}
    sent = {W: estimates.weights, PSI: estimates.intermediate}
    exchanges = {k: make_exchange(communication, links[k], sent[k], bundled) for k in links}
    life = make_life(blueprint.life, algorithm.samples_per_round, seed, allocator)
    membership = join_medium(communication, links, exchanges, life.awake, allocator)
    medium, ledgers = membership.client, (exchanges[W].ledger, exchanges[PSI].ledger)

    within, weights = network.within, blueprint.link_weights
    between = PSI if communication.is_merged else W
    coupling = algorithm.coupling * weights
    history = max(algorithm.bank.shape[1], algorithm.order)  # of the samples that one row reads
    arrays = GroupArrays(
        np.zeros(1, np.int64),
        life,
        make_source(blueprint.signals, network.clusters, taps, seed, allocator),
        make_samples(algorithm.samples_per_round, max(taps, history), history, allocator),
        filters,
        make_update(algorithm, filters, allocator),
        algorithm.entry.plugin is not None,
        estimates,
        exchanges[W],
        exchanges[PSI],
        medium,
        make_spending(blueprint.energy, *ledgers, medium.totals, allocator.layout),
        make_neighbours(links[between], exchanges[between].inbox, ~within, coupling),
        allocator.by_portion("coupling_differences", links[between].portion, padded(taps)),
        make_neighbours(links[PSI], exchanges[PSI].inbox, within, weights),
        make_meter(blueprint.meter, blueprint.signals.naive_gain, allocator),
        np.array(
            [(array.ctypes.data, array.strides[0]) for array in allocator.tiled_arrays], np.int64
        ),
    )
    return GroupParts(arrays, allocator, links, exchanges, membership)


def describe_state(blueprint: Blueprint) -> Allocator:
    """The names, shapes and size of the whole network's arrays, found without taking the memory."""
    everyone = np.zeros(blueprint.communication.network.size, np.int64)
    return make_parts(blueprint, everyone, 0, range(0)).allocator
