"""A user's class with ``send`` and ``receive``: what it hears, what it costs, and its errors."""

import inspect
import re

import networkx as nx
import numpy as np
import pytest
from cases import GOSSIP
from helpers import CODECS, assert_identical, signals, simulate, slow, small, stop_with_ctrl_c
from plugins import Diffusion, Gossip, Nlms

from adaptnet.experiments import (
    AdaptnetWarning,
    InputError,
    Result,
    Scenario,
    Simulation,
    StreamingNode,
    resume,
    run,
)

BOTH_WAYS = pytest.mark.parametrize("compiled", [False, slow(True)])


def on_a_path(kind, changes=None, compiled=False):
    scenario = Scenario(
        samples=40,
        trials=2,
        network={"file": nx.path_graph(4)},
        algorithm={"name": kind, "taps": 5, "step_size": 0.05, "compile": compiled},
    )
    return scenario.replace(changes or {})


@pytest.mark.parametrize("compiled", [False, True])
def test_diffusion_as_a_class_equals_the_built_in_one(compiled):
    u, d, target = signals(5, nodes=4)
    u[20, 1] = d[30:33, 2] = np.nan
    changes = {"signals": {"input_file": u, "desired_file": d, "target_file": target}}
    changes |= {"links.loss": 0.3, "links.jitter": 2, "exchange.every": 2, "samples": 100}
    changes |= {"life.failures": [{"node": 3, "at": 50, "until": 60}]}
    own = simulate(on_a_path(Diffusion, changes, compiled))
    built_in = simulate(on_a_path("md-lms", changes))
    np.testing.assert_allclose(own.weights, built_in.weights, rtol=0, atol=1e-11)
    assert own.links.equals(built_in.links) and own.summary["losses"] > 0
    np.testing.assert_allclose(10 * np.log10(own.curves["measure"]), built_in.curves["mse_db"])
    assert "measure" not in built_in.curves


class Adapting(Diffusion):
    measure = None

    def __init__(self, step_size, gain=1.0):
        self.step_size = gain * step_size

    def send(self, w, u, d, delta, *, coupling):
        return w + self.step_size * (delta + coupling)


class Scaled(Nlms):
    def __init__(self, scale):
        self.scale = scale

    def update(self, w, u, e):
        return self.scale * super().update(w, u, e)


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"algorithm.name": "md-nmsaf"}, {}),
        ({"algorithm.name": "md-rls"}, {}),
        ({"algorithm.name": Scaled, "algorithm.options.scale": 2}, {"algorithm.options.gain": 1}),
    ],
)
def test_as_a_strategy_it_gets_any_algorithms_direction_and_the_coupling(changes, options):
    scenario = small(changes | {"samples": 100, "algorithm.compile": False})
    own = simulate(scenario.replace(options | {"algorithm.strategy": Adapting}))
    built_in = simulate(scenario)
    np.testing.assert_allclose(own.weights, built_in.weights, rtol=0, atol=1e-9)
    assert own.links.equals(built_in.links) and not own.summary["warnings"]


class Witness:
    """Keeps what it heard in each of four rounds. Node 1 is silent in rounds 0 and 2."""

    def __init__(self, node, neighbours):
        self.message_size, self.node, self.sent = 3, node, np.zeros(4)
        self.values = np.full((4, neighbours + 1, 3), np.nan)
        self.weights = np.zeros((4, neighbours + 1))

    def send(self, w, u, d, n):
        if self.node == 1 and n % 2 == 0:
            return None
        return np.full(2 if self.node == 2 else 3, self.node + n / 10 + 1e-5)

    def receive(self, w, heard, n):
        for row, place in enumerate(heard.places):
            self.values[n, place, : heard.values.shape[1]] = heard.values[row]
            self.weights[n, place] = heard.weights[row]
        self.sent[n] = heard.sent
        return w


def witnessed(changes, compiled):
    scenario = on_a_path(Witness, {"samples": 4, "exchange.codec": "float16"} | changes, compiled)
    with Simulation(scenario, "local") as simulation:
        simulation.step(4)
        nodes = [{k: v[0] for k, v in simulation.node(k).attributes.items()} for k in range(4)]
        return nodes, simulation.result()


def halved(value):
    return float(np.float16(value + 1e-5))


