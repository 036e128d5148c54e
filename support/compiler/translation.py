"""Translating a user's method, and all that it calls, into functions that Numba can compile.

``self`` becomes a structure with a field for each attribute of the state. Calls of other methods
and of the user's own functions become compiled calls that pass the arena on. Constants are compiled
into the code, and every line keeps its number. The method that the round calls writes its answer to
an array.
"""

import ast
import hashlib
import inspect
import sys
import types
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..kernels.compiling import checking_indices
from .answer import write_answers
from .declaration import RNG, Declaration
from .rewriting import ARENA, Rewriter

_LIBRARIES = {"numpy", "scipy", "numba", "adaptnet", *sys.stdlib_module_names}


class Method(NamedTuple):
    """A method that adaptnet calls."""

    name: str
    arguments: tuple[str, ...]  # These follow ``self``, and are passed by position.
    extras: tuple[str, ...] = ()  # The method may also ask for these arguments by name.


class Translation:
    """The translation of one method of a user's class.

    The attribute ``function`` is the result. It takes the array for the answer, the arena,
    ``self``, the method's arguments and all of its extras.
    """

    def __init__(self, declaration: Declaration, method: Method) -> None:
        self.declaration = declaration
        self.read: set[str] = set()  # The method reads these attributes.
        self.assigned: set[str] = set()  # The method gives these attributes a new value.
        self.written: set[str] = set()  # The method changes these attributes in place.
        # This is true if the method may change an array through another name.
        self.has_side_effects = False
        # This is true if the method passes ``self`` to a function or gives it another name, after
        # which anything may happen to the state.
        self.hands_self_on = False
        self._functions: dict[Any, Any] = {}
        self._hash = hashlib.sha256(repr([declaration.fields, method]).encode())
        self.function = self.translated(getattr(declaration.kind, method.name), True, method)
        # The digest covers everything that the machine code depends on. It distinguishes these
        # functions from other versions of them in the cache.
        self.digest = self._hash.hexdigest()[:16]
        for number, function in enumerate(self._functions.values()):
            function.__module__ = __name__
            function.__qualname__ = f"{function.__name__}_{number}_{self.digest}"

    @property
    def changed_in_place(self) -> set[str]:
        """The arrays of the state whose elements a call may change."""
        arrays = {name for name, _, axes in self.declaration.fields if axes}
        if self.hands_self_on:
            return arrays
        return arrays & (self.written | self.read if self.has_side_effects else self.written)

    @property
    def changed(self) -> set[str]:
        """All the attributes of the state that a call may change."""
        if self.hands_self_on:
            return set(self.declaration.state)
        return self.assigned | self.changed_in_place

    @property
    def may_change_arguments(self) -> bool:
        return self.has_side_effects or bool(self.changed_in_place - {RNG})

    def translated(
        self,
        function: Any,
        is_method: bool = False,
        outermost: Method | None = None,
        takes_arena: bool = True,
    ) -> Callable[..., Any]:
        if (key := (function, outermost, takes_arena)) not in self._functions:
            namespace: dict[str, Any] = {ARENA: None, "_slice": slice}
            made = self._functions[key] = types.FunctionType((lambda: 0).__code__, namespace)
            tree = Rewriter(self, function, is_method, namespace).rewritten()
            defaults = _with_plain_arguments(tree, function, outermost)
            tree.args.args[:0] = [ast.arg(ARENA)] * takes_arena
            self.note(ast.dump(tree), defaults)
            if outermost:
                write_answers(tree, namespace)
            module = ast.fix_missing_locations(ast.Module([tree], []))
            code = compile(module, function.__code__.co_filename, "exec")
            (made.__code__,) = filter(inspect.iscode, code.co_consts)
            made.__name__, made.__defaults__ = tree.name, defaults
            checking_indices(made)
        return self._functions[key]

    def users_function(self, value: Any) -> Any:
        """Return the Python function if ``value`` is one of the user's own functions, or None."""
        value = getattr(value, "py_func", value)  # The user may have compiled it already.
        is_own = inspect.isfunction(value) and str(value.__module__).split(".")[0] not in _LIBRARIES
        return value if is_own else None

    def constant(self, value: Any) -> Any:
        """Return what compiled code should see in place of a global value."""
        if function := self.users_function(value):
            return self.translated(function, takes_arena=False)
        self.note(value := getattr(value, "py_func", value))
        return value

    def note(self, *values: Any) -> None:
        for value in values:
            if isinstance(value, tuple):
                self.note(len(value), *value)
            elif isinstance(value, np.ndarray):
                self.note(value.shape, value.dtype.str, value.tobytes())
            else:
                is_named = hasattr(value, "__name__")
                text = (getattr(value, "__module__", ""), value.__name__) if is_named else value
                self._hash.update(repr(text).encode())


def _with_plain_arguments(
    tree: ast.FunctionDef, function: Any, outermost: Method | None
) -> tuple[Any, ...]:
    """Make positional-only and keyword-only arguments ordinary ones, and return the defaults.

    In the ``outermost`` method, all the extras follow the fixed arguments, whether or not the
    method has asked for them.
    """
    arguments, parameters = tree.args, inspect.signature(function, follow_wrapped=False).parameters
    arguments.posonlyargs, arguments.args = [], [*arguments.posonlyargs, *arguments.args]
    if arguments.vararg is None:
        arguments.args += arguments.kwonlyargs
        arguments.kwonlyargs, arguments.kw_defaults = [], []
    names = rest = [argument.arg for argument in arguments.args]
    if outermost:
        given, later = names[: 1 + len(outermost.arguments)], names[1 + len(outermost.arguments) :]
        rest = [name for name in later if name not in outermost.extras]
        extras = [name if name in later else f"_unasked_{name}" for name in outermost.extras]
        arguments.args = [ast.arg(name) for name in (*given, *extras, *rest)]
    defaults: tuple[Any, ...] = ()
    for default in (parameters[name].default for name in rest):
        if defaults or default is not inspect.Parameter.empty:
            defaults += (None if default is inspect.Parameter.empty else default,)
    return defaults
