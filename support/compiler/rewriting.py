"""Rewriting the syntax tree of one of a user's functions, so that it suits Numba and the arena."""

import ast
import builtins
import inspect
import re
import struct
import types
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from ..sources import definition_of, names_seen_by
from . import payloads
from .declaration import RNG, Declaration, field_of
from .formulas import Formula, Operand, evaluator, numpy_class
from .numpy_gaps import IN_ARENA, power, reduction, sort_along
from .operations import dot, fitting, in_place, set_item
from .rng import Rng

ARENA = "_arena"
_ABSENT = object()
_NAMES = ast.Name, ast.Tuple, ast.List, ast.Starred  # Assigning to these changes no array.
_SIGNS: dict[type, str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
    **{ast.USub: "-", ast.Invert: "~"},
}
_ELEMENTWISE: dict[tuple[Any, int], Formula] = {
    (abs, 1): Formula("np.abs({})"),
    (np.round, 1): Formula("np.round({})", each="np.rint({})"),
    (np.around, 1): Formula("np.round({})", each="np.rint({})"),
    (np.clip, 3): Formula("np.minimum(np.maximum({}, {}), {})", promotes=True),
    (np.where, 3): Formula("np.where({}, {}, {})", each="({1} if {0} else {2})"),
}
_ARRAY_METHODS = {"round", "clip", "dot", "copy", "sum", "prod", "mean", "max", "min", "var", "std"}
# For each function, this is the position of the dtype argument when it is not given as a keyword.
_TYPE_PLACES = {"astype": 0, "view": 0, "zeros": 1, "ones": 1, "empty": 1, "array": 1, "asarray": 1}


class Whole(Protocol):
    """The parts of a ``Translation`` that its rewriter uses."""

    declaration: Declaration
    read: set[str]
    assigned: set[str]
    written: set[str]
    has_side_effects: bool
    hands_self_on: bool

    def translated(self, function: Any, is_method: bool = False) -> Callable[..., Any]: ...
    def users_function(self, value: Any) -> Any: ...
    def constant(self, value: Any) -> Any: ...
    def note(self, *values: Any) -> None: ...


