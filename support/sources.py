"""The source of a function or a class, whether it is in a file or in a notebook's cell."""

import ast
import contextlib
import copy
import functools
import linecache
from typing import Any

from .errors import InputError

# A module that has no file keeps its text in the global variable of this name.
SOURCE = "__adaptnet_source__"


@functools.lru_cache(maxsize=64)
def parsed(text: str) -> ast.Module:
    """Return the syntax tree of ``text``, or an empty tree if the text is not Python.

    The tree is cached, so the caller must not change it.
    """
    try:
        return ast.parse(text)
    except SyntaxError:
        return ast.Module([], [])


def text_around(function: Any) -> str:
    """Return the text of the file or cell that defines a function, or "" if it was not kept."""
    file, names = function.__code__.co_filename, function.__globals__
    return names.get(SOURCE) or "".join(linecache.getlines(file, names))


def first_line(node: ast.FunctionDef | ast.ClassDef) -> int:
    return min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])


def find_definition(function: Any) -> ast.FunctionDef | None:
    place = function.__code__.co_name, function.__code__.co_firstlineno
    for node in ast.walk(parsed(text_around(function))):
        if isinstance(node, ast.FunctionDef) and (node.name, first_line(node)) == place:
            return node
    return None


def definition_of(function: Any) -> ast.FunctionDef:
    """Return a copy of the function's syntax tree."""
    if (node := find_definition(function)) is None:
        raise no_source(function.__qualname__)
    return copy.deepcopy(node)


def no_source(name: str) -> InputError:
    return InputError(
        f"the source of {name} cannot be found; write it with def or class, in a file or in a "
        "notebook's cell that has no %%magic"
    )


def names_seen_by(function: Any) -> dict[str, Any]:
    """Return a function's globals, and the variables that it uses from outer functions."""
    names = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # A variable that has no value yet is left out.
            names[name] = cell.cell_contents
    return names
