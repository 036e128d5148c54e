"""Compiling a user's method into a loop over instances, which the round calls by address.

Each call works on a copy of the state that the method may change, and the copy is stored only after
the call has succeeded. A call that raises an error can therefore be repeated in Python, whose
traceback names the line.
"""

import re
import types
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numba
import numpy as np

from ..errors import InputError
from ..kernels.bound import BoundKernel
from ..kernels.compiling import allocating, callback
from ..plugins import Plugin
from .arena import clear, is_in
from .attributes import SelfType, maker_of
from .declaration import NOT_STATE, Declaration, field_of
from .instances import Instances
from .numpy_gaps import IN_ARENA
from .operations import generated, move
from .translation import Method, Translation

if TYPE_CHECKING:  # ``_with_users_functions`` supplies these names when it builds the loop.
    attempt = attempt_the_rest = new_node = succeeds = cast(Any, None)

_PLACE = re.compile(r'File "(.+)", line (\d+)')
# This matches the lines of a Numba error message that surround the actual cause.
_FRAMING = re.compile(
    r"(Failed in|During:|There are \d|- (Of which|Resolution)|Overload|With argument|Rejected as"
    r"|raised from|No match|File |<source|Known signatures|\* |$)"
)
# A value is the loop, or Numba's error message if the loop could not be compiled.
_loops: dict[tuple[Any, ...], Callable[..., None] | str] = {}


class NotCompiled(InputError):
    """Numba cannot compile a user's class, although Python may still be able to run it."""

    plugin: Plugin


def left_to_python(reason: str, plugin: Plugin, key: str) -> str:
    """Return the warning for a class that cannot be compiled.

    ``reason`` may have a second line, which quotes the user's code.
    """
    cause, _, code = reason.partition("\n")
    return (
        f"{cause.rstrip('.')}{f' (in: {code.strip()})' * bool(code)}. So {plugin.name} runs in "
        f"Python, which is far slower. To run it in Python without this warning, set {key} = false."
    )


class UserKernel(BoundKernel):
    """A compiled ``loop`` around the user's ``method``, with ``in_python`` as its fallback.

    ``arrays`` must have a field ``calls`` that holds a ``Calls``.

    The loop is compiled with ``for_each(arrays, first, last, n)`` among its globals. That function
    calls ``attempt(arrays, node, i, n)`` for each i in the range, and marks the calls that raise.

    ``attempt`` is compiled with these globals: ``load_state(node, calls, row)``,
    ``users_method(answer, arena, node, …)``, ``save_state(node, calls, row)`` and
    ``argument(arena, values)``. The last one copies an array if the method may change it.
    """

    def __init__(
        self,
        loop: Callable[..., None],
        attempt: Callable[..., None],
        arrays: Any,
        *,
        instances: Instances,
        method: Method,
        in_python: Callable[[int], None],
    ) -> None:
        super().__init__(loop if instances.is_compiled else None, arrays)
        self._loop, self._attempt, self._method = loop, attempt, method
        self._plugin, self._declaration = instances.plugin, instances.declaration
        self.in_python, self.needs_python = in_python, arrays.calls.needs_python

    def _compiled(self, signature: Any) -> Any:
        declaration = self._declaration
        key: tuple[Any, ...] = (
            self._loop,
            self._attempt,
            declaration.kind,
            declaration.fields,
            signature,
        )
        key += tuple(declaration.constants.items())
        try:
            if key not in _loops:
                parts = self._loop, self._attempt, declaration, self._method
                _loops[key] = _with_users_functions(*parts)
            if callable(loop := _loops[key]):
                return callback(loop, signature, allocates=True)
        except Exception as error:  # Numba's errors have no common base class.
            _loops[key] = str(error)
        refusal = self._explained(str(_loops[key]))
        if isinstance(refusal, NotCompiled):
            refusal.plugin = self._plugin
        raise refusal

    def _explained(self, text: str) -> InputError:
        """Shorten Numba's message to an error with the cause and the user's innermost line."""
        text, file = re.sub(r"\x1b\[[0-9;]*m", "", text), Path(self._plugin.path).name
        lines = (int(line) for path, line in _PLACE.findall(text) if Path(path).name == file)
        if unknown := re.search(r"Unknown attribute '(\w+)' of type Self\[", text):
            return InputError(
                self._plugin.at_line(
                    next(lines, None), NOT_STATE.format(re.sub("^private_", "_", unknown[1]))
                )
            )
        if undefined := re.search(r"name '(\w+)' is not defined", text):
            uses = enumerate(self._plugin.source.split("\n"), 1)
            word = re.compile(rf"^[^#]*(?<![.\w]){undefined[1]}\b")
            line = next((number for number, code in uses if word.search(code)), None)
            return InputError(self._plugin.at_line(line, f"NameError: {undefined[0]}"))
        said = _PLACE.split(text)[0].split("\n")
        causes = [line for line in map(str.strip, said) if not _FRAMING.match(line)] or ["?"]
        cause = re.sub(r"^(>>>|Typing\w+:|Numba\w+:)\s*", "", causes[-1])[:300]
        if lacking := re.search(r"Untyped global name '_(\w+)_\d+'", text):
            cause = f"it does not support {lacking[1]}"
            cause += " except with a constant, little-endian format" * ("pack" in lacking[1])
        method = getattr(self._declaration.kind, self._method.name)
        line = next(lines, None) or self._plugin.first_line_of(method)
        return NotCompiled(self._plugin.at_line(line, f"Numba cannot compile this: {cause}"))


