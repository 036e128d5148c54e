"""Common NumPy that Numba lacks or reads otherwise, for a user's compiled code to call instead."""

import ast
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from ...support.kernels.compiling import allocating, compiled_as
from .operations import generated, require

_REDUCTIONS = "sum", "prod", "mean", "median", "max", "min", "var", "std"


def power(base: Any, exponent: Any) -> Any:
    """Numba gives 0 for a whole number to a negative power. This leaves that call to Python."""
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
def _clip(values: Any, a_min: Any, a_max: Any) -> Any:
    return np.minimum(np.maximum(values, a_min), a_max)


@allocating
def _norm(values: np.ndarray) -> float:
    total = 0.0
    for value in values.flat:
        total += abs(value) ** 2
    return np.sqrt(total)


def stand_in(function: Any, call: ast.Call, arguments: int) -> Callable[..., Any] | None:
    """What to call with the ``arguments`` alone, and no keyword; None if Numba does as well."""
    try:
        keywords = {keyword.arg: ast.literal_eval(keyword.value) for keyword in call.keywords}
    except ValueError:
        return None
    if function is abs:
        return np.abs
    if function is np.clip and arguments == 3 and not keywords:
        is_open = any(isinstance(end, ast.Constant) and end.value is None for end in call.args)
        return None if is_open else _clip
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
    """A reduction of a vector or a matrix along one axis."""

    def reduced(values: np.ndarray) -> Any:
        raise NotImplementedError("only compiled code calls this")

    @compiled_as(reduced)
    def for_type(values: Any) -> Any:
        if not -values.ndim <= axis < values.ndim:
            return None
        rows = "values" if axis % values.ndim else "values.T"
        shape = "(-1, 1)" if axis % values.ndim else "(1, -1)"
        lines = {
            1: ["return np.full(1, reduce(values))" if keeps_axis else "return reduce(values)"],
            2: [
                f"rows = {rows}",
                "require(len(rows) > 0)",
                "result = np.full(len(rows), reduce(rows[0]))",
                "for i in range(1, len(rows)): result[i] = reduce(rows[i])",
                f"return result.reshape({shape})" if keeps_axis else "return result",
            ],
        }.get(values.ndim, [f"return reduce(values, axis={axis}{', keepdims=True' * keeps_axis})"])
        return generated("values", lines, np=np, require=require, reduce=reduce)

    reduced.__name__ = f"{reduce.__name__}_along_{axis}_{keeps_axis}"
    return reduced
