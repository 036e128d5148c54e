"""Trying a user's algorithm before the run, and pointing out what it seems not to mean."""

import ast
from collections.abc import Iterator

from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.blueprint import Blueprint
from ...nodes.group import lone_node
from ...nodes.user.declaration import asks_for
from ...support.errors import warn
from ...support.plugins import Plugin
from ...support.registry import keys_of
from ...support.sources import find_definition
from ..scenario.scenario import as_document
from ..scenario.sections import AlgorithmSection


def try_users_class(section: AlgorithmSection, blueprint: Blueprint) -> None:
    """Make an instance, or compile it, so that an error shows before the run."""
    algorithm = blueprint.algorithm
    if (plugin := algorithm.entry.plugin) is None:
        return
    if not algorithm.entry.is_for_one_trial:
        plugin.create(trials=blueprint.trials, taps=algorithm.taps)
    elif algorithm.entry.is_compiled:
        lone_node(blueprint, trials=1)
    for message in _doubts(plugin, section, blueprint):
        warn(message)


def _doubts(plugin: Plugin, section: AlgorithmSection, blueprint: Blueprint) -> Iterator[str]:
    algorithm, communication = blueprint.algorithm, blueprint.communication
    couples = communication.kinds[~communication.network.within].any() and not communication.relays
    if couples and not algorithm.entry.own_step and (algorithm.step_size == 1).all():
        yield (
            f"algorithm.step_size = 1 also scales the coupling, to {algorithm.coupling:g} a round. "
            f"If {plugin.name} returns its whole step, give it own_step = True, and leave "
            "step_size as its rivals have it"
        )
    given = as_document(section, defaults=False)
    for key in keys_of(ALGORITHMS.values()):
        if key.name in given and asks_for(plugin, key.name):
            yield (
                f"algorithm.{key.name} does not reach {plugin.name}, which keeps its own default; "
                f"set algorithm.options.{key.name}"
            )
    if algorithm.entry.is_for_one_trial and _changes_weights(plugin):
        yield (
            f"{plugin.name}.update changes w in place, but that is a copy: the node's weights move "
            "only by what it returns"
        )


def _changes_weights(plugin: Plugin) -> bool:
    method = plugin.load().update
    if not hasattr(method, "__code__") or (tree := find_definition(method)) is None:
        return False
    changed: list[ast.expr] = [n.target for n in ast.walk(tree) if isinstance(n, ast.AugAssign)]
    changed += [
        node.value
        for node in ast.walk(tree)
        if isinstance(node, ast.Subscript) and isinstance(node.ctx, ast.Store)
    ]
    return any(ast.unparse(node) in method.__code__.co_varnames[1:2] for node in changed)
