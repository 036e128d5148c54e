"""The paper's model of a network.

The moments of the normalised subband regressors are found by seeded sampling. With
q_i = u_i/(‖u_i‖² + ε), the paper's A_i is q_i·u_iᵀ and B is their sum over the subbands.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy.linalg import toeplitz

from ...nodes.algorithms.bank import cosine_bank
from ...nodes.algorithms.huber import HUBER, window_length
from ...nodes.algorithms.nlms import regularization
from ..plan.plan import Plan
from ..plan.signals import autocorrelation
from .blas import one_blas_thread
from .gate import Gate, OpenGate, huber_gate

_CHUNK = 2000
_WORK = 2e9  # The number of multiplications to spend on the fourth moment.
_FEWEST, _MOST = 4000, 40_000


@dataclass(frozen=True)
class Moments:
    """The moments of the regressors, for input that is driven by white noise of variance 1."""

    correlation: np.ndarray  # E{u_i·u_iᵀ}, bands × taps × taps
    projection: np.ndarray  # E{A_i}
    noise: np.ndarray  # E{q_i·q_iᵀ}
    spread: np.ndarray  # E{B⊗B} − E{B}⊗E{B}, taps² × taps²


def regressor_map(ar: np.ndarray, bank: np.ndarray, taps: int) -> np.ndarray:
    """Return the map, bands × taps × n, from n white samples to a round's stationary regressors."""
    lags = np.arange(taps + bank.shape[1] - 1)
    values, vectors = np.linalg.eigh(
        np.take(autocorrelation(ar, len(lags)), np.abs(lags - lags[:, None]))
    )
    root = vectors * np.sqrt(values.clip(0))
    return np.stack([bank @ root[m : m + bank.shape[1]] for m in range(taps)], axis=1)


@functools.lru_cache(maxsize=16)
def _input_moments(
    ar: tuple[float, ...], shape: tuple[int, int], taps: int, epsilon: float
) -> Moments:
    """Return the moments for a cosine bank of ``shape`` and regularization ``epsilon``."""
    mapping = regressor_map(np.array(ar), cosine_bank(*shape), taps)
    bands, _, inputs = mapping.shape
    generator = np.random.default_rng(0)
    count = int(np.clip(_WORK / taps**4, _FEWEST, _MOST)) // _CHUNK * _CHUNK
    projection, noise = np.zeros((2, bands, taps, taps))
    square = np.zeros((taps**2, taps**2))
    for _ in range(count // _CHUNK):
        u = mapping @ generator.standard_normal((inputs, _CHUNK))
        q = u / ((u**2).sum(axis=1, keepdims=True) + epsilon)
        projection += q @ u.mT / count
        noise += q @ q.mT / count
        b = (q.transpose(2, 1, 0) @ u.transpose(2, 0, 1)).reshape(_CHUNK, -1)
        square += b.T @ b / count
    mean = projection.sum(axis=0).ravel()
    centred = (square - np.outer(mean, mean)).reshape((taps,) * 4)
    spread = centred.transpose(0, 2, 1, 3).reshape(taps**2, taps**2)
    return Moments(mapping @ mapping.mT, projection, noise, spread)


@dataclass(frozen=True)
class Model:
    """The terms of the paper's equation (14): w̃(n+1) = G·[I − μ·Z(n)]·w̃(n) − μ·G·T(n) + ζ."""

    combination: np.ndarray  # Cᵀ, nodes × nodes, so that G = Cᵀ ⊗ I
    coupling: np.ndarray  # η·(I − P), so that Z = B + coupling ⊗ I
    step_size: np.ndarray
    target: np.ndarray  # nodes × taps
    input_variance: np.ndarray
    correlation: np.ndarray  # E{u·uᵀ} of the full band, divided by the input variance
    background: np.ndarray  # the power of the background noise, nodes × bands
    classes: list[tuple[np.ndarray, Moments]]  # Groups of nodes whose inputs have the same moments.
    gate: Gate | OpenGate
    # The first rounds, in which the threshold lags behind the filling bank and accepts no update.
    start_up: int

    def by_node(self, moment: str) -> np.ndarray:
        """Return the named moment of each subband, as nodes × bands × taps × taps."""
        values = np.empty((*self.background.shape, self.target.shape[1], self.target.shape[1]))
        for nodes, moments in self.classes:
            values[nodes] = getattr(moments, moment)
        return values

    def excess_error(self, own: np.ndarray) -> float:
        """Return the network's EMSE from each node's E{w̃·w̃ᵀ}, assuming w̃ is independent of u."""
        return float(self.input_variance @ np.tensordot(own, self.correlation)) / len(own)


@one_blas_thread()
def make_model(plan: Plan) -> Model:
    """Return the model of a plan, which ``coverage.is_the_papers`` must accept."""
    blueprint, size = plan.blueprint, plan.network.size
    algorithm, signals = blueprint.algorithm, blueprint.signals
    w, psi = blueprint.communication.kinds
    assert signals.target is not None
    gate, start_up = gate_of(plan)
    shape = tuple(signals.ar), algorithm.bank.shape, algorithm.taps
    return Model(
        combination=np.eye(size) - laplacian(plan, psi.links),
        coupling=algorithm.coupling * laplacian(plan, w.links),
        step_size=algorithm.step_size,
        target=signals.target,
        input_variance=signals.input_variance,
        correlation=toeplitz(autocorrelation(signals.ar, algorithm.taps)),
        background=np.outer(signals.noise_variance, (algorithm.bank**2).sum(axis=1)),
        classes=[(nodes, _input_moments(*shape, ratio)) for nodes, ratio in input_classes(plan)],
        gate=gate,
        start_up=start_up,
    )


def gate_of(plan: Plan) -> tuple[Gate | OpenGate, int]:
    """Return the algorithm's gate, and the number of first rounds in which it accepts nothing."""
    algorithm, signals = plan.blueprint.algorithm, plan.blueprint.signals
    impulses = signals.impulse_probability, signals.impulse_ratio
    if algorithm.entry.score is not HUBER:
        return OpenGate(impulses[0] * impulses[1]), 0
    tracker = window_length(algorithm), algorithm.values["forgetting"]
    start_up = algorithm.bank.shape[1] // (2 * len(algorithm.bank))
    return huber_gate(algorithm.bank.shape, *tracker, *impulses), start_up


def noise_power(plan: Plan) -> float:
    """Return the power of the noise v, including its impulses, averaged over the nodes."""
    signals = plan.blueprint.signals
    return signals.noise_variance.mean() * (1 + signals.impulse_probability * signals.impulse_ratio)


def laplacian(plan: Plan, links: np.ndarray) -> np.ndarray:
    network = plan.network
    weights = np.zeros((network.size, network.size))
    weights[network.receivers[links], network.senders[links]] = plan.blueprint.link_weights[links]
    return np.diag(weights.sum(axis=1)) - weights


def input_classes(plan: Plan) -> list[tuple[np.ndarray, float]]:
    """Group the nodes whose inputs have the same moments, and return each group with its ratio.

    The moments depend on a node only through the ratio of ε to its input variance. Nodes are
    grouped if their ratios are within about 5% of a common value.
    """
    ratios = regularization(plan.blueprint.algorithm) / plan.blueprint.signals.input_variance
    rungs = np.floor(10 * np.log((ratios + 1e-6) / (ratios.min() + 1e-6)) + 1e-9)
    classes = (np.flatnonzero(rungs == rung) for rung in np.unique(rungs))
    return [(nodes, ratios[nodes].mean()) for nodes in classes]
