"""A user's method, compiled into a loop over lanes that the round calls by address.

Each call works on a copy of the lane's state, which is stored only once the call has succeeded. So
a call that raises can be made again in Python, which has a traceback to name the line.
"""

import re
import types
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numba
import numpy as np
from numba.experimental import structref
from numba.extending import intrinsic, models, register_model

from ...support.errors import InputError
from ...support.kernels.bound import BoundKernel
from ...support.kernels.compiling import allocating, callback
from ...support.plugins import Plugin
from .declaration import NOT_STATE, Declaration
from .operations import put
from .translation import Translation

if TYPE_CHECKING:  # ``_with_users_functions`` supplies it
    attempt = cast(Any, None)

_PLACE = re.compile(r'File "(.+)", line (\d+)')
# What Numba says around the cause of an error.
_FRAMING = re.compile(
    r"(Failed in|During:|There are \d|- (Of which|Resolution)|Overload|With argument|Rejected as"
    r"|raised from|No match|File |<source|Known signatures|\* |$)"
)
_AROUND = """
def new_node(): return new(kind)
def load_state(node, a, lane): {load}
def save_state(node, a, lane): {save}
"""
_loops: dict[tuple[Any, ...], Callable[..., None]] = {}


@structref.register
class _OwnerType(numba.types.StructRef):
    """The memory for one lane's attributes, which the loop allocates."""


class _NodeType(numba.types.StructRef):
    """What ``self`` is in compiled code: that memory, with no count of references.

    A function that raises does not give its references back, so each such call would leak one.
    """


@register_model(_NodeType)
class _NodeModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("meminfo", numba.types.voidptr)])


structref.define_attributes(_NodeType)


@intrinsic
def _borrowed(_: Any, owner: Any) -> Any:
    """The caller must keep ``owner`` alive."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return values[0]  # both types are a structure of one pointer

    return _NodeType(list(owner.field_dict.items()))(owner), lower


class UserKernel(BoundKernel):
    """A ``loop`` around the user's method ``name``.

    The loop is compiled with ``new_node()`` and ``succeeds(arrays, node, place)`` among its
    globals. The second calls ``attempt`` with those arguments, and gives False if that raises.
    ``attempt`` gets ``load_state(node, arrays, lane)``, ``users_method(answer, node, …)`` and
    ``save_state(node, arrays, lane)``.
    """

    def __init__(
        self,
        loop: Callable[..., None],
        attempt: Callable[..., None],
        arrays: Any,
        *,
        plugin: Plugin,
        declaration: Declaration,
        name: str,
    ) -> None:
        super().__init__(loop, arrays)
        self._loop, self._attempt = loop, attempt
        self._plugin, self._declaration, self._name = plugin, declaration, name

    def _compiled(self, signature: Any) -> Any:
        fields = tuple((k, v.dtype.str, v.ndim - 1) for k, v in self._declaration.state.items())
        key = self._loop, self._declaration.kind, fields, *self._declaration.constants.items()
        if key not in _loops:
            _loops[key] = _with_users_functions(
                self._loop, self._attempt, self._declaration, self._name, fields
            )
        try:
            return callback(_loops[key], signature, allocates=True)
        except Exception as error:  # Numba's own have no common base
            del _loops[key]
            raise InputError(self._explained(str(error))) from None

    def _explained(self, text: str) -> str:
        """The user's innermost line, and the first cause, from Numba's long message."""
        text, file = re.sub(r"\x1b\[[0-9;]*m", "", text), Path(self._plugin.path).name
        lines = (int(line) for path, line in _PLACE.findall(text) if Path(path).name == file)
        if unknown := re.search(r"Unknown attribute '(\w+)' of type \S*_NodeType", text):
            return self._plugin.at_line(next(lines, None), NOT_STATE.format(unknown[1]))
        if undefined := re.search(r"name '(\w+)' is not defined", text):
            uses = enumerate(self._plugin.source.split("\n"), 1)
            word = re.compile(rf"^[^#]*(?<![.\w]){undefined[1]}\b")
            line = next((number for number, code in uses if word.search(code)), None)
            return self._plugin.at_line(line, f"NameError: {undefined[0]}")
        said = _PLACE.split(text)[0].split("\n")
        causes = [line for line in map(str.strip, said) if not _FRAMING.match(line)] or ["?"]
        cause = re.sub(r"^(>>>|Typing\w+:|Numba\w+:)\s*", "", causes[-1])[:300]
        if lacking := re.search(r"Untyped global name '_(\w+)_\d+'", text):
            cause = f"it has no {lacking[1]}"
        return self._plugin.at_line(next(lines, None), f"Numba cannot compile this: {cause}") + (
            "\nTo run the class in Python, set algorithm.compile = false."
        )


def _with_users_functions(
    loop: Any,
    attempt: Any,
    declaration: Declaration,
    name: str,
    fields: tuple[tuple[str, str, int], ...],
) -> Callable[..., None]:
    translation = Translation(declaration, name, fields)
    loads, saves, kinds = ["pass"], ["pass"], []
    for number, (field, dtype, axes) in enumerate(fields):
        own, kept, copy = f"node.{field}", f"a.state.a{number}[lane]", f"a.copies.a{number}"
        loads.append(f"put({copy}, {kept}); {own} = {copy}" if axes else f"{own} = {kept}")
        saves.append(f"put({kept}, {own})" if axes else f"{kept} = {own}")
        element = numba.from_dtype(np.dtype(dtype))
        kinds.append((field, numba.types.Array(element, axes, "C") if axes else element))
    made = {"__name__": __name__, "put": put, "new": structref.new, "kind": _OwnerType(kinds)}
    exec(_AROUND.format(load="; ".join(loads), save="; ".join(saves)), made)
    names = {"users_method": translation.function}
    for helper in "new_node", "load_state", "save_state":
        made[helper].__qualname__ += f"_{translation.digest}"
        names[helper] = allocating(made[helper])

    def bound(function: Any, **more: Any) -> Callable[..., None]:
        # Cached machine code is linked by name, so each class needs names of its own.
        copy = types.FunctionType(function.__code__, function.__globals__ | names | more)
        copy.__name__ = copy.__qualname__ = f"{function.__name__}_{translation.digest}"
        return copy

    succeeds = bound(_succeeds, attempt=allocating(bound(attempt)))
    return bound(loop, succeeds=allocating(succeeds))


def _succeeds(arrays: Any, node: Any, place: int) -> bool:
    """This holds the only ``try``, and must stay free of loops and branches.

    With one in or around the block, Numba misses some errors from Python 3.12 on, and the run would
    go on with a wrong result.
    """
    try:
        attempt(arrays, _borrowed(node), place)
    except Exception:
        return False
    return True
