"""A gateway that solves each cluster's least squares, from the nodes' sums of uuᵀ and ud.

A message holds the upper triangle of Σuuᵀ row by row, with each row followed by its element of Σud,
and then the number of samples. With a robust algorithm, a sample counts only if its error is below
a Huber threshold. A node adapts by itself until it gets its first answer. After that it uses the
latest answer as its weights.
"""

import math
from typing import NamedTuple

import numpy as np

from ....messaging.routing.gateway import is_any_turn
from ....messaging.routing.post import Post, has_turn, send_up, take_answer
from ....messaging.routing.router import Centre
from ....support.kernels.bound import NO_KERNEL, BoundKernel, call
from ....support.kernels.compiling import kernel
from ....support.kernels.maths import is_number
from ....support.kernels.memory import aligned, copy_bytes
from ....support.kernels.packs import WIDTH, fma, load, store, where
from ....support.kernels.records import WHOLE
from ....support.kernels.transposing import to_tiles
from ...algorithms.contract import AlgorithmSettings
from ...algorithms.huber import HUBER, Tracker, make_tracker, track
from ...diffusion import Estimates
from ...signals.sampling import Samples, input_start
from ...stages import RoundStage, calling, routing
from ..contract import CentreParts, Collection, Parts, Protocol
from ..stages import find_direction, take_step

_SAMPLES_PER_TAP = 2  # With fewer samples, a solution can be far worse than no solution.
# The smallest usable pivot, as a share of its diagonal element, keyed by the bytes of a value.
_LEAST_PIVOT = {4: 1e-6, 8: 1e-13}


class Sums(NamedTuple):
    post: Post
    samples: Samples
    estimates: Estimates
    awake: np.ndarray
    gate: BoundKernel  # It takes a tile, and sets the errors of outliers to NaN.
    sums: np.ndarray  # tiles × a message's values × 8, since the last message
    has_answer: np.ndarray  # by lane
    # The remaining fields are scratch.
    errors: np.ndarray  # 1 × the round's samples × 8
    rows: np.ndarray  # 1 × the round's samples × (taps + 1) × 8: u and then d
    values: np.ndarray  # A message's values, followed by a count of 1.


class Gate(NamedTuple):
    tracker: Tracker
    errors: np.ndarray


class Solver(NamedTuple):
    centre: Centre
    every: int
    fading: float  # The share of the sums that is left after one turn.
    least_pivot: float
    sums: np.ndarray  # trials × clusters × a message's values
    turns: np.ndarray  # trials × clusters: the turn in which the sums were last added to
    matrix: np.ndarray  # scratch: taps × (taps + 1)


def _values(algorithm: AlgorithmSettings) -> int:
    return algorithm.taps * (algorithm.taps + 3) // 2 + 1


def _trade_sums(parts: Parts) -> list[RoundStage]:
    algorithm, allocator = parts.algorithm, parts.allocator
    per_round, gate = algorithm.samples_per_round, NO_KERNEL
    errors = aligned(1, per_round, WIDTH)
    if algorithm.entry.score == HUBER:
        tracker = make_tracker(algorithm, 1, "gateway.threshold", allocator)
        gate = BoundKernel(_reject_outliers, Gate(tracker, errors))
    arrays = Sums(
        post=parts.post,
        samples=parts.samples,
        estimates=parts.step.estimates,
        awake=parts.life.awake,
        gate=gate,
        sums=allocator.tiled("gateway.own_sums", _values(algorithm)),
        has_answer=allocator.by_lane("gateway.has_answer", dtype=bool),
        errors=errors,
        rows=aligned(1, per_round, algorithm.taps + 1, WIDTH),
        values=np.ones(_values(algorithm) + 1),
    )
    return [
        *calling(BoundKernel(_add_and_send, arrays)),
        routing(),
        *calling(BoundKernel(_hold, arrays)),
    ]


def _reject_outliers(gate: Gate, tile: int) -> None:
    for t in range(gate.errors.shape[1]):
        error = load(gate.errors, 0, t)
        limit = track(gate.tracker, tile, 0, error * error, is_number(error))
        store(gate.errors, where(error * error < limit, error, np.nan), 0, t)


