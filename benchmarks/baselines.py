"""What a researcher would write without adaptnet, written with care."""

import numpy as np
import padasip
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

from adaptnet.experiments.plan.plan import Plan
from adaptnet.nodes.algorithms.huber import window_length
from adaptnet.nodes.algorithms.nlms import regularization


def signals(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """Input and desired, as trials × nodes × samples."""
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
    """A view of each sample with the ones before it, oldest first."""
    padding = [(0, 0)] * (signal.ndim - 1) + [(taps - 1, 0)]
    return sliding_window_view(np.pad(signal, padding), taps, axis=-1)


def matrices(plan: Plan) -> tuple[np.ndarray, np.ndarray]:
    """The combination matrix, and η·(P − I)."""
    network, weights = plan.network, plan.blueprint.link_weights
    full = np.zeros((2, network.size, network.size))
    full[1 - network.within, network.receivers, network.senders] = weights
    within, between = (part - np.diag(part.sum(axis=1)) for part in full)
    return np.eye(network.size) + within, plan.blueprint.algorithm.coupling * between


def numpy_nmsaf(plan: Plan) -> np.ndarray:
    """MD-NMSAF vectorised over nodes and trials, with the signals filtered beforehand."""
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
    """MD-APA with padasip's FilterAP at each node, for one trial."""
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


def numpy_nlms(plan: Plan) -> np.ndarray:
    """MD-NLMS vectorised over nodes and trials, with the signals and norms made beforehand.

    A sample takes one einsum and one matrix product, and a second product if clusters are coupled.
    """
    algorithm, target = plan.blueprint.algorithm, plan.blueprint.signals.target[:, ::-1, None]
    (combine, couple), step, taps = matrices(plan), algorithm.step_size[0], algorithm.taps
    u, d = (np.ascontiguousarray(x.transpose(1, 2, 0)) for x in signals(plan))  # nodes first
    gains = step / (lfilter(np.ones(taps), [1], u * u, axis=1) + regularization(algorithm)[0])
    u, (nodes, _, trials) = np.pad(u, [(0, 0), (taps - 1, 0), (0, 0)]), d.shape
    pull, is_coupled = np.eye(nodes) + step * couple, couple.any()
    w, msd = np.zeros((nodes, taps, trials)), np.empty(plan.rounds)
    flat, target = w.reshape(nodes, -1), np.broadcast_to(target, w.shape).copy()
    for n in range(plan.rounds):
        x = u[:, n : n + taps]
        error = d[:, n] - np.einsum("kmt,kmt->kt", x, w)
        psi = ((error * gains[:, n])[:, None] * x).reshape(nodes, -1)
        psi += pull @ flat if is_coupled else flat
        np.matmul(combine, psi, out=flat)
        msd[n] = np.vdot(deviation := w - target, deviation) / (nodes * trials)
    return msd
