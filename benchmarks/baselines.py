"""Scripts that a careful researcher would write without adaptnet, as baselines for its speed.

Each script takes a plan, makes its own signals, and returns the MSD in each round.
"""

import numpy as np
import padasip
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from adaptnet.experiments.plan.plan import Plan
from adaptnet.nodes.algorithms.huber import window_length
from adaptnet.nodes.algorithms.nlms import regularization


def signals(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the input and the desired signal, each as trials × nodes × samples."""
    model, generator = plan.blueprint.signals, np.random.default_rng(plan.scenario.seed)
    shape = plan.blueprint.trials, plan.network.size, plan.rounds * plan.samples_per_round
    white = generator.standard_normal(shape) * np.sqrt(model.input_variance)[:, None]
    u = lfilter([1], [1, *-model.ar], white)
    impulses = generator.random(shape) < model.impulse_probability
    variance = model.noise_variance[:, None] * (1 + model.impulse_ratio * impulses)
    d = generator.standard_normal(shape) * np.sqrt(variance)
    for k, target in enumerate(model.target):
        d[:, k] += lfilter(target, [1], u[:, k])
    return u, d


def delayed(signal: np.ndarray, taps: int) -> np.ndarray:
    """Return a view that holds each sample with the samples before it, oldest first."""
    padding = [(0, 0)] * (signal.ndim - 1) + [(taps - 1, 0)]
    return sliding_window_view(np.pad(signal, padding), taps, axis=-1)


def matrices(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Return the combination matrix, and the matrix that turns w into the coupling's pull."""
    network, weights = plan.network, plan.blueprint.link_weights
    full = np.zeros((2, network.size, network.size))
    full[1 - network.within, network.receivers, network.senders] = weights
    within, between = (part - np.diag(part.sum(axis=1)) for part in full)
    return np.eye(network.size) + within, plan.blueprint.algorithm.coupling * between


def numpy_nmsaf(plan: Plan) -> np.ndarray:
    """Run MD-NMSAF, vectorised over nodes and trials, with the signals filtered beforehand."""
    algorithm, target = plan.blueprint.algorithm, plan.blueprint.signals.target[:, ::-1]
    bank, size, keep = algorithm.bank, window_length(algorithm), algorithm.values["forgetting"]
    step, (u, d), trials = len(bank), signals(plan), plan.blueprint.trials
    bands = np.stack([lfilter(h, [1], u) for h in bank], axis=2)
    regressors = delayed(bands, algorithm.taps)[..., step - 1 :: step, :]
    desired = np.moveaxis(delayed(d, bank.shape[1])[:, :, step - 1 :: step] @ bank[:, ::-1].T, 2, 0)
    (combine, couple), epsilon = matrices(plan), regularization(algorithm)[0]
    w = np.zeros((trials, *target.shape))
    window, variance = np.zeros((*desired.shape[1:], size)), np.zeros(desired.shape[1:])
    correction, msd = 1.483 * (1 + 5 / (size - 1)), np.empty(plan.rounds)
    for n in range(plan.rounds):
        x = np.ascontiguousarray(regressors[:, :, :, n])
        error = desired[n] - np.einsum("tkim,tkm->tki", x, w)
        window[..., n % size] = square = error * error
        median = (
            np.median(window[..., : n + 1], -1) if n < size else np.sort(window)[..., size // 2]
        )
        variance = keep * variance + correction * (1 - keep) * median
        error *= square < 2.576**2 / (1 - keep ** (n + 1)) * variance
        error /= np.einsum("tkim,tkim->tki", x, x) + epsilon
        delta = np.einsum("tki,tkim->tkm", error, x) + couple @ w
        w = combine @ (w + algorithm.step_size[0] * delta)
        msd[n] = np.vdot(deviation := w - target, deviation) / (trials * len(target))
    return msd


def padasip_apa(plan: Plan) -> np.ndarray:
    """Run MD-APA with padasip's FilterAP at each node, for one trial."""
    algorithm, target = plan.blueprint.algorithm, plan.blueprint.signals.target[:, ::-1]
    (u,), (d,) = signals(plan)
    regressors, (combine, couple) = delayed(u, algorithm.taps), matrices(plan)
    step, epsilon = algorithm.step_size[0], regularization(algorithm)[0]
    filters = [
        padasip.filters.FilterAP(
            algorithm.taps, step, order=algorithm.order, ifc=epsilon, w="zeros"
        )
        for _ in target
    ]
    w, msd = np.zeros_like(target), np.empty(plan.rounds)
    for n in range(plan.rounds):
        pull = step * couple @ w
        for k, node in enumerate(filters):
            node.w = w[k]
            node.adapt(d[k, n], regressors[k, n])
            w[k] = node.w
        w = combine @ (w + pull)
        msd[n] = ((w - target) ** 2).sum() / len(target)
    return msd


def _lanes(plan: Plan) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return padded u and d as nodes × samples × trials, and w* as nodes × taps × trials."""
    u, d = (np.ascontiguousarray(x.transpose(1, 2, 0)) for x in signals(plan))
    target = np.repeat(plan.blueprint.signals.target[:, ::-1, None], d.shape[2], axis=2)
    return np.pad(u, [(0, 0), (plan.blueprint.algorithm.taps - 1, 0), (0, 0)]), d, target


def _msd(w: np.ndarray, target: np.ndarray) -> float:
    return np.vdot(deviation := w - target, deviation) * w.shape[1] / w.size


def numpy_nlms(plan: Plan) -> np.ndarray:
    """Run MD-NLMS, vectorised over nodes and trials, with the signals and norms made beforehand.

    A sample takes one einsum and one matrix product, and a second product if clusters are coupled.
    """
    algorithm, (u, d, target) = plan.blueprint.algorithm, _lanes(plan)
    (combine, couple), step, taps = matrices(plan), algorithm.step_size[0], algorithm.taps
    energies = lfilter(np.ones(taps), [1], u[:, taps - 1 :] ** 2, axis=1)
    gains, nodes = step / (energies + regularization(algorithm)[0]), len(d)
    pull, is_coupled = np.eye(nodes) + step * couple, couple.any()
    w, msd = np.zeros_like(target), np.empty(plan.rounds)
    flat = w.reshape(nodes, -1)
    for n in range(plan.rounds):
        x = u[:, n : n + taps]
        error = d[:, n] - np.einsum("kmt,kmt->kt", x, w)
        psi = ((error * gains[:, n])[:, None] * x).reshape(nodes, -1)
        psi += pull @ flat if is_coupled else flat
        np.matmul(combine, psi, out=flat)
        msd[n] = _msd(w, target)
    return msd


def numpy_lms(plan: Plan, attraction: float = 0.0) -> np.ndarray:
    """Run diffusion LMS in one cluster, or sparse LMS if there is an ``attraction`` to zero."""
    algorithm, (u, d, target), combine = plan.blueprint.algorithm, _lanes(plan), matrices(plan)[0]
    step, w, msd = algorithm.step_size[0], np.zeros_like(target), np.empty(plan.rounds)
    for n in range(plan.rounds):
        x = u[:, n : n + algorithm.taps]
        psi = (step * (d[:, n] - np.einsum("kmt,kmt->kt", x, w)))[:, None] * x
        if attraction:
            psi -= step * attraction * np.sign(w) / (1 + 10 * np.abs(w))
        psi += w
        np.matmul(combine, psi.reshape(len(w), -1), out=w.reshape(len(w), -1))
        msd[n] = _msd(w, target)
    return msd


def numpy_tracking(plan: Plan) -> np.ndarray:
    """Run gradient tracking with the direction of LMS, in one cluster."""
    algorithm, (u, d, target), combine = plan.blueprint.algorithm, _lanes(plan), matrices(plan)[0]
    (w, tracker, last), msd = np.zeros((3, *target.shape)), np.empty(plan.rounds)
    for n in range(plan.rounds):
        x = u[:, n : n + algorithm.taps]
        direction = (d[:, n] - np.einsum("kmt,kmt->kt", x, w))[:, None] * x
        tracker += direction
        tracker -= last
        tracker, last = (combine @ tracker.reshape(len(w), -1)).reshape(w.shape), direction
        w = (combine @ w.reshape(len(w), -1)).reshape(w.shape)
        w += algorithm.step_size[0] * tracker
        msd[n] = _msd(w, target)
    return msd


def numpy_rls(plan: Plan, forgetting: float = 0.999) -> np.ndarray:
    """Run diffusion RLS in one cluster. For speed, the matrices are updated in place."""
    taps, (u, d, target), combine = plan.blueprint.algorithm.taps, _lanes(plan), matrices(plan)[0]
    w, msd = np.zeros_like(target), np.empty(plan.rounds)
    inverse = np.tile(np.eye(taps)[:, :, None] / 1e-3, (len(w), 1, 1, w.shape[2]))
    outer = np.empty_like(inverse)
    for n in range(plan.rounds):
        x = u[:, n : n + taps]
        error = d[:, n] - np.einsum("kmt,kmt->kt", x, w)
        projected = np.einsum("kmjt,kjt->kmt", inverse, x)
        divisor = forgetting + np.einsum("kmt,kmt->kt", x, projected)
        root = projected / np.sqrt(divisor)[:, None]  # This form keeps the matrices symmetric.
        inverse -= np.multiply(root[:, :, None], root[:, None], out=outer)
        inverse *= 1 / forgetting
        psi = w + (error / divisor)[:, None] * projected
        np.matmul(combine, psi.reshape(len(w), -1), out=w.reshape(len(w), -1))
        msd[n] = _msd(w, target)
    return msd
