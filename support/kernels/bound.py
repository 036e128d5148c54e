"""Kernels that the round calls by address, without knowing which kernels they are.

This lets one compiled round serve every algorithm and codec. Each algorithm or codec is compiled
separately, when a run first needs it, so adding one does not slow down the others.
"""

import ctypes
import functools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiling import callback
from .structs import Struct, kept


class BoundKernel:
    """A kernel ``function(arrays, …)`` whose first argument is fixed.

    The other arguments are integers. The kernel is compiled when it is put in a ``Struct``.

    A kernel that runs a user's class may leave some or all of its work to Python. In that case it
    sets the flag ``needs_python``, and the caller must call ``in_python`` with the round's number.
    """

    needs_python = np.zeros(1, bool)
    in_python: Callable[[int], None] | None = None

    def __init__(self, function: Callable[..., None] | None, arrays: Any) -> None:
        self._function, self.arrays = function, arrays

    @kept
    def _struct(self) -> Struct:
        return Struct(self.arrays)

    def as_words(self) -> tuple[int, int]:
        """Return the address of the machine code and the address of the arrays."""
        if self._function is None:
            return 0, 0
        integers = [types.int64] * (self._function.__code__.co_argcount - 1)
        compiled = self._compiled(types.void(self._struct.type, *integers))
        return compiled.address, self._struct.address

    def _compiled(self, signature: Any) -> Any:
        return callback(self._function, signature)

    def for_python(self) -> Callable[..., None]:
        """Return the kernel as a Python function that takes the integer arguments.

        Keep this object alive for as long as that function is in use.
        """
        return self._for_python

    @kept
    def _for_python(self) -> Callable[..., None]:
        assert self._function is not None
        code, arrays = self.as_words()
        words = [ctypes.c_int64] * self._function.__code__.co_argcount
        return functools.partial(ctypes.CFUNCTYPE(None, *words)(code), arrays)


class BoundKernels:
    """A list of bound kernels.

    In a kernel, ``call((each[i, 0], each[i, 1]), …)`` calls item i of the list ``each``.
    """

    def __init__(self, kernels: Iterable[BoundKernel]) -> None:
        self._kernels = list(kernels)

    @kept
    def _words(self) -> np.ndarray:
        return np.array([kernel.as_words() for kernel in self._kernels], np.int64)

    def as_words(self) -> np.ndarray:
        return self._words


NO_KERNEL = BoundKernel(None, ())  # Calling this kernel does nothing.


def python_only(work: Callable[[int], None]) -> BoundKernel:
    """Return a stand-in for a kernel, which leaves all its work to a Python function.

    ``work`` takes the round's number.
    """
    made = BoundKernel(None, ())
    made.needs_python, made.in_python = np.ones(1, bool), work
    return made


@intrinsic
def call(_: Any, bound: Any, *integers: Any) -> Any:
    """Call a ``BoundKernel``. Nothing checks that the number of integer arguments is right."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        code, arrays = cgutils.unpack_tuple(builder, values[0])
        given = zip(cgutils.unpack_tuple(builder, values[1]), integers, strict=True)
        arguments = [
            builder.inttoptr(arrays, cgutils.voidptr_t),
            *(context.cast(builder, *pair, types.int64) for pair in given),
        ]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        with builder.if_then(cgutils.is_true(builder, code), likely=True):
            builder.call(builder.inttoptr(code, kind.as_pointer()), arguments)
        return context.get_dummy_value()

    return types.none(bound, types.StarArgTuple.from_types(integers)), lower


@intrinsic
def call_c(_: Any, address: Any, *arguments: Any) -> Any:
    """Call the C function at ``address``, and return the ``int`` that it returns.

    The arguments are integers, and arrays that are passed as pointers.
    """

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        words = [
            context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Array)
            else context.cast(builder, value, kind, types.int64)
            for value, kind in zip(cgutils.unpack_tuple(builder, values[1]), arguments, strict=True)
        ]
        kind = ir.FunctionType(cgutils.int32_t, [word.type for word in words])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), words)

    return types.int32(types.int64, types.StarArgTuple.from_types(arguments)), lower
