"""Describes a user's class with the same kind of entry as a built-in algorithm has."""

from ...support.compiler.methods import check_methods
from ...support.errors import InputError, some
from ...support.plugins import Plugin
from ..algorithms.contract import NO_STAGE, Algorithm
from ..algorithms.rows import PLAIN_ROWS, PROJECTION_ROWS, SUBBAND_ROWS
from .combination import COMBINATION
from .update import UPDATE

_ROWS = {"plain": PLAIN_ROWS, "projection": PROJECTION_ROWS, "subband": SUBBAND_ROWS}


def is_protocol(plugin: Plugin) -> bool:
    """Return whether the user's class is a protocol and not an algorithm.

    A class with ``update`` or ``direction`` is an algorithm, unless it also has ``send`` and
    ``receive`` and calls that method itself, as a helper.
    """
    talks = [plugin.has_method(name) for name in ("send", "receive")]
    gives = [name for name in ("update", "direction") if plugin.has_method(name)]
    return (
        all(talks) and all(f"self.{name}(" in plugin.source for name in gives)
        if gives
        else any(talks)
    )


def entry_for(plugin: Plugin, compiles: bool) -> Algorithm:
    """Return the entry for a user's class.

    A class with ``direction`` handles all trials at once, in Python. A class with ``update``
    handles one trial. A protocol computes no Δ, so its entry only says which rows it gets.
    """
    rows = getattr(plugin.load(), "rows", "plain")
    if not isinstance(rows, str) or rows not in _ROWS:
        raise InputError(f"{plugin.title}: {plugin.name}.rows should be one of {some(_ROWS)}")
    if is_protocol(plugin):
        return Algorithm(
            plugin.name,
            _ROWS[rows],
            NO_STAGE,
            operations=None,
            own_step=not plugin.asks_for("step_size"),
            plugin=plugin,
            gives_direction=False,
        )
    if is_for_one_trial := not plugin.has_method("direction"):
        check_methods(plugin, [UPDATE], [COMBINATION], otherwise="send and receive, or direction")
    else:
        check_methods(plugin, [], [], others=["direction"])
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