def _with_users_functions(
    loop: Any, attempt: Any, declaration: Declaration, method: Method
) -> Callable[..., None]:
    translation = Translation(declaration, method)
    loads, stagings, saves, kinds = ["clear(a.arena)"], [], ["pass"], []
    for number, (field, dtype, axes) in enumerate(declaration.fields):
        own, kept, copy = (
            f"node.{field_of(field)}",
            f"a.state.a{number}[row]",
            f"a.copies.a{number}",
        )
        if field in translation.changed_in_place:
            loads.append(f"move({copy}, {kept}); {own} = {copy}")
        elif field in translation.read | translation.changed:
            loads.append(f"{own} = {kept}")
        if field in translation.changed and axes:
            # The new value may be the old array of another attribute, which is about to be
            # overwritten. Such a value is copied before anything is saved.
            is_new = f"{own}.ctypes.data != {kept}.ctypes.data"
            is_shared = f"{own}.ctypes.data != {copy}.ctypes.data and not is_in(a.arena, {own})"
            stagings.append(f"if {is_new} and {is_shared}: {own} = copied(a.arena, {own})")
            saves.append(f"if {is_new}: move({kept}, {own})")
        elif field in translation.changed:
            saves.append(f"{kept} = {own}")
        element = numba.from_dtype(np.dtype(dtype))
        kinds.append((field_of(field), numba.types.Array(element, axes, "C") if axes else element))
    copied = IN_ARENA[np.copy, 1]
    helpers = {"move": move, "clear": clear, "is_in": is_in, "copied": copied}
    names = {
        "users_method": translation.function,
        "argument": copied if translation.may_change_arguments else _itself,
        "new_node": maker_of(SelfType(dict(kinds))),
        "load_state": allocating(generated("node, a, row", loads, **helpers)),
        "save_state": allocating(generated("node, a, row", stagings + saves, **helpers)),
    }

    def bound(function: Any) -> Callable[..., None]:
        # Cached machine code is linked by name, so the functions of each class need unique names.
        copy = types.FunctionType(function.__code__, function.__globals__ | names)
        copy.__name__ = copy.__qualname__ = f"{function.__name__}_{translation.digest}"
        return copy

    steps = {"attempt": attempt, "attempt_the_rest": _attempt_the_rest}
    for name, function in (steps | {"succeeds": _succeeds, "for_each": _for_each}).items():
        names[name] = allocating(bound(function))
    return bound(loop)


@allocating
def _itself(arena: np.ndarray, values: Any) -> Any:
    return values


def _for_each(arrays: Any, first: int, last: int, n: int) -> None:
    calls = arrays.calls
    calls.cursor[0], calls.cursor[1] = first, last
    # One ``try`` around all the calls is faster than a ``try`` for each call.
    while not succeeds(arrays, n):
        calls.failed[calls.cursor[0] - 1] = calls.needs_python[0] = True
    clear(calls.arena)


def _attempt_the_rest(arrays: Any, n: int) -> None:
    cursor, node = arrays.calls.cursor, new_node(arrays.calls.arena)
    for i in range(cursor[0], cursor[1]):
        cursor[0] = i + 1
        attempt(arrays, node, i, n)


def _succeeds(arrays: Any, n: int) -> bool:
    """Make the remaining calls, and return whether none of them raised.

    This function holds the only ``try``, and must stay free of loops and branches. From Python 3.12
    on, Numba misses some errors if there is a loop or a branch in or around the ``try`` block, and
    the run would then continue with a wrong result.
    """
    try:
        attempt_the_rest(arrays, n)
    except Exception:
        return False
    return True
