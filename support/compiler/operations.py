"""The functions that a user's compiled code calls to store values and to multiply matrices.

The errors that these functions raise have no message. A call that raises is repeated in Python, and
the error there explains the cause.
"""

import hashlib
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.numpy_support import as_dtype

from ..kernels.compiling import allocating, checking_indices, compiled_as
from ..kernels.memory import copy_bytes
from ..kernels.packs import WIDTH, filled, load, store
from .arena import new_array


@allocating
def require(condition: bool) -> None:
    if not condition:
        raise ValueError


def generated(arguments: str, lines: list[str], **names: Any) -> Callable[..., Any]:
    """Return a function with these arguments and these lines as its body.

    The function's name is a digest of its body, because cached machine code is linked by name.
    """
    used = [getattr(value, "__name__", "") for value in names.values()]
    name = "generated_" + hashlib.sha256(repr([lines, used]).encode()).hexdigest()[:16]
    names["__name__"] = __name__
    exec("\n    ".join([f"def {name}({arguments}):", *lines]), names)
    return names[name]


def compiled_only(name: str) -> Callable[..., Any]:
    """Return a placeholder function, to which ``compiled_as`` can give a compiled body."""

    def function(*arguments: Any) -> Any:
        raise NotImplementedError(f"only compiled code calls {name}")

    function.__name__ = function.__qualname__ = name
    return function


def is_real(kind: Any) -> bool:
    """Return whether a Numba type is a real number or a boolean."""
    return isinstance(kind, types.Float | types.Integer | types.Boolean)


def is_array(kind: Any, *axes: int) -> bool:
    """Return whether a Numba type is an array whose number of axes is one of ``axes``."""
    return isinstance(kind, types.Array) and kind.ndim in axes


def common_type(*kinds: Any) -> type:
    return np.result_type(*(as_dtype(getattr(kind, "dtype", kind)) for kind in kinds)).type


def _is_plain(kind: Any) -> bool:
    return kind.layout == "C" and kind.dtype == types.float64


# This computes a @ b without BLAS, which is slow at these sizes and rounds differently on different
# processors.
dot = compiled_only("dot")
# This converts a new value to the type of an old value, and raises if their shapes differ.
fitting = compiled_only("fitting")
put = compiled_only("put")  # This copies an array into another array of the same shape.
set_item = compiled_only("set_item")  # This does ``array[index] = value``.
# Given ``old`` and ``old + x``, this returns the result of ``old += x``.
in_place = compiled_only("in_place")