@kernel
def _add_samples(arrays: Sums, tile: int, n: int) -> None:
    samples, rows, sums = arrays.samples, arrays.rows[0], arrays.sums[tile]
    inputs, desireds, taps = samples.input[tile], samples.desired[tile], rows.shape[1] - 1
    for i in range(len(rows)):
        desired = load(desireds, (n * len(rows) + i) & (len(desireds) - 1))
        store(arrays.errors, desired - load(samples.predicted, tile, i), 0, i)
    call(arrays.gate, tile)
    for i in range(len(rows)):
        t, counts = n * len(rows) + i, is_number(load(arrays.errors, 0, i))
        for m in range(taps):
            value = load(inputs, (input_start(samples, t) - m) & (len(inputs) - 1))
            store(rows, where(counts, value, 0.0), i, m)
        store(rows, where(counts, load(desireds, t & (len(desireds) - 1)), 0.0), i, taps)
        store(sums, load(sums, len(sums) - 1) + where(counts, 1.0, 0.0), len(sums) - 1)
    together = len(rows) & ~3  # Each pass over the sums adds four samples.
    for i in range(0, together, 4):
        place = 0
        for a in range(taps):
            p, q = load(rows, i, a), load(rows, i + 1, a)
            r, s = load(rows, i + 2, a), load(rows, i + 3, a)
            for b in range(a, taps + 1):
                total = fma(q, load(rows, i + 1, b), fma(p, load(rows, i, b), load(sums, place)))
                store(
                    sums, fma(s, load(rows, i + 3, b), fma(r, load(rows, i + 2, b), total)), place
                )
                place += 1
    for i in range(together, len(rows)):
        place = 0
        for a in range(taps):
            left = load(rows, i, a)
            for b in range(a, taps + 1):
                store(sums, fma(left, load(rows, i, b), load(sums, place)), place)
                place += 1


def _add_and_send(arrays: Sums, n: int) -> None:
    post, sums = arrays.post, arrays.sums
    for tile in range(len(sums)):
        _add_samples(arrays, tile, n)
    for lane in range(len(post.subjects) if is_any_turn(post.turns, n) else 0):
        if has_turn(post, lane, n) and arrays.awake[lane]:
            for m in range(sums.shape[1]):
                arrays.values[m], sums[lane >> 3, m, lane & 7] = sums[lane >> 3, m, lane & 7], 0.0
            send_up(post, lane, arrays.values, n)


def _hold(arrays: Sums, n: int) -> None:
    weights, has_changed = arrays.estimates.weights, False
    for lane in range(len(arrays.post.subjects)):
        is_answered = take_answer(arrays.post, lane, weights[lane], n) >= 0
        if not (is_answered or arrays.has_answer[lane]):
            copy_bytes(weights[lane], 0, arrays.estimates.adapted[lane], 0, 8 * weights.shape[1])
        has_changed |= is_answered or not arrays.has_answer[lane]
        arrays.has_answer[lane] |= is_answered
    if has_changed:
        to_tiles(weights, arrays.estimates.tiled)


def _make_solver(parts: CentreParts) -> Centre:
    gateway, taps, clusters = parts.gateway, parts.algorithm.taps, len(parts.network.cluster_names)
    arrays = Solver(
        centre=parts.centre,
        every=gateway.turns.every,
        # Rounding to single precision removes the last bits, in which the exponentials of two
        # machines may differ.
        fading=1 + float(np.float32(math.expm1(-gateway.turns.every / gateway.memory))),
        least_pivot=_LEAST_PIVOT[gateway.up.width],
        sums=parts.allocator.by_portion("gateway.sums", WHOLE, clusters, gateway.up.values),
        turns=parts.allocator.by_portion("gateway.turns", WHOLE, clusters, dtype=np.int64),
        matrix=np.zeros((taps, taps + 1)),
    )
    return parts.centre._replace(answer=BoundKernel(_add_and_solve, arrays))


def _add_and_solve(solver: Solver, trial: int, cluster: int, n: int) -> None:
    sums, values, kept = solver.sums[trial, cluster], solver.centre.values, 1.0
    for _ in range(n // solver.every - solver.turns[trial, cluster]):
        kept *= solver.fading
    solver.turns[trial, cluster] = n // solver.every
    for m in range(len(sums)):
        sums[m] = kept * sums[m] + values[m]
    if sums[-1] >= _SAMPLES_PER_TAP * len(solver.matrix):
        _solve(solver, sums, values)
        solver.centre.is_done[0] = True


@kernel
def _solve(solver: Solver, sums: np.ndarray, weights: np.ndarray) -> None:
    """Solve for the weights by Gaussian elimination.

    A tap whose input depends linearly on the earlier taps gets the weight zero.
    """
    matrix, taps, place = solver.matrix, len(solver.matrix), 0
    for a in range(taps):
        weights[a] = sums[place]  # ``weights`` holds the diagonal until the solution replaces it.
        for b in range(a, taps + 1):
            matrix[a, b], place = sums[place], place + 1
    for a in range(taps):
        if not matrix[a, a] > solver.least_pivot * weights[a]:
            matrix[a, a] = np.inf
        for row in range(a + 1, taps):
            factor = matrix[a, row] / matrix[a, a]
            for b in range(row, taps + 1):
                matrix[row, b] -= factor * matrix[a, b]
    for a in range(taps - 1, -1, -1):
        rest = matrix[a, taps]
        for b in range(a + 1, taps):
            rest -= matrix[a, b] * weights[b]
        weights[a] = rest / matrix[a, a]


STATISTICS = Collection(
    "statistics",
    _trade_sums,
    _make_solver,
    _values,
    Protocol("statistics", (find_direction, take_step), label="least squares at a gateway"),
    is_summed=True,
    fades=True,
    least_width=4,
    multiplications=lambda algorithm: (
        algorithm.samples_per_round * (_values(algorithm) + algorithm.taps)
    ),
)
