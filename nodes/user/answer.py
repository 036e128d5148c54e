"""Writing what a user's method returns straight to where the round wants it.

Numba would allocate an array for ``return e * u / (u @ u)``, which takes longer than the
arithmetic. So the sums and products at the top of that expression become one loop over the answer.
"""

import ast
import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types

from ...support.kernels.compiling import compiled_as
from .operations import generated, put, require

_ARITHMETIC = ast.Add, ast.Sub, ast.Mult, ast.Div, ast.USub


def write_answers(method: ast.FunctionDef, namespace: dict[str, Any]) -> None:
    """Give the method a first argument, which each ``return`` fills. Without one it raises."""

    class Returns(ast.NodeTransformer):
        def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
            return node  # an inner function returns to the user's own code

        def visit_Return(self, node: ast.Return) -> ast.AST:
            formula, operands = _formula(node.value or ast.Constant(None))
            namespace[name := f"_write_{len(namespace)}"] = _writer(formula)
            arguments = [ast.Name("_out", ast.Load()), ast.Tuple(operands, ast.Load())]
            node.value = ast.Call(ast.Name(name, ast.Load()), arguments, [])
            return node

    if not isinstance(method.body[-1], ast.Return):
        method.body.append(ast.copy_location(ast.Return(), method.body[-1]))
    Returns().generic_visit(method)
    (method.args.posonlyargs or method.args.args).insert(0, ast.arg("_out"))
    ast.fix_missing_locations(method)


def _formula(returned: ast.expr) -> tuple[str, list[ast.expr]]:
    """Its arithmetic with a blank for each operand, as in ``{} * {} / {}``, and those operands."""
    operands: list[ast.expr] = []

    def with_blanks(node: ast.expr) -> ast.expr:
        if isinstance(node, ast.BinOp) and isinstance(node.op, _ARITHMETIC):
            return ast.BinOp(with_blanks(node.left), node.op, with_blanks(node.right))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, _ARITHMETIC):
            return ast.UnaryOp(node.op, with_blanks(node.operand))
        operands.append(node)
        return ast.Name("{}", ast.Load())

    return ast.unparse(with_blanks(returned)), operands


@functools.cache
def _writer(formula: str) -> Callable[..., None]:
    def write(out: np.ndarray, operands: tuple[Any, ...]) -> None:
        raise NotImplementedError("only compiled code calls this")

    @compiled_as(write)
    def for_types(out: Any, operands: Any) -> Any:
        names = [f"x{number}" for number in range(len(operands))]
        lines = [f"{', '.join(names)}, = operands", *_body(formula, names, list(operands))]
        return generated("out, operands", lines, put=put, require=require)

    return write


def _body(formula: str, names: list[str], kinds: list[Any]) -> list[str]:
    """A loop if all operands are real numbers or vectors. Else NumPy's own rules apply."""
    vectors = [name for name, kind in zip(names, kinds, strict=True) if _is_vector(kind)]
    numbers = sum(isinstance(kind, types.Float | types.Integer | types.Boolean) for kind in kinds)
    if numbers == len(names):  # a plain 0 stands for no update
        return [f"require({formula.format(*names)} == 0)", "out[:] = 0"]
    if len(vectors) + numbers < len(names):
        return [f"put(out, {formula.format(*names)})"]

    def loop(index: str) -> str:
        elements = (f"{x}[{index.format(x)}]" if x in vectors else x for x in names)
        return f"    for i in range(len(out)): out[i] = {formula.format(*elements)}"

    are_whole = [f"len({name}) == len(out)" for name in vectors]
    return [
        f"if {' and '.join(are_whole)}:",
        loop("i"),
        "else:",  # a vector of one element is broadcast
        f"    require({' or '.join(are_whole)})",
        *(f"    require(len({name}) == len(out) or len({name}) == 1)" for name in vectors),
        loop("min(i, len({}) - 1)"),
    ]


def _is_vector(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and kind.dtype == types.float64
