"""Writing the header that holds the test vectors of ``selftest.c``."""

import contextlib
from typing import NamedTuple

import numpy as np

from ...nodes.algorithms.huber import HUBER
from ...nodes.blueprint import Blueprint
from ...nodes.firmware.building import NoCompiler
from ...nodes.firmware.constants import initialiser, literal, wrapped
from .node import Host, Node, as_samples
from .vectors import ROUNDS, Vectors

_STRIDE = 8  # The self-test compares the weights once in this many rounds.
_TOLERANCES = {"float32": 1e-4, "fixed": 1e-2}  # These are shares of the largest weight.


class Selftest(NamedTuple):
    header: str
    # These two are shares of the largest weight.
    tolerance: float
    deviation: float | None  # This is the C's deviation on this computer, if it has a compiler.


def _expected_tolerance(blueprint: Blueprint, vectors: Vectors) -> float:
    """Return how far correct C may be from the simulator's float64 weights.

    If a value lies at the boundary between two of a codec's levels, the C may round it the other
    way. In fixed point, the C may also decide differently whether an error near the threshold is an
    impulse.
    """
    arithmetic, weights = blueprint.arithmetic, vectors.weights
    assert arithmetic is not None
    tolerance = _TOLERANCES[arithmetic.name] * np.abs(weights).max() + 2 * vectors.rounding
    if arithmetic.is_fixed and blueprint.algorithm.entry.score is HUBER:
        tolerance += np.abs(np.diff(weights, axis=0)).max() / 2
    return float(tolerance)


def make_selftest(blueprint: Blueprint, vectors: Vectors) -> Selftest:
    """Build the self-test. If this computer can run the C, a board must match it bit for bit."""
    arithmetic, config = blueprint.arithmetic, vectors.config
    assert arithmetic is not None
    expected = vectors.weights[_STRIDE - 1 :: _STRIDE]
    tolerance, checksum, deviation = _expected_tolerance(blueprint, vectors), None, None
    with contextlib.suppress(NoCompiler):
        checksum, weights = _run_here(blueprint, vectors)
        deviation = float(np.abs(weights[_STRIDE - 1 :: _STRIDE] - expected).max())
        # The checksum is then the real test, so widen the tolerance until correct C passes it.
        tolerance = max(tolerance, 2 * deviation)

    def as_weights(values: np.ndarray | float) -> str:
        if arithmetic.is_fixed:
            return literal(
                np.ceil(np.ldexp(values, arithmetic.weight_bits)).clip(max=2**30).astype(int)
            )
        return literal(np.float32(values))

    def samples(values: np.ndarray, scale: str) -> str:
        gap = literal(as_samples(np.array(np.nan), config, scale))
        return literal(as_samples(values, config, scale)).replace(gap, "NODE_GAP")

    arrivals = [(n, kind, len(message)) for n, kind, message in vectors.arrivals]
    data = b"".join(arrival.message for arrival in vectors.arrivals)
    constants = {
        "ROUNDS": ROUNDS,
        "STRIDE": _STRIDE,
        "TOLERANCE": as_weights(tolerance),
        "BYTES_SENT": vectors.bytes_sent,
        **({} if checksum is None else {"CHECKSUM": f"0x{checksum:08X}u"}),
    }
    tables = {
        "node_config_t selftest_config": initialiser(config[0]),
        "node_sample_t selftest_input[][NODE_INPUTS]": samples(vectors.input, "input_bits"),
        "node_sample_t selftest_desired[][NODE_BANDS]": samples(vectors.desired, "desired_bits"),
        "node_weight_t selftest_weights[][NODE_TAPS]": as_weights(expected),
        # Each of these lists ends in a spare entry. The spare arrival never comes, and the spare
        # byte lets the test hand in a message that is one byte too long.
        "arrival_t selftest_arrivals[]": literal(np.array([*arrivals, (ROUNDS, 0, 0)])),
        "uint8_t selftest_messages[]": literal(np.frombuffer(data + b"\0", np.uint8)),
    }
    lines = [
        "/* Written by adaptnet export, for selftest.c. */",
        *(f"#define SELFTEST_{name} {value}" for name, value in constants.items()),
        *(wrapped(f"\nstatic const {name} =", f"{text};") for name, text in tables.items()),
    ]
    largest = float(np.abs(vectors.weights).max()) or 1.0
    return Selftest("\n".join(lines) + "\n", tolerance / largest, deviation and deviation / largest)


def _run_here(blueprint: Blueprint, vectors: Vectors) -> tuple[int, np.ndarray]:
    """Run the C here. Return the FNV-1a hash that ``selftest.c`` computes, and all the weights."""
    node, checksum, weights = Node(Host(blueprint), blueprint, vectors.config), 2166136261, []
    for _, call, _, message in node.replay(vectors):
        if call == "end":
            weights.append(node.weights)
            message = node.state[: 4 * blueprint.algorithm.taps]
        for byte in message if call in ("send", "end") else b"":
            checksum = (checksum ^ byte) * 16777619 % 2**32
    return checksum, np.array(weights)
