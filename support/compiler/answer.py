"""Copying the value that a user's method returns into the array where the round expects it."""

import ast
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ..kernels.compiling import compiled_as
from .operations import compiled_only, is_array, is_real, move, require
from .payloads import PAYLOAD

# The translated method returns the length of its answer, or one of these codes if the answer is
# None or a single number.
NOTHING, NUMBER = -1, -2

_give = compiled_only("give")


def write_answers(method: ast.FunctionDef, namespace: dict[str, Any]) -> None:
    """Rewrite a method so that each ``return`` copies its value into a new first argument."""

    def given(value: ast.expr) -> ast.expr:
        if isinstance(value, ast.IfExp):
            # The two branches may differ in type, so each gets its own call.
            return ast.IfExp(value.test, given(value.body), given(value.orelse))
        return ast.Call(ast.Name("_give", ast.Load()), [ast.Name("_out", ast.Load()), value], [])

    class Returns(ast.NodeTransformer):
        def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
            return node  # An inner function returns to the user's own code, so it stays as it is.

        def visit_Return(self, node: ast.Return) -> ast.AST:
            node.value = given(node.value or ast.Constant(None))
            return node

    namespace["_give"] = _give
    if not isinstance(method.body[-1], ast.Return):
        method.body.append(ast.copy_location(ast.Return(), method.body[-1]))
    Returns().generic_visit(method)
    method.args.args.insert(0, ast.arg("_out"))
    ast.fix_missing_locations(method)


@compiled_as(_give)
def _give_for(out: Any, value: Any) -> Any:
    def number(out: np.ndarray, value: float) -> int:
        out[0] = value
        return NUMBER

    def vector(out: np.ndarray, value: Any) -> int:
        require(len(value) <= len(out))
        for i in range(len(value)):
            out[i] = value[i]
        return len(value)

    def payload(out: np.ndarray, value: Any) -> int:
        require(len(value) <= len(out))
        move(out, value.octets)
        return len(value)

    def refused(out: np.ndarray, value: Any) -> int:
        require(False)
        return NOTHING

    if value == types.none:
        return lambda out, value: NOTHING
    if isinstance(value, types.Optional):
        return lambda out, value: NOTHING if value is None else _give(out, _present(value))
    if out.dtype == types.uint8:
        return payload if value == PAYLOAD else refused
    is_sequence = is_array(value, 1) or isinstance(value, types.List | types.UniTuple)
    return number if is_real(value) else vector if is_sequence and is_real(value.dtype) else refused


@intrinsic
def _present(_: Any, optional: Any) -> Any:
    """Return the value of an optional that is known not to be None."""

    def lower(context: Any, builder: Any, _: Any, values: Any) -> Any:
        context.nrt.incref(builder, optional.type, values[0])
        return values[0]

    return optional.type(optional.type), lower