class Rewriter(ast.NodeTransformer):
    def __init__(
        self, whole: Whole, function: Any, is_method: bool, namespace: dict[str, Any]
    ) -> None:
        self._whole, self._namespace = whole, namespace
        self._kind, self._constants = whole.declaration.kind, whole.declaration.constants
        self._self = function.__code__.co_varnames[0] if is_method else None
        self._tree, self._outer = definition_of(function), names_seen_by(function)
        self._locals = {
            node.arg if isinstance(node, ast.arg) else node.id
            for node in ast.walk(self._tree)
            if isinstance(node, ast.arg)
            or (isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store))
        }
        self._stored: list[str] = []  # These are the attributes that the current statement assigns.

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
            self._note_changes(node)
        uses = [node for node in ast.walk(tree) if self._is_self(node)]
        owners = [n.value for n in ast.walk(tree) if isinstance(n, ast.Attribute)]
        self._whole.hands_self_on |= any(use not in owners for use in uses)
        self.generic_visit(tree)
        return ast.fix_missing_locations(tree)

    def _note_changes(self, node: ast.AST) -> None:
        """Record what a call may change. Only that state is copied so that a call can be undone."""
        is_store = isinstance(getattr(node, "ctx", None), ast.Store)
        if is_store and isinstance(node, ast.Attribute) and self._is_self(node.value):
            self._whole.assigned.add(node.attr)
        elif isinstance(node, ast.AugAssign) or (is_store and not isinstance(node, _NAMES)):
            root = getattr(node, "target", node)
            while isinstance(root, ast.Subscript):
                root = root.value
            if isinstance(root, ast.Attribute) and self._is_self(root.value):
                self._whole.written.add(root.attr)
            else:
                self._whole.has_side_effects = True
        elif isinstance(node, ast.Expr):
            self._whole.has_side_effects |= not isinstance(node.value, ast.Constant)
        elif isinstance(node, ast.Call):
            # ``nin`` is the number of a ufunc's inputs. Any further argument is an output.
            inputs = getattr(self._known(node.func), "nin", len(node.args))
            has_out = len(node.args) > inputs or any(k.arg == "out" for k in node.keywords)
            self._whole.has_side_effects |= has_out

    # Names and attributes

    def _name_for(self, value: Any, place: ast.AST) -> ast.Name:
        name = f"_{getattr(value, '__name__', 'value')}_{len(self._namespace)}"
        self._namespace[name] = value
        return ast.copy_location(ast.Name(name, ast.Load()), place)

    def _call(self, function: Any, arguments: list[Any], place: ast.AST) -> ast.Call:
        return ast.copy_location(ast.Call(self._name_for(function, place), arguments, []), place)

    def _arena_call(self, function: Any, arguments: list[Any], place: ast.AST) -> ast.Call:
        return self._call(function, [ast.Name(ARENA, ast.Load()), *arguments], place)

    def _is_self(self, node: ast.AST) -> bool:
        return isinstance(node, ast.Name) and node.id == self._self

    def _global(self, node: ast.AST) -> Any:
        """Return the value of a global name, or of an attribute of a global module or class."""
        if isinstance(node, ast.Name) and node.id not in self._locals:
            return self._outer.get(node.id, _ABSENT)
        if isinstance(node, ast.Attribute):
            owner = self._global(node.value)
            if isinstance(owner, types.ModuleType | type):
                return getattr(owner, node.attr, _ABSENT)
        return _ABSENT

    def _known(self, node: ast.AST) -> Any:
        """Return the value of an expression if it is known before the run, or else ``_ABSENT``."""
        if isinstance(node, ast.Constant):
            return node.value
        if isinstance(node, ast.Attribute) and self._is_self(node.value):
            return self._constants.get(node.attr, _ABSENT)
        value = self._global(node)
        is_free = value is _ABSENT and isinstance(node, ast.Name) and node.id not in self._locals
        return getattr(builtins, ast.unparse(node), _ABSENT) if is_free else value

    def _dtype(self, node: ast.AST) -> np.dtype | None:
        """Return the real dtype that an expression such as ``"<i2"`` names, or None."""
        try:
            value = self._known(node)
            dtype = np.dtype(value) if isinstance(value, str | type | np.dtype) else None
        except TypeError:
            return None
        self._whole.note(str(dtype))
        return dtype if dtype is not None and dtype.isnative and dtype.kind in "biuf" else None

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        if not isinstance(node.value, bytes):
            return node
        octets = self._whole.constant(np.frombuffer(node.value, np.uint8).copy())
        return self._call(payloads.as_payload, [self._name_for(octets, node)], node)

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
            self._stored.append(field_of(node.attr))
            return ast.copy_location(ast.Name(f"_new_{self._stored[-1]}", ast.Store()), node)
        if self._constants.get(node.attr) is Rng:
            self._whole.written.add(RNG)
            node.attr = RNG
        elif node.attr in self._constants:
            return self._name_for(self._whole.constant(self._constants[node.attr]), node)
        elif isinstance(member := getattr(self._kind, node.attr, None), property):
            return self._arena_call(self._whole.translated(member.fget, True), [node.value], node)
        self._whole.read.add(node.attr)
        node.attr = field_of(node.attr)
        return node

    # Assignments

    def visit_Assign(self, node: ast.Assign) -> list[ast.stmt]:
        """Rewrite an assignment so that the new value's type and shape are checked.

        ``self.x = v`` becomes ``_new_x = v``, followed by ``self.x = fitting(self.x, _new_x)``.
        """
        self._stored = []
        self.generic_visit(node)
        target = node.targets[0]
        if len(node.targets) == 1 and isinstance(target, ast.Subscript):
            arguments = [target.value, _as_value(target.slice), ast.Name("_item", ast.Load())]
            node.targets = [ast.Name("_item", ast.Store())]
            setting = ast.Expr(self._arena_call(set_item, arguments, node))
            return [node, ast.copy_location(setting, node)]
        after, name = "", self._name_for(fitting, node).id
        for stored in self._stored:
            after += (
                f"{self._self}.{stored} = {name}({ARENA}, {self._self}.{stored}, _new_{stored})\n"
            )
        return [node, *_statements(after, node)]

    def visit_AugAssign(self, node: ast.AugAssign) -> list[ast.stmt] | ast.AST:
        """Rewrite ``x += v`` as ``x = in_place(x, x + v)``, so that ``x + v`` is one formula."""
        is_whole = isinstance(node.target, ast.Name) or self._is_self(node.target.value)
        # Slices are rewritten too. In ``x[1:] += x[:-1]``, Numba's own ``+=`` would read elements
        # that it has already overwritten.
        is_slice = any(isinstance(part, ast.Slice) for part in ast.walk(node.target))
        if not (is_whole or is_slice):
            return self.generic_visit(node)
        old, again = (_statements(ast.unparse(node.target), node)[0].value for _ in range(2))  # type: ignore[attr-defined]
        new = ast.copy_location(ast.BinOp(again, node.op, node.value), node)
        value = self._call(in_place, [old, new], node)
        return self.visit_Assign(ast.copy_location(ast.Assign([node.target], value), node))

    def visit_AnnAssign(self, node: ast.AnnAssign) -> list[ast.stmt]:
        if node.value is None:
            return _statements("pass", node)
        return self.visit_Assign(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_For(self, node: ast.For) -> ast.AST:
        # The loop's target is not rewritten, so an attribute that is the target is assigned
        # directly.
        target = node.target
        node.target = ast.Name("_", ast.Store())
        self.generic_visit(node)
        node.target = target
        return node

    # Arithmetic

    def _operation(self, node: ast.AST) -> tuple[Formula, list[ast.expr]] | None:
        """Return an expression's outermost operation and its operands, if it is elementwise."""
        if isinstance(node, ast.BinOp) and type(node.op) in _SIGNS:
            sign = _SIGNS[type(node.op)]
            return Formula(f"({{}} {sign} {{}})", promotes=True), [node.left, node.right]
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
            if re.fullmatch(r"-?[\d.]+", exponent := ast.unparse(node.right)):
                exponent = str(float(exponent)) if exponent[0] == "-" else exponent
                return Formula(f"({{}} ** {exponent})"), [node.left]
        elif isinstance(node, ast.UnaryOp) and type(node.op) in _SIGNS:
            return Formula(f"({_SIGNS[type(node.op)]}{{}})", promotes=True), [node.operand]
        elif isinstance(node, ast.Compare) and len(node.ops) == 1 and type(node.ops[0]) in _SIGNS:
            return Formula(f"({{}} {_SIGNS[type(node.ops[0])]} {{}})"), [
                node.left,
                *node.comparators,
            ]
        elif isinstance(node, ast.Call) and not node.keywords:
            return self._elementwise_call(node)
        return None

    def _elementwise_call(self, node: ast.Call) -> tuple[Formula, list[ast.expr]] | None:
        function, arguments = self._as_function(node)
        if any(isinstance(x, ast.Starred) or self._known(x) is None for x in arguments):
            return None
        if (
            isinstance(node.func, ast.Attribute)
            and node.func.attr == "astype"
            and len(node.args) == 1
        ):
            return _cast("{}.astype(%s)", self._dtype(node.args[0]), node.func.value)
        if isinstance(function, type) and issubclass(function, np.number) and len(arguments) == 1:
            return _cast("%s({})", self._dtype(node.func), arguments[0])
        name = getattr(function, "__name__", "")
        if vars(np).get(name) is function and isinstance(function, np.ufunc):
            is_plain = (function.nin, function.nout, function.signature) == (
                len(arguments),
                1,
                None,
            )
            blanks = ", ".join(["{}"] * len(arguments))
            return (Formula(f"np.{name}({blanks})"), arguments) if is_plain else None
        found = callable(function) and _ELEMENTWISE.get((function, len(arguments)))
        return (found, arguments) if found else None

    def _fused(self, node: ast.expr) -> ast.expr:
        """Return a call of one formula for all the outer elementwise operations of ``node``."""
        operands: list[ast.expr] = []

        def part(node: ast.expr) -> Formula | Operand:
            if isinstance(node, ast.Constant) and re.fullmatch(r"[\d.e+-]+", repr(node.value)):
                return Formula(repr(node.value))
            if found := self._operation(node):
                return found[0]._replace(parts=tuple(map(part, found[1])))
            called = node.func if isinstance(node, ast.Call) else node
            is_weak = self._is_self(getattr(node, "value", node)) or self._known(called) is float
            is_weak |= type(self._known(node)) is float
            operands.append(self.visit(node))
            return Operand(len(operands) - 1, is_weak)

        formula = part(node)
        if not operands:
            return self.generic_visit(node)  # type: ignore[return-value]
        self._whole.note(repr(formula))
        return self._arena_call(evaluator(formula), [ast.Tuple(operands, ast.Load())], node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        if self._operation(node):
            return self._fused(node)
        if isinstance(node.op, ast.Pow) and ast.unparse(node.right).startswith("-"):
            # Multiplying the exponent by 1.0 makes 2 ** -n a float, as it is in Python.
            node.right = ast.BinOp(node.right, ast.Mult(), ast.Constant(1.0))
        self.generic_visit(node)
        if isinstance(node.op, ast.MatMult):
            return self._arena_call(dot, [node.left, node.right], node)
        return self._call(power, [node.left, node.right], node)

    def visit_UnaryOp(self, node: ast.UnaryOp | ast.Compare) -> ast.AST:
        return self._fused(node) if self._operation(node) else self.generic_visit(node)

    visit_Compare = visit_UnaryOp

    def visit_If(self, node: ast.If | ast.IfExp | ast.While) -> ast.AST:
        """Rewrite a branch. A comparison in its test compares numbers, so it needs no formula."""
        test, node.test = node.test, ast.Constant(True)
        self.generic_visit(node)
        node.test = self.generic_visit(test) if isinstance(test, ast.Compare) else self.visit(test)  # type: ignore[assignment]
        return node

    visit_IfExp = visit_While = visit_If

    # Calls

    def _as_function(self, node: ast.Call) -> tuple[Any, list[ast.expr]]:
        """Return a call's function and arguments. ``x.mean()`` is treated as ``np.mean(x)``."""
        called, function = node.func, self._known(node.func)
        if function is _ABSENT and isinstance(called, ast.Attribute):
            is_own = self._is_self(called.value) or ast.unparse(called.value) == "super()"
            if called.attr in _ARRAY_METHODS and not is_own:
                return getattr(np, called.attr), [called.value, *node.args]
        return function, node.args

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if self._operation(node):
            return self._fused(node)
        function, arguments = self._as_function(node)
        if other := reduction(function, node, len(arguments)):
            return self._call(other, list(map(self.visit, arguments)), node)
        keywords = {keyword.arg: keyword.value for keyword in node.keywords}
        found = (
            self._own_function(node)
            or self._stand_in(function, arguments, keywords)
            or self._of_bytes(node, function, keywords)
        )
        if found is None:
            self._name_types(node)
            return self.generic_visit(node)
        call = self._arena_call(found[0], list(map(self.visit, found[1])), node)
        call.keywords = [ast.keyword(name, self.visit(value)) for name, value in keywords.items()]
        return call

    # Each of the next three methods returns None, or a replacement function that takes the arena
    # together with the call's other arguments. A method removes from ``keywords`` the keywords that
    # it has dealt with.

    def _own_function(self, node: ast.Call) -> tuple[Any, list[ast.expr]] | None:
        called = node.func
        if function := self._whole.users_function(self._known(called)):
            return self._whole.translated(function), node.args
        if not isinstance(called, ast.Attribute):
            return None
        classes = self._kind.__mro__
        if self._self and ast.unparse(called.value) == "super()":
            classes = classes[classes.index(self._outer["__class__"]) + 1 :]
        elif not self._is_self(called.value):
            is_drawn = called.attr in vars(Rng) and self._global(called) is _ABSENT
            method = vars(Rng)[called.attr] if is_drawn else None
            return method and (self._whole.translated(method), [called.value, *node.args])
        member = next((vars(c)[called.attr] for c in classes if called.attr in vars(c)), None)
        if isinstance(member, staticmethod):
            function = getattr(member.__func__, "py_func", member.__func__)
            return (
                (self._whole.translated(function), node.args)
                if inspect.isfunction(function)
                else None
            )
        if inspect.isfunction(member) and self._self:
            return self._whole.translated(member, True), [
                ast.Name(self._self, ast.Load()),
                *node.args,
            ]
        return None

    def _stand_in(
        self, function: Any, arguments: list[ast.expr], keywords: dict[Any, ast.expr]
    ) -> tuple[Any, list[ast.expr]] | None:
        if function is np.sort and len(arguments) == 1 and keywords.keys() <= {"axis"}:
            axis = ast.unparse(keywords.get("axis", ast.Constant(-1)))
            if axis in ("-1", "0", "1"):
                keywords.clear()
                return sort_along(int(axis)), arguments
        is_plain = keywords.keys() <= ({"count"} if function is np.unpackbits else set())
        other = is_plain and callable(function) and IN_ARENA.get((function, len(arguments)))
        if not other or any(isinstance(argument, ast.Starred) for argument in arguments):
            return None
        self._whole.note(function)
        if function in (np.concatenate, np.hstack) and isinstance(
            arguments[0], ast.List | ast.Tuple
        ):
            # People write lists such as [u, [d]], but Numba needs a tuple of arrays.
            parts = [
                self._arena_call(IN_ARENA[np.hstack, 1], [ast.Tuple(x.elts, ast.Load())], x)
                if isinstance(x, ast.List)
                else x
                for x in arguments[0].elts
            ]
            arguments = [ast.Tuple(parts, ast.Load())]
        return other, arguments

    def _of_bytes(
        self, node: ast.Call, function: Any, keywords: dict[Any, ast.expr]
    ) -> tuple[Any, list[ast.expr]] | None:
        if isinstance(node.func, ast.Attribute) and node.func.attr == "tobytes" and not node.args:
            values = node.func.value
            if isinstance(values, ast.Call) and len(values.args) == 1:
                if self._known(values.func) is np.float16:
                    return payloads.to_half_bytes, values.args
                is_cast = isinstance(values.func, ast.Attribute) and values.func.attr == "astype"
                if is_cast and self._dtype(values.args[0]) == np.float16:
                    return payloads.to_half_bytes, [values.func.value]  # type: ignore[attr-defined]
            return payloads.to_bytes, [values]
        if function is np.frombuffer and node.args:
            named = node.args[1:2] or [keywords.get("dtype", ast.Constant("f8"))]
            if (dtype := self._dtype(named[0])) is not None:
                keywords.pop("dtype", None)
                return payloads.from_bytes(dtype), [node.args[0], *node.args[2:]]
        if (
            any(function is f for f in (struct.pack, struct.unpack, struct.unpack_from))
            and node.args
        ):
            self._whole.note(function, form := str(self._known(node.args[0])))
            other = payloads.struct_function(function.__name__, form)
            return other and (other, node.args[1:])
        return None

    def _name_types(self, node: ast.Call) -> None:
        """Replace dtypes such as ``"<i2"`` or ``float`` by NumPy's classes, which Numba knows."""

        def named(value: ast.expr) -> ast.expr:
            dtype = self._dtype(value)
            return value if dtype is None else self._name_for(dtype.type, value)

        place = _TYPE_PLACES.get(getattr(node.func, "attr", ""), len(node.args))
        node.args[place : place + 1] = map(named, node.args[place : place + 1])
        for keyword in node.keywords:
            keyword.value = named(keyword.value) if keyword.arg == "dtype" else keyword.value


def _cast(
    whole: str, dtype: np.dtype | None, value: ast.expr
) -> tuple[Formula, list[ast.expr]] | None:
    """Return the formula and the operand for a cast to ``dtype``, or None if there is no formula.

    A value is cast to a narrow integer by way of int64, so that a float wraps around as in NumPy.
    """
    if dtype is None or dtype == np.float16:
        return None
    name = numpy_class(dtype)
    each = (
        f"{name}(np.int64({{}}))" if dtype.kind in "iu" and dtype.itemsize < 8 else f"{name}({{}})"
    )
    return Formula(whole % name, each=each), [value]


def _as_value(index: ast.expr) -> ast.expr:
    """Return an index as an expression that can be an argument: ``a:b`` becomes a ``slice``."""
    if isinstance(index, ast.Tuple):
        return ast.Tuple([_as_value(part) for part in index.elts], ast.Load())
    if not isinstance(index, ast.Slice):
        return index
    parts = [index.lower, index.upper, index.step][: 3 if index.step else 2]
    return ast.Call(ast.Name("_slice", ast.Load()), [x or ast.Constant(None) for x in parts], [])


def _statements(text: str, place: ast.AST) -> list[ast.stmt]:
    statements = ast.parse(text).body
    for statement in statements:
        for node in ast.walk(statement):
            ast.copy_location(node, place)
    return statements
