"""Replacements for NumPy functions that Numba lacks, treats differently or runs on the heap."""

import ast
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from ..kernels.compiling import allocating, compiled_as
from . import payloads, rng
from .arena import new_array, view
from .operations import common_type, compiled_only, dot, generated, is_array, is_real, put, require

_REDUCTIONS = "sum", "prod", "mean", "median", "max", "min", "var", "std"


def power(base: Any, exponent: Any) -> Any:
    """Return ``base ** exponent``.

    Numba gives 0 for a whole number raised to a negative whole power. The compiled version raises
    an error in that case, so that the call is repeated in Python.
    """
    return base**exponent


@compiled_as(power)
def _power(base: Any, exponent: Any) -> Any:
    def of_whole_numbers(base: int, exponent: int) -> int:
        require(exponent >= 0)
        return base**exponent

    if isinstance(base, types.Integer) and isinstance(exponent, types.Integer):
        return of_whole_numbers
    return lambda base, exponent: base**exponent


@allocating
def _norm(values: np.ndarray) -> float:
    total = 0.0
    for value in values.flat:
        total += abs(value) ** 2
    return np.sqrt(total)


def reduction(function: Any, call: ast.Call, arguments: int) -> Callable[..., Any] | None:
    """Return a replacement for a call of a NumPy reduction, or None to leave the call to Numba.

    ``arguments`` is the number of positional arguments. The replacement takes only those arguments,
    because the keywords are built into it.
    """
    try:
        keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    except ValueError:
        return None
    is_norm = function is np.linalg.norm
    if not (is_norm or any(function is getattr(np, name) for name in _REDUCTIONS)):
        return None
    if arguments != 1 or keywords.keys() - {"axis", "keepdims"}:
        return None
    reduce = _norm if is_norm else function
    if isinstance(axis := keywords.get("axis"), int):
        return _along(reduce, axis, bool(keywords.get("keepdims")))
    return _norm if is_norm and not keywords else None


@functools.cache
def _along(reduce: Callable[..., Any], axis: int, keeps_axis: bool) -> Callable[..., Any]:
    """Return a function that reduces a vector or a matrix along one axis."""
    reduced = compiled_only(f"{reduce.__name__}_along_{axis}_{keeps_axis}")

    @compiled_as(reduced)
    def for_type(values: Any) -> Any:
        if not -values.ndim <= axis < values.ndim:
            return None
        rows = "values" if axis % values.ndim else "values.T"
        shape = "(-1, 1)" if axis % values.ndim else "(1, -1)"
        usual = f"reduce(values, axis={axis}{', keepdims=True' * keeps_axis})"
        if reduce is _norm and not keeps_axis:
            usual = f"np.sqrt((np.abs(values) ** 2).sum(axis={axis % values.ndim}))"
        lines = {
            1: ["return np.full(1, reduce(values))" if keeps_axis else "return reduce(values)"],
            2: [
                f"rows = {rows}",
                "require(len(rows) > 0)",
                "result = np.full(len(rows), reduce(rows[0]))",
                "for i in range(1, len(rows)): result[i] = reduce(rows[i])",
                f"return result.reshape({shape})" if keeps_axis else "return result",
            ],
        }.get(values.ndim, [f"return {usual}"])
        return generated("values", lines, np=np, require=require, reduce=reduce)

    return reduced


def _in_arena(usual: str, quick: Callable[..., Any]) -> Callable[..., Any]:
    """Return a function that takes the arena and one or two values, and has two possible bodies.

    ``quick`` is given the Numba types of the values, and may return a fast body for those types. If
    it does not, the function evaluates the expression ``usual``, in which the values are named
    ``a`` and ``b``.
    """
    function = compiled_only(quick.__name__)
    arguments = ", ".join(["arena", *"ab"[: quick.__code__.co_argcount]])

    @compiled_as(function)
    def for_types(arena: Any, *kinds: Any) -> Any:
        return quick(*kinds) or generated(arguments, [f"return {usual}"], np=np)

    return function


def _full(value: float | None) -> Callable[..., Any]:
    def full(shape: Any) -> Any:
        lines = [
            f"out = new_array(arena, {'(a,)' if isinstance(shape, types.Integer) else 'a'}, kind)",
            f"view(out, 0, (out.size,), kind)[:] = {value}" if value is not None else "pass",
            "return out",
        ]
        is_shape = isinstance(shape, types.Integer | types.UniTuple)
        return is_shape and generated(
            "arena, a", lines, new_array=new_array, view=view, kind=np.float64
        )

    return full


def _zeros_like(values: Any) -> Any:
    def zeros(arena: Any, a: np.ndarray) -> np.ndarray:
        out = new_array(arena, a.shape, a.dtype)
        view(out, 0, (out.size,), a.dtype)[:] = 0
        return out

    return is_array(values, 1, 2) and zeros


