"""A gateway that gets the raw samples, and runs the algorithm for each cluster.

The nodes compute nothing. Each sends as many rounds as fit in a frame, with u and then d of each
sample, and uses the gateway's latest answer as its weights. The gateway keeps a filter for every
node and takes the mean of their steps, as the fusion centre does. It runs a fixed time behind the
nodes, so that the samples of a round have time to arrive. A sample that has not arrived by then is
a gap.
"""

from typing import NamedTuple

import numpy as np

from ....messaging.routing.gateway import Turns, is_any_turn
from ....messaging.routing.post import Post, has_turn, send_up, take_answer
from ....messaging.routing.router import Centre
from ....support.kernels.allocator import SCRATCH, Allocator
from ....support.kernels.bound import NO_KERNEL, BoundKernel, call
from ....support.kernels.compiling import inlined, kernel
from ....support.kernels.lanes import Layout
from ....support.kernels.memory import copy_bytes
from ....support.kernels.packs import WIDTH, filled, fma, load, padded, store
from ....support.kernels.records import WHOLE
from ....support.kernels.transposing import from_tiles, to_tiles
from ...algorithms.contract import AlgorithmSettings, Filters
from ...algorithms.rows import clear_gaps, form_rows, make_filters, samples_for
from ...algorithms.update import make_update
from ...diffusion import Estimates
from ...signals.sampling import Samples, input_start
from ...stages import RoundStage, calling, routing, sampling
from ..contract import CentreParts, Collection, Parts, Protocol


class Logger(NamedTuple):
    post: Post
    samples: Samples
    estimates: Estimates
    awake: np.ndarray
    inputs: int  # the values of u in a sample
    rounds: np.ndarray  # tiles × a ring of a message's rounds × values × 8
    values: np.ndarray  # scratch


class Learner(NamedTuple):
    centre: Centre
    turns: Turns
    transit: int
    inputs: int
    samples: Samples
    filters: Filters  # Each lane has the weights of its cluster.
    update: BoundKernel
    gains: np.ndarray  # Each node's μ, divided by the size of its cluster.
    clusters: np.ndarray  # by node
    weights: np.ndarray  # trials × clusters × taps
    arrived: np.ndarray  # tiles × a ring of rounds × values × 8; NaN where nothing has come
    done: np.ndarray  # The rounds learned from so far in each trial. All trials agree.
    rows: np.ndarray  # scratch: lanes × taps


def _inputs(algorithm: AlgorithmSettings) -> int:
    return algorithm.taps if algorithm.has_whole_regressors else 1


def _values(algorithm: AlgorithmSettings) -> int:
    return algorithm.samples_per_round * (_inputs(algorithm) + 1)


def _log_samples(parts: Parts) -> list[RoundStage]:
    post, shape = parts.post, (parts.post.turns.batch, _values(parts.algorithm))
    arrays = Logger(
        post=post,
        samples=parts.samples,
        estimates=parts.step.estimates,
        awake=parts.life.awake,
        inputs=_inputs(parts.algorithm),
        rounds=parts.allocator.tiled("gateway.unsent", *shape, initial=np.nan),
        values=np.zeros(post.up.values),
    )
    return [
        *calling(BoundKernel(_log_and_send, arrays)),
        routing(),
        *calling(BoundKernel(_hold, arrays)),
    ]


@inlined
def _copy_round(
    samples: Samples, inputs: int, tile: int, n: int, values: np.ndarray, to_rings: bool
) -> None:
    """Copy a tile's samples of round ``n`` from its rings to ``values``, or the other way."""
    place = 0
    for t in range(n * samples.per_round, (n + 1) * samples.per_round):
        for m in range(inputs + 1):
            ring = samples.input[tile] if m < inputs else samples.desired[tile]
            at = (input_start(samples, t) - m if m < inputs else t) & (len(ring) - 1)
            if to_rings:
                store(ring, load(values, place), at)
                store(values, filled(np.nan), place)
            else:
                store(values, load(ring, at), place)
            place += 1


def _log_and_send(logger: Logger, n: int) -> None:
    post, rounds, (_, batch, width, _) = logger.post, logger.rounds, logger.rounds.shape
    for tile in range(len(rounds)):
        _copy_round(logger.samples, logger.inputs, tile, n, rounds[tile, n % batch], False)
    for lane in range(len(post.subjects) if is_any_turn(post.turns, n) else 0):
        if has_turn(post, lane, n) and logger.awake[lane]:
            for i in range(batch):
                own = rounds[lane >> 3, (n + 1 + i) % batch]
                for m in range(width):
                    logger.values[i * width + m] = own[m, lane & 7]
            send_up(post, lane, logger.values, n)


