"""Partial diffusion: each message carries the next run of taps, so all taps are sent in turn."""

import numpy as np

from ...support.kernels.compiling import inlined
from .contract import Encoder
from .sparse import Sparse, sparse_codec, write_runs


@inlined
def _encode(state: Sparse, encoder: Encoder, payload: np.ndarray) -> int:
    state.starts[0] = encoder.number * state.keep % encoder.size
    return write_runs(state, encoder, payload)


PARTIAL = sparse_codec("partial", _encode, is_one_run=True)
