"""Bytes in compiled code, for users' codecs: ``tobytes``, ``frombuffer``, ``struct`` and the like.

A payload is an array of uint8 that has a Numba type of its own, so that it behaves like ``bytes``:
``+`` joins two payloads, and an empty payload is false. The replacements for NumPy's and Python's
functions take the arena as their first argument.
"""

import functools
import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, make_attribute_wrapper, models, register_model

from ..kernels.compiling import allocating, checking_indices, compiled_as
from ..kernels.maths import from_half, to_half
from ..kernels.memory import read, write
from .arena import new_array, readonly_view
from .operations import compiled_only, generated, is_array, is_real, move, put, require

_BYTES = types.Array(types.uint8, 1, "C")
_FORMATS = dict(
    zip("bBhHiIqQfd", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8"], strict=True)
)


class _PayloadType(types.Type):
    pass


PAYLOAD = _PayloadType("payload")


@register_model(_PayloadType)
class _PayloadModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("octets", _BYTES)])


make_attribute_wrapper(_PayloadType, "octets", "octets")


@intrinsic
def as_payload(_: Any, octets: Any) -> Any:
    """Return a contiguous vector of uint8 as a payload, which is immutable like ``bytes``."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        made = cgutils.create_struct_proxy(PAYLOAD)(context, builder)
        made.octets = values[0]
        context.nrt.incref(builder, octets, values[0])
        return made._getvalue()

    return PAYLOAD(octets), lower


@compiled_as(len)
def _length(payload: Any) -> Any:
    return (lambda payload: len(payload.octets)) if payload == PAYLOAD else None


@compiled_as(operator.truth)
def _truth(payload: Any) -> Any:
    return (lambda payload: len(payload.octets) > 0) if payload == PAYLOAD else None


@lower_builtin(bool, _PayloadType)
def _is_true(context: Any, builder: Any, _: Any, values: Any) -> Any:
    octets = cgutils.create_struct_proxy(PAYLOAD)(context, builder, values[0]).octets
    return cgutils.is_true(builder, context.make_array(_BYTES)(context, builder, octets).nitems)


@compiled_as(operator.not_)
def _is_empty(payload: Any) -> Any:
    return (lambda payload: len(payload.octets) == 0) if payload == PAYLOAD else None


@compiled_as(operator.eq)
def _equal(one: Any, other: Any) -> Any:
    is_ours = one == other == PAYLOAD
    return (lambda one, other: np.array_equal(one.octets, other.octets)) if is_ours else None


@checking_indices
def _byte_at(payload: Any, index: int) -> np.int64:
    return np.int64(payload.octets[index])


@compiled_as(operator.getitem)
def _part(payload: Any, index: Any) -> Any:
    if payload == PAYLOAD and isinstance(index, types.Integer):
        return lambda payload, index: _byte_at(payload, index)
    if payload == PAYLOAD and index == types.slice2_type:
        return lambda payload, index: as_payload(payload.octets[index])
    return None


@allocating
def joined(arena: Any, one: Any, other: Any) -> Any:
    octets = new_array(arena, (len(one) + len(other),), np.uint8)
    move(octets, one.octets)
    move(octets[len(one) :], other.octets)
    return as_payload(octets)


to_bytes = compiled_only("to_bytes")  # values.tobytes()
to_half_bytes = compiled_only("to_half_bytes")  # values.astype(np.float16).tobytes()
make_bytes = compiled_only("make_bytes")  # bytes(values)


@compiled_as(to_bytes)
def _to_bytes(arena: Any, values: Any) -> Any:
    size = max(1, getattr(getattr(values, "dtype", values), "bitwidth", 8) // 8)

    def of_number(arena: Any, values: Any) -> Any:
        octets = new_array(arena, (size,), np.uint8)
        write(octets, 0, values)
        return as_payload(octets)

    def of_array(arena: Any, values: np.ndarray) -> Any:
        copy = new_array(arena, values.shape, values.dtype)
        put(copy, values)
        return as_payload(readonly_view(copy, 0, (size * copy.size,), np.uint8))

    is_number = isinstance(values, types.Float | types.Integer)
    return of_number if is_number else of_array if is_array(values, 1, 2) else None


@compiled_as(to_half_bytes)
def _to_half_bytes(arena: Any, values: Any) -> Any:
    def of_vector(arena: Any, values: np.ndarray) -> Any:
        halves = new_array(arena, values.shape, np.uint16)
        for i, value in enumerate(values):
            require(abs(value) <= 65504)
            halves[i] = to_half(np.float64(value))
        return to_bytes(arena, halves)

    def of_number(arena: Any, values: Any) -> Any:
        require(abs(values) <= 65504)
        return to_bytes(arena, to_half(np.float64(values)))

    return of_vector if is_array(values, 1) else of_number if is_real(values) else None


@compiled_as(make_bytes)
def _make_bytes(arena: Any, values: Any) -> Any:
    def of_numbers(arena: Any, values: Any) -> Any:
        octets = new_array(arena, (len(values),), np.uint8)
        for i, value in enumerate(values):
            require(0 <= value < 256)
            octets[i] = value
        return as_payload(octets)

    if isinstance(values, types.List | types.UniTuple):
        return of_numbers if isinstance(values.dtype, types.Integer) else None
    if values == PAYLOAD:
        return lambda arena, values: values
    return (lambda arena, values: to_bytes(arena, values)) if is_array(values, 1) else None


@functools.cache
def from_bytes(dtype: np.dtype) -> Callable[..., np.ndarray]:
    """Return a replacement for ``np.frombuffer`` with this dtype.

    Numba has no float16, so values of that type are returned as float32.
    """
    size, is_half = dtype.itemsize, dtype == np.float16
    lines = [
        "room = len(buffer) - offset",
        f"require(0 <= offset and (room % {size} == 0 if count < 0 else count * {size} <= room))",
        f"shape = (room // {size} if count < 0 else count,)",
        "require(room >= 0)",
        "values = view(buffer.octets, offset, shape, kind)",
        f"return {'widened(arena, values)' if is_half else 'values'}",
    ]
    names = {"require": require, "view": readonly_view, "widened": _widened}
    kind = np.uint16 if is_half else dtype.type
    return allocating(generated("arena, buffer, count=-1, offset=0", lines, kind=kind, **names))


@allocating
def _widened(arena: Any, halves: np.ndarray) -> np.ndarray:
    values = new_array(arena, halves.shape, np.float32)
    for i, half in enumerate(halves):
        require(half & 0x7C00 != 0x7C00)
        values[i] = from_half(half)
    return values


@allocating
def pack_bits(arena: Any, bits: np.ndarray) -> np.ndarray:
    octets = new_array(arena, ((bits.size + 7) >> 3,), np.uint8)
    octets[:] = 0
    for i, bit in enumerate(bits.flat):
        octets[i >> 3] |= (bit != 0) << (7 - (i & 7))
    return octets


@allocating
def unpack_bits(arena: Any, octets: np.ndarray, count: int = -1) -> np.ndarray:
    require(-1 <= count <= 8 * len(octets))
    bits = new_array(arena, (8 * len(octets) if count < 0 else count,), np.uint8)
    for i in range(len(bits)):
        bits[i] = np.int64(octets[i >> 3]) >> (7 - (i & 7)) & 1
    return bits


@functools.cache
def struct_function(name: str, form: str) -> Callable[..., Any] | None:
    """Return a replacement for ``struct.pack``, ``unpack`` or ``unpack_from`` with one format.

    Return None unless ``form`` is a little-endian format that has only numbers.
    """
    if not re.fullmatch(rf"[<=](\d?[{''.join(_FORMATS)}])+|[{''.join(_FORMATS)}]", form):
        return None
    fields = re.findall(r"(\d?)([a-zA-Z])", form)
    dtypes = [np.dtype(_FORMATS[code]) for count, code in fields for _ in range(int(count or 1))]
    *places, size = np.cumsum([0, *(dtype.itemsize for dtype in dtypes)]).tolist()
    if name == "pack":
        arguments = ", ".join(f"x{place}" for place in places)
        lines = [f"octets = new_array(arena, ({size},), np.uint8)"]
        for place, dtype in zip(places, dtypes, strict=True):
            lines.append(f"value = np.{dtype.name}(x{place}); write(octets, {place}, value)")
            lines += [f"require(value == x{place})"] * (dtype.kind != "f")
        lines.append("return as_payload(octets)")
    else:
        arguments, fits = "buffer, offset=0", "==" if name == "unpack" else "<="
        each = (
            f"np.{'float' if dtype.kind == 'f' else 'int'}64("
            f"read(buffer.octets, offset + {place}, np.{dtype.name})), "
            for place, dtype in zip(places, dtypes, strict=True)
        )
        lines = [f"require(0 <= offset and offset + {size} {fits} len(buffer))"]
        lines.append(f"return ({''.join(each)})")
    names = {"new_array": new_array, "as_payload": as_payload, "read": read, "write": write}
    return allocating(generated(f"arena, {arguments}", lines, np=np, require=require, **names))
