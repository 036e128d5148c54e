"""Two shortcuts through parts that are private to Numba. No other file uses such parts.

They save time and change no result. They are taken only on the versions in ``TESTED``, and on any
other ``compiling`` keeps to Numba's public functions. To add a version, list it here and run the
tests with it installed.
"""

from collections.abc import Callable
from typing import Any

import numba

TESTED = ("0.68",)
ARE_TAKEN = ".".join(numba.__version__.split(".")[:2]) in TESTED


def part_compiler() -> type:
    """A compiler that leaves optimising and machine code to the outermost kernel.

    Numba would do both for each kernel, and again for each kernel that calls it, which makes
    compiling much slower.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class _Part(JITCodeLibrary):
        """A kernel's LLVM code, which is only ever linked into that of its callers."""

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class _PartCompiler(Compiler):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            context = self.state.targetctx
            self.state.library = _Part(context.codegen(), "kernel")
            # Numba uses a function's machine code as its key in a dictionary. A part has none,
            # so it hands over another object that is of the same type and belongs to it alone.
            context.get_executable = lambda library, *_: library.__sizeof__

    return _PartCompiler


def load_quickly(compiled: Any) -> None:
    """Let a function that is cached on disk be loaded without first readying the whole compiler.

    That would import SciPy, and double an actor's start-up time and memory.
    """
    compiled._cache.load_overload = compiled._cache._load_overload


def cached_callback(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """What ``numba.cfunc`` with ``cache=True`` gives, but loaded quickly."""
    from numba.core.ccallback import CFunc

    if options["_nrt"]:  # which readying the compiler would do
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        rtsys.initialize(cpu_target.target_context)
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    compiled.enable_caching()
    load_quickly(compiled)
    compiled.compile()
    return compiled
