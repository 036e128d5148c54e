"""Capturing a class that is in memory as the source text of a self-contained module.

That text is what actors and results folders receive. Nothing is pickled, and a run can be resumed
after the notebook that defined the class has gone. The text has everything that the class uses:
imports, the user's other functions and classes, and the current values of variables. The class
itself follows, as it was written.
"""

import __future__

import ast
import dataclasses
import dis
import hashlib
import inspect
import linecache
import sys
import sysconfig
import textwrap
import types
from collections.abc import Iterator
from typing import Any

import numpy as np

from .errors import InputError
from .plugins import ORIGIN
from .sources import find_definition, first_line, names_seen_by, no_source, parsed, text_around

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_HEAD = '"""The class {name} and what it uses, as adaptnet found them."""\n\n'
_HEAD += "from __future__ import annotations\n\nimport numpy as _numpy\n"


class Captured(str):
    """The name ``inputs/DIGEST.py:Class``, with the text of that file as ``source``.

    The file does not necessarily exist on disk.
    """

    source: str


def capture(kind: type) -> Captured:
    module = _Module(kind.__name__)
    module.bind(kind.__name__, kind)
    source = _HEAD.format(name=kind.__name__) + "".join(module.parts)
    name = Captured(f"inputs/{hashlib.sha256(source.encode()).hexdigest()[:12]}.py:{kind.__name__}")
    name.source = source
    return name


class _Module:
    def __init__(self, title: str) -> None:
        self.parts: list[str] = []
        self._title, self._bound = title, dict[str, Any]()

    def bind(self, name: str, value: Any) -> None:
        """Add the statements that give ``name`` this value."""
        if name in self._bound:
            if self._bound[name] is not value:
                raise InputError(
                    f"{self._title} uses two different things named {name}; rename one, or run "
                    "their cells again in order"
                )
            return
        self._bound[name], value = value, getattr(value, "py_func", value)
        if isinstance(value, types.ModuleType):
            self.parts.append(f"import {value.__name__} as {name}\n".replace(f" {name} as ", " "))
        elif _is_users_own(value) and value.__name__ == name:
            self._define(value)
        else:
            self.parts.append(f"{name} = {self._expression(value, name)}\n")

    def _define(self, thing: Any) -> None:
        text, tree, seen = _where_written(thing)
        # Python evaluated the default arguments and class attributes at the time of the definition,
        # from variables that may have changed since. So their expressions are replaced by their
        # values.
        replaced = [
            (node, self._expression(value, name))
            for node, name, value in _settled_parts(tree, thing)
            if not (isinstance(node, ast.Constant) and repr(node.value) == repr(value))
        ]
        # If a decorator has compiled the function, the text leaves the decorator out.
        was_compiled = self._bound[thing.__name__] is not thing
        start = tree.lineno if was_compiled else first_line(tree)
        body = textwrap.dedent("".join(_spliced(text, replaced)[start - 1 : tree.end_lineno]))
        code = compile(body, "", "exec", __future__.annotations.compiler_flag)
        for name in dict.fromkeys(_global_names(code)):
            if name in seen and not name.startswith("__") and name != "_numpy":
                self.bind(name, seen[name])
        self.parts.append(f"\n\n{ORIGIN}{start}\n{body.rstrip()}\n")
        if isinstance(thing, type):
            written = {name for _, name, _ in _settled_parts(tree, thing)}
            written |= {getattr(node, "name", "") for node in ast.walk(tree)}
            for name, value in vars(thing).items():
                if name not in written and not name.startswith(("__", "_abc_")):
                    self.parts.append(
                        f"{thing.__name__}.{name} = {self._expression(value, name)}\n"
                    )

    def _expression(self, value: Any, name: str) -> str:
        """Return Python code that evaluates to ``value``, the value of the variable ``name``."""
        if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufc":
            items = self._expression(value.ravel().tolist(), name)
            return f"_numpy.array({items}, {value.dtype.name!r}).reshape({value.shape})[()]"
        if isinstance(value, float | complex):
            return repr(value) if np.isfinite(value) else f"{type(value).__name__}('{value}')"
        if value is None or type(value) in (bool, int, str, bytes, range):
            return repr(value)
        if type(value) in (list, tuple):
            items = "".join(f"{self._expression(item, name)}, " for item in value).rstrip()
            return f"[{items}]" if isinstance(value, list) else f"({items})"
        if type(value) is dict:
            return f"dict({self._expression(list(value.items()), name)})"
        if _is_users_own(value):
            self.bind(value.__name__, self._bound.get(value.__name__, value))
            return str(value.__name__)
        if home := _home(value):
            return f"__import__({home!r}, fromlist=['']).{value.__name__}"
        raise InputError(
            f"{self._title} uses {name}, a {type(value).__name__}, which cannot be saved with it; "
            "make it in __init__, or use numbers, text and arrays"
        )


