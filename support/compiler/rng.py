"""The ``rng`` that a user's class may ask for, with NumPy's common methods on a keyed stream.

The state of an ``rng`` is two words: the stream's key and the number of draws so far. Python runs
the methods below as they are written, and compiled code runs a translation of the same methods, so
both get the same numbers.
"""

from typing import Any

import numpy as np
from numba import types

from ..kernels import streams
from ..kernels.compiling import allocating, compiled_as, entry_point, inlined
from ..kernels.packs import WIDTH, element, element_numbers
from .arena import new_array, view
from .operations import is_array


@inlined
def _fill(state: np.ndarray, out: np.ndarray, is_normal: bool) -> None:
    key, first = state[0], np.int64(state[1])
    state[1] += np.uint64(len(out))
    if not is_normal:
        for i in range(len(out)):
            out[i] = streams.uniform(key, first + i)
        return
    for start in range(0, len(out), 2 * WIDTH):
        keys = streams.draw(streams.draw(key, first + start) + element_numbers(), 0)
        some, more, _ = streams.gaussians(keys, 0)
        for i in range(min(2 * WIDTH, len(out) - start)):
            out[start + i] = element(some if i < WIDTH else more, i % WIDTH)


@entry_point
def _fill_from_python(state: np.ndarray, out: np.ndarray, is_normal: bool) -> None:
    _fill(state, out, is_normal)


def draws(rng: Any, size: Any, is_normal: bool) -> Any:
    """Return uniform numbers in [0, 1), or standard normal ones. A ``size`` of None gives one."""
    out = np.empty(() if size is None else size)
    _fill_from_python(rng.state, out.reshape(-1), is_normal)
    return out.item() if size is None else out


def draws_in_arena(arena: Any, rng: Any, size: Any, is_normal: bool) -> Any:
    return draws(rng, size, is_normal)


@allocating
def _drawn(arena: Any, state: np.ndarray, shape: Any, is_normal: bool) -> np.ndarray:
    out = new_array(arena, shape, np.float64)
    _fill(state, view(out, 0, (out.size,), np.float64), is_normal)
    return out


@compiled_as(draws_in_arena)
def _draws(arena: Any, rng: Any, size: Any, is_normal: Any) -> Any:
    if size == types.none:
        return lambda arena, rng, size, is_normal: _drawn(arena, rng, (1,), is_normal)[0]
    if isinstance(size, types.Integer):
        return lambda arena, rng, size, is_normal: _drawn(arena, rng, (size,), is_normal)
    return lambda arena, rng, size, is_normal: _drawn(arena, rng, size, is_normal)


def _size(size: Any, parameters: Any) -> Any:
    """Return ``size``, or the shape of the distribution's parameters if ``size`` is None."""
    return np.shape(parameters) or None if size is None else size


@compiled_as(_size)
def _compiled_size(size: Any, parameters: Any) -> Any:
    if size == types.none and is_array(parameters, 1, 2, 3):
        return lambda size, parameters: parameters.shape
    return lambda size, parameters: size


def _pool(a: Any) -> np.ndarray:
    return np.arange(a) if np.ndim(a) == 0 else np.array(a)


@compiled_as(_pool)
def _compiled_pool(a: Any) -> Any:
    if isinstance(a, types.Integer):
        return lambda a: np.arange(a)
    return (lambda a: a.copy()) if isinstance(a, types.Array) else lambda a: np.array(a)


def _first(values: np.ndarray, size: Any) -> Any:
    if size is not None and np.prod(size) > len(values):
        raise ValueError(f"cannot choose {size} of {len(values)} without replacement")
    return values[0] if size is None else values[: np.prod(size)].reshape(size)


@compiled_as(_first)
def _compiled_first(values: Any, size: Any) -> Any:
    if size == types.none:
        return lambda values, size: values[:1].reshape(1)[0]
    return lambda values, size: values[:size].reshape(size)


class Rng:
    """A source of random numbers that has the methods of ``numpy.random.Generator``.

    The methods that are defined here can be compiled. Any other method runs in Python, on a NumPy
    generator that is seeded from this stream.
    """

    def __init__(self, state: np.ndarray) -> None:
        self.state = state

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.random.Generator, name):
            raise AttributeError(f"rng has no method {name}")
        return lambda *given, **named: getattr(
            np.random.default_rng(int(self.random() * 2**53)), name
        )(*given, **named)

    def random(self, size: Any = None) -> Any:
        return draws(self, size, False)

    def standard_normal(self, size: Any = None) -> Any:
        return draws(self, size, True)

    def uniform(self, low: Any = 0.0, high: Any = 1.0, size: Any = None) -> Any:
        return low + (high - low) * draws(self, _size(size, low + high), False)

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        return loc + scale * draws(self, _size(size, loc + scale), True)

    def exponential(self, scale: Any = 1.0, size: Any = None) -> Any:
        return -scale * np.log1p(-draws(self, _size(size, scale), False))

    def laplace(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        shape = _size(size, loc + scale)
        return loc + scale * (self.exponential(1.0, shape) - self.exponential(1.0, shape))

    def integers(self, low: Any, high: Any = None, size: Any = None, endpoint: bool = False) -> Any:
        if high is None:
            first, count = 0 * low, low + endpoint
        else:
            first, count = low, high - low + endpoint
        if np.any(np.asarray(count) < 1):
            raise ValueError("low should be less than high")
        return first + np.int64(count * draws(self, _size(size, count), False))

    def binomial(self, n: int, p: Any, size: Any = None) -> Any:
        shape = _size(size, p)
        hits = np.int64(draws(self, shape, False) < p * (n > 0))
        for _ in range(n - 1):
            hits = hits + (draws(self, shape, False) < p)
        return hits

    def permutation(self, x: Any) -> np.ndarray:
        pool = _pool(x)
        order, chances = np.arange(len(pool)), draws(self, len(pool), False)
        for i in range(len(pool) - 1, 0, -1):
            other = int(chances[i] * (i + 1))
            order[i], order[other] = order[other], order[i]
        return pool[order]

    def shuffle(self, x: Any) -> None:
        x[:] = self.permutation(x)

    def choice(self, a: Any, size: Any = None, replace: bool = True, p: Any = None) -> Any:
        pool = _pool(a)
        if p is None:
            if replace:
                return pool[self.integers(0, len(pool), size)]
            return pool[_first(self.permutation(len(pool)), size)]
        chances = _pool(p)
        if len(chances) != len(pool) or abs(chances.sum() - 1) > 1e-6:
            raise ValueError("p should have a probability for each choice, with a sum of one")
        if replace:
            ends = np.cumsum(chances)
            return pool[np.searchsorted(ends, ends[-1] * draws(self, size, False), side="right")]
        return pool[_first(np.argsort(self.exponential(1.0, len(pool)) / chances), size)]
