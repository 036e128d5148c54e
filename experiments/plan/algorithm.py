"""The algorithm that a scenario describes."""

import math
from dataclasses import dataclass

import numpy as np

from ...network.graph import Network
from ...nodes.algorithms.bank import cosine_bank
from ...nodes.algorithms.contract import (
    CORRENTROPY,
    HUBER,
    IDENTITY,
    PLAIN,
    PROJECTION,
    SUBBAND,
    Algorithm,
)
from ...support.errors import InputError, some
from ...support.plugins import Plugin
from ...support.tables.matrices import read_matrix
from ..scenario.sections import AlgorithmSection
from .names import load_plugin, node_numbers

# MD-NLMS is the projection of order one.
ALGORITHMS = {
    "md-lms": (PLAIN, IDENTITY),
    "md-nlms": (PROJECTION, IDENTITY),
    "md-apa": (PROJECTION, IDENTITY),
    "md-apm": (PROJECTION, HUBER),
    "md-apmcc": (PROJECTION, CORRENTROPY),
    "md-nsaf": (SUBBAND, IDENTITY),
    "md-nmsaf": (SUBBAND, HUBER),
}
_CUSTOM_ROWS = {"plain": PLAIN, "projection": PROJECTION, "subband": SUBBAND}
_AUTO_REGULARIZATION = 0.01  # of a regressor's mean energy
LEAST_REGULARIZATION = 1e-100  # keeps a near-silent regressor's gain finite


@dataclass(frozen=True)
class Form:
    """What fixes an algorithm's sizes, which is needed before its signals are known."""

    direction: int
    score: int
    bank: np.ndarray
    order: int
    window: int
    custom: Plugin | None


def algorithm_form(section: AlgorithmSection) -> Form:
    custom = load_plugin(section.name, section.options, "direction")
    direction, score = (_custom_rows(custom), IDENTITY) if custom else ALGORITHMS[section.name]
    if direction != SUBBAND:
        bank = cosine_bank(1)
    elif section.bank_file is not None:
        bank = read_matrix(section.bank_file)
        if len(bank) > bank.shape[1]:
            raise InputError(
                f"algorithm.bank_file has {len(bank)} filters of {bank.shape[1]} taps; "
                "put one filter in each row"
            )
    else:
        if (section.bank_length or math.inf) < 2 * section.subbands and section.subbands > 1:
            raise InputError("algorithm.bank_length should be at least twice algorithm.subbands")
        bank = cosine_bank(section.subbands, section.bank_length)
    order = section.order if direction == PROJECTION and section.name != "md-nlms" else 1
    # The bank smears an impulse over L/N_D subband samples, and the median must outvote them.
    smear = math.ceil(bank.shape[1] / len(bank))
    window = max(5, 2 * smear - 1) if section.window == "auto" else section.window
    return Form(direction, score, bank, order, window, custom)


def build_algorithm(
    section: AlgorithmSection, form: Form, network: Network, input_power: np.ndarray
) -> Algorithm:
    if section.regularization == "auto":
        regularization = _AUTO_REGULARIZATION * section.taps * input_power
    else:
        regularization = np.full(network.size, section.regularization)
    return Algorithm(
        **vars(form),
        taps=section.taps,
        forgetting=section.forgetting,
        kernel_width=section.kernel_width,
        coupling=section.coupling,
        step_size=_step_sizes(section.step_size, network),
        regularization=np.maximum(regularization, LEAST_REGULARIZATION),
    )


def _custom_rows(plugin: Plugin) -> int:
    rows = getattr(plugin.load(), "rows", "plain")
    if not isinstance(rows, str) or rows not in _CUSTOM_ROWS:
        raise InputError(f"{plugin.path}: {plugin.name}.rows should be one of {some(_CUSTOM_ROWS)}")
    return _CUSTOM_ROWS[rows]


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
