"""Compiling a user's elementwise arithmetic into one loop that writes to the arena.

The translation passes each elementwise expression here as a *formula* with its operands. Once the
operands' types are known, the formula becomes a loop, or scalar arithmetic if no operand is an
array.

Narrow types follow NumPy's rules and not Numba's. For example, ``codes << 4`` stays uint8. This
matters because the type decides how many bytes a codec sends.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numba.np.numpy_support import as_dtype

from ..kernels.compiling import compiled_as
from .arena import new_array, view
from .operations import compiled_only, generated, is_array, is_real, require
from .payloads import PAYLOAD, joined

_WIDE = np.dtype(float), np.dtype(np.int64), np.dtype(bool)


class Operand(NamedTuple):
    number: int
    # This is true if a float operand is a Python float, which NumPy converts to the type of the
    # other operand.
    is_weak: bool


class Formula(NamedTuple):
    """One operation, as text with a ``{}`` for each of its parts. A constant has no parts."""

    whole: str  # This is the operation as NumPy applies it to whole arrays.
    parts: tuple["Formula | Operand", ...] = ()
    each: str = ""  # This is the operation on one element, if that differs from ``whole``.
    promotes: bool = False  # If this is true, the parts are first converted to the result's type.


@functools.cache
def evaluator(formula: Formula) -> Callable[..., Any]:
    """Return the function that evaluates a formula, given the arena and a tuple of the operands."""
    evaluate = compiled_only("evaluate")

    @compiled_as(evaluate)
    def for_types(arena: Any, operands: Any) -> Any:
        kinds = [types.unliteral(kind) for kind in operands]
        names = "".join(f"x{number}, " for number in range(len(kinds)))
        helpers = {"new_array": new_array, "view": view, "require": require, "joined": joined}
        lines = [f"{names}= operands", *_body(formula, kinds)]
        return generated("arena, operands", lines, np=np, **helpers)

    return evaluate


def _body(formula: Formula, kinds: list[Any]) -> list[str]:
    if all(kind == PAYLOAD for kind in kinds):
        return [f"return {_text(formula, {'({} + {})': 'joined(arena, {}, {})'})}"]
    if all(is_real(kind.dtype if is_array(kind, 1, 2) else kind) for kind in kinds):
        try:
            with np.errstate(all="ignore"):
                element, example = _typed(formula, kinds)
        except (TypeError, ValueError, OverflowError, NotImplementedError):
            pass  # NumPy would refuse the expression, or would use a type that Numba lacks.
        else:
            return _loops(element, example, kinds)
    return [f"return {_text(formula, {})}"]


def _text(part: Formula | Operand, replacements: dict[str, str]) -> str:
    if isinstance(part, Operand):
        return f"x{part.number}"
    whole = replacements.get(part.whole, part.whole)
    return whole.format(*(_text(inner, replacements) for inner in part.parts))


def _typed(part: Formula | Operand, kinds: Sequence[Any]) -> tuple[str, Any]:
    """Return the code for one element, and an example value that has the result's type.

    The code has a numbered placeholder for each operand.
    """
    if isinstance(part, Operand):
        kind, blank = kinds[part.number], f"{{{part.number}}}"
        example = np.ones((1,) * getattr(kind, "ndim", 0), as_dtype(getattr(kind, "dtype", kind)))
        is_pythons = example.dtype in _WIDE[not part.is_weak :] and not example.ndim
        return blank, example.item() if is_pythons else example[()]
    typed = [_typed(inner, kinds) for inner in part.parts]
    codes, examples = [code for code, _ in typed], [example for _, example in typed]
    names = {f"a{i}": example for i, example in enumerate(examples)}
    result = eval(part.whole.format(*names), {"np": np}, names)
    dtype, is_pythons = np.asarray(result).dtype, type(result) in (bool, int, float)
    if dtype == np.float16 or dtype.kind not in "biuf":
        raise NotImplementedError
    are_wide = all(np.asarray(example).dtype in _WIDE for example in (*examples, result))
    # In this case Numba's own rules give the right type, and no cast is needed.
    is_plain = are_wide and not np.ndim(result)
    if part.promotes and dtype.kind != "b" and not is_plain:
        codes = [
            code if np.asarray(example).dtype == dtype else f"{numpy_class(dtype)}({code})"
            for code, example in typed
        ]
    code = (part.each or part.whole).format(*codes)
    code = code if is_plain and not part.each else f"{numpy_class(dtype)}({code})"
    return code, type(result)(1) if is_pythons else np.ones(np.shape(result), dtype)[()]


def numpy_class(dtype: np.dtype) -> str:
    """Return the name of a dtype's NumPy class, such as ``np.int8``."""
    return "np.bool_" if dtype.kind == "b" else f"np.{dtype.name}"


def _loops(element: str, example: Any, kinds: list[Any]) -> list[str]:
    """Return the lines of code that compute every element of the result.

    The code uses one flat loop if all arrays have the result's shape. Otherwise it uses nested
    loops that broadcast.
    """
    axes = {f"x{number}": getattr(kind, "ndim", 0) for number, kind in enumerate(kinds)}
    if not (most := np.ndim(example)):
        return [f"return {element.format(*axes)}"]
    arrays, lines = [name for name in axes if axes[name]], []
    for axis in range(1, most + 1):  # The axes are counted from the last one.
        lengths = [f"{x}.shape[-{axis}]" for x in arrays if axes[x] >= axis]
        lines.append(f"n{axis} = {lengths[0]}")
        for length in lengths[1:]:
            lines.append(f"require(n{axis} == {length} or n{axis} == 1 or {length} == 1)")
            lines.append(f"n{axis} = {length} if n{axis} == 1 else n{axis}")
    kind = numpy_class(example.dtype)
    lines.append(f"out = new_array(arena, {'(n2, n1)' if most == 2 else '(n1,)'}, {kind})")

    layouts = {kind.layout for kind in kinds if is_array(kind, 2)}
    if all(axes[x] == most for x in arrays) and layouts <= {"C"}:
        lines.append(f"if {' and '.join(f'{x}.shape == out.shape' for x in arrays)}:")
        for x in "out", *arrays:
            flat = f"view({x}, 0, (out.size,), {x}.dtype)" if most == 2 else x
            lines.append(f"    flat_{x} = {flat}")
        elements = (f"flat_{x}[i]" if axes[x] else x for x in axes)
        lines.append(f"    for i in range(out.size): flat_out[i] = {element.format(*elements)}")
        lines.append("    return out")
        if len(arrays) == 1:
            return [*lines, "return out"]
    places = [
        "{0}",
        "{0}[j * ({0}.shape[-1] > 1)]",
        "{0}[i * (len({0}) > 1), j * ({0}.shape[1] > 1)]",
    ]
    value = element.format(*(places[axes[x]].format(x) for x in axes))
    if most == 2:
        lines += ["for i in range(n2):", f"    for j in range(n1): out[i, j] = {value}"]
    else:
        lines.append(f"for j in range(n1): out[j] = {value}")
    return [*lines, "return out"]
