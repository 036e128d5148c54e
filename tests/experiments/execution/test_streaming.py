"""The streaming node against the simulator."""

import numpy as np
import pytest
from helpers import CODECS, signals, simulate, slow, small

from adaptnet.experiments import InputError, StreamingNode

U, D, _ = signals(8)
RECORDED = {"signals.input_file": U, "signals.desired_file": D, "samples": None, "trials": 1}


def pump(nodes, is_lost=lambda sender, receiver: False):
    """Pass messages until all nodes need samples. If all are stuck, the earliest stops waiting."""
    while True:
        posted = [(k, message) for k, node in enumerate(nodes) for message in node.outgoing()]
        for sender, message in posted:
            for receiver, node in enumerate(nodes):
                if not is_lost(sender, receiver):
                    node.receive(message)
        if not posted:
            if not (waiting := [node for node in nodes if node.waiting]):
                return
            min(waiting, key=lambda node: node.waiting).proceed()


def streamed(scenario, block, inputs=U, **options):
    nodes = [StreamingNode(scenario, k) for k in range(7)]
    for start in range(0, len(U), block):
        for k, node in enumerate(nodes):
            node.feed(inputs[start : start + block, k], D[start : start + block, k])
        pump(nodes, **options)
    return np.array([node.weights for node in nodes])


@pytest.mark.parametrize("block", [1, 7, 1000])
@pytest.mark.parametrize(
    "changes",
    [
        {"algorithm.regularization": "auto"},
        {"exchange.every": 3, "exchange.merge": True, "algorithm.name": "md-apm"},
        {"exchange.probability": 0.6, "exchange.min_change": 0.01},
    ],
    ids=str,
)
def test_blocks_of_any_size_give_the_simulators_weights(changes, block):
    scenario = small(RECORDED | changes)
    assert np.array_equal(streamed(scenario, block), simulate(scenario).weights[0])


@pytest.mark.parametrize("codec", CODECS)
def test_a_lost_link_gives_the_simulators_weights(codec):
    dead = [{"sender": 0, "receiver": 1, "loss": 1}]
    scenario = small(RECORDED | {"exchange.codec": codec, "links.override": dead})
    weights = streamed(scenario, 50, is_lost=lambda *link: link == (0, 1))
    assert np.array_equal(weights, simulate(scenario).weights[0])


def test_input_power_stands_in_for_a_recording():
    auto = {"algorithm.regularization": "auto", "exchange.every": 0}
    node = StreamingNode(small(auto), 2, input_power=(U[:, 2] ** 2).mean())
    node.feed(U[:, 2], D[:, 2])
    np.testing.assert_allclose(
        node.weights, simulate(small(RECORDED | auto)).weights[0, 2], atol=1e-12
    )


def test_truncated_and_random_messages_are_refused():
    sender, receiver = StreamingNode(small(), 1), StreamingNode(small(), 3)
    sender.feed(U[:4, 1], D[:4, 1])
    (message,) = sender.outgoing()
    generator = np.random.default_rng(0)
    cut = [message[:size] for size in range(len(message))]
    for damaged in [*cut, message + b"x", *(generator.bytes(len(message)) for _ in range(500))]:
        with pytest.raises(InputError, match="refused"):
            receiver.receive(damaged)
    assert receiver.receive(message) and not StreamingNode(small(), 0).receive(message)


def test_rows_of_features_and_learned_weights_give_the_simulators_weights():
    features = np.dstack([U, U**2 + 3])
    signals = {"regressor_file": features, "desired_file": D, "intercept": True, "standardize": 99}
    changes = {"signals": signals, "algorithm": {"name": "md-apm"}, "samples": None, "trials": 1}
    scenario = small(changes | {"network.combination": "adaptive"})
    short = scenario.replace({"samples": 50})  # A stream may outlast the scenario's samples.
    assert np.array_equal(streamed(short, 7, features), simulate(scenario).weights[0])
    with pytest.raises(InputError, match="samples × 2 features"):
        StreamingNode(scenario, 0).feed(U[:, 0], D[:, 0])


@pytest.mark.parametrize(
    "changes",
    [
        {"links.delay": 3},
        {"links.delay": 2, "exchange.every": 5, "exchange.coupling_every": 3},
        {
            "links.delay": 9,
            "exchange.every": 4,
            "exchange.merge": True,
            "exchange.codec": "differential",
        },
        slow({"links.delay": 3, "exchange.every": 2, "algorithm.arithmetic": "fixed"}),
    ],
    ids=str,
)
def test_late_messages_are_caught_up_as_in_the_simulator(changes):
    scenario = small(RECORDED | changes | {"exchange.catch_up": True})
    nodes, sent = [StreamingNode(scenario, k) for k in range(7)], []
    for n, part in enumerate(np.arange(300).reshape(-1, 4)):
        sent.append([])
        for k, node in enumerate(nodes):
            for message in sent[n - changes["links.delay"]] if n >= changes["links.delay"] else ():
                node.receive(message)
            node.feed(U[part, k], D[part, k])
            while node.waiting:
                node.proceed()
            sent[n] += node.outgoing()
    weights = np.array([node.weights for node in nodes])
    np.testing.assert_allclose(weights, simulate(scenario).weights[0], rtol=0, atol=1e-12)
    held_back = simulate(scenario.replace({"exchange.catch_up": False})).weights[0]
    assert np.abs(weights - held_back).max() > 1e-3
