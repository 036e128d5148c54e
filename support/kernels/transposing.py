"""Copying between tiled arrays and arrays that have one row, of whole packs, for each lane."""

import numpy as np

from .compiling import kernel
from .packs import WIDTH, load_columns, store


@kernel
def from_tiles(tiles: np.ndarray, lanes: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        first = tile * WIDTH
        for m in range(0, taps & -WIDTH, WIDTH):
            for i in range(0, WIDTH, 2):
                left, right = load_columns(tiles, WIDTH, tile, m, i)
                store(lanes, left, first + i, m)
                store(lanes, right, first + i + 1, m)
        for m in range(taps & -WIDTH, taps):
            for i in range(WIDTH):
                lanes[first + i, m] = tiles[tile, m, i]


@kernel
def to_tiles(lanes: np.ndarray, tiles: np.ndarray) -> None:
    taps = tiles.shape[1]
    for tile in range(len(tiles)):
        for m in range(0, taps, 2):
            left, right = load_columns(lanes, lanes.shape[1], tile * WIDTH, m)
            store(tiles, left, tile, m)
            if m + 1 < taps:
                store(tiles, right, tile, m + 1)
