"""A user's codec: compiled as Python would run it, with ``rng``, and silent at no cost."""

import struct

import numpy as np
import pytest
from helpers import HARSH, assert_identical, simulate, slow, small, stop_with_ctrl_c
from plugins import Alternating, Qsgd, Single

from adaptnet.experiments import AdaptnetWarning, resume
from adaptnet.experiments.execution import one_run
from adaptnet.experiments.plan.plan import make_plan

STEP = 0.01


class Hundredths:
    def __init__(self, taps):
        self.max_bytes, self.kind = 2 * taps, "<i2"

    def encode(self, values):
        return np.round(values / STEP).astype(self.kind).tobytes()

    def decode(self, payload):
        return np.frombuffer(payload, self.kind) * STEP


class Nibbles:
    """NumPy keeps these shifts in uint8, and Numba alone would not."""

    def __init__(self, taps):
        self.taps = taps

    def encode(self, values):
        low, span = float(values.min()), float(np.ptp(values)) + 1e-9
        codes = np.clip((values - low) / span * 16, 0, 15).astype(np.uint8)
        payload = struct.pack("<ffB", low, span, self.taps)
        payload += ((codes[0::2] << 4) | codes[1::2]).tobytes()
        return payload

    def decode(self, payload):
        low, span, _ = struct.unpack("<2fB", payload[:9])
        packed, codes = np.frombuffer(payload, dtype=np.uint8, offset=9), np.empty(payload[8])
        codes[0::2], codes[1::2] = packed >> 4, packed & 15
        return low + (codes + 0.5) * span / 16


class Signs:
    """One bit a value, with error feedback and a scale of 16 bits."""

    def __init__(self, taps):
        self.copy = np.zeros(taps)

    def encode(self, values):
        change = values - self.copy
        payload = np.float16(np.abs(change).mean()).tobytes() + bytes(np.packbits(change > 0))
        self.copy += self.change(payload)
        return payload

    def change(self, payload):
        bits = np.unpackbits(np.frombuffer(payload[2:], "u1"), count=len(self.copy))
        return (2.0 * bits - 1) * np.frombuffer(payload[:2], np.float16)[0]

    def decode(self, payload):
        self.copy += self.change(payload)
        return self.copy


class Numbered:
    """Its count of messages wraps in a byte."""

    def __init__(self):
        self.number = np.full(1, 220, np.uint8)

    def encode(self, values):
        self.number += 1
        return self.number.tobytes() + values.tobytes()

    def decode(self, payload):
        number = np.frombuffer(payload, np.uint8, 1)
        follows, self.number = (number - self.number)[0] == 1, number.copy()
        return np.frombuffer(payload[1:]) if follows else None


class SometimesInPython(Single):
    """Compiled code raises at a whole number to a negative power, and Python then takes over."""

    count, order = 0, -1

    def encode(self, values):
        self.count += 1
        return super().encode(values + (self.count**self.order if self.count % 3 == 0 else 0) / 99)

    def decode(self, payload):
        self.count += 1
        gain = 1 + self.count % 7 / 99 + (self.count**self.order if self.count % 4 == 0 else 0)
        return super().decode(payload).astype(float) / gain


def with_codec(kind, changes=None):
    return small({"samples": 160} | (changes or {}) | {"exchange.codec": kind})


@pytest.mark.parametrize(
    "kind",
    [Hundredths, *map(slow, (Nibbles, Signs, Qsgd, Alternating, Numbered, SometimesInPython))],
)
@pytest.mark.parametrize("changes", [{}, HARSH], ids=["ideal", "harsh"])
def test_a_compiled_codec_gives_what_python_gives(kind, changes):
    plan = make_plan(scenario := with_codec(kind, changes))
    assert plan.blueprint.communication.codec.entry.is_compiled, plan.warnings
    compiled, plain = simulate(scenario), simulate(scenario.replace({"exchange.compile": False}))
    assert compiled.weights.any() and compiled.links.equals(plain.links)
    np.testing.assert_allclose(compiled.weights, plain.weights, rtol=0, atol=1e-12)


@pytest.mark.parametrize("compiled", [False, slow(True)])
def test_an_empty_payload_is_silence_and_costs_nothing(compiled):
    changes = {"exchange.compile": compiled, "samples": 120}
    result, whole = (simulate(with_codec(kind, changes)).summary for kind in (Alternating, Single))
    for cost in "transmissions", "air_bytes", "energy_j", "deliveries":
        assert result[cost] == pytest.approx(whole[cost] * 2 / 3)


@pytest.mark.parametrize("compiled", [False, slow(True)])
def test_the_noise_that_a_decoder_draws_does_not_cancel(compiled):
    """Nodes with no step walk at random, by as much as noise on the links moves them."""
    still = {"algorithm.step_size": [0.0] * 7, "trials": 60, "samples": 8}
    noisy = with_codec(Qsgd, still | {"exchange.options.noise": 0.1, "exchange.compile": compiled})
    weights = simulate(noisy.replace({"samples": 4})).weights[:, 3]
    assert weights.var() == pytest.approx(2 * (0.1 / 2) ** 2, rel=0.2)  # its own, and one link's
    assert len(np.unique(weights[:, 0])) == 60


@pytest.mark.slow
def test_a_run_with_a_random_codec_resumes(monkeypatch):
    scenario = with_codec(Qsgd, HARSH | {"exchange.options.noise": 0.01})
    stop_with_ctrl_c(scenario, "stopped", 17, monkeypatch)
    monkeypatch.setattr(one_run, "write_plot_and_report", lambda *_: None)
    assert_identical(resume("stopped", "local"), simulate(scenario))


class WithAList(Single):
    def __init__(self, taps):
        self.seen = []


class BigEndian:
    def encode(self, values):
        return values.astype(">f8").tobytes()

    def decode(self, payload):
        return np.frombuffer(payload, ">f8")


class Unkeyed(Single):
    def encode(self, values):
        return super().encode(values + np.random.random())  # noqa: NPY002


class Seeded(Single):
    def __init__(self, taps):
        self.generator = np.random.default_rng(1)


class Holding(Single):
    def __init__(self, taps):
        self.last = np.zeros(taps)

    def encode(self, values):
        return super().encode(values) if values[0] > 0 else b""

    def decode(self, payload):
        self.last = super().decode(payload) if payload else self.last
        return self.last


@pytest.mark.parametrize(
    ("kind", "said"),
    [
        (WithAList, "self.seen is a list"),
        slow(BigEndian, r"line \d+: Numba cannot compile this"),
        slow(Unkeyed, "gives different bytes or values when it is compiled"),
    ],
)
def test_a_codec_that_cannot_be_compiled_runs_in_python(kind, said):
    with pytest.warns(AdaptnetWarning, match=f"(?s){said}.*runs in Python"):
        assert simulate(with_codec(kind)).summary["deliveries"] == 40 * 18


@pytest.mark.parametrize(
    ("kind", "said"), [(Seeded, "noise that decode adds cancels"), (Holding, "nobody decodes")]
)
def test_pitfalls_are_pointed_out(kind, said):
    with pytest.warns(AdaptnetWarning, match=said):
        make_plan(with_codec(kind, {"exchange.compile": False}))
