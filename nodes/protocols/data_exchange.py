"""Diffusion with data exchange, the paper's (8): a node also learns from its neighbours' rows.

The first exchange carries the rows and their d, and the second carries ψ. The weights c equal the
combination weights α.

    ψ_k = w_k + μ·Σ c_kr·Δ_r(w_k)          w_k = Σ α_mk·ψ_m

For MD-NMSAF, a node tracks a threshold ξ for each band of each neighbour's data.
"""

from typing import Any

import numpy as np

from ...support.errors import InputError
from ..algorithms.contract import AlgorithmSettings
from ..algorithms.huber import CONFIDENCE, HUBER, correction, window_length
from ..algorithms.lms import MD_LMS
from ..algorithms.nlms import NORMALISED, regularization
from ..user.heard import Heard
from .contract import Protocol
from .stages import OF_A_CLASS


class DataExchange:
    exchanges = 2

    def __init__(
        self,
        taps: int,
        rows: int,
        neighbours: int,
        step_size: float,
        epsilon: float = 0.0,  # ε; with 0 the rows are not normalised
        window: int = 0,  # N_w; with 0 every error passes
        forgetting: float = 0.0,
    ) -> None:
        self.message_size, self.step_size = (rows * (taps + 1), taps), step_size
        self.epsilon, self.forgetting, self.has_data = epsilon, forgetting, False
        self.correction = correction(window) if window else 0.0
        self.squares = np.zeros((neighbours + 1, rows, window))
        self.variances, self.seen = np.zeros((neighbours + 1, rows)), np.zeros(neighbours + 1, int)

    def send(self, w: np.ndarray, u: np.ndarray, d: Any, exchange: int) -> np.ndarray | None:
        if exchange == 1:
            return w
        self.has_data = bool(u.any())
        return np.append(u, d) if self.has_data else None

    def receive(
        self, w: np.ndarray, heard: Heard, exchange: int, coupling: np.ndarray
    ) -> np.ndarray:
        if exchange == 1:
            return w + heard.weights @ heard.values - heard.values[0]
        direction, taps, bands = coupling, len(w), self.variances.shape[1]
        for row in range(0 if self.has_data else 1, len(heard.places)):
            self.seen[heard.places[row]] += 1
            for band in range(bands):
                u = heard.values[row][band * taps : (band + 1) * taps]
                error = heard.values[row, bands * taps + band] - u @ w
                if not self.correction or self.passes(error, heard.places[row], band):
                    scale = u @ u + self.epsilon if self.epsilon else 1.0
                    direction = direction + heard.weights[row] * error / scale * u
        return w + self.step_size * direction

    def passes(self, error: float, place: int, band: int) -> bool:
        """Return whether the error passes the modified Huber rule of ``algorithms/huber.py``."""
        seen, squares, keep = self.seen[place], self.squares[place, band], self.forgetting
        squares[(seen - 1) % len(squares)] = error**2
        ordered = np.sort(squares[:seen])
        median = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
        variance = keep * self.variances[place, band] + (1 - keep) * self.correction * median
        self.variances[place, band] = variance
        return error**2 < CONFIDENCE**2 * variance / (1 - keep ** float(seen))


def _arguments(algorithm: AlgorithmSettings) -> dict[str, Any]:
    entry = algorithm.entry
    if entry is MD_LMS:
        return {}
    if entry.direction is not NORMALISED:
        raise InputError(
            f"data-exchange cannot work out the direction of {entry.name} from a neighbour's data; "
            "set algorithm.name to md-lms, md-nlms, md-nsaf or md-nmsaf"
        )
    arguments: dict[str, Any] = {"epsilon": regularization(algorithm)}
    if entry.score is HUBER:
        arguments |= {
            "window": window_length(algorithm),
            "forgetting": algorithm.values["forgetting"],
        }
    return arguments


DATA_EXCHANGE = Protocol(
    "data-exchange", OF_A_CLASS, label="data exchange", kind=DataExchange, arguments=_arguments
)