def _hold(logger: Logger, n: int) -> None:
    weights, has_changed = logger.estimates.weights, False
    for lane in range(len(logger.post.subjects)):
        has_changed |= take_answer(logger.post, lane, weights[lane], n) >= 0
    if has_changed:
        to_tiles(weights, logger.estimates.tiled)


def _make_learner(parts: CentreParts) -> Centre:
    gateway, algorithm, clusters = parts.gateway, parts.algorithm, parts.network.clusters
    no_links, trials = np.zeros(0, np.int64), parts.allocator.layout.trials
    own = Allocator(Layout(no_links, no_links, np.zeros_like(clusters), 0, trials))
    filters = make_filters(algorithm, own.tiled("weights", algorithm.taps), False, own)
    ring = gateway.transit + 3 * gateway.turns.batch
    arrays = Learner(
        centre=parts.centre,
        turns=gateway.turns,
        transit=gateway.transit,
        inputs=_inputs(algorithm),
        samples=samples_for(algorithm, own),
        filters=filters,
        update=make_update(algorithm, filters, own),
        gains=algorithm.gain / np.bincount(clusters)[clusters],
        clusters=clusters.astype(np.int64),
        weights=own.by_portion(
            "cluster_weights", WHOLE, clusters.max() + 1, padded(algorithm.taps)
        ),
        arrived=own.tiled("arrived", ring, _values(algorithm), initial=np.nan),
        done=own.by_portion("done", WHOLE, dtype=np.int64),
        rows=own.by_lane(SCRATCH, padded(algorithm.taps)),
    )
    parts.allocator.adopt(own, "gateway.filters.")
    kernels = (BoundKernel(each, arrays) for each in (_store, _give_weights, _learn))
    return Centre(parts.centre.values, parts.centre.is_done, *kernels)


def _store(learner: Learner, trial: int, node: int, n: int) -> None:
    """Store the rounds of a message that ends with round ``n``, unless they arrive too late."""
    lane, first = node * len(learner.done) + trial, n + 1 - learner.turns.batch
    for own in range(max(first, learner.done[trial]), n + 1):
        arrived = learner.arrived[lane >> 3, own % learner.arrived.shape[1]]
        for m in range(len(arrived)):
            arrived[m, lane & 7] = learner.centre.values[(own - first) * len(arrived) + m]
        learner.centre.is_done[0] = True


def _learn(learner: Learner, n: int) -> None:
    """Learn from all the rounds whose messages should have come by the end of round ``n``."""
    batch, last = learner.turns.batch, n + 1 - learner.transit
    last = last - (batch - 1) if learner.turns.staggered else last // batch * batch
    for own in range(learner.done[0], last):
        _learn_round(learner, own)
    for trial in range(len(learner.done)):
        learner.done[trial] = max(learner.done[trial], last)


@kernel
def _learn_round(learner: Learner, n: int) -> None:
    filters, rows, weights, trials = (
        learner.filters,
        learner.rows,
        learner.weights,
        len(learner.done),
    )
    slot = n % learner.arrived.shape[1]
    for tile in range(len(filters.weights)):
        _copy_round(learner.samples, learner.inputs, tile, n, learner.arrived[tile, slot], True)
        form_rows(filters, learner.samples, tile, n)
        call(learner.update, tile, n)
        clear_gaps(filters, tile)
    from_tiles(filters.delta, rows)
    for node, cluster in enumerate(learner.clusters):
        for trial in range(trials):
            for m in range(0, rows.shape[1], WIDTH):
                step, before = (
                    load(rows, node * trials + trial, m),
                    load(weights, trial, cluster, m),
                )
                store(weights, fma(learner.gains[node], step, before), trial, cluster, m)
    for node, cluster in enumerate(learner.clusters):
        for trial in range(trials):
            for m in range(0, rows.shape[1], WIDTH):
                store(rows, load(weights, trial, cluster, m), node * trials + trial, m)
    to_tiles(rows, filters.weights)


def _give_weights(learner: Learner, trial: int, cluster: int, n: int) -> None:
    taps = learner.filters.weights.shape[1]
    copy_bytes(learner.centre.values, 0, learner.weights[trial, cluster], 0, 8 * taps)
    learner.centre.is_done[0] = True


SAMPLES = Collection(
    "samples",
    _log_samples,
    _make_learner,
    _values,
    Protocol("samples", (lambda parts: [sampling(NO_KERNEL)],), label="raw samples to a gateway"),
    is_by_round=True,
    multiplications=lambda algorithm: 0,
)
