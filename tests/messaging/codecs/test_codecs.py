"""Each codec's error bound and exact length, and its refusal of damaged payloads."""

import ctypes
import functools
import math
import mmap

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from adaptnet.messaging.codecs.contract import CodecSettings, Decoder, Encoder
from adaptnet.messaging.codecs.registry import CODECS
from adaptnet.messaging.group_links import GroupLinks
from adaptnet.network.graph import Network
from adaptnet.support.kernels.allocator import Allocator
from adaptnet.support.kernels.lanes import Layout

TAPS, BITS = st.integers(1, 40), st.integers(1, 16)


def vectors(taps=TAPS, most=1e4):
    return arrays(float, taps, elements=st.floats(-most, most))


@functools.cache
def compiled(name):
    encode, is_valid, decode = CODECS[name].encode, CODECS[name].is_valid, CODECS[name].decode
    return (
        numba.njit(lambda state, encoder, payload: encode(state, encoder, payload)),
        numba.njit(
            lambda state, payload, decoder: (
                is_valid(state, payload, decoder.size) and decode(state, payload, decoder)
            )
        ),
    )


def links_of_one_node():
    one, none = np.zeros(1, int), np.zeros(0, int)
    allocator = Allocator(Layout(none, none, one, 0, range(1)))
    return GroupLinks(Network(["0"], one, ["0"], none, none), none > 0, "psi", allocator)


PAGES = mmap.mmap(-1, 2 * mmap.PAGESIZE)
_FIRST = np.frombuffer(PAGES, np.uint8)[: mmap.PAGESIZE]
assert not ctypes.CDLL(None).mprotect(
    ctypes.c_void_p(_FIRST.ctypes.data + len(_FIRST)), len(_FIRST), 0
)


def fenced(content):
    """The bytes, ending where memory does: touching one more would crash the test."""
    payload = _FIRST[len(_FIRST) - len(content) :]
    payload[:] = np.frombuffer(content, np.uint8)
    return payload


