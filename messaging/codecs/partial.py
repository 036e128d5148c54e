"""Partial diffusion: each message has the next run of values, so that all take their turn."""

import numpy as np

from ...support.kernels.compiling import inlined
from .contract import Encoder
from .sparse import Sparse, sparse_codec, write_runs


@inlined
def _encode(state: Sparse, encoder: Encoder, payload: np.ndarray) -> int:
    state.starts[0] = encoder.number * state.keep % encoder.size
    return write_runs(state, encoder, payload)


PARTIAL = sparse_codec("partial", _encode, is_one_run=True)
