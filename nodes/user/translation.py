"""A user's methods, rewritten as plain functions that Numba can compile.

``self`` becomes a structure with a field for each attribute of the state. Other methods, and the
user's own functions, become compiled calls. Constants are compiled in. Lines keep their numbers.
The method that the round calls takes an array before ``self``, and writes its answer there.
"""

import ast
import hashlib
import inspect
import re
import sys
import types
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from ...support.kernels.compiling import ALLOCATING
from ...support.sources import definition_of, names_seen_by
from .answer import write_answers
from .declaration import Declaration
from .numpy_gaps import power, stand_in
from .operations import dot, fitting

_LIBRARIES = {"numpy", "scipy", "numba", "adaptnet", *sys.stdlib_module_names}
_ABSENT = object()


class Translation:
    """The method ``name``, with all that it calls. ``fields`` are the types of the state."""

    def __init__(self, declaration: Declaration, name: str, fields: tuple[Any, ...]) -> None:
        self.declaration = declaration
        self._functions: dict[Any, Any] = {}
        self._hash = hashlib.sha256(repr(fields).encode())
        self.function = self.translated(getattr(declaration.kind, name), True, is_outermost=True)
        # Of all that the machine code depends on. It tells these functions from other versions.
        self.digest = self._hash.hexdigest()[:16]
        for number, function in enumerate(self._functions.values()):
            function.__module__ = __name__
            function.__qualname__ = f"{function.__name__}_{number}_{self.digest}"

    def translated(
        self, function: Any, is_method: bool = False, is_outermost: bool = False
    ) -> Callable[..., Any]:
        if (key := (function, is_outermost)) not in self._functions:
            namespace: dict[str, Any] = {}
            made = self._functions[key] = types.FunctionType((lambda: 0).__code__, namespace)
            tree = _Rewriter(self, function, is_method, namespace).rewritten()
            defaults = _with_plain_arguments(tree, function)
            self.note(ast.dump(tree), defaults)
            if is_outermost:
                write_answers(tree, namespace)
            module = compile(ast.Module([tree], []), function.__code__.co_filename, "exec")
            (made.__code__,) = filter(inspect.iscode, module.co_consts)
            made.__name__, made.__defaults__ = tree.name, defaults
            register_jitable(boundscheck=True, **ALLOCATING)(made)
        return self._functions[key]

    def constant(self, value: Any) -> Any:
        """What compiled code is to see in place of a global value."""
        value = getattr(value, "py_func", value)  # the user may have compiled it already
        if inspect.isfunction(value) and str(value.__module__).partition(".")[0] not in _LIBRARIES:
            return self.translated(value)
        self.note(value)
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


