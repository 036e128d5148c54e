"""The protocols of the literature, as plain loops over their equations in matrix form.

Each is a generator of w after each round. It takes the combination matrix ``a``, whose row k has
the weights that node k gives, and a function that gives node r's Δ at some w in round n.
"""

from itertools import count

import numpy as np
from reference import Inverse, Tracker, alpha, direction


class Setting:
    """A network with its data, as ``reference.Settings`` and recordings describe it."""

    def __init__(self, s, u, d):
        self.s, self.nodes = s, range(u.shape[1])
        self.bank = s.bank if s.name.endswith("saf") else [[1.0]]
        self.bands = [
            [[np.convolve(x[:, k], h) for h in self.bank] for x in (u, d)] for k in self.nodes
        ]
        self.a, self.pull = np.zeros((2, len(self.nodes), len(self.nodes)))
        for m, k in s.links:
            if s.clusters[m] == s.clusters[k]:
                self.a[k, m] = alpha(s, m, k)
            else:
                self.pull[k, m] = 1
        self.pull /= np.maximum(self.pull.sum(axis=1, keepdims=True), 1)
        self.pull = s.coupling * (self.pull - np.diag(self.pull.sum(axis=1)))
        self.a += np.diag(1 - self.a.sum(axis=1))
        self.mu, self.zeros = np.array(s.step_size)[:, None], np.zeros((len(self.nodes), s.taps))
        self.states = {}

    def delta(self, k, r, w, n):
        """What node k makes of node r's data at w."""
        trackers = [Tracker(self.s) for _ in range(len(self.bank) + self.s.order)]
        state = self.states.setdefault((k, r), (trackers, Inverse(self.s)))
        found = direction(self.s, w, *self.bands[r], (n + 1) * len(self.bank) - 1, *state)
        return found / self.mu[k] if self.s.name == "md-rls" else found

    def directions(self, w, n, rounded=np.asarray):
        pull = self.pull @ rounded(w) + np.diag(self.pull)[:, None] * (w - rounded(w))
        return np.array([self.delta(k, k, w[k], n) for k in self.nodes]) + pull


def data_exchange(net):
    w = net.zeros
    for n in count():
        shared = [
            sum(net.a[k, r] * net.delta(k, r, w[k], n) for r in net.nodes if net.a[k, r])
            for k in net.nodes
        ]
        w = net.a @ (w + net.mu * (np.array(shared) + net.pull @ w))
        yield w


def exact_diffusion(net):
    w = before = net.zeros
    for n in count():
        psi = w + net.mu * net.directions(w, n)
        phi, before = psi + w - before, psi
        w = (phi + net.a @ phi) / 2
        yield w


def gradient_tracking(net):
    w = y = before = net.zeros
    for n in count():
        now = net.directions(w, n)
        y, before = y + now - before, now
        w, y = net.a @ w + net.mu * (net.a @ y), net.a @ y
        yield w


def actc(net, zeta, quantised):
    w = q = net.zeros
    for n in count():
        q = q + zeta * quantised(w + net.mu * net.directions(w, n, quantised) - q)
        w = net.a @ q
        yield w


def event_triggered(net, trigger, sent):
    """``sent`` gets the number of messages in each round."""
    w, last, has_sent = net.zeros, net.zeros.copy(), np.zeros(len(net.nodes), bool)
    for n in count():
        psi = w + net.mu * net.directions(w, n)
        sends = np.linalg.norm(psi - last, axis=1) > trigger
        last[sends], has_sent = psi[sends], has_sent | sends
        sent.append(sends.sum())
        w = np.array(
            [
                sum(
                    net.a[k, m] * (last[m] if m != k and has_sent[m] else psi[k]) for m in net.nodes
                )
                for k in net.nodes
            ]
        )
        yield w


def trimmed_mean(net, trim):
    w = net.zeros
    for n in count():
        psi, w = w + net.mu * net.directions(w, n), net.zeros.copy()
        for k, tap in np.ndindex(w.shape):
            heard = sorted(psi[m, tap] for m in net.nodes if m != k and net.a[k, m])
            w[k, tap] = np.mean([psi[k, tap], *heard[trim : max(len(heard) - trim, 0)]])
        yield w