def _copy(values: Any) -> Any:
    def copy(arena: Any, a: np.ndarray) -> np.ndarray:
        out = new_array(arena, a.shape, a.dtype)
        put(out, a)
        return out

    return (lambda arena, a: a) if is_real(values) else is_array(values, 1, 2) and copy


def _outer(left: Any, right: Any) -> Any:
    def outer(arena: Any, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        out = new_array(arena, (len(a), len(b)), np.float64)
        for i in range(len(a)):
            factor, row = a[i], out[i]
            for j in range(len(b)):
                row[j] = factor * b[j]
        return out

    return all(is_array(x, 1) and x.dtype == types.float64 for x in (left, right)) and outer


def _joining(parts: list[Any], unpacking: str, arguments: str) -> Any:
    """Return a function that joins numbers, vectors and the rows of matrices into one vector."""
    lines = [f"{''.join(f'x{i}, ' for i in range(len(parts)))}= {unpacking}"]
    sizes = [f"x{i}.size" if is_array(part, 1, 2) else "1" for i, part in enumerate(parts)]
    lines += [f"out, at = new_array(arena, ({' + '.join(sizes)},), kind), 0"]
    for i, part in enumerate(parts):
        if is_array(part, 1, 2):
            lines.append(f"put(view(out, at * out.itemsize, x{i}.shape, kind), x{i})")
        else:
            lines.append(f"out[at] = x{i}")
        lines.append(f"at += {sizes[i]}")
    kind = common_type(*map(types.unliteral, parts))
    return generated(
        arguments, [*lines, "return out"], new_array=new_array, view=view, put=put, kind=kind
    )


def _concatenate(parts: Any) -> Any:
    are_vectors = isinstance(parts, types.BaseTuple) and all(is_array(x, 1) for x in parts)
    return are_vectors and _joining(list(parts), "a", "arena, a")


def _hstack(parts: Any) -> Any:
    are_flat = isinstance(parts, types.BaseTuple) and all(
        is_array(x, 1) or is_real(x) for x in parts
    )
    return are_flat and _joining(list(parts), "a", "arena, a")


def _append(left: Any, right: Any) -> Any:
    are_plain = all(is_array(x, 1, 2) or is_real(x) for x in (left, right))
    return are_plain and _joining([left, right], "a, b", "arena, a, b")


def _sort(values: Any) -> Any:
    """Return a Shell sort for a vector, which puts NaN last.

    A Shell sort is fast for the few values that a node receives.
    """

    def sort(arena: Any, a: np.ndarray) -> np.ndarray:
        out = new_array(arena, a.shape, a.dtype)
        put(out, a)
        gap = len(a)
        while gap > 1:
            gap = gap // 3 + 1 if gap > 8 else 1
            for end in range(gap, len(a)):
                value, i = out[end], end - gap
                while i >= 0 and (value < out[i] or out[i] != out[i]):
                    out[i + gap], i = out[i], i - gap
                out[i + gap] = value
        return out

    return is_array(values, 1) and sort


sort_vector = _in_arena("np.sort(a)", _sort)


@functools.cache
def sort_along(axis: int) -> Callable[..., Any]:
    """Return a function that sorts along ``axis``. Numba itself sorts only along the last axis."""

    def along(values: Any) -> Any:
        if is_array(values, 1):
            return lambda arena, a: sort_vector(arena, a)
        turned = "" if axis % 2 else ".T"
        lines = [
            "out = new_array(arena, a.shape, a.dtype)",
            f"for i in range(len(a{turned})): put(out{turned}[i], sort(arena, a{turned}[i]))",
            "return out",
        ]
        names = {"new_array": new_array, "put": put, "sort": sort_vector}
        return is_array(values, 2) and generated("arena, a", lines, **names)

    return _in_arena(f"np.sort(a, {axis})", along)


# The key is the NumPy function and its number of arguments. Each replacement takes the arena as an
# extra first argument.
IN_ARENA: dict[tuple[Any, int], Callable[..., Any]] = {
    (np.dot, 2): dot,
    (np.matmul, 2): dot,
    (np.zeros, 1): _in_arena("np.zeros(a)", _full(0.0)),
    (np.ones, 1): _in_arena("np.ones(a)", _full(1.0)),
    (np.empty, 1): _in_arena("np.empty(a)", _full(None)),
    (np.zeros_like, 1): _in_arena("np.zeros_like(a)", _zeros_like),
    (np.copy, 1): _in_arena("a.copy()", _copy),
    (np.outer, 2): _in_arena("np.outer(a, b)", _outer),
    (np.concatenate, 1): _in_arena("np.concatenate(a)", _concatenate),
    (np.hstack, 1): _in_arena("np.hstack(a)", _hstack),
    (np.append, 2): _in_arena("np.append(a, b)", _append),
    (np.packbits, 1): payloads.pack_bits,
    (np.unpackbits, 1): payloads.unpack_bits,
    (bytes, 1): payloads.make_bytes,
    (rng.draws, 3): rng.draws_in_arena,
}
