"""The method as a plain loop over its equations. It shares no code with the product."""

from dataclasses import dataclass, field
from statistics import median

import numpy as np


@dataclass
class Settings:
    name: str
    taps: int
    step_size: list
    bank: np.ndarray
    clusters: list
    links: list  # (sender, receiver)
    coupling: float = 0.05
    order: int = 3
    kernel_width: float = 2.0
    epsilon: float = 1e-3
    window: int = 5
    forgetting: float = 0.99
    combination: str = "uniform"
    strategy: str = "atc"
    every: int = 1
    merge: bool = False
    delay: int = 0
    catch_up: bool = False
    dead_links: list = field(default_factory=list)
    rounded: object = np.float64


class Tracker:
    def __init__(self, settings):
        self.settings, self.squares, self.variance = settings, [], 0.0

    def passes(self, error):
        size, keep = self.settings.window, self.settings.forgetting
        self.squares.append(error**2)
        news = 1.483 * (1 + 5 / (size - 1)) * median(self.squares[-size:])
        self.variance = keep * self.variance + (1 - keep) * news
        return abs(error) < 2.576 * np.sqrt(self.variance / (1 - keep ** len(self.squares)))


class Inverse:
    """RLS's matrix P."""

    def __init__(self, settings):
        self.keep, self.p = settings.forgetting, np.eye(settings.taps) / settings.epsilon

    def gain(self, u):
        gain = self.p @ u / (self.keep + u @ self.p @ u)
        self.p = (self.p - np.outer(gain, u @ self.p)) / self.keep
        self.p = (self.p + self.p.T) / 2
        return gain


def at(signal, t):
    return signal[t] if t >= 0 else 0.0


def regressor(signal, t, taps):
    return np.array([at(signal, t - m) for m in range(taps)])


def direction(s, w, u_bands, d_bands, t, trackers, inverse):
    """Δ, or None if a sample that it needs is missing."""
    lags = s.order if s.name.startswith("md-ap") else 1
    rows = np.array([regressor(u, t - lag, s.taps) for u in u_bands for lag in range(lags)])
    errors = np.array([at(d, t - lag) for d in d_bands for lag in range(lags)]) - rows @ w
    if np.isnan(errors).any():
        return None
    if s.name in ("md-nmsaf", "md-apm"):
        errors = np.array(
            [e * tracker.passes(e) for e, tracker in zip(errors, trackers, strict=False)]
        )
    if s.name == "md-apmcc":
        errors = errors * np.exp(-(errors**2) / (2 * s.kernel_width**2))
    if s.name == "md-lms":
        return errors[0] * rows[0]
    if s.name == "md-sign":
        return np.sign(errors[0]) * rows[0]
    if s.name == "md-rls":
        return inverse.gain(rows[0]) * errors[0]
    if s.name.startswith("md-ap"):
        return rows.T @ np.linalg.solve(s.epsilon * np.eye(lags) + rows @ rows.T, errors)
    return sum(e * u / (u @ u + s.epsilon) for e, u in zip(errors, rows, strict=True))


def alpha(s, m, k):
    def near(k):
        return [k] + [a for a, b in s.links if b == k and s.clusters[a] == s.clusters[k]]

    if s.combination == "metropolis":
        return 1 / max(len(near(k)), len(near(m)))
    if s.combination == "relative-degree":
        return len(near(m)) / sum(len(near(other)) for other in near(k))
    return 1 / len(near(k))


def plain_loop(s, u, d):
    """The weights after each round, as rounds × nodes × taps, for samples × nodes of u and d."""
    nodes = range(u.shape[1])
    bank = s.bank if s.name.endswith("saf") else [[1.0]]
    u_bands, d_bands = ([[np.convolve(x[:, k], h) for h in bank] for k in nodes] for x in (u, d))
    trackers = [[Tracker(s) for _ in range(len(bank) + s.order)] for _ in nodes]
    others = [[a for a, b in s.links if b == k and s.clusters[a] != s.clusters[k]] for k in nodes]
    w, differences, history, sent_w, sent_psi = np.zeros((len(nodes), s.taps)), {}, [], {}, {}

    inverses = [Inverse(s) for _ in nodes]
    steps = []  # for each round so far

    def heard(sent, n, m, k):
        if n - s.delay not in sent or (m, k) in s.dead_links:
            return None
        missed = steps[len(steps) - s.delay :] if s.catch_up else []
        return sent[n - s.delay][m] + sum(step[k] for step in missed)

    def send(sent, n, values):
        if s.every and n % s.every == 0:
            sent[n] = values.astype(s.rounded).astype(float)

    def step(n, w, learning_at):
        taken = np.zeros_like(w)
        for k in nodes:
            for m in others[k] if s.strategy != "fusion" else []:
                last = n - (s.strategy == "atc")
                value = heard(sent_psi, last, m, k) if s.merge else heard(sent_w, n, m, k)
                if value is not None:
                    differences[m, k] = value - w[k]
            t = (n + 1) * len(bank) - 1
            state = trackers[k], inverses[k]
            delta = direction(s, learning_at[k], u_bands[k], d_bands[k], t, *state)
            if delta is not None:
                pull = sum(differences.get((m, k), 0) / len(others[k]) for m in others[k])
                gain = 1 if s.name == "md-rls" else s.step_size[k]
                taken[k] = gain * delta + s.step_size[k] * s.coupling * pull
        steps.append(taken)
        return taken

    def combined(n, own):
        send(sent_psi, n, own)
        result = own.copy()
        for m, k in s.links:
            if s.clusters[m] == s.clusters[k] and (value := heard(sent_psi, n, m, k)) is not None:
                result[k] += alpha(s, m, k) * (value - sent_psi.get(n, own)[k])
        return result

    for n in range(len(u) // len(bank)):
        send(sent_w, n, w)
        if s.strategy == "atc":
            w = combined(n, w + step(n, w, w))
        elif s.strategy == "fusion":
            taken = step(n, w, w)
            w = w + [taken[np.equal(s.clusters, own)].mean(axis=0) for own in s.clusters]
        else:
            phi = combined(n, w)
            w = phi + step(n, w, phi if s.strategy == "cta" else w)
        history.append(w)
    return np.array(history)
