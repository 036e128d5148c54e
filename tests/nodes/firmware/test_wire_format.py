"""The page on the wire format, against a decoder that follows it, the C, and the simulator."""

import math
import re
import struct

import numpy as np
import pytest
from c_nodes import ARITHMETICS, REBOOT, blueprint_in, c_node, member, set_weights
from helpers import CODECS, ROOT, signals, simulate, slow, small

from adaptnet.experiments import InputError, Scenario, StreamingNode
from adaptnet.nodes.firmware.constants import MALFORMED, NOT_FOR_US, PSI, TAKEN, UP, W

VALUES = np.array([0.5, -0.25, 0.1, 1.5])
FLOATS = {"float64": "d", "float32": "f", "float16": "e"}


def examples(key):
    """The keys, and the messages with their values, of each setting on the page."""
    found = {}
    page = (ROOT / "docs/reference/wire-format.md").read_text()
    for keys, data, values in re.findall(rf"\| `({key}=.*?)`.*? \| (`.*`) \| (.*) \|", page):
        numbers = values.replace("−", "-").replace("none", "nan").split(", ")
        found.setdefault(keys, []).append(
            (bytes.fromhex(data.replace("`", "")), np.array(numbers, float))
        )
    return found


def parse(keys):
    pairs = (pair.split("=") for pair in keys.split())
    return {name: int(value) if value.isdigit() else value for name, value in pairs}


def chain(taps=4, **sections):
    edges = [[k, k + 1] for k in range(5)]
    return Scenario(network={"edges": edges}, algorithm={"taps": taps}, trials=1, **sections)


def mix(x):
    x = (x + 0x9E3779B97F4A7C15) % 2**64
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    x = (x ^ x >> 27) * 0x94D049BB133111EB % 2**64
    return x ^ x >> 31


def check_byte(positions):
    padded, total = [*positions, *[0] * (-len(positions) % 8)], 0
    for i in range(8):
        h = i
        for p in padded[i::8]:
            h = h * 0xD1342543DE82EF95 + 0x4338000000000000 + p
        total += h * (mix(i) | 1)
    return mix(total) >> 56