@BOTH_WAYS
def test_what_a_node_hears_and_what_that_costs(compiled):
    nodes, result = witnessed({}, compiled)
    np.testing.assert_array_equal(nodes[1]["values"][:, 0, 0], [0, *map(halved, (1.1, 1.1, 1.3))])
    assert nodes[1]["sent"].tolist() == [0, 1, 0, 1]
    assert nodes[1]["values"][3, 1:].tolist() == [[halved(0.3)] * 3, [halved(2.3)] * 2 + [0]]
    np.testing.assert_allclose(nodes[2]["weights"][:2], [[2 / 3, 0, 1 / 3], [1 / 3] * 3])
    assert result.nodes["transmissions"].tolist() == [4, 2, 4, 4]
    assert result.nodes["payload_bytes"].tolist() == [4 * 6, 2 * 6, 4 * 4, 4 * 6]

    nodes, _ = witnessed({"exchange.every": 3}, compiled)
    own = [halved(0), 0.1 + 1e-5, 0.2 + 1e-5, halved(0.3)]
    assert nodes[0]["values"][:, 0, 0].tolist() == own and nodes[0]["sent"].tolist() == [1, 0, 0, 1]
    assert nodes[1]["values"][:3, 0, 0].tolist() == [0, 1.1 + 1e-5, 0]


@pytest.mark.parametrize("codec", CODECS)
def test_every_codec_carries_a_short_message(codec):
    nodes, result = witnessed({"exchange": {"codec": codec, "bits": 16}}, compiled=False)
    np.testing.assert_allclose(nodes[3]["values"][0, 1], [2, 2, 0], atol=0.02)
    sizes = result.nodes["payload_bytes"]
    assert sizes[2] <= sizes[3] and (sizes[2] < sizes[3] or not codec.startswith("float"))


class Repeating(Diffusion):
    exchanges = 5

    def send(self, w, u, d, exchange):
        return w if exchange else super().send(w, u, d)


def test_many_exchanges_are_a_power_of_the_matrix():
    matrix = np.array([[3, 2, 0, 0], [3, 2, 2, 0], [0, 2, 2, 3], [0, 0, 2, 3]]) / 6
    whole = {"network": {"combination_file": np.linalg.matrix_power(matrix, 5)}}
    result = simulate(on_a_path(Repeating))
    np.testing.assert_allclose(result.weights, simulate(on_a_path("md-lms", whole)).weights)
    assert result.summary["transmissions"] == 5 * 4 * 40
    assert set(result.links["kind"]) == {"psi+psi_1+psi_2+psi_3+psi_4"}


@pytest.mark.parametrize("access", ["none", "tdma"])
def test_exchanges_on_one_link_meet_different_losses(access):
    changes = {"links.loss": 0.5, "samples": 100, "signals.sample_rate": 1}
    with Simulation(on_a_path(Repeating, changes | {"access.protocol": access}), "local") as going:
        going.step(100)
        state, summary = going._coordinator.state(), going.result().summary
    losses = {state[f"{kind}.fates"].tobytes() for kind in summary["by_kind"]}
    assert len(losses) == 6 and summary["losses"] / (5 * 6 * 100) == pytest.approx(0.5, abs=0.03)


@pytest.mark.slow
def test_two_exchanges_with_silence_and_rng_agree_with_python_and_after_a_resume(monkeypatch):
    scenario = small(GOSSIP | {"algorithm.name": Gossip})
    whole, plain = run(scenario, "local"), simulate(scenario.replace({"algorithm.compile": False}))
    assert not any("Python" in warning for warning in whole.summary["warnings"])
    np.testing.assert_allclose(whole.weights, plain.weights, rtol=0, atol=1e-11)
    assert whole.links.equals(plain.links) and whole.summary["collisions"] > 0
    stop_with_ctrl_c(scenario, "stopped", 151, monkeypatch)
    assert_identical(resume("stopped", "local"), whole)
    assert_identical(Result.load("stopped"), whole)


@pytest.mark.parametrize("codec", ["float32", "uniform"])
def test_streaming_nodes_run_a_protocol_to_the_simulators_weights(codec):
    u, d, _ = signals(5, samples=70, nodes=4)
    recorded = {"signals": {"input_file": u, "desired_file": d}, "samples": 70, "trials": 1}
    scenario = on_a_path(Gossip, recorded | {"exchange.codec": codec})
    nodes = [StreamingNode(scenario, k) for k in range(4)]
    for k, node in enumerate(nodes):
        node.feed(u[:, k], d[:, k])
    while waiting := [node.waiting for node in nodes if node.waiting]:
        messages = [message for node in nodes for message in node.outgoing()]
        for node in nodes:
            for message in messages:
                node.receive(message)
        for node in () if messages else [node for node in nodes if node.waiting == min(waiting)]:
            node.proceed()
    assert np.array_equal([node.weights for node in nodes], simulate(scenario).weights[0])


def marked_lines(kind):
    lines, first = inspect.getsourcelines(kind)
    return {
        line.split("  # ")[1].strip(): n for n, line in enumerate(lines, first) if "  # " in line
    }


