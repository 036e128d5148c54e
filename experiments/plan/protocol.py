"""Sets up a scenario's protocol, built in or a user's, and the messages that it sends."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ...messaging.kinds import with_exchanges
from ...messaging.message import MOST_EXCHANGES, MOST_VALUES
from ...nodes.algorithms.contract import Algorithm, AlgorithmSettings
from ...nodes.protocols.contract import Protocol
from ...nodes.protocols.registry import PROTOCOLS
from ...nodes.protocols.stages import OF_A_CLASS
from ...nodes.user.node_state import declare_for
from ...nodes.user.protocol import MEASURE, RECEIVE, SEND, ProtocolClass
from ...support.compiler.methods import check_methods
from ...support.errors import InputError, warn
from ...support.plugins import BuiltIn, Plugin
from ..inputs.files import InputFiles
from ..scenario.scenario import Scenario
from ..scenario.sections import AlgorithmSection
from .names import key_values, load_algorithm_class


def choose_protocol(scenario: Scenario, algorithm: Algorithm, files: InputFiles) -> Protocol:
    """Return the protocol, as far as it is known before the network and signals are built."""
    section = scenario.algorithm
    if not algorithm.gives_direction:
        assert algorithm.plugin is not None
        if section.strategy != AlgorithmSection().strategy:
            raise InputError(
                f"{algorithm.plugin.title} has send and receive, so it defines the whole round; "
                "leave algorithm.strategy out"
            )
        protocol = _users(algorithm.plugin, section.compile)
        if protocol.own and "delta" in protocol.own.asked:
            raise InputError(
                f"{algorithm.plugin.title} asks for delta, which is the direction that the "
                "algorithm in algorithm.name computes; give the class as algorithm.strategy "
                "instead"
            )
        return protocol
    if plugin := load_algorithm_class(section, section.strategy, files):
        return _users(plugin, section.compile)
    entry = PROTOCOLS[section.strategy]
    if entry.kind:
        plugin = BuiltIn.of(entry.kind, key_values(section, entry.name, entry.keys, files))
        return replace(entry, own=ProtocolClass(plugin, section.compile))
    return entry if scenario.exchange.every else entry.without_centre or entry


def _users(plugin: Plugin, compiles: bool) -> Protocol:
    check_methods(plugin, [SEND, RECEIVE], [MEASURE])
    return Protocol(plugin.name, OF_A_CLASS, plugin.name, own=ProtocolClass(plugin, compiles))


def with_messages(
    protocol: Protocol, algorithm: AlgorithmSettings, communication: Communication
) -> tuple[Protocol, Communication]:
    """Give a protocol's class its remaining arguments, and add the messages that it declares."""
    if (own := protocol.own) is None:
        return protocol, communication
    arguments = protocol.arguments(algorithm)
    by_node = {name: value for name, value in arguments.items() if isinstance(value, np.ndarray)}
    options = own.plugin.options | {k: v for k, v in arguments.items() if k not in by_node}
    own = replace(own, plugin=replace(own.plugin, options=options), by_node=by_node)
    nodes = np.arange(communication.network.size)
    declared = declare_for(own.plugin, algorithm, communication, by_node, nodes, nodes.astype("u8"))
    if declared.views:
        raise InputError(
            f"{own.plugin.title}: {' and '.join(f'self.{name}' for name in declared.views)} share "
            "memory, but each attribute is stored on its own; take the slice where you use it"
        )
    attributes = {
        name: values.tolist() for name, values in declared.state.items() if values.ndim < 3
    }
    attributes |= {name: [value] for name, value in declared.constants.items()}
    lengths = _lengths(own.plugin, attributes, algorithm.taps)
    kinds = with_exchanges(communication.kinds, lengths)
    return replace(protocol, own=own), replace(communication, kinds=kinds)


def _lengths(plugin: Plugin, attributes: dict[str, list[Any]], taps: int) -> list[int]:
    """Return the largest number of values in a message of each exchange.

    Each entry of ``attributes`` has a value for each node.
    """
    count, *others = attributes.get("exchanges", [1])
    if not _is_count(count, MOST_EXCHANGES) or any(other != count for other in others):
        raise InputError(
            f"{plugin.title}: exchanges should be a whole number from 1 to {MOST_EXCHANGES}, and "
            f"the same at all nodes, not {count!r}"
        )
    by_node = []
    for size in attributes.get("message_size", [taps]):
        by_node.append(list(size) if isinstance(size, tuple | list) else [size] * count)
        if len(by_node[-1]) != count or not all(_is_count(x, MOST_VALUES) for x in by_node[-1]):
            raise InputError(
                f"{plugin.title}: message_size should be a whole number from 1 to {MOST_VALUES:,}, "
                f"or a tuple with one for each exchange, not {size!r}"
            )
    return np.max(by_node, axis=0).tolist()


def _is_count(value: Any, most: int) -> bool:
    return isinstance(value, int | np.integer) and 1 <= int(value) <= most


def warn_of_protocol(
    scenario: Scenario, protocol: Protocol, communication: Communication, weights: np.ndarray
) -> None:
    if protocol.own is None or not communication.sent:
        return
    for doubt in protocol.doubts(protocol.own.plugin.options, communication, weights):
        warn(f"{protocol.name} {doubt}")
    for key, reason in _ineffective(scenario, protocol, protocol.own, communication):
        warn(f"{key}: no effect, because {protocol.name} {reason}")


def _ineffective(
    scenario: Scenario, protocol: Protocol, own: ProtocolClass, communication: Communication
) -> Iterator[tuple[str, str]]:
    crosses = scenario.algorithm.coupling and not communication.network.within.all()
    if crosses and "coupling" not in own.asked:
        yield (
            "[algorithm] coupling",
            (
                "sends nothing between clusters. To couple them, give send the argument coupling, "
                "and add step_size * coupling to the step"
            ),
        )
    elif crosses and scenario.exchange.merge:
        yield (
            "[exchange] merge",
            "may send values that are not estimates, so other clusters get w separately",
        )
    if scenario.exchange.catch_up:
        yield (
            "[exchange] catch_up",
            "may send values that are not estimates, and only estimates can be caught up",
        )
    if scenario.exchange.join and scenario.life.reboots:
        yield (
            "[exchange] join",
            "may send values that are not estimates, and a joining node needs an estimate",
        )
