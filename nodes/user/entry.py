"""A user's class, described as the registry describes a built-in algorithm."""

import inspect
from typing import Any

from ...support.errors import InputError, some
from ...support.plugins import Plugin
from ..algorithms.contract import NO_STAGE, Algorithm
from ..algorithms.rows import PLAIN_ROWS, PROJECTION_ROWS, SUBBAND_ROWS

_ROWS = {"plain": PLAIN_ROWS, "projection": PROJECTION_ROWS, "subband": SUBBAND_ROWS}
_ARGUMENTS = {"update": ["self", "w", "u", "e"], "combination": ["self", "estimates", "places"]}


def entry_for(plugin: Plugin, compiles: bool) -> Algorithm:
    """A class with ``direction`` works on all trials, in Python. One with ``update`` on one."""
    is_for_one_trial = not plugin.has_method("direction")
    if is_for_one_trial and not plugin.has_method("update"):
        raise InputError(f"{plugin.title} needs a method update(self, w, u, e), or direction")
    for method, arguments in _ARGUMENTS.items() if is_for_one_trial else ():
        if plugin.has_method(method) and not _takes(getattr(plugin.load(), method), arguments):
            raise InputError(f"{plugin.title}: {method} should take ({', '.join(arguments)})")
    rows = getattr(plugin.load(), "rows", "plain")
    if not isinstance(rows, str) or rows not in _ROWS:
        raise InputError(f"{plugin.title}: {plugin.name}.rows should be one of {some(_ROWS)}")
    return Algorithm(
        plugin.name,
        _ROWS[rows],
        NO_STAGE,
        operations=None,
        own_step=getattr(plugin.load(), "own_step", False) is True,
        plugin=plugin,
        is_for_one_trial=is_for_one_trial,
        is_compiled=is_for_one_trial and compiles,
    )


def _takes(method: Any, arguments: list[str]) -> bool:
    try:
        inspect.signature(method).bind(*arguments)
    except TypeError:
        return False
    return True
