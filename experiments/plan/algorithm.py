"""Sets up a scenario's algorithm, built in or a user's, and the learning of the weights α."""

import ast
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...messaging.communication import Communication
from ...network.graph import Network
from ...nodes.algorithms.contract import Algorithm, AlgorithmSettings, RowShape
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.blueprint import Blueprint
from ...nodes.group import lone_node
from ...nodes.protocols.contract import Protocol
from ...nodes.trust import TrustSettings
from ...nodes.user.entry import entry_for
from ...support.compiler.compilation import NotCompiled, left_to_python
from ...support.errors import InputError, warn
from ...support.plugins import BuiltIn, Plugin
from ...support.registry import keys_of
from ...support.sources import find_definition
from ...support.units import format_share
from ..inputs.files import InputFiles
from ..inputs.recordings.features import Features
from ..scenario.scenario import Scenario, as_document
from ..scenario.sections import AlgorithmSection
from .names import in_node_order, key_values, load_algorithm_class

# The record of learned weights has at most this many periods in each tenth of the run.
_MOST_TENTHS = 10
# The record is also limited in links × periods, and in links × periods × trials.
_MOST_ROWS, _MOST_SUMS = 100_000, 1_000_000


class ChosenAlgorithm(NamedTuple):
    """The part of the algorithm that is known before the signals are built.

    It fixes the number of samples in a round, which is needed to build the signals.
    """

    entry: Algorithm
    values: dict[str, Any]
    rows: RowShape


def choose_algorithm(section: AlgorithmSection, files: InputFiles) -> ChosenAlgorithm:
    plugin = load_algorithm_class(section, section.name, files)
    entry = entry_for(plugin, section.compile) if plugin else ALGORITHMS[section.name]
    values = key_values(section, entry.name, entry.keys, files)
    return ChosenAlgorithm(entry, values, entry.rows.shape(values))


def check_signals_suit(scenario: Scenario, chosen: ChosenAlgorithm) -> None:
    """Refuse signals that the algorithm cannot use, and warn if it could seldom update.

    A filter bank needs one signal in time. An update from several subbands or lags also needs the
    desired signal d in consecutive samples.
    """
    signals, (bank, order), name = scenario.signals, chosen.rows, chosen.entry.name
    robust = 'algorithm.name = "md-apm", which also rejects impulses'
    if signals.has_whole_regressors:
        if bank.size > 1:
            key = "independent_regressors" if signals.regressor_file is None else "regressor_file"
            raise InputError(
                f"{name} splits one signal into subbands, so its regressors must be delays of "
                f"that signal, but the regressors of signals.{key} are not. Use MD-APM instead: "
                f"{robust}."
            )
    elif signals.reference_one_in > 1 and (needed := bank.shape[1] + order - 1) > 1:
        warn(
            f"signals.reference_one_in: an update of {name} needs {needed} readings in a row, "
            f"which only {format_share(signals.reference_one_in**-needed)} of its rounds have; "
            f"set {robust}, with algorithm.order = 1"
        )


def with_taps_of(scenario: Scenario, features: Features | None) -> Scenario:
    """Return the scenario with ``algorithm.taps`` set to the length of its whole regressors."""
    if features is None:
        return scenario
    section = scenario.algorithm
    if section.taps not in (features.taps, AlgorithmSection().taps):
        intercept = ", including the intercept" * features.has_intercept
        raise InputError(
            f"algorithm.taps is {section.taps}, but the regressors have {features.taps} "
            f"values{intercept}; leave algorithm.taps out"
        )
    return scenario.model_copy(
        update={"algorithm": section.model_copy(update={"taps": features.taps})}
    )


def build_algorithm(
    scenario: Scenario, chosen: ChosenAlgorithm, network: Network, input_power: np.ndarray
) -> AlgorithmSettings:
    section = scenario.algorithm
    return AlgorithmSettings(
        entry=chosen.entry,
        values=chosen.values,
        taps=section.taps,
        bank=chosen.rows.bank,
        order=chosen.rows.order,
        coupling=section.coupling,
        step_size=_step_sizes(section.step_size, network),
        input_power=input_power,
        has_whole_regressors=scenario.signals.has_whole_regressors,
    )


