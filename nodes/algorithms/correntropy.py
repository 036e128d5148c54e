"""The correntropy score, φ(e) = e·exp(−e²/2σ²), which gives less weight to large errors."""

from typing import NamedTuple

from ...support.kernels.allocator import Allocator
from ...support.kernels.compiling import inlined
from ...support.kernels.maths import exp
from ...support.kernels.packs import load, store
from ...support.registry import Key
from .contract import AlgorithmSettings, Filters, Stage


class Correntropy(NamedTuple):
    kernel_width: float  # σ


def _init(settings: AlgorithmSettings, allocator: Allocator) -> Correntropy:
    return Correntropy(settings.values["kernel_width"])


@inlined
def _update(state: Correntropy, filters: Filters, tile: int, n: int) -> None:
    for band in range(len(filters.bank)):
        for lag in range(filters.order):
            error = load(filters.errors, tile, band, lag)
            error *= exp(error * error * (-0.5 / state.kernel_width**2))
            store(filters.errors, error, tile, band, lag)


CORRENTROPY = Stage(
    _init,
    _update,
    [
        Key(
            "kernel_width",
            float,
            4.0,
            least=1e-100,
            most=1e100,
            meaning="The width σ of the correntropy kernel.",
        )
    ],
)
