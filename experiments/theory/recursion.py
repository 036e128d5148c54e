"""Computes one step of the mean (15) and the second moment (27), with no Kronecker product.

The second moment W is stored as the mean m and the covariance C = W − m·mᵀ. Then (27) becomes

    C ← G·( H·C·Hᵀ + blocks(μ²·(spread(W_kk) + noise_k)) )·Gᵀ,        H = I − μ·E{Z}.

The nodes are independent, so E{Z⊗Z} differs from E{Z}⊗E{Z} only in each node's own block.
"""

import numpy as np

from .model import Model


class Recursion:
    """The recursion at given step sizes, with the gate set by ``set_gate``."""

    def __init__(self, model: Model, step_size: np.ndarray) -> None:
        self.model, self._step_size = model, step_size
        self.nodes, self.taps = model.target.shape
        self.size = model.target.size
        self._correlation = model.by_node("correlation") * model.input_variance[:, None, None, None]
        self._projection, self._noise_shape = model.by_node("projection"), model.by_node("noise")
        self._coupling_step = step_size[:, None] * model.coupling
        # The drive is the paper's ζ plus the term ``mixed``. The paper lacks that term because all
        # the nodes of a cluster share one target there.
        mixed = model.target - model.combination @ model.target
        mixed[abs(mixed) < 1e-14 * abs(model.target).max()] = 0
        self.drive = (model.combination @ self._coupling_step @ model.target + mixed).ravel()
        self.set_gains(np.ones_like(model.background), np.zeros_like(model.background))

    def set_gate(self, own: np.ndarray) -> np.ndarray:
        """Set the gate for the blocks W_kk, and return each node and band's update chance."""
        excess = np.einsum("kiab,kab->ki", self._correlation, own).clip(0)
        probability, gain, noise = self.model.gate.at(excess, self.model.background)
        self.set_gains(gain, noise)
        return probability

    def set_gains(self, gain: np.ndarray, noise: np.ndarray) -> None:
        step = self._step_size[:, None, None]
        self.mean_b = np.einsum("ki,kiab->kab", gain, self._projection)
        self._own_step = np.eye(self.taps) - step * self.mean_b
        self._spread_gain = (step * gain.mean(axis=1)[:, None, None]) ** 2
        scaled = noise / self.model.input_variance[:, None]
        self.noise = step**2 * np.einsum("ki,kiab->kab", scaled, self._noise_shape)

    def adapt(self, rows: np.ndarray) -> np.ndarray:
        """Return H·rows."""
        moved = self._own_step @ rows.reshape(self.nodes, self.taps, -1)
        coupled = self._coupling_step @ rows.reshape(self.nodes, -1)
        return moved.reshape(rows.shape) - coupled.reshape(rows.shape)

    def combine(self, rows: np.ndarray) -> np.ndarray:
        """Return G·rows."""
        return (self.model.combination @ rows.reshape(self.nodes, -1)).reshape(rows.shape)

    def blocks(self, matrix: np.ndarray) -> np.ndarray:
        """Return a view of each node's own diagonal block."""
        return np.einsum("kakb->kab", matrix.reshape((self.nodes, self.taps) * 2))

    def own_moments(self, mean: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        """Return W_kk, from the mean and the diagonal blocks of the covariance."""
        return blocks + mean.reshape(self.nodes, -1, 1) * mean.reshape(self.nodes, 1, -1)

    def spread(self, own: np.ndarray) -> np.ndarray:
        """Return μ²·(E{B·W_kk·B} − E{B}·W_kk·E{B})."""
        flat = own.reshape(self.nodes, -1)
        result = np.empty_like(flat)
        for nodes, moments in self.model.classes:
            result[nodes] = flat[nodes] @ moments.spread.T
        return self._spread_gain * result.reshape(own.shape)

    def step(self, covariance: np.ndarray, added: np.ndarray) -> np.ndarray:
        """Return G·(H·C·Hᵀ + blocks(added))·Gᵀ, for a symmetric C."""
        adapted = self.adapt(np.ascontiguousarray(self.adapt(covariance).T))
        self.blocks(adapted)[:] += added
        return self.combine(np.ascontiguousarray(self.combine(adapted).T))

    def step_mean(self, mean: np.ndarray) -> np.ndarray:
        return self.combine(self.adapt(mean)) + self.drive
