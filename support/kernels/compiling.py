"""The decorators that turn a function into machine code.

Kernels never allocate, so they are built without Numba's reference counting, which would
otherwise cost an atomic operation for each array in each call. They use no fast-math either:
every sum has one order, and so one result, wherever it runs.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


class _Part(JITCodeLibrary):
    """A kernel's LLVM code, which is only ever linked into an entry."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _PartCompiler(Compiler):
    """Leaves optimising and machine code to the entry, which halves the time to compile.

    Numba would do both for each kernel, and again for each kernel above it.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx
        self.state.library = _Part(context.codegen(), "kernel")
        # Numba files a callee under its machine code, for which any distinct builtin can stand.
        context.get_executable = lambda library, *_: library.__sizeof__


def kernel(function: Function) -> Function:
    """Compile ``function`` into the kernels that call it."""
    return cast(Function, register_jitable(pipeline_class=_PartCompiler, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like ``kernel``, for a function that runs once a lane, a link or a value."""
    decorate = register_jitable(pipeline_class=_PartCompiler, forceinline=True, **_OPTIONS)
    return cast(Function, decorate(function))


def entry(function: Function) -> Function:
    """Compile a kernel that Python calls. It releases the GIL and is cached on disk."""
    # Numba's cache watches only the entry's own file. The name makes it watch the callees too.
    function.__qualname__ += f"_{_source_digest()}"
    compiled: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder is writable: compile in each process
        compiled.enable_caching()
        # The public loader first readies the whole compiler and imports SciPy, which would
        # double an actor's start-up time and memory. Finished machine code needs neither.
        compiled._cache.load_overload = compiled._cache._load_overload
    return cast(Function, compiled)


@functools.cache
def _source_digest() -> str:
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in "support/kernels", "messaging", "nodes":
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:12]