@intrinsic
def _sum_of_fours(_: Any, a: Any, b: Any) -> Any:
    """Return the four partial sums of ``_inner``, computed in one SIMD register."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        four = ir.VectorType(ir.DoubleType(), 4)
        pairs = zip(signature.args, values, strict=True)
        arrays = [context.make_array(kind)(context, builder, value) for kind, value in pairs]
        starts = [builder.bitcast(array.data, four.as_pointer()) for array in arrays]
        sums = cgutils.alloca_once_value(builder, four([0.0] * 4))
        with cgutils.for_range(builder, builder.ashr(arrays[0].nitems, cgutils.intp_t(2))) as loop:
            factors = (builder.load(builder.gep(start, [loop.index]), align=1) for start in starts)
            builder.store(builder.fadd(builder.load(sums), builder.fmul(*factors)), sums)
        each = [builder.extract_element(builder.load(sums), cgutils.int32_t(i)) for i in range(4)]
        return context.make_tuple(builder, signature.return_type, each)

    return types.UniTuple(types.float64, 4)(a, b), lower


@allocating
def _strided_fours(a: np.ndarray, b: np.ndarray) -> Any:
    first = second = third = fourth = a.dtype.type(0) * b.dtype.type(0)
    for quarter in range(len(a) >> 2):
        i = np.uint64(quarter) << np.uint64(2)
        j, k, m = i + np.uint64(1), i + np.uint64(2), i + np.uint64(3)
        first, second = first + a[i] * b[i], second + a[j] * b[j]
        third, fourth = third + a[k] * b[k], fourth + a[m] * b[m]
    return first, second, third, fourth


_inner = compiled_only("inner")


@compiled_as(_inner)
def _inner_for(a: Any, b: Any) -> Any:
    """Return the body of an inner product that adds its terms in turn to four partial sums.

    The processor can work on the four sums at the same time. Every matrix product in this file adds
    its terms in the same order.
    """
    lines = [
        "first, second, third, fourth = fours(a, b)",
        "for rest in range(len(a) & -4, len(a)): first += a[rest] * b[rest]",
        "return (first + third) + (second + fourth)",
    ]
    is_quick = _is_plain(a) and _is_plain(b)
    return generated("a, b", lines, fours=_sum_of_fours if is_quick else _strided_fours)


@allocating
def _mix_rows(factors: np.ndarray, rows: np.ndarray, out: np.ndarray) -> int:
    """Write ``factors @ rows`` to ``out`` for the columns that fill whole packs.

    Return the number of those columns.
    """
    whole = len(factors) & -4
    for m in range(0, len(out) & -WIDTH, WIDTH):
        first = second = third = fourth = filled(0.0)
        for i in range(0, whole, 4):
            first += factors[i] * load(rows, i, m)
            second += factors[i + 1] * load(rows, i + 1, m)
            third += factors[i + 2] * load(rows, i + 2, m)
            fourth += factors[i + 3] * load(rows, i + 3, m)
        for i in range(whole, len(factors)):
            first += factors[i] * load(rows, i, m)
        store(out, (first + third) + (second + fourth), m)
    return len(out) & -WIDTH


@compiled_as(dot)
def _dot(arena: Any, a: Any, b: Any) -> Any:
    if not (isinstance(a, types.Array) and isinstance(b, types.Array)):
        return lambda arena, a, b: a * b
    if not (is_array(a, 1, 2) and is_array(b, 1, 2)):
        return None
    is_packed = _is_plain(b) and a.dtype == types.float64

    def by_columns(row: str, out: str) -> str:
        done = f"mix_rows({row}, b, {out})" if is_packed else "0"
        return f"for j in range({done}, b.shape[1]): {out}[j] = inner({row}, b[:, j])"

    lines = {
        (1, 1): ["return inner(a, b)"],
        (2, 1): [
            "out = new_array(arena, (len(a),), kind)",
            "for i in range(len(a)): out[i] = inner(a[i], b)",
        ],
        (1, 2): ["out = new_array(arena, (b.shape[1],), kind)", by_columns("a", "out")],
        (2, 2): [
            "out = new_array(arena, (len(a), b.shape[1]), kind)",
            "for i in range(len(a)):",
            "    " + by_columns("a[i]", "out[i]"),
        ],
    }[a.ndim, b.ndim]
    return generated(
        "arena, a, b",
        ["require(a.shape[-1] == len(b))", *lines, *["return out"] * (len(lines) > 1)],
        **{"require": require, "new_array": new_array, "inner": _inner, "mix_rows": _mix_rows},
        kind=common_type(a, b),
    )


def _fits(old: Any, new: Any) -> bool:
    """Return whether a value of the Numba type ``new`` can be stored in place of type ``old``."""
    if getattr(old, "ndim", 0) != getattr(new, "ndim", 0):
        return False
    kinds = [types.unliteral(getattr(kind, "dtype", kind)) for kind in (new, old)]
    is_numeric = isinstance(kinds[0], types.Number | types.Boolean)
    return is_numeric and np.can_cast(as_dtype(kinds[0]), as_dtype(kinds[1]), "same_kind")


@compiled_as(fitting)
def _fitting(arena: Any, old: Any, new: Any) -> Any:
    def refused(arena: Any, old: Any, new: Any) -> Any:
        require(False)
        return old

    def kept(arena: Any, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        require(old.shape == new.shape)
        return new

    def copied(arena: Any, old: np.ndarray, new: np.ndarray) -> np.ndarray:
        copy = new_array(arena, old.shape, old.dtype)
        put(copy, new)
        return copy

    if not _fits(old, new):
        return refused
    if isinstance(old, types.Array):
        return kept if old == new else copied
    return lambda arena, old, new: new  # The number is converted when it is stored.


@allocating
def move(target: np.ndarray, source: np.ndarray) -> None:
    """Copy a contiguous array to the start of another array. The two must not overlap."""
    copy_bytes(target, 0, source, 0, source.nbytes)


def _are_alike(target: Any, values: Any) -> bool:
    return target.layout == values.layout == "C" and target.dtype == values.dtype


@compiled_as(put)
def _put(target: Any, values: Any) -> Any:
    def at_once(target: np.ndarray, values: np.ndarray) -> None:
        require(target.shape == values.shape)
        move(target, values)

    def one_by_one(target: np.ndarray, values: np.ndarray) -> None:
        require(target.shape == values.shape)
        flat, source = target.flat, values.flat
        for i in range(target.size):
            flat[i] = source[i]

    if not (isinstance(values, types.Array) and _fits(target, values) and target.mutable):
        return lambda target, values: require(False)
    return at_once if _are_alike(target, values) else one_by_one


@compiled_as(in_place)
def _in_place(old: Any, new: Any) -> Any:
    def overwritten(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        put(old, new)
        return old

    return overwritten if isinstance(old, types.Array) else lambda old, new: new


@checking_indices
def _indexed(array: Any, index: Any) -> Any:
    return array[index]


@checking_indices
def _assign(array: Any, index: Any, value: Any) -> None:
    array[index] = value


@compiled_as(set_item)
def _set_item(arena: Any, array: Any, index: Any, value: Any) -> Any:
    """Return the body of ``set_item``, which copies an array into a row or a slice by itself.

    Numba's own code for such an assignment is slow to run and slow to compile.
    """

    def by_copying(arena: Any, array: np.ndarray, index: Any, value: np.ndarray) -> None:
        # The value is copied first, because it may overlap the target.
        copy = new_array(arena, value.shape, array.dtype)
        put(copy, value)
        put(_indexed(array, index), copy)

    parts = list(index) if isinstance(index, types.BaseTuple) else [index]
    if is_array(array, 1, 2, 3) and all(
        isinstance(p, types.Integer | types.SliceType) for p in parts
    ):
        axes = array.ndim - sum(isinstance(part, types.Integer) for part in parts)
        if axes and is_array(value, axes) and _fits(array.copy(ndim=axes), value):
            return by_copying
    return lambda arena, array, index, value: _assign(array, index, value)
