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
    keep: int = 0  # if above 0, a message carries only so many taps, in turn
    false_estimates: dict = field(default_factory=dict)  # node: its first round, and the factor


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


class Trust:
    """One node's adaptive combination."""

    def __init__(self, taps):
        self.steps, self.unshared = [], np.zeros(taps)
        self.means, self.idle = {"interval": 1.0}, 0

    def note(self, name, value):
        self.means[name] = 0.9 * self.means[name] + 0.1 * value if name in self.means else value

    def stepped(self, step):
        self.unshared = self.unshared + step
        self.steps += [step] * bool(step.any())

    def weights(self, differences):
        """α by neighbour, given ψ̂_l − ψ̂_k of those heard."""
        self.idle += 1
        if self.unshared.any():
            self.note("own", self.unshared @ self.unshared)
            self.note("interval", self.idle)
            self.idle = 0
        faded = [0.995**age * step for age, step in enumerate(reversed(self.steps))]
        drift, by_chance = np.sum(sum(faded) ** 2), np.sum(np.square(faded))
        openness = min(1, 2 * by_chance / drift) ** 4 if faded else 1
        trust = {}
        for m, difference in differences.items():
            self.note(m, np.nanmean(difference**2) * len(difference))
            is_far = self.means[m] > self.means.get("own", np.inf)
            nearness = self.means["own"] / self.means[m] if is_far else 1
            trust[m] = nearness * openness / self.means["interval"]
            self.unshared[~np.isnan(difference)] = 0
        return {m: value / (1 + sum(trust.values())) for m, value in trust.items()}


def at(signal, t):
    return signal[t] if t >= 0 else 0.0


def regressor(signal, t, taps):
    return np.array([at(signal, t - m) for m in range(taps)])


def rows_at(s, u_bands, d_bands, t):
    """The regressors of an update, and their d. Whole ones skip the samples with a gap."""
    lags = s.order if s.name.startswith("md-ap") else 1
    if u_bands[0].ndim == 1:
        rows = [regressor(u, t - lag, s.taps) for u in u_bands for lag in range(lags)]
        return np.array(rows), np.array([at(d, t - lag) for d in d_bands for lag in range(lags)])
    table = np.column_stack([u_bands[0], d_bands[0]])
    earlier = table[:t][~np.isnan(table[:t]).any(axis=1)]
    chosen = np.vstack([table[t], earlier[::-1], np.zeros((lags, s.taps + 1))])[:lags]
    return chosen[:, :-1], chosen[:, -1]


def direction(s, w, u_bands, d_bands, t, trackers, inverse):
    """Δ, or None if a sample that it needs is missing."""
    rows, desired = rows_at(s, u_bands, d_bands, t)
    errors = desired - rows @ w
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
        return rows.T @ np.linalg.solve(s.epsilon * np.eye(len(rows)) + rows @ rows.T, errors)
    return sum(e * u / (u @ u + s.epsilon) for e, u in zip(errors, rows, strict=True))


def alpha(s, m, k):
    def near(k):
        return [k] + [a for a, b in s.links if b == k and s.clusters[a] == s.clusters[k]]

    if s.combination == "metropolis":
        return 1 / max(len(near(k)), len(near(m)))
    if s.combination == "relative-degree":
        return len(near(m)) / sum(len(near(other)) for other in near(k))
    return 1 / len(near(k))


def plain_loop(s, u, d, alphas=None):
    """The weights after each round, as rounds × nodes × taps, for samples × nodes of u and d.

    Whole regressors have a third axis. Each α that is used goes in ``alphas`` by round and link.
    """
    nodes = range(u.shape[1])
    bank = s.bank if s.name.endswith("saf") else [[1.0]]
    u_bands, d_bands = (
        [[np.convolve(x[:, k], h) if x.ndim == 2 else x[:, k] for h in bank] for k in nodes]
        for x in (u, d)
    )
    trackers = [[Tracker(s) for _ in range(len(bank) + s.order)] for _ in nodes]
    others = [[a for a, b in s.links if b == k and s.clusters[a] != s.clusters[k]] for k in nodes]
    w, differences, history, sent_w, sent_psi = np.zeros((len(nodes), s.taps)), {}, [], {}, {}

    inverses, trusts = [Inverse(s) for _ in nodes], [Trust(s.taps) for _ in nodes]
    steps = []  # for each round so far

    def heard(sent, n, m, k):
        if n - s.delay not in sent or (m, k) in s.dead_links:
            return None
        missed = steps[len(steps) - s.delay :] if s.catch_up else []
        return sent[n - s.delay][m] + sum(step[k] for step in missed)

    def is_false(k, n):
        return k in s.false_estimates and n >= s.false_estimates[k][0]

    def send(sent, n, values):
        if s.every and n % s.every == 0:
            factors = [[s.false_estimates[k][1] if is_false(k, n) else 1] for k in nodes]
            sent[n] = (values * factors).astype(s.rounded).astype(float)
            if s.keep:
                first = n // s.every * s.keep
                sent[n][:, (np.arange(s.taps) - first) % s.taps >= s.keep] = np.nan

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
            if delta is None and u.ndim == 3:
                delta = 0
            if delta is not None:
                pull = sum(differences.get((m, k), 0) / len(others[k]) for m in others[k])
                gain = 1 if s.name == "md-rls" else s.step_size[k]
                taken[k] = gain * delta + s.step_size[k] * s.coupling * pull
            trusts[k].stepped(taken[k])
        steps.append(taken)
        return taken

    def combined(n, own):
        send(sent_psi, n, own)
        result = own.copy()
        for k in nodes:
            near = [m for m, to in s.links if to == k and s.clusters[m] == s.clusters[k]]
            as_heard = own[k] if is_false(k, n) else sent_psi.get(n, own)[k]
            values = {m: heard(sent_psi, n, m, k) for m in near}
            apart = {m: value - as_heard for m, value in values.items() if value is not None}
            if s.combination == "adaptive" and apart:
                weights = trusts[k].weights(apart)
            else:
                weights = {m: alpha(s, m, k) for m in apart}
            result[k] += sum(weights[m] * np.nan_to_num(apart[m]) for m in apart)
            if alphas is not None:
                alphas.update({(n, m, k): weight for m, weight in weights.items()})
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
