"""The modal theory's description of a network.

The inputs of all nodes have the same spectrum, so one basis nearly diagonalises every node's E{B}.
Each vector of that basis is a *mode*. Along a mode, the nodes' errors form a small system of their
own. Modes that converge at about the same rate are summed into one, so the number of modes grows
only slowly with the taps.
"""

import functools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from ...nodes.algorithms.bank import cosine_bank
from ...nodes.algorithms.contract import Theory
from ..plan.plan import Plan
from ..plan.signals import autocorrelation
from .blas import one_blas_thread
from .gate import Gate, OpenGate
from .messages import Rounding, delivery, rounding
from .model import gate_of, input_classes, laplacian, regressor_map

_SAMPLES, _CHUNK = 4000, 1000
# Modes are summed if the logarithms of their rates are within this distance of each other.
_ALIKE, _ROUGHLY_ALIKE = 0.05, 0.2
_STRIDE = 0.5
# The logarithms of the points at which the integral in ``_expectations`` is sampled.
_LOGARITHMS = np.arange(-20, 30, _STRIDE)


class _Shape(NamedTuple):
    ar: tuple[float, ...]
    bank: tuple[int, int]
    taps: int
    alike: float


class _Basis(NamedTuple):
    vectors: np.ndarray  # taps × taps, a mode in each column
    # This is taps × summed modes, with 1 where a mode is part of a summed mode.
    members: np.ndarray
    mapping: np.ndarray  # The result of ``regressor_map``, in this basis.
    correlation: np.ndarray  # E{u·uᵀ} of the full band, in this basis
    # For each summed mode, the ratio of EMSE to MSD for the error that noise causes.
    noise_weight: np.ndarray


class _Moments(NamedTuple):
    """The moments of the regressors, for input that is driven by white noise of variance 1."""

    rate: np.ndarray  # bands × modes: each band's part of an eigenvalue of E{B}
    noise: np.ndarray  # bands × modes: the power of q_i along the mode
    spread: np.ndarray  # modes × modes: how the variance of B moves error between modes


class Links(NamedTuple):
    """The links over which estimates are combined."""

    senders: np.ndarray
    receivers: np.ndarray
    weights: np.ndarray  # α
    delivery: np.ndarray  # The probability that a whole message arrives.


@dataclass(frozen=True)
class Modes:
    members: np.ndarray  # See _Basis.
    target: np.ndarray  # nodes × taps, in the basis of the modes
    true_clusters: np.ndarray
    walk: float  # The variance of each tap's random step in a round.
    # The variance that the bank's delay adds to each tap's error, minus the newest round's walk.
    unseen_walk: float
    step_size: np.ndarray  # One for each node. For LMS it is multiplied by the input variance.
    # The next three arrays are nodes × bands × modes.
    rate: np.ndarray
    noise: np.ndarray  # The noise along the mode, for a noise of power 1 in the band.
    excess: np.ndarray  # The power of the band's input along the mode.
    spread: np.ndarray  # nodes × modes × modes
    correlation: np.ndarray  # See _Basis.
    noise_weight: np.ndarray  # See _Basis.
    input_variance: np.ndarray
    background: np.ndarray  # the power of the background noise, nodes × bands
    gate: Gate | OpenGate
    start_up: float  # The rounds that are lost while the bank and the delay line fill.
    every: int  # The rounds between turns.
    adapts_first: bool
    links: Links
    rounding: Rounding | None
    coupling: np.ndarray  # μη·(I − P), nodes × nodes
    is_merged: bool


