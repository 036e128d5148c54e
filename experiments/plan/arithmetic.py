"""Checks that the exported C covers a scenario, and works out its scales and its cost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...network.processor import PROCESSORS
from ...nodes.algorithms.huber import HUBER, window_length
from ...nodes.algorithms.lms import MD_LMS
from ...nodes.algorithms.nlms import MD_NLMS, NORMALISED, regularization
from ...nodes.algorithms.subband import MD_NMSAF, MD_NSAF
from ...nodes.blueprint import Arithmetic, Blueprint
from ...nodes.firmware.building import INSTALL
from ...nodes.firmware.constants import (
    CODEC_FILES,
    ERROR_BITS,
    MOST_TURNS,
    MOST_WHOLE_TURNS,
    SAMPLE_BITS,
    WEIGHT_BITS,
    count_neighbours,
    turns_kept,
)
from ...nodes.protocols.strategies import ATC
from ...nodes.signals.model import SignalModel
from ...support.errors import InputError, some, warn
from ..boards.emulator import is_installed
from ..boards.figures import count_instructions
from ..scenario.scenario import Scenario
from .names import with_figures_of
from .recordings import RecordedSignals
from .signals import clean_power, mean_squares

_ALGORITHMS = [entry.name for entry in (MD_NMSAF, MD_NSAF, MD_NLMS, MD_LMS)]
# With these sizes, every index fits in an int of 16 bits.
_MOST_TAPS, _MOST_BANDS, _LONGEST_BANK, _MOST_WINDOW, _MOST_REFRESH = 1024, 32, 1024, 255, 32_768
_MOST_HEARD = 255
# Signal powers in this range keep all squares and gains within the range of float32.
_POWERS = 1e-24, 1e24
# The modulo codec and float32 limit the number of a weight's fractional bits to this range.
_WEIGHT_BITS = -16, 60
# The headroom of a fixed-point scale. In order, these multiply the standard deviation of a signal,
# the standard deviation of an impulse, a recording's largest value, and the largest weight.
_SIGNAL_ROOM, _IMPULSE_ROOM, _RECORDED_ROOM, _WEIGHT_ROOM = 8, 6, 2, 8
# Warn if rounding the samples is expected to raise the error by more than this.
_MOST_LOSS_DB = 0.2

# A limit holds whether it is broken, the key that breaks it, and words for what the C supports.
Limit = tuple[object, str, str]


def with_arithmetic(
    scenario: Scenario, blueprint: Blueprint, recordings: RecordedSignals, rounds: int
) -> Blueprint:
    """Return the blueprint with the C in charge of the nodes, if ``algorithm.arithmetic`` asks.

    The processor's energy then comes from the instructions that the C executes, if they can be
    counted.
    """
    if (name := scenario.algorithm.arithmetic) == "float64":
        return blueprint
    refusal = f'algorithm.arithmetic = "{name}" runs the exported C, which'
    _refuse(_limits_of_simulation(blueprint), refusal)
    blueprint = as_c(name, scenario, blueprint, recordings, rounds, refusal)
    section = scenario.processor
    processor = with_figures_of(section, PROCESSORS[section.model])
    if not processor.cycles or section.operations is not None:
        return blueprint
    if not (processor.core and is_installed()):
        cause = INSTALL if processor.core else "name its core in processor.core"
        warn(
            "the processor's energy is estimated from a count of operations; to count its "
            f"instructions instead, {cause}"
        )
        return blueprint
    instructions = count_instructions(blueprint, processor.core).per_round(blueprint)
    energy = replace(
        blueprint.energy,
        process_seconds=instructions * section.cycles_per_instruction / processor.clock,
        core=processor.core,
        instructions=instructions,
    )
    return replace(blueprint, energy=energy)


def as_c(
    name: str,
    scenario: Scenario,
    blueprint: Blueprint,
    recordings: RecordedSignals,
    rounds: int,
    refusal: str,
) -> Blueprint:
    """Return the blueprint with the arithmetic called ``name``.

    If the C does not cover the scenario, the message of the error begins with ``refusal``.
    """
    _refuse(_limits_of_design(scenario, blueprint), refusal)
    samples = rounds * blueprint.algorithm.samples_per_round
    levels = _Levels(blueprint, recordings, samples)
    arithmetic = levels.arithmetic(name)
    _refuse(_limits_of_numbers(blueprint, arithmetic, levels), refusal)
    blueprint = replace(blueprint, arithmetic=arithmetic)
    for doubt in _doubts(blueprint, recordings.desired is not None):
        warn(doubt)
    return blueprint


def _refuse(limits: Iterator[Limit], refusal: str) -> None:
    for is_broken, key, what in limits:
        if is_broken:
            raise InputError(f"{refusal} {what}; change {key}")


def _limits_of_simulation(blueprint: Blueprint) -> Iterator[Limit]:
    """Yield the features that a simulation of the C cannot have.

    They change values between a node and its codec. Both are inside the C, where the simulator
    cannot reach.
    """
    yield (
        blueprint.communication.noise_variance,
        "links.noise_variance",
        "receives bytes, so noise cannot be added to the values in a message",
    )
    sends_false = any(fault.kind == "false-estimates" for fault in blueprint.signals.faults)
    yield sends_false, "signals.faults", "cannot send false estimates"


def _limits_of_design(scenario: Scenario, blueprint: Blueprint) -> Iterator[Limit]:
    algorithm, collects = blueprint.algorithm, scenario.gateway.collects
    name, codec = algorithm.entry.name, blueprint.communication.codec
    yield (
        algorithm.entry.plugin or name not in _ALGORITHMS,
        "algorithm.name",
        f"covers {', '.join(_ALGORITHMS)}, and not {name}",
    )
    yield (
        scenario.algorithm.strategy != ATC.name,
        "algorithm.strategy",
        f"covers only the strategy {ATC.name}",
    )
    yield (
        codec.entry.plugin or codec.entry.name not in CODEC_FILES,
        "exchange.codec",
        f"covers only the codecs {', '.join(CODEC_FILES)}",
    )
    yield blueprint.trust, "network.combination", "has fixed combination weights"
    yield (
        collects not in ("report", "weights"),
        "gateway.collects",
        f"covers a gateway that collects report or weights, but not {collects}",
    )
    window = window_length(algorithm) if algorithm.entry.score is HUBER else 0
    bands_key, length_key = "algorithm.subbands", "algorithm.bank_length"
    if algorithm.values.get("bank_file") is not None:
        bands_key = length_key = "algorithm.bank_file"
    for size, most, key, what in [
        (algorithm.taps, _MOST_TAPS, "algorithm.taps", "taps"),
        (len(algorithm.bank), _MOST_BANDS, bands_key, "subbands"),
        (algorithm.bank.shape[1], _LONGEST_BANK, length_key, "taps in the bank"),
        (window, _MOST_WINDOW, "algorithm.window", "values in the threshold's window"),
        (
            codec.values.get("refresh", 0),
            _MOST_REFRESH,
            "exchange.refresh",
            "messages between refreshes",
        ),
        (scenario.exchange.every, 2**31, "exchange.every", "rounds between turns"),
        (scenario.exchange.coupling_every or 0, 2**31, "exchange.coupling_every", "rounds"),
    ]:
        yield size > most, key, f"takes at most {most:,} {what}"
    heard = np.add(*count_neighbours(blueprint.communication)).max()
    yield heard > _MOST_HEARD, "links.best", f"listens to at most {_MOST_HEARD} neighbours"
    gateway = blueprint.communication.gateway
    yield gateway and gateway.turns.every > 2**31, "gateway.every", "counts rounds in 32 bits"
    yield (
        not 0.25 <= np.abs(algorithm.bank).sum(axis=1).max() <= 16,
        "algorithm.bank_file",
        "needs bank filters whose gain is near 1",
    )


def _limits_of_numbers(
    blueprint: Blueprint, arithmetic: Arithmetic, levels: "_Levels"
) -> Iterator[Limit]:
    powers = np.concatenate([levels.input_power, levels.desired_power])
    least, most = _POWERS
    yield (
        ((powers > 0) & (powers < least) | (powers > most)).any()
        or not _WEIGHT_BITS[0] <= arithmetic.weight_bits <= _WEIGHT_BITS[1],
        "the unit of [signals]",
        "needs signals between 1e-12 and 1e12 in size, and weights between 1e-10 and 1e12",
    )
    algorithm, network = blueprint.algorithm, blueprint.communication.network
    is_normalised = algorithm.entry.direction is NORMALISED
    epsilon = regularization(algorithm) if is_normalised else np.zeros(1)
    most_epsilon = 2.0 ** (33 - 2 * arithmetic.input_bits) if arithmetic.is_fixed else 1e30
    yield (epsilon > most_epsilon).any(), "algorithm.regularization", "cannot hold so large a value"
    if not arithmetic.is_fixed:
        yield (
            algorithm.step_size.max() > 1e30,
            "algorithm.step_size",
            "cannot hold so large a value",
        )
        return
    own, coupled = (
        np.bincount(network.receivers, np.abs(blueprint.link_weights) * wanted, network.size)
        for wanted in (network.within, ~network.within & blueprint.communication.is_used)
    )
    yield (
        own.max(initial=0) > 1 + 1e-9,
        "network.combination_file",
        "needs, in fixed point, the absolute weights that a node gives its neighbours to sum to 1 "
        "or less",
    )
    yield (
        (algorithm.step_size * algorithm.coupling * coupled).max() >= 1,
        "algorithm.coupling",
        "needs, in fixed point, the step size times the coupling to be below 1",
    )


class _Levels:
    """The sizes of a scenario's signals and weights, from which the fixed-point scales follow."""

    def __init__(self, blueprint: Blueprint, recordings: RecordedSignals, samples: int) -> None:
        signals, taps = blueprint.signals, blueprint.algorithm.taps
        self.input_power = power = blueprint.algorithm.input_power
        self._input_peak = _peak(power, recordings.input)
        # This is three standard deviations of one tap's random walk over the run.
        walked = 3 * math.sqrt(signals.walk_variance * samples)
        if recordings.desired is not None:
            self.desired_power = mean_squares(recordings.desired)
            self._desired_peak = _peak(self.desired_power, recordings.desired)
        else:
            clean = _most_clean_power(signals, recordings) + power * taps * (walked / 3) ** 2
            self.desired_power = clean + signals.noise_variance
            crest = self._input_peak / np.sqrt(np.where(power > 0, power, np.inf))
            impulse = (
                signals.noise_variance * signals.impulse_ratio * (signals.impulse_probability > 0)
            )
            self._desired_peak = np.maximum(
                np.maximum(crest, _SIGNAL_ROOM) * np.sqrt(self.desired_power),
                _IMPULSE_ROOM * np.sqrt(self.desired_power + impulse),
            )
        # Without a target, a weight may have to be large enough for a single tap to explain d. The
        # cap keeps one node with almost no input from costing all the others their precision.
        gains = np.sqrt(self.desired_power[power > 0] / power[power > 0])
        usual = np.median(gains) if len(gains) else 0.0
        if signals.target is None:
            self._weight = min(gains.max(initial=0), 64 * usual)
        else:
            self._weight = max(np.abs(signals.target).max() + walked, usual / taps)

    def arithmetic(self, name: str) -> Arithmetic:
        weight_bits = int(_bits(WEIGHT_BITS, np.array(_WEIGHT_ROOM * self._weight)))
        input_bits = _bits(SAMPLE_BITS, self._input_peak)
        desired_bits = _bits(SAMPLE_BITS, self._desired_peak)
        # The C shifts a prediction right by this many bits, which must be from 0 to 30.
        shift = weight_bits - 16 - ERROR_BITS + input_bits - desired_bits
        desired_bits = desired_bits + np.minimum(shift, 0)
        return Arithmetic(name, weight_bits, input_bits - np.maximum(shift - 30, 0), desired_bits)