class Faulty(Diffusion):
    def __init__(self, fault):
        self.fault = fault

    def send(self, w, u, d, n):  # send
        if n == 3 and self.fault == 0:
            return np.concatenate((w, w))
        if n == 3 and self.fault == 1:
            return w / 0
        if n == 3 and self.fault == 2:
            return np.outer(w, u)
        return w

    def receive(self, w, heard, n):  # receive
        if n == 3 and self.fault == 3:
            return w[1:]
        if n == 3 and self.fault == 4:
            return w + np.inf
        if n == 3 and self.fault == 5:
            return heard.values[7]  # the row
        if n != 3 or self.fault != 6:
            return w

    def measure(self, w, u, d, n):  # measure
        return np.nan if n == 3 and self.fault == 7 else 0.0


FAULTS = [
    ("send", "send gave 10 values, but a message has at most 5; raise self.message_size"),
    ("send", "send gave nan at place 0, which is not finite"),
    ("send", "send gave the shape (5, 5), not a vector"),
    ("receive", "receive gave the shape (4,), but it must return the new w, of shape (5,)"),
    ("receive", "receive gave inf at place 0, which is not finite"),
    ("the row", "IndexError: index 7"),
    ("receive", "receive should return the new w, not None"),
    ("measure", "measure gave nan, which is not finite"),
]


@BOTH_WAYS
@pytest.mark.parametrize("fault", range(len(FAULTS)))
def test_a_mistake_names_the_line_the_node_and_the_round(fault, compiled, recwarn):
    mark, cause = FAULTS[fault]
    with pytest.raises(InputError) as caught:
        simulate(on_a_path(Faulty, {"algorithm.options.fault": fault}, compiled))
    assert f"line {marked_lines(Faulty)[mark]}: {cause}" in str(caught.value)
    assert "at node 0 in round 3 of trial 0" in str(caught.value) and not recwarn


def test_a_step_that_is_too_large_is_a_divergence_and_no_error():
    result = simulate(on_a_path(Diffusion, {"algorithm.step_size": 50, "samples": 2000}, True))
    assert result.summary["status"] == "diverged"


class NotForNumba(Diffusion):
    def receive(self, w, heard):
        return np.einsum("k,km->m", heard.weights, heard.values)  # the line


@pytest.mark.slow
def test_what_does_not_compile_runs_in_python_with_a_warning():
    line = marked_lines(NotForNumba)["the line"]
    words = rf"(?s)line {line}: .* does not support einsum.*runs in Python"
    with pytest.warns(AdaptnetWarning, match=words):
        result = simulate(on_a_path(NotForNumba, compiled=True))
    np.testing.assert_allclose(result.weights, simulate(on_a_path("md-lms")).weights)


class Misspelt:
    def send(self, w, u, d):
        return w

    def recieve(self, w, heard):
        return w


class AlsoMisspelt(Diffusion, Misspelt):
    pass


class Talking(Nlms):
    def send(self, w, u, d):
        return w


class Helped(Diffusion):
    def direction(self, w, u, d):
        return (d - u @ w) * u

    def send(self, w, u, d):
        return w + self.step_size * self.direction(w, u, d)


def test_a_method_that_is_never_called_gets_a_warning():
    with pytest.warns(AdaptnetWarning, match=r"line \d+: the method recieve .* mean receive\?$"):
        simulate(on_a_path(AlsoMisspelt))
    with pytest.warns(AdaptnetWarning, match="the method send is never called; adaptnet calls"):
        simulate(on_a_path(Talking))
    helped = simulate(on_a_path(Helped)).summary
    assert not helped["warnings"] and helped["transmissions"] == 160


class Sized(Diffusion):
    def __init__(self, node, size=5, exchanges=1, mode=False):
        self.message_size, self.exchanges = size, exchanges
        self.role = "liar" if mode and node == 2 else "honest"


class Viewing(Diffusion):
    def __init__(self, taps):
        self.both = np.zeros(2 * taps)
        self.first = self.both[:taps]


class OtherArguments(Diffusion):
    def receive(self, w, heard, round):
        return w


@pytest.mark.parametrize(
    ("kind", "changes", "cause"),
    [
        (Misspelt, {}, "needs a method receive(self, w, heard); is recieve a misspelling of it?"),
        (OtherArguments, {}, "receive should take (self, w, heard), and may ask for n, exchange"),
        (Sized, {"algorithm.options.size": 2.5}, "message_size should be a whole number"),
        (Sized, {"algorithm.options.exchanges": 17}, "exchanges should be a whole number from 1"),
        (Sized, {"algorithm.options.mode": True}, "self.role differs between nodes"),
        (Viewing, {}, "self.both and self.first share memory"),
        (Adapting, {}, "give the class as algorithm.strategy"),
        (Diffusion, {"algorithm.strategy": "cta"}, "leave algorithm.strategy out"),
    ],
)
def test_a_class_that_cannot_work_is_refused_before_the_run(kind, changes, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        Simulation(on_a_path(kind, changes), "local")
