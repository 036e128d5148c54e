"""The algorithm that a scenario describes."""

from typing import Any, NamedTuple

import numpy as np

from ...network.graph import Network
from ...nodes.algorithms.contract import Algorithm, AlgorithmSettings, RowShape
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.user.entry import entry_for
from ...support.errors import InputError
from ..scenario.sections import AlgorithmSection
from .names import key_values, load_plugin, node_numbers


class ChosenAlgorithm(NamedTuple):
    """What is known before the signals are. It fixes the samples in a round, which they need."""

    entry: Algorithm
    values: dict[str, Any]
    rows: RowShape


def choose_algorithm(section: AlgorithmSection) -> ChosenAlgorithm:
    plugin = load_plugin(section.name, section.options)
    entry = entry_for(plugin, section.compile) if plugin else ALGORITHMS[section.name]
    values = key_values(section, entry.name, entry.keys)
    return ChosenAlgorithm(entry, values, entry.rows.shape(values))


def build_algorithm(
    section: AlgorithmSection, chosen: ChosenAlgorithm, network: Network, input_power: np.ndarray
) -> AlgorithmSettings:
    return AlgorithmSettings(
        chosen.entry,
        chosen.values,
        section.taps,
        chosen.rows.bank,
        chosen.rows.order,
        section.coupling,
        _step_sizes(section.step_size, network),
        input_power,
        section.strategy,
    )


def _step_sizes(given: float | list[float] | dict[str, float], network: Network) -> np.ndarray:
    if isinstance(given, float):
        return np.full(network.size, given)
    if len(given) != network.size:
        raise InputError(
            f"algorithm.step_size has {len(given)} values, but there are {network.size} nodes"
        )
    if isinstance(given, list):
        return np.array(given)
    order = node_numbers(network, list(given), "algorithm.step_size").argsort()
    return np.array(list(given.values()))[order]
