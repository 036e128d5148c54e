"""The top-k codec, which sends the values that have changed most since each was last sent."""

import numpy as np

from ...support.kernels.compiling import inlined
from .contract import Encoder
from .sparse import Sparse, sparse_codec, write_runs


@inlined
def _change(encoder: Encoder, m: int) -> float:
    return abs(encoder.values[m] - encoder.sent[m])


@inlined
def _encode(state: Sparse, encoder: Encoder, payload: np.ndarray) -> int:
    best = state.starts  # An insertion sort keeps the taps with the largest changes, largest first.
    for m in range(encoder.size):
        change, place = _change(encoder, m), min(m, state.keep)
        while place and change > _change(encoder, int(best[place - 1])):
            best[place] = best[place - 1]
            place -= 1
        best[place] = m
    return write_runs(state, encoder, payload)


TOP_K = sparse_codec("top-k", _encode, is_one_run=False)
