"""Aligned arrays for kernels, and access to the numbers at any byte offset in an array."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike

_CACHE_LINE = 64


def aligned(*shape: int, fill: float = 0, dtype: DTypeLike = np.float64) -> np.ndarray:
    """Return a new array that starts on a cache line, so that no pack straddles two lines."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    array = raw[start : start + size].view(dtype).reshape(shape)
    if fill:
        array[...] = fill
    return array


def _address(context: Any, builder: Any, array_type: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.gep(builder.bitcast(data, cgutils.voidptr_t), [offset])


@intrinsic
def read(_: Any, array: Any, offset: Any, kind: Any) -> Any:
    """Return the number of type ``kind``, such as ``np.float32``, at a byte offset in ``array``."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = context.get_data_type(signature.return_type)
        address = _address(context, builder, array, *values[:2])
        return builder.load(builder.bitcast(address, number.as_pointer()), align=1)

    return kind.instance_type(array, types.intp, kind), lower


@intrinsic
def write(_: Any, array: Any, offset: Any, number: Any) -> Any:
    """Put the bytes of ``number`` at a byte offset into ``array``."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        builder.store(values[2], builder.bitcast(address, values[2].type.as_pointer()), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, number), lower


@intrinsic
def copy_bytes(_: Any, target: Any, to: Any, source: Any, start: Any, count: Any) -> Any:
    """Copy ``count`` bytes from offset ``start`` of ``source`` to offset ``to`` of ``target``."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        destination = _address(context, builder, target, *values[:2])
        ends = destination, _address(context, builder, source, *values[2:4])
        # A copy of a fixed size compiles to a few move instructions, so whole cache lines are
        # copied one at a time. For a short message, a call to memcpy would take longer.
        line = cgutils.intp_t(_CACHE_LINE)
        whole = builder.and_(values[4], builder.neg(line))
        with cgutils.for_range_slice(builder, cgutils.intp_t(0), whole, line) as (at, _):
            cgutils.raw_memcpy(builder, *(builder.gep(p, [at]) for p in ends), line, 1)
        rest = builder.sub(values[4], whole)
        with builder.if_then(cgutils.is_true(builder, rest)):
            cgutils.raw_memcpy(builder, *(builder.gep(p, [whole]) for p in ends), rest, 1)
        return context.get_dummy_value()

    return types.none(target, types.intp, source, types.intp, types.intp), lower


@intrinsic
def prefetch(_: Any, address: Any, count: Any) -> Any:
    """Start loading the ``count`` bytes at ``address`` into the processor's cache."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start, size = builder.inttoptr(values[0], cgutils.voidptr_t), values[1]
        # The three hints say that the bytes will be read, belong in the L2 cache, and are data.
        hints = [cgutils.int32_t(hint) for hint in (0, 2, 1)]
        kind = ir.FunctionType(ir.VoidType(), [start.type, *(hint.type for hint in hints)])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        with cgutils.for_range_slice(
            builder, cgutils.intp_t(0), size, cgutils.intp_t(_CACHE_LINE)
        ) as (at, _):
            builder.call(function, [builder.gep(start, [at]), *hints])
        return context.get_dummy_value()

    return types.none(types.intp, types.intp), lower