class End:
    """One end of a link."""

    def __init__(self, name, taps, **values):
        entry, (self._encode, self._decode) = CODECS[name], compiled(name)
        self.settings = CodecSettings(
            entry, taps, {key.name: key.default for key in entry.keys} | values
        )
        links = links_of_one_node()
        self.state = entry.init(self.settings, links, functools.partial(links.layout.streams, 1))
        self.taps, self.count = taps, 0
        self.sent, self.values = np.zeros((2, taps // 8 * 8 + 8))

    def padded(self, values):
        return np.pad(values, (0, len(self.sent) - self.taps))

    def encode(self, values):
        buffer = np.full(1000, 0xAA, np.uint8)
        encoder = Encoder(0, self.padded(values), self.taps, self.count, self.sent, self.values)
        size = self._encode(self.state, encoder, buffer)
        assert size <= self.settings.max_bytes and (buffer[size:] == 0xAA).all()
        self.count += 1
        self.decode(payload := buffer[:size].tobytes(), values)
        return payload

    def decode(self, payload, own=None):
        own = self.padded(np.zeros(self.taps) if own is None else own)
        decoder = Decoder(0, self.values, self.taps, own, False, self.values)
        return (
            self.values[: self.taps].copy()
            if self._decode(self.state, fenced(payload), decoder)
            else None
        )


def link(name, taps, **settings):
    return End(name, taps, **settings), End(name, taps, **settings)


def uniform_bound(values, bits):
    """Half a cell of a range whose ends are each rounded outwards by up to 2⁻⁷."""
    return (np.ptp(values) + abs(values).max() / 64) / 2 ** (bits + 1) * (1 + 1e-9) + 1e-37


@pytest.mark.parametrize("name", ["float64", "float32", "float16"])
@given(values=vectors(most=6e4) | vectors(most=1e-3))
def test_floats_equal_numpys(name, values):
    sender, receiver = link(name, len(values))
    payload = sender.encode(values)
    assert np.array_equal(np.frombuffer(payload, name), values.astype(name))
    assert np.array_equal(receiver.decode(payload), values.astype(name))


def test_floats_saturate():
    for name in "float32", "float16":
        sender, receiver = link(name, 2)
        most = np.finfo(name).max
        assert receiver.decode(sender.encode(np.array([1e300, -1e300]))).tolist() == [most, -most]


@given(vectors() | vectors(most=1e-9), BITS)
def test_uniform(values, bits):
    sender, receiver = link("uniform", len(values), bits=bits)
    payload = sender.encode(values)
    assert len(payload) == 4 + math.ceil(len(values) * bits / 8)
    assert abs(receiver.decode(payload) - values).max() <= uniform_bound(values, bits)


@pytest.mark.parametrize("bits", [1, 3, 11])
def test_stochastic_rounds_to_a_next_level_with_the_value_as_its_mean(bits):
    values = np.append([-1.0, 2.0], np.random.default_rng(0).uniform(-1, 2, 17))
    sender, receiver = link("stochastic", len(values), bits=bits)
    payloads = [sender.encode(values) for _ in range(2000)]
    assert set(map(len, payloads)) == {4 + math.ceil(len(values) * bits / 8)}
    spacing = 3 / (2**bits - 1)
    errors = np.array([receiver.decode(payload) - values for payload in payloads]) / spacing
    above = (values + 1) / spacing % 1
    assert abs(errors).max() < 1 and abs(errors.mean(axis=0)).max() < 0.04
    np.testing.assert_allclose(errors.var(axis=0), above * (1 - above), atol=0.03)
    assert abs(np.corrcoef(errors[:, 2:].T) - np.eye(17)).max() < 0.1


@given(vectors(st.tuples(st.just(9), TAPS)), BITS, st.integers(0, 8))
def test_differential_feeds_errors_back_and_recovers_from_a_loss(history, bits, lost):
    taps = history.shape[1]
    sender, receiver = link("differential", taps, bits=bits, refresh=4)
    for n, values in enumerate(history):
        used, difference = (bits, values - sender.values[:taps]) if n % 4 else (16, values)
        payload = sender.encode(values)
        assert len(payload) == 6 + math.ceil(taps * used / 8)
        assert abs(sender.values[:taps] - values).max() <= uniform_bound(difference, used) + 1e-11
        if n != lost:
            decoded = receiver.decode(payload)
            waiting = lost < n and n // 4 == lost // 4
            assert decoded is None if waiting else np.array_equal(decoded, sender.values[:taps])


@given(vectors(), st.data())
def test_partial_rotates_through_every_value(values, data):
    taps = len(values)
    keep = data.draw(st.integers(1, taps))
    sender, receiver = link("partial", taps, keep=keep)
    for n in range(taps // keep + 2):
        payload = sender.encode(values)
        assert len(payload) == 4 * keep + math.ceil((taps - 1).bit_length() / 8)
        expected, carried = np.full(taps, np.nan), (n * keep + np.arange(keep)) % taps
        expected[carried] = values[carried].astype(np.float32)
        assert np.array_equal(receiver.decode(payload), expected, equal_nan=True)


@given(vectors(st.tuples(st.just(4), TAPS)), st.data())
def test_top_k_sends_the_largest_changes(history, data):
    taps = history.shape[1]
    keep, last = data.draw(st.integers(1, taps)), np.zeros(taps)
    sender, receiver = link("top-k", taps, keep=keep)
    for values in history:
        payload = sender.encode(values)
        assert len(payload) == 4 * keep + math.ceil(keep * (taps - 1).bit_length() / 8)
        decoded = receiver.decode(payload)
        carried = np.argsort(-abs(values - last), kind="stable")[:keep]
        assert set(np.flatnonzero(np.isfinite(decoded))) == set(carried)
        assert np.array_equal(decoded[carried], values[carried].astype(np.float32))
        last[carried] = values[carried]


@given(vectors(most=100), st.integers(3, 16), st.floats(1e-6, 1), st.integers(0, 99))
def test_modulo_is_exact_to_half_a_step_within_its_reach(values, bits, move, seed):
    sender, receiver = link("modulo", len(values), bits=bits)
    sender.encode(values - move)
    payload = sender.encode(values)
    assert len(payload) == 2 + math.ceil(len(values) * bits / 8)
    step = 1.5 * move / 2 ** (bits / 2)  # and up to a quarter more
    off = np.random.default_rng(seed).uniform(-1, 1, len(values)) * step * (2 ** (bits - 1) - 1.1)
    assert abs(receiver.decode(payload, values + off) - values).max() <= 0.626 * step


@pytest.mark.parametrize("spoiled", [1, 16])
def test_modulo_notices_a_receiver_beyond_its_reach(spoiled):
    generator, fooled = np.random.default_rng(0), 0
    sender, receiver = link("modulo", 16, bits=4)
    for _ in range(3000):
        values = generator.random(16)
        sender.encode(values - 0.001)
        off = generator.permutation(np.arange(16) < spoiled) * generator.uniform(0.01, 1, 16)
        fooled += receiver.decode(sender.encode(values), values + off) is not None
    assert fooled < 3000 / 256 * 2


@pytest.mark.parametrize("name", CODECS)
@given(
    values=vectors(st.integers(4, 40)),
    bits=st.integers(3, 16),
    noise=st.binary(min_size=400, max_size=400),
)
def test_damaged_payloads_are_refused_and_never_read_past(name, values, bits, noise):
    sender, receiver = link(name, len(values), bits=bits)
    payload = sender.encode(values)
    for damaged in [payload[:size] for size in range(len(payload))] + [payload + b"\0"]:
        assert receiver.decode(damaged) is None
    decoded = receiver.decode(noise[: len(payload)])
    assert decoded is None or (np.isfinite(decoded).any() and not np.isinf(decoded).any())


@pytest.mark.parametrize("name", [name for name in CODECS if name != "modulo"])
def test_values_that_are_not_finite_are_refused(name):
    sender, receiver = link(name, 12)
    assert receiver.decode(b"\xff" * len(sender.encode(np.ones(12)))) is None