def _step_sizes(given: float | list[float] | dict[str, float], network: Network) -> np.ndarray:
    if isinstance(given, float):
        return np.full(network.size, given)
    return np.array(in_node_order(given, network.ids, "algorithm.step_size"))


def build_trust(
    scenario: Scenario,
    algorithm: AlgorithmSettings,
    protocol: Protocol,
    communication: Communication,
    rounds: int,
    trials: int,
) -> TrustSettings | None:
    is_adaptive = scenario.network.combination == "adaptive"
    if not (is_adaptive and scenario.exchange.every and scenario.network.combination_file is None):
        return None
    plugin, network = algorithm.entry.plugin, communication.network
    reasons = {
        "a fusion centre combines no estimates": protocol.is_central,
        "the nodes learn through the gateway": scenario.gateway.replaces_diffusion,
        f"{protocol.name} combines in its own way": protocol.own is not None,
        (
            "no link joins two nodes of the same cluster; leave network.clusters out"
        ): not network.within.any(),
        f"{algorithm.entry.name} has a combination of its own": plugin is not None
        and algorithm.entry.is_for_one_trial
        and plugin.has_method("combination"),
    }
    if reason := next((reason for reason, applies in reasons.items() if applies), None):
        warn(f"[network] combination: no effect, because {reason}")
        return None
    links = len(communication.exchanges[0].links)
    turns = rounds // scenario.exchange.every
    room = min(_MOST_ROWS // links, _MOST_SUMS // (links * trials), turns)
    return TrustSettings(algorithm.taps, rounds, 10 * int(np.clip(room // 10, 1, _MOST_TENTHS)))


def try_users_classes(section: AlgorithmSection, blueprint: Blueprint) -> Blueprint:
    """Create or compile the user's classes, so that their errors show before the run starts.

    A protocol that cannot be compiled runs in Python instead, with a warning.
    """
    algorithm, own = blueprint.algorithm, blueprint.protocol.own
    plugin = algorithm.entry.plugin
    if plugin and not algorithm.entry.is_for_one_trial:
        plugin.create(trials=blueprint.trials, taps=algorithm.taps)
    try:
        if section.compile and (plugin or (own and not isinstance(own.plugin, BuiltIn))):
            lone_node(blueprint, trials=1)
    except NotCompiled as error:
        if own is None or error.plugin is not own.plugin:
            raise InputError(
                f"{error}\nTo run the class in Python, set algorithm.compile = false."
            ) from None
        warn(left_to_python(str(error), own.plugin, "algorithm.compile"))
        protocol = replace(blueprint.protocol, own=replace(own, is_compiled=False))
        return try_users_classes(section, replace(blueprint, protocol=protocol))
    for message in _doubts(plugin, section, blueprint) if plugin else ():
        warn(message)
    return blueprint


def _doubts(plugin: Plugin, section: AlgorithmSection, blueprint: Blueprint) -> Iterator[str]:
    algorithm, communication = blueprint.algorithm, blueprint.communication
    couples = (
        communication.is_used[~communication.network.within].any() and not communication.relays
    )
    if (
        couples
        and algorithm.entry.gives_direction
        and not algorithm.entry.own_step
        and (algorithm.step_size == 1).all()
    ):
        yield (
            "algorithm.step_size = 1 also scales the coupling, which becomes "
            f"{algorithm.coupling:g} per round. If {plugin.name} returns its whole step, give the "
            "class own_step = True, and use the same step_size as for the algorithms that you "
            "compare it with"
        )
    given = as_document(section, defaults=False)
    for key in keys_of(ALGORITHMS.values()):
        if key.name in given and plugin.asks_for(key.name):
            yield (
                f"algorithm.{key.name} is not passed to {plugin.name}, which keeps its own "
                f"default; set algorithm.options.{key.name} instead"
            )
    if (
        blueprint.protocol.own
        and plugin.has_method("combination")
        and algorithm.entry.gives_direction
    ):
        yield (
            f"{plugin.name}.combination is never called, because the protocol is a class that "
            "does its own combining"
        )
    if (
        algorithm.entry.is_for_one_trial
        and algorithm.entry.gives_direction
        and _changes_weights(plugin)
    ):
        yield (
            f"{plugin.name}.update changes w in place, but w is only a copy; the node's weights "
            "change only by the value that update returns"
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
