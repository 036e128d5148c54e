"""Classes that the tests name in scenarios, as a user would."""

import numpy as np


class Subband:
    """MD-NSAF, to compare with the built-in one."""

    rows = "subband"

    def __init__(self, trials, taps, epsilon):
        self.epsilon = epsilon

    def direction(self, weights, regressors, errors):
        gains = errors / ((regressors**2).sum(axis=2) + self.epsilon)
        return (gains[..., None] * regressors).sum(axis=1)


class Momentum:
    """Has state of several kinds."""

    rows = "projection"

    def __init__(self, trials, taps):
        self.velocity, self.calls = np.zeros((trials, taps)), [0]
        self.generator = np.random.default_rng(1)

    def direction(self, weights, regressors, errors):
        self.calls[0] += 1
        self.velocity = 0.5 * self.velocity + np.einsum("tr,trm->tm", np.sign(errors), regressors)
        return self.velocity * self.generator.random() / (20 + self.calls[0] % 3)


class Nlms:
    def update(self, w, u, e):
        return e * u / (u @ u + 1e-3)


class Rls:
    own_step = True

    def __init__(self, taps, forgetting=0.99):
        self.P, self.forgetting = np.eye(taps) / 1e-3, forgetting

    def update(self, w, u, e):
        Pu = self.P @ u
        divisor = self.forgetting + u @ Pu
        self.P = (self.P - np.outer(Pu, Pu) / divisor) / self.forgetting
        return e * Pu / divisor


class Nsaf:
    rows = "subband"

    def update(self, w, u, e):
        return (e / ((u * u).sum(axis=1) + 1e-3)) @ u


class Apa:
    rows = "projection"

    def update(self, w, u, e):
        return u.T @ np.linalg.solve(u @ u.T + 1e-3 * np.eye(len(e)), e)


class Uniform(Nlms):
    def combination(self, estimates, places):
        return np.ones(len(places))


class Trusting(Nlms):
    """Weighs each neighbour by how near its estimates have been."""

    def __init__(self, neighbours):
        self.distance = np.ones(neighbours + 1)

    def combination(self, estimates, places):
        weights = np.empty(len(places))
        for row, place in enumerate(places):
            gap = estimates[row] - estimates[0]
            self.distance[place] += 0.1 * (gap @ gap - self.distance[place])
            weights[row] = 1 / (0.01 + self.distance[place])
        return weights


class Single:
    """The float32 codec, to compare with the built-in one."""

    def __init__(self, taps, spare_bytes=0):
        self.max_bytes = 4 * taps + spare_bytes

    def encode(self, values):
        return values.astype("<f4").tobytes()

    def decode(self, payload):
        return np.frombuffer(payload, "<f4")


class Alternating(Single):
    """Has state at both ends, and messages of two sizes."""

    count = 0

    def encode(self, values):
        self.count += 1
        return super().encode(values) if self.count % 3 else b""

    def decode(self, payload):
        self.count += 1
        return super().decode(payload) if payload and self.count % 5 else None


class Broken(Single):
    def __init__(self, taps, trials=None):
        self.max_bytes = 1

    def direction(self, weights, regressors, errors):
        return 1 / 0
