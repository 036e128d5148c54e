"""The decorators that turn a function into machine code.

Kernels never allocate memory, so they are built without Numba's reference counting, which would
cost an atomic operation for each array in each call. Only the code of a user's class may allocate.

Kernels do not use fast-math either. Every sum is therefore added in one order, and gives the same
result on every machine.
"""

import contextlib
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from ..errors import InputError
from . import shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])

_FOLDERS_WITH_KERNELS = "support/kernels", "support/compiler", "messaging", "nodes"
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
_INNER_OPTIONS = _OPTIONS | {"no_cfunc_wrapper": True}
if shortcuts.ARE_TAKEN:
    _INNER_OPTIONS["pipeline_class"] = shortcuts.part_compiler()
ALLOCATING = _INNER_OPTIONS | {"_nrt": True, "forceinline": True}


def kernel(function: Function) -> Function:
    """Compile ``function`` as a part of the kernels that call it."""
    return cast(Function, register_jitable(**_INNER_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile like ``kernel``, and inline the function in its callers.

    Use this for a function that runs once for each lane, link or value.
    """
    return cast(Function, register_jitable(forceinline=True, **_INNER_OPTIONS)(function))


def allocating(function: Function) -> Function:
    """Compile like ``inlined``, for a function that works with a user's arrays or may raise."""
    return cast(Function, register_jitable(**ALLOCATING)(function))


def rarely_allocating(function: Function) -> Function:
    """Compile like ``allocating``, for a function that is not worth inlining."""
    return cast(Function, register_jitable(**ALLOCATING | {"forceinline": False})(function))


def checking_indices(function: Function) -> Function:
    """Compile like ``allocating`` but with bounds checks, for indices that a user has chosen."""
    return cast(Function, register_jitable(boundscheck=True, **ALLOCATING)(function))


def compiled_as(function: Callable[..., Any]) -> Callable[[Any], Any]:
    """Return Numba's ``overload`` decorator for ``function``, with ``allocating``'s options."""
    return overload(function, jit_options=ALLOCATING, strict=False)


def entry_point(function: Function) -> Function:
    """Compile a kernel that Python calls. It releases the GIL and is cached on disk."""
    if numba.config.DISABLE_JIT:
        return function  # Importing still works, and ``check_compiler`` later refuses to run.
    _name_for_cache(function)
    compiled: Any = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):
        # If no folder is writable, there is no cache, and each process compiles the kernel again.
        compiled.enable_caching()
        if shortcuts.ARE_TAKEN:
            shortcuts.load_quickly(compiled)
    return cast(Function, compiled)


@functools.cache
def callback(function: Callable[..., Any], signature: Any, allocates: bool = False) -> Any:
    """Compile a kernel on its own, so that other kernels can call it by its ``address``.

    It is cached on disk.
    """
    check_compiler()
    _name_for_cache(function)
    options = _OPTIONS | {"_nrt": allocates}
    try:
        if shortcuts.ARE_TAKEN:
            return shortcuts.cached_callback(function, signature, options)
        return numba.cfunc(signature, cache=True, **options)(function)
    except RuntimeError:  # No folder is writable, so each process compiles the kernel again.
        return numba.cfunc(signature, **options)(function)


@contextlib.contextmanager
def noting_compilation(say: Callable[[str], None]) -> Iterator[None]:
    """Tell the user the reason for the wait, if anything has to be compiled in this block."""

    class Listener(event.Listener):
        has_said = False

        def on_start(self, _: Any) -> None:
            if not self.has_said:
                self.has_said = True
                say("Compiling kernels, which later runs find in the cache")

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:run_pass", Listener()):
        yield


def check_compiler() -> None:
    """Raise an error if Numba's compiler is switched off."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            "NUMBA_DISABLE_JIT is set, but adaptnet's kernels are made of vector instructions and "
            "run only when compiled; unset it for this program"
        )


def _name_for_cache(function: Callable[..., Any]) -> None:
    """Give ``function`` a name in the cache that depends on all the code that it is made of.

    This is needed for two reasons. Numba notices an edit to the function's own file, but not an
    edit to the kernels that the function calls. Also, all closures of one function would otherwise
    share one index file, which two processes might write at the same time.
    """
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    names = [f"{part.__module__}.{part.__name__}" if callable(part) else part for part in enclosed]
    digest = hashlib.sha256(f"{_source_digest()}{names}".encode())
    function.__qualname__ = f"{function.__name__}_{digest.hexdigest()[:12]}"


@functools.cache
def _source_digest() -> str:
    root = Path(__file__).parents[2]
    digest = hashlib.sha256()
    for folder in _FOLDERS_WITH_KERNELS:
        for path in sorted((root / folder).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()
