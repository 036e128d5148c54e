"""The memory for the temporary arrays that a user's method makes.

Allocating each array from the heap, and counting its references, would cost more than the
arithmetic. So a call takes its arrays one after another from a block of memory, the *arena*, and
the next call starts again at the beginning of the block. Nothing in the arena outlives the call,
because the answer and the state are copied out.

When the arena is full, it continues in a larger block from the heap. If the arena is None, Numba
allocates the arrays as usual.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..kernels.compiling import allocating, compiled_as, rarely_allocating
from ..kernels.memory import aligned

# An arena is an array of words. It starts with the next free address, the end of the current block,
# and the number of heap arrays that the arena keeps alive. The references to those arrays follow,
# and then the first block.
_NEXT, _END, _HELD, _FIRST_HELD, _FIRST_BLOCK = 0, 1, 2, 8, 1024
_LINE, _LEAST_BYTES, _ARRAYS = 64, 1 << 16, 16
_WORD = ir.IntType(64)


def make_arena(largest: int) -> np.ndarray:
    """Return an arena with room for several arrays of ``largest`` bytes."""
    return aligned(_FIRST_BLOCK + max(_LEAST_BYTES, _ARRAYS * largest) // 8, dtype=np.int64)


def _array_at(context: Any, builder: Any, kind: Any, start: Any, shape: Any, owner: Any) -> Any:
    """Emit an array whose data begin at ``start``. ``shape`` is a tuple's type and its value."""
    made = context.make_array(kind)(context, builder)
    given = zip(cgutils.unpack_tuple(builder, shape[1]), shape[0], strict=True)
    lengths = [context.cast(builder, *pair, types.intp) for pair in given]
    strides = [cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in lengths[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.bitcast(start, made.data.type)
    context.populate_array(
        made, data=data, shape=lengths, strides=strides, itemsize=strides[-1], meminfo=owner
    )
    return made._getvalue()


def _viewing(is_readonly: bool) -> Any:
    @intrinsic
    def view(_: Any, array: Any, offset: Any, shape: Any, kind: Any) -> Any:
        """Return a view of a contiguous array from a byte offset, with a new shape and type."""
        result = types.Array(kind.dtype, len(shape), "C", readonly=is_readonly)

        def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
            source = context.make_array(array)(context, builder, values[0])
            start = builder.gep(builder.bitcast(source.data, cgutils.voidptr_t), [values[1]])
            made = _array_at(context, builder, result, start, (shape, values[2]), source.meminfo)
            context.nrt.incref(builder, result, made)
            return made

        return result(array, types.intp, shape, kind), lower

    return view


view, readonly_view = _viewing(False), _viewing(True)


@intrinsic
def _at_address(_: Any, address: Any, shape: Any, kind: Any) -> Any:
    result = types.Array(kind.dtype, len(shape), "C")

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        start = builder.inttoptr(values[0], cgutils.voidptr_t)
        return _array_at(context, builder, result, start, (shape, values[1]), None)

    return result(types.int64, shape, kind), lower


@intrinsic
def _new_reference(_: Any, array: Any) -> Any:
    """Take a new reference to the heap memory of an array, and return the reference as a word."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        context.nrt.incref(builder, array, values[0])
        owner = context.make_array(array)(context, builder, values[0]).meminfo
        return builder.ptrtoint(owner, _WORD)

    return types.int64(array), lower


@intrinsic
def _drop_reference(_: Any, word: Any) -> Any:
    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        owner = types.MemInfoPointer(types.voidptr)
        context.nrt.decref(builder, owner, builder.inttoptr(values[0], cgutils.voidptr_t))
        return context.get_dummy_value()

    return types.none(types.int64), lower


@rarely_allocating
def hold(arena: np.ndarray, array: np.ndarray) -> None:
    """Keep an array from the heap alive until the arena is cleared."""
    if arena[_HELD] == _FIRST_BLOCK - _FIRST_HELD:
        raise MemoryError
    arena[_FIRST_HELD + arena[_HELD]] = _new_reference(array)
    arena[_HELD] += 1


@allocating
def clear(arena: np.ndarray) -> None:
    for i in range(arena[_HELD]):
        _drop_reference(arena[_FIRST_HELD + i])
    start = np.int64(arena.ctypes.data)
    arena[_NEXT], arena[_END], arena[_HELD] = start + 8 * _FIRST_BLOCK, start + 8 * len(arena), 0


@allocating
def is_in(arena: np.ndarray, array: np.ndarray) -> bool:
    """Return whether an array lies in the arena's first block."""
    return 0 <= int(np.int64(array.ctypes.data) - np.int64(arena.ctypes.data)) < arena.nbytes


@rarely_allocating
def _grow(arena: np.ndarray, size: int) -> None:
    block = np.empty(max(size, len(arena) << min(4 + arena[_HELD], 12)), np.uint8)
    hold(arena, block)
    arena[_NEXT] = np.int64(block.ctypes.data)
    arena[_END] = arena[_NEXT] + len(block)


def new_array(arena: Any, shape: tuple[int, ...], kind: Any) -> np.ndarray:
    """Return an uninitialised array from the arena, like ``np.empty``.

    ``kind`` is a class such as ``np.float64``, or an array's dtype.
    """
    return np.empty(shape, kind)


@compiled_as(new_array)
def _new_array(arena: Any, shape: Any, kind: Any) -> Any:
    item = max(1, getattr(kind.dtype, "bitwidth", 8) // 8)

    def take(arena: np.ndarray, shape: tuple[int, ...], kind: Any) -> np.ndarray:
        size = item
        for length in shape:
            if not (0 <= length < 1 << 31 and size < 1 << 31):
                raise ValueError
            size *= length
        size = (size + _LINE - 1) & -_LINE
        if size > arena[_END] - arena[_NEXT]:
            _grow(arena, size)
        start = arena[_NEXT]
        arena[_NEXT] = start + size
        return _at_address(start, shape, kind)

    return (lambda arena, shape, kind: np.empty(shape, kind)) if arena == types.none else take
