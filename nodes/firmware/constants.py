"""Generates the numbers that specialise the C to a design, both shared and for each node."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...messaging.codecs.modulo import STEP_FOR_MOVE, check_factors
from ...messaging.communication import Communication
from ...messaging.kinds import Kind
from ...messaging.outbox import watches_change
from ...messaging.routing.gateway import head_start
from ...support.kernels.streams import Purpose, stream_keys
from ..algorithms import huber
from ..algorithms.contract import AlgorithmSettings
from ..algorithms.nlms import NORMALISED, regularization
from ..blueprint import Arithmetic, Blueprint

PSI, W, UP = range(3)  # The kinds of message, as node.h numbers them.
TAKEN, NOT_FOR_US, UNDECODABLE, MALFORMED = range(4)
SAMPLE_BITS, WEIGHT_BITS = 15, 28  # The widths in fixed point, not counting the sign.
ERROR_BITS, ENERGY_SHIFT = 6, 3
GAP = -(2**31)
CODEC_FILES = {
    **dict.fromkeys(["float16", "float32", "float64"], "codec_floats.h"),
    **dict.fromkeys(["uniform", "stochastic", "differential"], "codec_quantised.h"),
    **dict.fromkeys(["partial", "top-k"], "codec_sparse.h"),
    "modulo": "codec_modulo.h",
}
# These codecs are exact to the precision of a node's weights.
_EXACT_CODECS = "float32", "float64", "partial", "top-k"
# The most turns of lateness that a header can show, in an ordinary message and in a whole one.
MOST_TURNS, MOST_WHOLE_TURNS = 1020, 60
# The least ε, as a share of the input's power. With less, a gain could overflow in float32.
_LEAST_REGULARIZATION = 1e-12

# A constant has a name without its prefix NODE_, a value, and a comment. The value is text, a whole
# number, a float or an array. If the name is None, the comment becomes a heading.
Constant = tuple[str | None, Any, str]
Constants = Sequence[Constant]


def constants_of(blueprint: Blueprint) -> list[Constant]:
    """Return the constants that all nodes share.

    They set the sizes of arrays and select code, so each set of constants needs its own build.
    """
    assert blueprint.arithmetic is not None
    return [
        *_of_filter(blueprint.algorithm, blueprint.arithmetic),
        *_of_exchange(blueprint, blueprint.arithmetic),
        *_of_codec(blueprint.communication, blueprint.arithmetic),
    ]


def _of_filter(algorithm: AlgorithmSettings, arithmetic: Arithmetic) -> Iterator[Constant]:
    bands, is_fixed = len(algorithm.bank), arithmetic.is_fixed
    yield None, None, f"The filter: {algorithm.entry.name.upper()}"
    yield "FIXED", is_fixed, "1 for fixed point, 0 for float32"
    yield "TAPS", algorithm.taps, ""
    yield "BANDS", bands, "subbands, and also samples in a round"
    yield (
        "INPUTS",
        algorithm.taps if algorithm.has_whole_regressors else bands,
        "values of u in a round",
    )
    yield "SAMPLES_NEEDED", algorithm.samples_needed, "consecutive samples that one update needs"
    yield "NORMALISES", algorithm.entry.direction == NORMALISED, ""
    if is_fixed:
        yield "WEIGHT_BITS", arithmetic.weight_bits, "fractional bits of a weight"
        yield "ENERGY_SHIFT", ENERGY_SHIFT, "low bits dropped from each squared sample"
        yield "BAND_BITS", (bands - 1).bit_length(), "bits by which a sum over the bands can grow"
    yield "ERROR_BITS", ERROR_BITS * is_fixed, "extra fractional bits of an error, beyond d's"
    window = huber.window_length(algorithm) if algorithm.entry.score == huber.HUBER else 0
    yield "WINDOW", window, "length of the median's window; 0 for no threshold"
    if window:
        rate = 1 - algorithm.values["forgetting"]
        settled = 1 / (huber.CONFIDENCE**2 * huber.correction(window))
        yield "VARIANCE_RATE", max(1, round(rate * 2**18)) if is_fixed else rate, "1 - forgetting"
        yield "SETTLED_WEIGHT", round(settled * 2**40) if is_fixed else settled, "1 / (2.576^2 C)"
    has_bank = not np.array_equal(algorithm.bank, [[1]])
    yield "BANK_LENGTH", algorithm.bank.shape[1] * has_bank, "0 for no filter bank"
    if has_bank:
        yield from _of_bank(algorithm.bank, is_fixed)


def _of_bank(bank: np.ndarray, is_fixed: bool) -> Iterator[Constant]:
    delays, window, carriers = _factorised(bank)
    shift = 0
    if is_fixed:  # This scaling keeps every sum of products within 2^30.
        sizes = np.abs(window).sum(axis=1) * 2**15 / (2**15 - window.shape[1])
        window, carriers = window / sizes[:, None], carriers * sizes
        shift = math.floor(math.log2((2**15 - len(window)) / np.abs(carriers).sum(axis=1).max()))
        window, carriers = (np.rint(x).astype(int) for x in (window * 2**15, carriers * 2.0**shift))
    yield "GROUPS", len(window), "groups of bank taps that share their carriers"
    yield "GROUP_SIZE", window.shape[1], ""
    yield "BANK_SHIFT", shift, "fractional bits of the carriers"
    yield "BANK_DELAYS", delays, ""
    yield "BANK_WINDOW", window, ""
    yield "BANK_CARRIERS", carriers, ""


def _factorised(bank: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Factorise the bank into delays and a window by group, and carriers by band and group.

    A group is a set of the bank's columns that are multiples of one another. A cosine-modulated
    bank has about as many groups as bands. Any other bank has at most as many groups as taps.
    """
    sizes = np.sqrt((bank * bank).sum(axis=0))
    left = [
        t for t in np.argsort(-sizes.round(12), kind="stable") if sizes[t] > 1e-12 * sizes.max()
    ]
    groups: list[dict[int, float]] = []
    carriers = []
    while left:
        carriers.append(carrier := bank[:, left[0]] / sizes[left[0]])
        factors = (bank * carrier[:, None]).sum(axis=0)
        is_multiple = np.abs(bank - np.outer(carrier, factors)).max(axis=0) <= 1e-9 * sizes
        groups.append({t: factors[t] for t in sorted(left) if is_multiple[t]})
        left = [t for t in left if not is_multiple[t]]
    shape = len(groups), max(map(len, groups))
    delays, window = np.zeros(shape, int), np.zeros(shape)
    for row, group in enumerate(groups):
        delays[row, : len(group)], window[row, : len(group)] = list(group), list(group.values())
    return delays, window, np.column_stack(carriers)