def _most_clean_power(signals: SignalModel, recordings: RecordedSignals) -> np.ndarray:
    """Return each node's largest power of uᵀw*, over its own target and the targets of moves."""
    assert signals.target is not None
    moved = (np.broadcast_to(move.target, signals.target.shape) for move in signals.moves)
    powers = [
        clean_power(target, signals.ar, signals.input_variance, recordings)
        for target in (signals.target, *moved)
    ]
    return np.max(powers, axis=0)


def _peak(power: np.ndarray, recorded: np.ndarray | None) -> np.ndarray:
    """Return the largest value that each node's scale must hold."""
    peak = _SIGNAL_ROOM * np.sqrt(power)
    if recorded is None:
        return peak
    axes = 0, *range(2, recorded.ndim)
    largest = np.fmax(np.fmax.reduce(recorded, axes), -np.fmin.reduce(recorded, axes))
    return np.fmax(peak, _RECORDED_ROOM * largest)


def _bits(width: int, peak: np.ndarray) -> np.ndarray:
    """Return the most fractional bits with which ``peak`` still fits in ``width`` bits."""
    return width - np.frexp(np.where(peak > 0, peak, 1))[1].astype(np.int64)


def rounding_doubts(blueprint: Blueprint, weights: np.ndarray, noise: np.ndarray) -> Iterator[str]:
    """Yield a warning if rounding u and d to fixed point adds noticeably to the ``noise``.

    ``weights`` and ``noise`` have an entry for each node. With a filter bank, each subband of u is
    rounded a second time.
    """
    arithmetic, bands = blueprint.arithmetic, len(blueprint.algorithm.bank)
    if not (arithmetic and arithmetic.is_fixed):
        return
    times = 1 + 2 * bands * (bands > 1)
    of_input = times * 4.0**-arithmetic.input_bits * (weights**2).sum(axis=1)
    rounding = (
        (of_input + 4.0**-arithmetic.desired_bits) / 12 * (blueprint.algorithm.input_power > 0)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        loss_db = 10 * np.log10(1 + rounding / noise)
    if (is_coarse := loss_db > _MOST_LOSS_DB).any():
        ids, most = blueprint.communication.network.ids, loss_db[is_coarse].max()
        yield (
            f"fixed point: at node {some(ids[k] for k in np.flatnonzero(is_coarse))}, the noise "
            "is too small for the scale of 16-bit samples, so rounding the samples "
            + (
                f"may raise the error by about {most:.1f} dB"
                if most < np.inf
                else "alone sets the error"
            )
            + '; to avoid that, remove any offset from the signals, or use the arithmetic "float32"'
        )


def _doubts(blueprint: Blueprint, is_recorded: bool) -> Iterator[str]:
    """Yield the warnings about the C that can be given before the run.

    The noise of a recording is known only after the run, so its rounding is judged then.
    """
    signals, communication = blueprint.signals, blueprint.communication
    if signals.target is not None and not is_recorded:
        yield from rounding_doubts(blueprint, signals.target, signals.noise_variance)
    most = MOST_WHOLE_TURNS if communication.codec.whole_every else MOST_TURNS
    if turns_kept(communication) > most:
        yield (
            f"a message may be over {most:,} turns late, which is more than its header can show, "
            "so the C would catch up with it wrongly; raise exchange.every or gateway.every"
        )