def _is_users_own(value: Any) -> bool:
    """Return whether ``value`` is a function or a class that is not from an installed library."""
    if not (inspect.isfunction(value) or isinstance(value, type)):
        return False
    if value.__module__.partition(".")[0] in sys.stdlib_module_names - {"__main__"}:
        return False
    file = getattr(sys.modules.get(value.__module__), "__file__", None) or ""
    return value.__module__ == "__main__" or not file.startswith(_LIBRARY_FOLDERS)


def _home(value: Any) -> str | None:
    """Return the name of a module from which ``value`` can be imported, or None."""
    name = getattr(value, "__name__", "")
    homes = getattr(value, "__module__", None), "numpy", "scipy.special"
    return next((h for h in homes if h and getattr(sys.modules.get(h), name, None) is value), None)


def _where_written(thing: Any) -> tuple[str, Any, dict[str, Any]]:
    """Return the file or cell that defines ``thing``, its syntax tree, and the names it sees."""
    if inspect.isfunction(thing):
        if (tree := find_definition(thing)) is None:
            raise no_source(thing.__qualname__)
        return text_around(thing), tree, names_seen_by(thing)
    seen = dict(vars(sys.modules.get(thing.__module__, sys)))
    methods = [method for method in _methods(thing).values() if find_definition(method)]
    for method in methods:
        seen |= names_seen_by(method)
    # A class without methods of its own has no line number to go by. The newest definition with its
    # name, in any cell or file, is used.
    texts = [text_around(method) for method in methods] or _texts_of(thing.__module__)
    line = methods[0].__code__.co_firstlineno if methods else None
    for text in texts:
        for node in reversed(list(ast.walk(parsed(text)))):
            if not (isinstance(node, ast.ClassDef) and node.name == thing.__name__):
                continue
            if line is None or node.lineno <= line <= (node.end_lineno or line):
                bases = zip(node.bases, thing.__bases__, strict=False)
                seen |= {name.id: base for name, base in bases if isinstance(name, ast.Name)}
                return text, node, seen
    raise no_source(thing.__name__)


def _texts_of(module: str) -> list[str]:
    """Return the text of a module's file, or else of a notebook's cells, newest first."""
    if file := getattr(sys.modules.get(module), "__file__", None):
        return ["".join(linecache.getlines(file))]
    kept = (entry for entry in reversed(linecache.cache.values()) if len(entry) == 4)
    return ["".join(entry[2]) for entry in kept if entry[1] is None]


def _methods(kind: type) -> dict[str, Any]:
    members = {k: getattr(v, "__func__", getattr(v, "fget", v)) for k, v in vars(kind).items()}
    own = f"{kind.__qualname__}."
    return {
        name: member
        for name, member in members.items()
        if inspect.isfunction(member) and member.__qualname__.startswith(own)
    }


def _settled_parts(tree: Any, thing: Any) -> Iterator[tuple[ast.expr, str, Any]]:
    """Yield the expression, name and value of each default argument and class attribute."""
    if isinstance(tree, ast.FunctionDef):
        defaults, given = thing.__defaults__ or (), tree.args
        names = [argument.arg for argument in (*given.posonlyargs, *given.args)][-len(defaults) :]
        yield from zip(given.defaults, names, defaults, strict=False)
        for argument, default in zip(given.kwonlyargs, given.kw_defaults, strict=True):
            if default is not None:
                yield default, argument.arg, thing.__kwdefaults__[argument.arg]
        return
    methods = _methods(thing)
    for node in tree.body:
        if isinstance(node, ast.FunctionDef) and node.name in methods:
            yield from _settled_parts(node, methods[node.name])
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            name = ast.unparse(node.targets[0] if isinstance(node, ast.Assign) else node.target)
            is_field = dataclasses.is_dataclass(thing) and isinstance(node.value, ast.Call)
            if name in vars(thing) and not is_field:
                yield node.value, name, vars(thing)[name]


def _global_names(code: types.CodeType) -> Iterator[str]:
    """Yield the global names that a code object, or any code nested in it, may look up."""
    for instruction in dis.get_instructions(code):
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            yield instruction.argval
    for inner in filter(inspect.iscode, code.co_consts):
        yield from _global_names(inner)


def _spliced(text: str, replaced: list[tuple[ast.expr, str]]) -> list[str]:
    """Return the lines of ``text`` with these expressions replaced, keeping all line numbers."""
    lines = [line.encode() for line in text.splitlines(keepends=True)]
    for node, new in sorted(replaced, key=lambda pair: (-pair[0].lineno, -pair[0].col_offset)):
        first, last = node.lineno - 1, (node.end_lineno or node.lineno) - 1
        joined = lines[first][: node.col_offset] + new.encode() + lines[last][node.end_col_offset :]
        lines[first : last + 1] = [joined, *[b"\n"] * (last - first)]
    return [line.decode() for line in lines]
