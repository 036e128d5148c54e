"""Builds a scenario's signals: their model, targets, powers, faults and moves."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...network.graph import Network
from ...nodes.signals.model import NEVER, Fault, Move, SignalModel
from ...support.errors import InputError, some, warn
from ...support.kernels.streams import Purpose, fixed_uniform
from ...support.units import parse_drift
from ..inputs.files import InputFiles
from ..inputs.recordings.targets import read_target
from ..inputs.tables.ids import clean_ids
from ..scenario.scenario import Scenario
from ..scenario.signals import SignalsSection
from .names import in_node_order, node_numbers
from .recordings import RecordedSignals

_BLOCK_VALUES = 1 << 20  # A recording is scanned this many values at a time.
_LARGEST_POWER = 1e200
_USUAL_VALUES = {"gain": 0.5, "offset": 1, "stuck": math.nan, "noisy": 1, "false-estimates": -1}


@dataclass(frozen=True)
class Powers:
    """The mean square of each signal at each node."""

    input: np.ndarray
    desired: np.ndarray


def build_signals(
    scenario: Scenario,
    network: Network,
    recordings: RecordedSignals,
    samples: int,
    files: InputFiles,
) -> tuple[SignalModel, Powers]:
    section = scenario.signals
    has_target = _has_target(section, recordings)
    target = _target(scenario, network, recordings, files) if has_target else None
    white = _variances(scenario, "input_variance", network, Purpose.INPUT_VARIANCE)
    noise = _variances(scenario, "noise_variance", network, Purpose.NOISE_VARIANCE)
    ar = _ar_factors(section, network)
    if recordings.input is None:
        input_power = white * _for_each(ar, lambda row: autocorrelation(row, 1)[0])
    else:
        input_power = mean_squares(recordings.input)

    if recordings.desired is not None:
        desired_power = mean_squares(recordings.desired)
    else:
        assert target is not None
        if section.snr_db is not None:
            noise = clean_power(target, ar, white, recordings) / 10 ** (section.snr_db / 10)
        impulses = 1 + section.impulse_probability * section.impulse_ratio
        desired_power = input_power * (target**2).sum(axis=1) + noise * impulses
    if not max(input_power.max(), desired_power.max()) < _LARGEST_POWER:
        raise InputError("[signals] are too large to square in float64; scale them down")

    are_drawn_whole = section.has_whole_regressors and recordings.input is None
    model = SignalModel(
        ar=ar,
        input_variance=white,
        noise_variance=noise,
        alpha=section.alpha,
        impulse_probability=section.impulse_probability,
        impulse_ratio=section.impulse_ratio,
        target=target,
        flip_at=section.flip_at,
        walk_variance=_walk_variance(section, target, recordings.sample_rate),
        naive_gain=0.0 if section.detrend == "difference" else 1.0,
        true_clusters=network.truth[0],
        moves=_build_moves(section, network, target, samples),
        faults=_build_faults(section, network, samples),
        reference_share=1 / section.reference_one_in,
        tap_predictors=_for_each(ar, _tap_predictors) if are_drawn_whole else None,
    )
    return model, Powers(input_power, desired_power)


def autocorrelation(ar: np.ndarray, lags: int) -> np.ndarray:
    """Return E{u(t)·u(t−k)} for k below ``lags``, by the Yule–Walker equations.

    The AR process is driven by white noise of variance 1.
    """
    order = len(ar)
    system = np.eye(order + 1)
    for k in range(order + 1):
        np.subtract.at(system[k], abs(k - 1 - np.arange(order)), ar)
    values = np.zeros(max(lags, order + 1))
    values[: order + 1] = np.linalg.solve(system, np.eye(order + 1)[0])
    for k in range(order + 1, lags):
        values[k] = ar @ values[k - order : k][::-1]
    return values[:lags]


def _tap_predictors(ar: np.ndarray) -> np.ndarray:
    """Return the best predictors of the AR input from 0, 1, … earlier values.

    They come from Levinson's recursion. Each row starts with the standard deviation of the
    predictor's error.
    """
    lags = autocorrelation(ar, len(ar) + 1)
    rows, factors, variance = np.zeros((len(lags), len(lags))), np.zeros(0), lags[0]
    rows[0, 0] = np.sqrt(variance)
    for order in range(1, len(lags)):
        newest = (lags[order] - factors @ lags[order - 1 : 0 : -1]) / variance
        factors = np.append(factors - newest * factors[::-1], newest)
        variance *= 1 - newest**2
        rows[order, : order + 1] = np.sqrt(variance), *factors
    return rows


def _has_target(section: SignalsSection, recordings: RecordedSignals) -> bool:
    return section.target_file is not None or recordings.desired is None


def _target(
    scenario: Scenario, network: Network, recordings: RecordedSignals, files: InputFiles
) -> np.ndarray:
    """Return each node's target, from ``signals.target_file`` or else as in the paper.

    The paper draws one uniform vector, and scales it slightly differently for each cluster.
    """
    section, taps = scenario.signals, scenario.algorithm.taps
    if section.target_file is not None:
        if section.standardize and recordings.features and recordings.desired is not None:
            warn(
                "signals.target_file is taken as the weights of the standardised features; if it "
                "holds the weights of the raw features, the MSD will be wrong, so leave "
                "signals.standardize out"
            )
        is_audio = any(overview.first_rows.is_audio for overview in recordings.overviews.values())
        file, name, rate = section.target_file, section.target_name, recordings.sample_rate
        wanted = network.size, taps, name, rate, is_audio
        return files.read(read_target, file, *wanted, role="target")
    offsets = np.take(section.cluster_offsets, network.truth[0], mode="wrap")
    return np.outer(1 + offsets, fixed_uniform(scenario.seed, Purpose.TARGET, taps))


def _walk_variance(section: SignalsSection, target: np.ndarray | None, rate: float | None) -> float:
    """Return the variance of each tap's random step in one sample.

    A drift such as "1% per hour" means the random walk whose RMS change in that time is that share
    of the target.
    """
    if section.drift is None:
        return section.walk_variance
    share, time = parse_drift(section.drift)
    if (samples := time.samples(rate)) is None:
        raise InputError(
            f"signals.drift is {section.drift!r}, but nothing says how long a sample lasts; give "
            'signals.sample_rate, or a drift such as "1% per 5000 samples"'
        )
    assert target is not None
    if share and not target.any():
        raise InputError(
            "signals.drift is a share of the target, but the target is zero; give "
            "signals.walk_variance instead"
        )
    return float(share**2 * (target**2).mean() / samples)


def _variances(scenario: Scenario, key: str, network: Network, purpose: Purpose) -> np.ndarray:
    """Return each node's variance, either as it is given or drawn from the given range."""
    if isinstance(value := getattr(scenario.signals, key), dict):
        return np.array(in_node_order(value, network.ids, f"signals.{key}"))
    low, high = value if isinstance(value, list) else (value, value)
    return low + (high - low) * fixed_uniform(scenario.seed, purpose, network.size)


