"""The algorithm that a scenario describes."""

from typing import Any, NamedTuple

import numpy as np

from ...network.graph import Network
from ...nodes.algorithms.contract import Algorithm, AlgorithmSettings, RowShape
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.user.entry import entry_for
from ...support.errors import InputError, warn
from ...support.units import format_share
from ..inputs.recordings.features import Features
from ..scenario.scenario import Scenario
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


def check_signals_suit(scenario: Scenario, chosen: ChosenAlgorithm) -> None:
    """A filter bank needs a signal in time, and its bands and lags need d in every sample."""
    signals, (bank, order), name = scenario.signals, chosen.rows, chosen.entry.name
    robust = 'algorithm.name = "md-apm", which also rejects impulses'
    if signals.has_whole_regressors:
        if bank.size > 1:
            key = "independent_regressors" if signals.regressor_file is None else "regressor_file"
            raise InputError(
                f"{name} splits one signal into subbands, so its regressors must be delays of that "
                f"signal, and those of signals.{key} are not. Use MD-APM: {robust}."
            )
    elif signals.reference_one_in > 1 and (needed := bank.shape[1] + order - 1) > 1:
        warn(
            f"signals.reference_one_in: an update of {name} needs {needed} readings in a row, "
            f"which {format_share(signals.reference_one_in**-needed)} of its rounds have; set "
            f"{robust}, with algorithm.order = 1"
        )


def with_taps_of(scenario: Scenario, features: Features | None) -> Scenario:
    """The scenario with as many taps as its whole regressors have."""
    if features is None:
        return scenario
    section = scenario.algorithm
    if section.taps not in (features.taps, AlgorithmSection().taps):
        intercept = ", with the intercept" * features.has_intercept
        raise InputError(
            f"algorithm.taps is {section.taps}, but the regressors have {features.taps}"
            f"{intercept}; leave it out"
        )
    return scenario.model_copy(
        update={"algorithm": section.model_copy(update={"taps": features.taps})}
    )


def build_algorithm(
    scenario: Scenario, chosen: ChosenAlgorithm, network: Network, input_power: np.ndarray
) -> AlgorithmSettings:
    section = scenario.algorithm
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
        scenario.signals.has_whole_regressors,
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