class _Rewriter(ast.NodeTransformer):
    def __init__(
        self, whole: Translation, function: Any, is_method: bool, namespace: dict[str, Any]
    ) -> None:
        self._whole, self._function, self._namespace = whole, function, namespace
        self._kind = whole.declaration.kind
        self._self = function.__code__.co_varnames[0] if is_method else None
        self._tree, self._outer = definition_of(function), names_seen_by(function)
        self._locals = {
            node.arg if isinstance(node, ast.arg) else node.id
            for node in ast.walk(self._tree)
            if isinstance(node, ast.arg)
            or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
        }
        self._stored: list[str] = []  # the attributes that the current statement assigns

    def rewritten(self) -> ast.FunctionDef:
        tree = self._tree
        tree.decorator_list, tree.args.defaults = [], []
        tree.args.kw_defaults = [None] * len(tree.args.kwonlyargs)
        # From Python 3.14 on, an annotation is compiled into a function of its own.
        for node in ast.walk(tree):
            if isinstance(node, ast.arg):
                node.annotation = None
            elif isinstance(node, ast.FunctionDef):
                node.returns = None
        self.generic_visit(tree)
        return ast.fix_missing_locations(tree)

    def _name_for(self, value: Any, place: ast.AST) -> ast.Name:
        name = f"_{getattr(value, '__name__', 'value')}_{len(self._namespace)}"
        self._namespace[name] = value
        return ast.copy_location(ast.Name(name, ast.Load()), place)

    def _call(self, function: Any, arguments: list[Any], place: ast.AST) -> ast.Call:
        return ast.copy_location(ast.Call(self._name_for(function, place), arguments, []), place)

    def _is_self(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node.id == self._self

    def _global(self, node: ast.AST) -> Any:
        """The value of a global name, or of something in a module or a class that one names."""
        if isinstance(node, ast.Name) and node.id not in self._locals:
            return self._outer.get(node.id, abs if node.id == "abs" else _ABSENT)
        if isinstance(node, ast.Attribute):
            owner = self._global(node.value)
            if isinstance(owner, types.ModuleType | type):
                return getattr(owner, node.attr, _ABSENT)
        return _ABSENT

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if (value := self._global(node)) is not _ABSENT:
            self._namespace[node.id] = self._whole.constant(value)
        return node

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if (value := self._global(node)) is not _ABSENT:
            return self._name_for(self._whole.constant(value), node)
        if not self._is_self(node.value):
            return self.generic_visit(node)
        if isinstance(node.ctx, ast.Store):
            self._stored.append(node.attr)
            return ast.copy_location(ast.Name(f"_new_{node.attr}", ast.Store()), node)
        if node.attr in (constants := self._whole.declaration.constants):
            return self._name_for(self._whole.constant(constants[node.attr]), node)
        if isinstance(member := getattr(self._kind, node.attr, None), property):
            return self._call(self._whole.translated(member.fget, True), [node.value], node)
        return node

    def visit_Assign(self, node: ast.Assign | ast.AugAssign) -> list[ast.stmt]:
        """``self.x = v`` becomes ``_new_x = v``, and then ``self.x = fitting(self.x, _new_x)``."""
        self._stored = []
        self.generic_visit(node)
        before, after = "", ""
        for name in self._stored:
            old, new = f"{self._self}.{name}", f"_new_{name}"
            before += f"{new} = {old}\n" * isinstance(node, ast.AugAssign)
            after += f"{old} = {self._name_for(fitting, node).id}({old}, {new})\n"
        return [*_statements(before, node), node, *_statements(after, node)]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt]:
        return self.visit_Assign(node)

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        if node.value is None:
            return _statements("pass", node)
        return self.visit_Assign(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_For(self, node: ast.For) -> ast.AST:
        target = node.target  # an attribute there is stored as it is
        node.target = ast.Name("_", ast.Store())
        self.generic_visit(node)
        node.target = target
        return node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if isinstance(node.op, ast.MatMult):
            return self._call(dot, [node.left, node.right], node)
        if isinstance(node.op, ast.Pow) and not isinstance(node.right, ast.Constant):
            if re.fullmatch(r"-\d+", exponent := ast.unparse(node.right)):
                node.right = ast.Constant(float(exponent))
            else:
                return self._call(power, [node.left, node.right], node)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if replaced := self._with_stand_in(node):
            return replaced
        callee, first = self._callee(node.func)
        node.func = self.visit(node.func) if callee is None else self._name_for(callee, node)
        node.args = [*first, *map(self.visit, node.args)]
        node.keywords = [self.visit(keyword) for keyword in node.keywords]
        return node

    def _with_stand_in(self, node: ast.Call) -> ast.Call | None:
        """``x.mean(axis=1)`` counts as ``np.mean(x, axis=1)``."""
        called, arguments = node.func, node.args
        function = self._global(called)
        if function is _ABSENT and isinstance(called, ast.Attribute):
            if self._is_self(called.value) or ast.unparse(called.value) == "super()":
                return None
            function, arguments = vars(np).get(called.attr), [called.value, *arguments]
        if (other := stand_in(function, node, len(arguments))) is None:
            return None
        return self._call(other, list(map(self.visit, arguments)), node)

    def _callee(self, called: ast.expr) -> tuple[Any, list[ast.expr]]:
        """The function to call in its place, if any, and the arguments to put first."""
        if any(self._global(called) is product for product in (np.dot, np.matmul)):
            return dot, []
        if not isinstance(called, ast.Attribute):
            return None, []
        if self._is_self(called.value):
            classes = self._kind.__mro__
        elif self._self and ast.unparse(called.value) == "super()":
            classes = self._kind.__mro__[self._kind.__mro__.index(self._outer["__class__"]) + 1 :]
        else:
            return (dot, [self.visit(called.value)]) if called.attr == "dot" else (None, [])
        member = next((vars(c)[called.attr] for c in classes if called.attr in vars(c)), None)
        if isinstance(member, staticmethod):
            return self._whole.constant(member.__func__), []
        if inspect.isfunction(member) and self._self:
            return self._whole.translated(member, True), [ast.Name(self._self, ast.Load())]
        return None, []


def _with_plain_arguments(tree: ast.FunctionDef, function: Any) -> tuple[Any, ...]:
    """Make positional-only and keyword-only arguments ordinary ones, and give their defaults."""
    arguments, defaults = tree.args, function.__defaults__ or ()
    arguments.posonlyargs, arguments.args = [], [*arguments.posonlyargs, *arguments.args]
    if arguments.vararg is None:
        for argument in arguments.kwonlyargs:
            if defaults or argument.arg in (function.__kwdefaults__ or {}):
                defaults += ((function.__kwdefaults__ or {}).get(argument.arg),)
        arguments.args += arguments.kwonlyargs
        arguments.kwonlyargs, arguments.kw_defaults = [], []
    return defaults


def _statements(text: str, place: ast.AST) -> list[ast.stmt]:
    statements = ast.parse(text).body
    for statement in statements:
        for node in ast.walk(statement):
            ast.copy_location(node, place)
    return statements