def _ar_factors(section: SignalsSection, network: Network) -> np.ndarray:
    """Return the AR coefficients as one vector, or as a row for each node if the nodes differ.

    Shorter rows are padded with zeros.
    """
    if not section.has_ar_by_node:
        return np.array(section.ar, float)
    rows = [np.atleast_1d(row) for row in in_node_order(section.ar, network.ids, "signals.ar")]
    order = max(map(len, rows))
    factors = np.array([np.pad(row, (0, order - len(row))) for row in rows], float)
    return factors[0] if (factors == factors[0]).all() else factors


def _for_each(ar: np.ndarray, function: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Apply ``function`` to the shared AR coefficients, or to each node's row of them."""
    return function(ar) if ar.ndim == 1 else np.array([function(row) for row in ar])


@np.errstate(over="ignore")
def mean_squares(values: np.ndarray) -> np.ndarray:
    """Return each node's mean square, over all samples and any taps or trials, ignoring gaps."""
    total, count = np.zeros((2, values.shape[1]))
    step, axes = max(1, _BLOCK_VALUES // values[0].size), (0, *range(2, values.ndim))
    for start in range(0, len(values), step):
        block = np.ascontiguousarray(values[start : start + step])
        total += np.nansum(block**2, axis=axes)
        count += np.isfinite(block).sum(axis=axes)
    return total / np.maximum(count, 1)


def clean_power(
    target: np.ndarray, ar: np.ndarray, white: np.ndarray, recordings: RecordedSignals
) -> np.ndarray:
    """Return the power of uᵀw* at each node."""
    if recordings.input is not None and recordings.features:
        return mean_squares(np.einsum("tk...m,km->tk...", recordings.input, target))
    if recordings.input is not None:
        pairs = zip(recordings.input.T, target, strict=True)
        return np.array([mean_squares(np.convolve(u, w)[: len(u), None])[0] for u, w in pairs])
    taps = target.shape[1]
    own = np.fft.irfft(abs(np.fft.rfft(target, 2 * taps)) ** 2)[:, :taps]
    lags = _for_each(ar, lambda row: autocorrelation(row, taps))
    twice = 2 * own @ lags if ar.ndim == 1 else np.vecdot(2 * own, lags)
    return white * (twice - own[:, 0] * lags[..., 0])


def _build_faults(section: SignalsSection, network: Network, samples: int) -> tuple[Fault, ...]:
    """Return the faults that begin before the run ends."""
    nodes = node_numbers(network.ids, [fault.node for fault in section.faults], "signals.faults")
    _warn_of_late_ones("faults", [f.node for f in section.faults if f.at >= samples])
    return tuple(
        Fault(
            node,
            fault.kind,
            fault.at,
            fault.until or NEVER,
            _USUAL_VALUES[fault.kind] if fault.value is None else fault.value,
        )
        for node, fault in zip(nodes.tolist(), section.faults, strict=True)
        if fault.at < samples
    )


def _build_moves(
    section: SignalsSection, network: Network, target: np.ndarray | None, samples: int
) -> tuple[Move, ...]:
    """Return the moves. A node that moves gets the target of the first node of its new cluster."""
    (clusters, names), moves = network.truth, []
    nodes = node_numbers(network.ids, [move.node for move in section.moves], "signals.moves")
    _warn_of_late_ones("moves", [move.node for move in section.moves if move.at >= samples])
    for node, move in zip(nodes.tolist(), section.moves, strict=True):
        name = move.cluster if move.cluster in names else clean_ids([move.cluster])[0]
        if name not in names:
            raise InputError(
                f"signals.moves: there is no true cluster {name}; the true clusters are "
                f"{some(names)}. They are named in network.true_clusters."
            )
        assert target is not None
        if move.at < samples:
            cluster = names.index(name)
            moves.append(Move(node, move.at, cluster, target[(clusters == cluster).argmax()]))
    return tuple(sorted(moves, key=lambda move: move.first))


def _warn_of_late_ones(key: str, nodes: list[str]) -> None:
    if nodes:
        warn(
            f"[signals] {key}: no effect at node {some(nodes)}, because the run ends before that "
            "sample"
        )
