"""Diffusion sign-error LMS, Δ = u·sign(e). An impulse moves w no further than any other error."""

from dataclasses import replace

from ...support.kernels.compiling import inlined
from ...support.kernels.packs import load, store, where
from .contract import Filters, Stage, no_state
from .lms import MD_LMS


@inlined
def _update(state: tuple[()], filters: Filters, tile: int, n: int) -> None:
    error = load(filters.errors, tile, 0, 0)
    store(filters.errors, where(error > 0.0, 1.0, where(error < 0.0, -1.0, 0.0)), tile, 0, 0)


MD_SIGN = replace(MD_LMS, name="md-sign", score=Stage(no_state, _update))
