"""Checks that a user's class has the methods that adaptnet calls, and has no unused methods."""

import ast
import difflib
import inspect
from collections.abc import Sequence

from ..errors import InputError, warn
from ..plugins import Plugin, parameters_of
from ..sources import parsed
from .translation import Method

# These are the methods that adaptnet calls on an algorithm, a protocol or a codec. A class that
# plays several of these roles has some methods of each.
_KNOWN = "update", "combination", "direction", "send", "receive", "measure", "encode", "decode"


def check_methods(
    plugin: Plugin,
    needed: Sequence[Method],
    optional: Sequence[Method] = (),
    *,
    others: Sequence[str] = (),
    otherwise: str = "",
) -> None:
    """Refuse a class with a missing method or wrong arguments, and warn of unused methods.

    ``others`` names further methods that adaptnet calls. ``otherwise`` tells the user what the
    class may have in place of the ``needed`` methods.
    """
    called = [*(method.name for method in (*needed, *optional)), *others]
    unused = _unused(plugin, called)
    for method in needed:
        if not plugin.has_method(method.name):
            near = difflib.get_close_matches(method.name, unused, 1)
            raise InputError(
                f"{plugin.title} needs a method {method.name}({_arguments(method)})"
                + (
                    f"; is {near[0]} a misspelling of it?"
                    if near
                    else f", or {otherwise}" * bool(otherwise)
                )
            )
    for method in (*needed, *optional):
        if plugin.has_method(method.name) and not _fits(plugin, method):
            extras = f", and may ask for {', '.join(method.extras)}" * bool(method.extras)
            raise InputError(
                f"{plugin.title}: {method.name} should take ({_arguments(method)}){extras}"
            )
    for name in unused:
        near = difflib.get_close_matches(name, called, 1)
        advice = f"did you mean {near[0]}?" if near else f"adaptnet calls {', '.join(called)}"
        line = plugin.first_line_of(getattr(plugin.load(), name))
        message = plugin.at_line(line, f"the method {name} is never called; {advice}")
        # A warning is one line long, so the quoted code is cut off.
        warn(message.partition("\n")[0])


def _arguments(method: Method) -> str:
    return ", ".join(["self", *method.arguments])


def _fits(plugin: Plugin, method: Method) -> bool:
    function = getattr(plugin.load(), method.name)
    is_bound = isinstance(
        inspect.getattr_static(plugin.load(), method.name), staticmethod | classmethod
    )
    given = ["self"] * (not is_bound) + list(method.arguments)
    asked = [name for name in list(parameters_of(function))[len(given) :] if name in method.extras]
    try:
        inspect.signature(function).bind(*given, **dict.fromkeys(asked))
    except TypeError:
        return False
    return True


def _unused(plugin: Plugin, called: Sequence[str]) -> list[str]:
    """Return the user's public methods that neither adaptnet nor the user's own code refers to."""
    kind, nodes = plugin.load(), list(ast.walk(parsed(plugin.source)))
    named = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    named |= {str(node.value) for node in nodes if isinstance(node, ast.Constant)}
    is_codec, has_codec = "encode" in called, plugin.has_method("encode")
    other_role = _KNOWN[:-2] if is_codec else _KNOWN[-2:] if has_codec else ()
    return [
        name
        for name, member in inspect.getmembers(kind, inspect.isfunction)
        if plugin.first_line_of(member)
        and not name.startswith("_")
        and name not in (*called, *other_role, *named)
    ]