def kinds_of(communication: Communication) -> dict[int, Kind]:
    """Return the simulator's kinds of message, keyed by the numbers that the C uses."""
    return dict(zip((W, PSI), communication.kinds, strict=True))


def count_neighbours(communication: Communication) -> tuple[np.ndarray, np.ndarray]:
    """Return how many neighbours each node listens to in other clusters, and in its own."""
    network, is_used = communication.network, communication.is_used
    coupled, own = (
        np.bincount(network.receivers[is_used & wanted], minlength=network.size)
        for wanted in (~network.within, network.within)
    )
    return coupled, own


def turns_kept(communication: Communication) -> int:
    """Return how many past turns a node must remember to catch up with the most delayed message."""
    if (gateway := communication.gateway) and gateway.down.values:
        return gateway.turns_kept
    if not (communication.catches_up and communication.sent):
        return 0
    late = communication.most_rounds_late + communication.is_merged
    return max(2, *(late // kind.schedule.every + 1 for kind in communication.sent))


def _of_exchange(blueprint: Blueprint, arithmetic: Arithmetic) -> Iterator[Constant]:
    communication, network = blueprint.communication, blueprint.communication.network
    kinds, gateway = kinds_of(communication), communication.gateway
    (coupled, own), schedule = count_neighbours(communication), kinds[PSI].schedule
    yield None, None, "The network"
    yield "COUNT", network.size, "nodes in the network"
    yield "NEIGHBOURS", (coupled + own).max(), "most neighbours that any node listens to"
    yield "COUPLED", coupled.max(), "most neighbours that a node has in other clusters"
    yield (
        "COUPLES_IN_GAPS",
        blueprint.couples_in_gaps,
        "whether a node with no reading still couples",
    )
    yield "EXCHANGES", 2 if kinds[W].schedule.every else 1, "2 if w is sent as well as psi"
    yield "MERGED", communication.is_merged, "whether other clusters use psi in place of w"
    yield (
        "TURNS_KEPT",
        min(turns_kept(communication), MOST_TURNS),
        "turns remembered for catching up; 0 for none",
    )
    yield "JOINS", blueprint.life.join_wait > 0, "whether a node listens first after a reboot"
    yield (
        "WHOLE_EVERY",
        kinds[PSI].codec.whole_every,
        "one message in this many is whole; 0 for none",
    )
    yield (
        "TURN_CHANCE",
        round(schedule.probability * 2**32),
        "chance that a turn is used, out of 2^32",
    )
    yield "WATCHES_CHANGE", watches_change(schedule), ""
    yield "LIMITS_CHANGE", schedule.max_change < math.inf, "whether there is a max_change"
    for name, change in ("LEAST", schedule.min_change), ("MOST", schedule.max_change):
        yield f"{name}_CHANGE_SQUARED", _gain(min(change, 1e9) ** 2, arithmetic), ""
    takes_answers = bool(gateway and gateway.down.values)
    yield (
        "UP_WIDTH",
        gateway.up.width if gateway else 0,
        "bytes per weight to the gateway; 0 for no gateway",
    )
    yield "TAKES_ANSWERS", takes_answers, "whether the gateway sends back a cluster's mean"
    if takes_answers:
        largest = int(np.bincount(network.clusters).max())
        yield "CLUSTERS", len(network.cluster_names), ""
        yield (
            "SUM_BITS",
            (largest - 1).bit_length() * arithmetic.is_fixed,
            "bits by which a cluster's sum can grow",
        )
    longest = max(communication.capacity, gateway.capacity if gateway else 0)
    yield "MESSAGE_BYTES", longest, "length of the longest message"


def _of_codec(communication: Communication, arithmetic: Arithmetic) -> Iterator[Constant]:
    codec = communication.codec
    name, values, is_sparse = codec.entry.name, codec.values, "keep" in codec.values
    watches = watches_change(communication.exchanges[0].schedule)
    yield None, None, f"The codec: {name}"
    yield "CODEC_FILE", f'"{CODEC_FILES[name]}"', ""
    echoes, notes = name not in _EXACT_CODECS, name == "modulo" or (watches and not is_sparse)
    yield "ECHOES", echoes, "whether a sender must decode its own message"
    yield (
        "ECHO_ROOM",
        codec.taps if echoes or codec.whole_every else 1,
        "length of the echo array; 1 if unused",
    )
    yield "NOTES_SENT", notes, "whether node.c must record what it has sent"
    yield (
        "SENT_ROOM",
        codec.taps if notes or is_sparse else 1,
        "length of the sent array; 1 if unused",
    )
    yield "KEEP", values.get("keep", 0), "values in a sparse message; 0 if not sparse"
    if is_sparse:
        yield "ONE_RUN", name == "partial", ""
        yield "INDEX_BITS", (codec.taps - 1).bit_length(), ""
    elif codec.entry.value_bytes:
        yield "VALUE_BYTES", codec.entry.value_bytes, ""
    elif name == "modulo":
        start, factors = check_factors(codec.taps)
        yield "BITS", values["bits"], "bits for each value"
        yield "STEP_FOR_MOVE", _share(STEP_FOR_MOVE[values["bits"]], arithmetic), ""
        yield "CHECK_START", np.uint64(start), ""
        yield "CHECK_FACTORS", np.array(factors, np.uint64), ""
    else:
        yield "BITS", values["bits"], "bits for each value"
        yield "STOCHASTIC", name == "stochastic", ""
        yield "REFRESH", values.get("refresh", 0), "0 unless the codec is differential"


def _share(values: Any, arithmetic: Arithmetic) -> np.ndarray:
    if not arithmetic.is_fixed:
        return np.asarray(values, np.float32)
    return np.clip(np.rint(np.multiply(values, 2**15)), -32767, 32767).astype(np.int32)


def _gain(values: Any, arithmetic: Arithmetic) -> np.ndarray:
    """Return values as ``node_gain_t``. Fixed point adds a last axis: mantissa, then shift."""
    if not arithmetic.is_fixed:
        return np.asarray(values, np.float32)
    fraction, exponent = np.frexp(values)
    return np.stack([_share(fraction, arithmetic), 15 - exponent], axis=-1).astype(np.int32)


def configs_of(blueprint: Blueprint, nodes: np.ndarray, trials: range) -> np.ndarray:
    """Return a ``node_config_t`` record for each of these nodes in each trial.

    The records have the layout that a C compiler gives them on all of our targets.
    """
    communication, arithmetic = blueprint.communication, blueprint.arithmetic
    assert arithmetic is not None
    network, gateway, kinds = communication.network, communication.gateway, kinds_of(communication)
    coupled, own = count_neighbours(communication)
    neighbours, shares, pull = _neighbours(blueprint, max(1, (coupled + own).max()))
    periods = kinds[PSI].schedule.every, kinds[W].schedule.every, gateway and gateway.turns.batch
    is_heard = [np.isin(nodes, network.senders[kinds[kind].heard_on]) for kind in (PSI, W)]
    counts = {
        "number": nodes,
        "cluster": network.clusters[nodes],
        "periods": np.tile([period or 0 for period in periods], (len(nodes), 1)),
        "is_heard": np.column_stack(is_heard),
        "head_start": [head_start(gateway.turns, k) if gateway else 0 for k in nodes.tolist()],
        "join_wait": np.full(len(nodes), min(blueprint.life.join_wait, 2**32 - 1)),
        "coupled": coupled[nodes],
        "heard": (coupled + own)[nodes],
        "neighbours": neighbours[nodes],
    }
    step_size, epsilon = _step_and_regularization(blueprint.algorithm, arithmetic)
    by_node = {name: np.asarray(values).astype(np.uint32) for name, values in counts.items()} | {
        "shares": _share(shares[nodes], arithmetic),
        "step_size": _gain(step_size[nodes], arithmetic),
        "coupling": _gain(pull[nodes], arithmetic),
        "regularization": epsilon[nodes],
    }
    if arithmetic.is_fixed:
        by_node["input_bits"] = arithmetic.input_bits[nodes].astype(np.int32)
        by_node["desired_bits"] = arithmetic.desired_bits[nodes].astype(np.int32)

    def keys(purpose: Purpose) -> np.ndarray:
        numbers = np.array([kinds[PSI].number, kinds[W].number])
        names = numbers, nodes[:, None, None], np.array(trials)[:, None]
        return stream_keys(communication.seed, purpose, *names).reshape(-1, 2)

    fields = {"turn_keys": keys(Purpose.SCHEDULE), "codec_keys": keys(Purpose.ENCODER)}
    fields |= {name: np.repeat(values, len(trials), axis=0) for name, values in by_node.items()}
    layout = np.dtype([(name, x.dtype, x.shape[1:]) for name, x in fields.items()], align=True)
    records = np.zeros(len(nodes) * len(trials), layout)
    for name, values in fields.items():
        records[name] = values
    return records


def _neighbours(blueprint: Blueprint, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return, for each node, the neighbours that it listens to, their weights, and μη.

    The weights γ of other clusters are scaled to sum to one, and μη is scaled to make up for that.
    """
    network, algorithm = blueprint.communication.network, blueprint.algorithm
    links = np.flatnonzero(blueprint.communication.is_used)
    links = links[np.lexsort((network.within[links], network.receivers[links]))]
    receivers, within = network.receivers[links], network.within[links]
    weights = blueprint.link_weights[links]
    totals = np.bincount(receivers, np.abs(weights) * ~within, network.size)
    places = receivers, np.arange(len(links)) - np.searchsorted(receivers, receivers)
    neighbours, shares = np.zeros((2, network.size, most))
    neighbours[places] = network.senders[links]
    shares[places] = weights / np.where(within | (totals[receivers] == 0), 1, totals[receivers])
    return neighbours, shares, algorithm.step_size * algorithm.coupling * totals


def _step_and_regularization(
    algorithm: AlgorithmSettings, arithmetic: Arithmetic
) -> tuple[np.ndarray, np.ndarray]:
    is_normalised, power = algorithm.entry.direction == NORMALISED, algorithm.input_power
    epsilon = regularization(algorithm) if is_normalised else np.zeros(len(power))
    if not arithmetic.is_fixed:
        least = _LEAST_REGULARIZATION * np.where(power > 0, power, 1)
        return algorithm.step_size, np.maximum(epsilon, least).astype(np.float32)
    energy_bits = 2 * arithmetic.input_bits - ENERGY_SHIFT
    bits = arithmetic.weight_bits - arithmetic.input_bits - arithmetic.desired_bits - ERROR_BITS
    # The energy may lose up to one unit for each tap's square. With ε at least that large, the
    # energy plus ε still bounds the samples.
    counts = np.clip(np.rint(np.ldexp(epsilon, energy_bits)), algorithm.taps, 2**31 - 1)
    return np.ldexp(algorithm.step_size, bits + energy_bits * is_normalised), counts.astype(
        np.int32
    )


def literal(value: Any) -> str:
    """Return a value as a C literal.

    >>> literal(np.array([[0.5, 2], [-1, 1e-9]]))
    '{{0.5f, 2.0f}, {-1.0f, 1e-09f}}'
    """
    if isinstance(value, str):
        return value
    if np.ndim(value):
        return "{" + ", ".join(map(literal, value)) + "}"
    value = np.asarray(value)[()]
    if isinstance(value, np.floating):
        return f"{np.float32(value)!s}f"
    return f"UINT64_C(0x{value:016X})" if isinstance(value, np.uint64) else str(int(value))


def wrapped(start: str, text: str, joint: str = "") -> str:
    """Return ``start`` and ``text``, broken after commas into lines of up to 100 characters."""
    lines = [start]
    for word in text.replace(", ", ",\n").split("\n"):
        if len(lines[-1]) + len(word) > 96:
            lines.append("   ")
        lines[-1] += f" {word}"
    return f"{joint}\n".join(lines)


def definitions(constants: Constants) -> str:
    """Return the constants as C macros."""
    lines = []
    for name, value, meaning in constants:
        if name is None:
            lines.append(f"\n/* {meaning} */")
            continue
        text = literal(value)
        line = wrapped(f"#define NODE_{name}", f"({text})" if text[0] == "-" else text, " \\")
        lines.append(f"{line:<39} /* {meaning} */" if meaning else line)
    return "\n".join(lines) + "\n"


def initialiser(config: np.void) -> str:
    """Return one record of ``configs_of`` as a C initialiser."""
    names = config.dtype.names or ()
    return "{" + ", ".join(f".{name} = {literal(config[name])}" for name in names) + "}"
