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


class Diffusion:
    """ATC with LMS, as a whole protocol."""

    def __init__(self, step_size):
        self.step_size = step_size

    def send(self, w, u, d):
        return w + self.step_size * (d - u @ w) * u

    def receive(self, w, heard):
        return heard.weights @ heard.values

    def measure(self, w, u, d):
        return (d - u @ w) ** 2


class Gossip:
    """Two exchanges, with silence and random numbers in both, and messages of several lengths."""

    exchanges = 2

    def __init__(self, taps, step_size, node, neighbours, rng):
        self.message_size, self.step_size, self.rng = (2, taps), step_size, rng
        self.talks, self.doubts = 0.6 + 0.1 * (node % 3), rng.uniform(1, 2, neighbours + 1)

    def send(self, w, u, d, n, exchange):
        if exchange == 0:
            error = d - u @ w
            self.doubts[0] = 0.9 * self.doubts[0] + 0.1 * min(abs(error), 5.0)
            report = np.array([self.doubts[0], self.rng.normal()])
            return report[: 1 + n % 2] if self.rng.random() < 0.9 else None
        psi = w + self.step_size * np.clip(d - u @ w, -3, 3) * u / (1 + u @ u)
        return psi if self.rng.random() < self.talks else None

    def receive(self, w, heard, exchange):
        if exchange == 0:
            for row in range(1, len(heard.places)):
                self.doubts[heard.places[row]] = abs(heard.values[row, 0])
            return w
        weights = heard.weights / (0.1 + self.doubts[heard.places])
        return weights @ heard.values / weights.sum()

    def measure(self, w, u, d):
        return self.doubts[0]


class Qsgd:
    """Rounds at random to a byte a value, and adds a little noise as it decodes."""

    def __init__(self, taps, rng, noise=0.0):
        self.max_bytes, self.rng, self.noise = 4 + taps, rng, noise

    def encode(self, values):
        scale = np.float32(max(np.abs(values).max(), 1e-9) / 126)
        levels = np.floor(values / scale + self.rng.random(len(values)))
        return scale.tobytes() + levels.astype(np.int8).tobytes()

    def decode(self, payload):
        scale = np.frombuffer(payload[:4], "<f4")[0]
        return self.rng.normal(np.frombuffer(payload[4:], np.int8) * scale, self.noise)
