"""Two shortcuts that use private parts of Numba. No other file uses Numba's private parts.

The shortcuts save time and change no result. They are taken only with the versions of Numba in
``TESTED``. With any other version, ``compiling.py`` uses only Numba's public functions. To add a
version, list it here, install it, and run the tests.
"""

from collections.abc import Callable
from typing import Any

import numba

TESTED = ("0.68",)
ARE_TAKEN = ".".join(numba.__version__.split(".")[:2]) in TESTED


def part_compiler() -> type:
    """Return a compiler that optimises and emits machine code only for the outermost kernel.

    Numba would take both steps for each kernel, and again for each kernel that calls it, which
    makes compiling much slower.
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
            # Numba uses a function's machine code as the function's key in a dictionary. A part has
            # no machine code, so it returns another object that has the same type and is unique to
            # that part.
            context.get_executable = lambda library, *_: library.__sizeof__

    return _PartCompiler


def load_quickly(compiled: Any) -> None:
    """Make a cached function load from disk without first initialising Numba's whole compiler.

    Initialising the compiler would import SciPy, which doubles an actor's start-up time and memory.
    """
    compiled._cache.load_overload = compiled._cache._load_overload


def cached_callback(function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> Any:
    """Return what ``numba.cfunc`` returns with ``cache=True``, but load it by ``load_quickly``."""
    from numba.core.ccallback import CFunc

    if options["_nrt"]:
        # Numba's runtime normally starts when the compiler is initialised, which is skipped here.
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        rtsys.initialize(cpu_target.target_context)
    compiled = CFunc(function, (signature.args, signature.return_type), {}, options)
    compiled.enable_caching()
    load_quickly(compiled)
    compiled.compile()
    return compiled
