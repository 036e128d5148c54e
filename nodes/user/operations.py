"""What a user's compiled code calls in place of some of NumPy's operations, and for its state.

None of these words its errors. A call that raises is made again in Python, which says why.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.np.numpy_support import as_dtype

from ...support.kernels.compiling import allocating, compiled_as


@allocating
def require(condition: bool) -> None:
    if not condition:
        raise ValueError


def generated(arguments: str, lines: list[str], **names: Any) -> Callable[..., Any]:
    """A function with this body. Cached machine code is linked by name, so that is a digest."""
    used = [getattr(value, "__name__", "") for value in names.values()]
    name = "generated_" + hashlib.sha256(repr([lines, used]).encode()).hexdigest()[:16]
    names["__name__"] = __name__
    exec("\n    ".join([f"def {name}({arguments}):", *lines]), names)
    return names[name]


def dot(a: Any, b: Any) -> Any:
    """``a @ b`` without BLAS, which is slow at these sizes and rounds by the processor's type."""
    return np.dot(a, b)


def fitting(old: Any, new: Any) -> Any:
    """``new``, with the type of ``old``, whose shape it must have."""
    return np.asarray(new, old.dtype).reshape(old.shape)[()]


def put(target: np.ndarray, values: Any) -> None:
    """Copy an array over another of its shape."""
    np.copyto(target, np.reshape(values, target.shape))


@allocating
def _vectors(a: np.ndarray, b: np.ndarray) -> Any:
    require(len(a) == len(b))
    first = second = third = fourth = a.dtype.type(0) * b.dtype.type(0)
    for quarter in range(len(a) >> 2):  # four sums, which the processor can overlap
        i = np.uint64(quarter) << np.uint64(2)
        j, k, m = i + np.uint64(1), i + np.uint64(2), i + np.uint64(3)
        first, second = first + a[i] * b[i], second + a[j] * b[j]
        third, fourth = third + a[k] * b[k], fourth + a[m] * b[m]
    for rest in range(len(a) & -4, len(a)):
        first += a[rest] * b[rest]
    return (first + third) + (second + fourth)


@compiled_as(dot)
def _dot(a: Any, b: Any) -> Any:
    if not (isinstance(a, types.Array) and isinstance(b, types.Array)):
        return lambda a, b: a * b
    kind = np.result_type(as_dtype(a.dtype), as_dtype(b.dtype)).type

    def matrix_vector(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        result = np.empty(len(a), kind)
        for i in range(len(a)):
            result[i] = _vectors(a[i], b)
        return result

    def matrices(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        result = np.empty((len(a), b.shape[1]), kind)
        for i in range(len(a)):
            for j in range(b.shape[1]):
                result[i, j] = _vectors(a[i], b[:, j])
        return result

    return {
        (1, 1): lambda a, b: _vectors(a, b),
        (2, 1): matrix_vector,
        (1, 2): lambda a, b: dot(b.T, a),
        (2, 2): matrices,
    }.get((a.ndim, b.ndim))


def _fits(old: Any, new: Any) -> bool:
    """Whether a value of the Numba type ``new`` can stand for one of ``old``."""
    if getattr(old, "ndim", 0) != getattr(new, "ndim", 0):
        return False
    kinds = [types.unliteral(getattr(kind, "dtype", kind)) for kind in (new, old)]
    is_numeric = isinstance(kinds[0], types.Number | types.Boolean)
    return is_numeric and np.can_cast(as_dtype(kinds[0]), as_dtype(kinds[1]), "same_kind")


@compiled_as(fitting)
def _fitting(old: Any, new: Any) -> Any:
    def refused(old: Any, new: Any) -> Any:
        require(False)
        return old

    def kept(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        require(old.shape == new.shape)
        return new

    def copied(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        put(copy := np.empty(old.shape, old.dtype), new)
        return copy

    if not _fits(old, new):
        return refused
    if isinstance(old, types.Array):
        return kept if old == new else copied
    return lambda old, new: new  # storing it converts it


@compiled_as(put)
def _put(target: Any, values: Any) -> Any:
    def copy(target: np.ndarray, values: np.ndarray) -> None:
        require(target.shape == values.shape)
        flat, source = target.flat, values.flat
        for i in range(target.size):
            flat[i] = source[i]

    is_array = isinstance(values, types.Array)
    return copy if is_array and _fits(target, values) else lambda target, values: require(False)
