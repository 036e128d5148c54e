"""Copying between tiles and arrays with a row for each lane, whose rows are whole packs."""

import numpy as np

from .compiling import kernel
from .packs import WIDTH, load, store, transpose


@kernel
def from_tiles(tiles: np.ndarray, lanes: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        a, first = tiles[tile], tile * WIDTH
        for m in range(0, taps & -WIDTH, WIDTH):
            low = load(a, m), load(a, m + 1), load(a, m + 2), load(a, m + 3)
            high = load(a, m + 4), load(a, m + 5), load(a, m + 6), load(a, m + 7)
            for i, pack in enumerate(transpose(low + high)):
                store(lanes, pack, first + i, m)
        for m in range(taps & -WIDTH, taps):
            for i in range(WIDTH):
                lanes[first + i, m] = a[m, i]


@kernel
def to_tiles(lanes: np.ndarray, tiles: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        a = lanes[tile * WIDTH :]
        for m in range(0, taps, WIDTH):
            low = load(a, 0, m), load(a, 1, m), load(a, 2, m), load(a, 3, m)
            high = load(a, 4, m), load(a, 5, m), load(a, 6, m), load(a, 7, m)
            for i, pack in enumerate(transpose(low + high)):
                if m + i < taps:
                    store(tiles, pack, tile, m + i)
