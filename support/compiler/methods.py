"""Whether a user's class has the methods that adaptnet calls, and others that nothing calls."""

import ast
import difflib
import inspect
from collections.abc import Sequence

from ..errors import InputError, warn
from ..plugins import Plugin, parameters_of
from ..sources import parsed
from .translation import Method

# Those that adaptnet calls in some role. A class that has several roles has some of each.
_KNOWN = "update", "combination", "direction", "send", "receive", "measure", "encode", "decode"


def check_methods(
    plugin: Plugin,
    needed: Sequence[Method],
    optional: Sequence[Method] = (),
    *,
    others: Sequence[str] = (),
    otherwise: str = "",
) -> None:
    """Refuse a class that lacks a method or has other arguments, and warn of unused methods.

    ``others`` are called too, and ``otherwise`` names what the class may have in place of these.
    """
    called = [*(method.name for method in (*needed, *optional)), *others]
    unused = _unused(plugin, called)
    for method in needed:
        if not plugin.has_method(method.name):
            near = difflib.get_close_matches(method.name, unused, 1)
            raise InputError(
                f"{plugin.title} needs a method {method.name}({_arguments(method)})"
                + (
                    f"; is {near[0]} meant to be that?"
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
        warn(message.partition("\n")[0])  # a warning is one line, so it does not quote the code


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
    """The public methods that the user wrote, and that neither adaptnet nor their code names."""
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