def plain_decode(message, own, last, codec, bits=8, keep=4):
    """Written from the page alone. ``own`` is the receiver's estimate."""
    taps, payload = len(own), message[4:]

    def codes(data, count, width):
        assert len(data) == math.ceil(count * width / 8)
        return [int.from_bytes(data, "little") >> i * width & 2**width - 1 for i in range(count)]

    if codec in FLOATS or message[0] & 3 == 0:
        return np.array(struct.unpack(f"<{taps}{FLOATS.get(codec, 'e')}", payload))
    if codec in ("partial", "top-k"):
        values = np.full(taps, np.nan)
        starts = codes(
            payload[4 * keep :], 1 if codec == "partial" else keep, (taps - 1).bit_length()
        )
        places = (starts[0] + np.arange(keep)) % taps if codec == "partial" else starts
        values[places] = struct.unpack(f"<{keep}f", payload[: 4 * keep])
        return values
    if codec == "modulo":
        step = (4 + payload[0] % 4) * 2.0 ** (payload[0] // 4 - 46)
        lowest = [math.floor(x / step + 0.5) - 2 ** (bits - 1) for x in own]
        sent = codes(payload[2:], taps, bits)
        positions = [q + (code - q) % 2**bits for q, code in zip(lowest, sent, strict=True)]
        assert check_byte(positions) == payload[1]
        return step * np.array(positions)
    start = 0
    if codec == "differential":
        (bits, start), payload = (16, 0) if payload[1] >> 7 else (bits, last), payload[2:]
    low, high = struct.unpack("<2f", b"\0\0" + payload[:2] + b"\0\0" + payload[2:4])
    sent = np.array(codes(payload[4:], taps, bits))
    if codec == "stochastic":
        return low + sent * (high - low) / (2**bits - 1)
    return start + low + (sent + 0.5) * (high - low) / 2**bits


def heard_by(node, blueprint, place=1):
    values = member(node, blueprint, "heard").reshape(-1, blueprint.algorithm.taps)[place]
    absent = (
        -(2.0 ** (31 - blueprint.arithmetic.weight_bits))
        if blueprint.arithmetic.is_fixed
        else np.finfo("f").max
    )
    return np.where(values == absent, np.nan, values)


def test_the_page_has_an_example_of_every_codec():
    assert {parse(keys)["codec"] for keys in examples("codec")} == set(CODECS)


@pytest.mark.parametrize("keys", examples("codec"))
def test_the_pages_examples_decode_as_it_says(keys):
    settings, last = parse(keys), None
    scenario = chain(exchange=settings | {"join": True}, life=REBOOT["life"])
    blueprints = [blueprint_in(scenario, arithmetic) for arithmetic in ARITHMETICS]
    in_c, streaming = [c_node(each, 4) for each in blueprints], StreamingNode(scenario, 4)
    for message, values in examples("codec")[keys]:
        word = int.from_bytes(message[:4], "little")
        assert word >> 2 & 0xFFFFF == 5 and (word >> 22 if word & 3 else word >> 26) in (2, 3)
        last = plain_decode(message, VALUES, last, **settings)
        np.testing.assert_allclose(last, values, atol=1e-6)
        assert streaming.receive(message)
        for node, blueprint in zip(in_c, blueprints, strict=True):
            set_weights(node, blueprint, VALUES)
            assert node.receive(message) == TAKEN
            np.testing.assert_allclose(heard_by(node, blueprint), values, atol=1e-6)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_the_pages_routed_examples_are_what_the_c_sends_and_takes(arithmetic):
    for keys, messages in examples("collects").items():
        blueprint = blueprint_in(
            chain(gateway=parse(keys) | {"node": 0, "codec": "float16"}), arithmetic
        )
        node = c_node(blueprint, 5, round=4)
        set_weights(node, blueprint, VALUES)
        assert node.send(UP) == messages[0][0]
        for message, values in messages:
            np.testing.assert_allclose(struct.unpack("<4e", message[-8:]), values, atol=1e-6)
    answer, values = messages[1]
    node = c_node(blueprint, 5, round=4)
    assert node.receive(answer, is_answer=True) == TAKEN
    np.testing.assert_allclose(node.weights, values, atol=1e-6)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("codec", FLOATS)
def test_floats_are_converted_as_numpy_does(codec, arithmetic):
    blueprint = blueprint_in(chain(64, exchange={"codec": codec}), arithmetic)
    sender, receiver = c_node(blueprint, 5), c_node(blueprint, 4)
    generator, is_fixed = np.random.default_rng(0), arithmetic == "fixed"
    unit, most = 2.0**-blueprint.arithmetic.weight_bits * is_fixed, np.finfo(codec).max
    for _ in range(100):
        # Few bits make ties. In fixed point they also keep a value exact as a float32.
        values = generator.integers(-4096, 4097, 64) * 2.0 ** generator.integers(
            -40, -9 if is_fixed else 8, 64
        )
        set_weights(sender, blueprint, values)
        message = sender.send(PSI)
        expected = np.clip(sender.weights, -most, most).astype(codec)
        assert np.array_equal(np.frombuffer(message[4:], codec), expected)
        assert receiver.receive(message) == TAKEN
        np.testing.assert_allclose(heard_by(receiver, blueprint), expected, rtol=0, atol=unit)


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize("codec", [c if c in ("modulo", "uniform") else slow(c) for c in CODECS])
def test_c_nodes_and_streaming_nodes_learn_together(codec, arithmetic):
    """Even nodes run the C. Every message also goes to the decoder that follows the page."""
    u, d, _ = signals(11, samples=600)
    changes = {"signals": {"input_file": u, "desired_file": d}, "samples": None, "trials": 1}
    changes |= {"algorithm.taps": 11, "algorithm.regularization": "auto", "exchange.codec": codec}
    scenario = small(
        changes
        | {"exchange.join": True, "life": {"reboots": True, "failures": [{"node": 1, "at": 9000}]}}
    )
    blueprint = blueprint_in(scenario, arithmetic)
    in_c, streaming = (
        {k: c_node(blueprint, k) for k in (0, 2, 4, 6)},
        {k: StreamingNode(scenario, k) for k in (1, 3, 5)},
    )
    decoded, sent, taken = {}, np.zeros((7, 2, 11)), 0
    for part in np.arange(600).reshape(-1, 4):
        for k, node in streaming.items():
            node.feed(u[part, k], d[part, k])
        for kind in W, PSI:
            for k, node in in_c.items() if kind == PSI else ():
                node.push(u[part, k], d[part, k])
            ours = {k: message for k, node in in_c.items() if (message := node.send(kind))}
            for k, message in ours.items():
                own = in_c[k].weights
                decoded[k, kind] = plain_decode(message, own, decoded.get((k, kind)), codec)
                most = 0.01 * np.abs(own).max() + 1e-6
                if codec == "modulo" and (message[0] & 3):
                    most = 0.501 * (4 + message[4] % 4) * 2.0 ** (message[4] // 4 - 46)
                assert np.nanmax(np.abs(decoded[k, kind] - own)) <= most
                if codec == "top-k" and (message[0] & 3):
                    changes, is_sent = np.abs(own - sent[k, kind]), ~np.isnan(decoded[k, kind])
                    assert changes[is_sent].min() >= changes[~is_sent].max() - 1e-7
                sent[k, kind] = np.where(np.isnan(decoded[k, kind]), sent[k, kind], own)
            for message in [
                *ours.values(),
                *(m for node in streaming.values() for m in node.outgoing()),
            ]:
                taken += [node.receive(message) for node in in_c.values()].count(TAKEN)
                for node in streaming.values():
                    node.receive(message)
        for node in in_c.values():
            node.combine()
    exact = simulate(scenario)
    weights = np.array([(in_c | streaming)[k].weights for k in range(7)])
    alone = simulate(scenario.replace({"exchange.every": 0})).weights[0]
    assert np.abs(weights - exact.weights[0]).mean() < np.abs(weights - alone).mean() / 10
    used = (exact.nodes["deliveries"] - exact.nodes["undecodable"])[::2].sum()
    assert taken == pytest.approx(used, rel=0.03)


@pytest.mark.parametrize("keys", examples("codec"))
def test_the_c_and_a_streaming_node_refuse_the_same_messages(keys):
    scenario = chain(exchange=parse(keys) | {"join": True}, life=REBOOT["life"])
    node, streaming = c_node(blueprint_in(scenario, "fixed"), 4), StreamingNode(scenario, 4)
    generator, statuses = np.random.default_rng(0), set()
    for message, _ in examples("codec")[keys] * 700:
        damaged = bytearray(message + b"\0")[: len(message) + generator.choice([0] * 8 + [-1, 1])]
        for place in generator.integers(len(damaged), size=generator.integers(3)):
            damaged[place] = generator.choice([0x7F, 0xFF, 0, 0x15, generator.integers(256)])
        statuses.add(status := node.receive(bytes(damaged)))
        if status == MALFORMED:
            with pytest.raises(InputError, match="refused"):
                streaming.receive(damaged)
        else:
            assert streaming.receive(damaged) == (status != NOT_FOR_US)
    assert statuses >= {TAKEN, NOT_FOR_US, MALFORMED}


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_relay_sums_messages_and_carries_what_it_rounds_off(arithmetic):
    gateway = {"node": 0, "collects": "weights", "codec": "float16"}
    blueprint = blueprint_in(chain(gateway=gateway), arithmetic)
    relay, children = (
        c_node(blueprint, 1, round=4),
        [c_node(blueprint, k, round=4) for k in range(6)],
    )
    limit = 2.0 ** (28 - blueprint.arithmetic.weight_bits)  # which the sum may exceed
    for k, child in enumerate(children):
        set_weights(child, blueprint, VALUES * limit / (1.6 + k / 10))
    messages = [child.send(UP) for child in children]
    exact = sum(np.frombuffer(message[8:], np.float16).astype(float) for message in messages)
    machine, sums = relay.machine, []
    for _ in range(100):
        for message in messages:
            machine.write(relay.buffer, message)
            arguments = relay.address, relay.other_buffer, relay.buffer
            assert machine.call("node_add_to_sum", *arguments, len(message)) == TAKEN
        sent = machine.read(relay.buffer, machine.call("node_send_sum", *arguments))
        assert struct.unpack("<2I", sent[:8]) == (1 | 3 << 22, 6)
        sums.append(np.frombuffer(sent[8:], np.float16).astype(float))
    assert machine.call("node_send_sum", *arguments) == 0
    assert (
        np.abs(sums[0] / exact - 1).max()
        > 1e-4
        > 10 * np.abs(np.mean(sums, axis=0) / exact - 1).max()
    )