@one_blas_thread()
def make_modes(plan: Plan, roughly: bool = False) -> Modes:
    """Return the modes of a plan that has simulated input and an algorithm the theory covers.

    With ``roughly``, more modes are summed together, which is quicker and good enough for a search.
    """
    blueprint, network, communication = plan.blueprint, plan.network, plan.blueprint.communication
    algorithm, signals = blueprint.algorithm, blueprint.signals
    assert signals.target is not None
    is_normalised, variance = algorithm.entry.theory is not Theory.LMS, signals.input_variance
    alike = _ROUGHLY_ALIKE if roughly else _ALIKE
    shape = _Shape(tuple(signals.ar), algorithm.bank.shape, algorithm.taps, alike)
    classes: list[tuple[np.ndarray, float | None]] = [(np.arange(network.size), None)]
    if is_normalised:  # ε is rounded, so that runs with other seeds find the moments in the cache.
        classes = [(nodes, float(f"{epsilon:.2g}")) for nodes, epsilon in input_classes(plan)]
    basis = _basis(shape, usual := classes[len(classes) // 2][1])
    sizes = basis.members.sum(axis=0)
    rate, noise = np.empty((2, network.size, len(algorithm.bank), len(sizes)))
    spread = np.empty((network.size, len(sizes), len(sizes)))
    for nodes, epsilon in classes:
        rate[nodes], noise[nodes], spread[nodes] = _moments(shape, usual, epsilon)

    arrives = delivery(communication)
    combines, couples = (
        np.flatnonzero(communication.is_used & (arrives > 0) & (network.within == within))
        for within in (True, False)
    )
    (bands, length), has_history = algorithm.bank.shape, not algorithm.has_whole_regressors
    return Modes(
        members=basis.members,
        target=signals.target @ basis.vectors,
        true_clusters=signals.true_clusters,
        walk=signals.walk_variance * bands,
        unseen_walk=signals.walk_variance * ((length - 1) / 2 - bands),
        step_size=algorithm.step_size * (1 if is_normalised else variance),
        rate=rate,
        noise=noise / variance[:, None, None],
        excess=np.multiply.outer(variance, (basis.mapping**2).sum(axis=2) @ basis.members / sizes),
        spread=spread,
        correlation=basis.correlation,
        noise_weight=basis.noise_weight,
        input_variance=variance,
        background=np.outer(signals.noise_variance, (algorithm.bank**2).sum(axis=1)),
        gate=gate_of(plan)[0],
        start_up=(length + algorithm.taps - 2) / (2 * bands) if has_history else 0.0,
        every=communication.sent[-1].schedule.every if communication.sent else 1,
        adapts_first=blueprint.protocol.adapts_first,
        links=Links(
            network.senders[combines],
            network.receivers[combines],
            blueprint.link_weights[combines],
            arrives[combines],
        ),
        rounding=rounding(communication.codec, signals.target) if len(combines) else None,
        coupling=algorithm.step_size[:, None] * algorithm.coupling * laplacian(plan, couples),
        is_merged=communication.is_merged,
    )


@functools.lru_cache(maxsize=16)
def _basis(shape: _Shape, epsilon: float | None) -> _Basis:
    """Return the basis of the modes.

    ``epsilon`` is the regularization divided by the input variance, or None for LMS.
    """
    mapping = regressor_map(np.array(shape.ar), cosine_bank(*shape.bank), shape.taps)
    projection, noise = (each.sum(axis=0) for each in _expectations(mapping, epsilon))
    values, vectors = np.linalg.eigh(projection)
    values = values.clip(1e-12 * values[-1])
    rungs = np.floor(np.log(values[-1] / values) / shape.alike)
    members = (rungs[:, None] == np.unique(rungs)).astype(float)
    correlation = vectors.T @ toeplitz(autocorrelation(np.array(shape.ar), shape.taps)) @ vectors
    # With subbands, the error that noise leaves is far from diagonal in this basis.
    left = vectors.T @ noise @ vectors / (values + values[:, None])
    noise_weight = (correlation * left).sum(axis=0) @ members / (left.diagonal() @ members)
    return _Basis(vectors, members, vectors.T @ mapping, correlation, noise_weight)


def _expectations(mapping: np.ndarray, epsilon: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Return E{q_i·u_iᵀ} and E{q_i·q_iᵀ} for each band.

    Write 1/x as the integral of exp(−s·x) over s, and 1/x² as the integral of s·exp(−s·x). For a
    Gaussian regressor, the expectation under the integral then has a closed form.
    """
    correlations = mapping @ mapping.mT
    if epsilon is None:
        return correlations, correlations
    values, vectors = np.linalg.eigh(correlations)
    values = values.clip(0)[:, None]
    s = np.exp(_LOGARITHMS)[:, None] / (values.sum(axis=2, keepdims=True) + epsilon)
    shrunk = 1 / (1 + 2 * s * values)
    density = np.exp(np.log(shrunk).sum(axis=2, keepdims=True) / 2 - s * epsilon)
    terms = _STRIDE * s * density * values * shrunk
    first, second = (each.sum(axis=1, keepdims=True) for each in (terms, s * terms))
    return vectors * first @ vectors.mT, vectors * second @ vectors.mT


@functools.lru_cache(maxsize=64)
def _moments(shape: _Shape, basis_epsilon: float | None, epsilon: float | None) -> _Moments:
    """Return the moments of each summed mode. The variance of B is found by seeded sampling."""
    _, members, mapping, *_ = _basis(shape, basis_epsilon)
    sizes, generator = members.sum(axis=0), np.random.default_rng(0)
    rate, noise = (np.einsum("iaa->ia", each) @ members for each in _expectations(mapping, epsilon))
    mean, square = np.zeros(shape.taps), np.zeros((len(sizes), len(sizes)))
    for _ in range(_SAMPLES // _CHUNK):
        u = mapping @ generator.standard_normal((mapping.shape[2], _CHUNK))
        q = u if epsilon is None else u / ((u**2).sum(axis=1, keepdims=True) + epsilon)
        mean += (q * u).sum(axis=(0, 2)) / _SAMPLES
        for band in range(len(u)):  # The square of an element of B is a sum over pairs of bands.
            into, out_of = (members.T @ (each[band] * each) for each in (q, u))
            square += (into @ out_of.mT).sum(axis=0) / _SAMPLES
    return _Moments(rate / sizes, noise, (square - np.diag(mean**2 @ members)) / sizes)
