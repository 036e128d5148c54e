"""Simulations on the exported C, against those in float64."""

import numpy as np
import pytest
from c_nodes import (
    ARITHMETICS,
    DESIGNS,
    blueprint_in,
    c_node,
    designs,
    load_benchmark,
    member,
    set_weights,
)
from cases import PLUGINS
from helpers import signals, simulate, slow, small

from adaptnet.experiments import InputError, Scenario, export
from adaptnet.experiments.report.headlines import headlines
from adaptnet.nodes.firmware import building
from adaptnet.nodes.firmware.constants import PSI

# Where a codec rounds, the least difference can send a value into the next cell. With top-k, it
# can change which values are sent.
ROUNDING = "modulo", "uniform", "differential", "float16", "stochastic", "top-k"
FIXED = {"algorithm.arithmetic": "fixed"}


@pytest.mark.parametrize("design", designs("late", "mean weights", "join by whole messages"))
def test_the_c_does_what_the_simulator_does(design):
    scenario = small(DESIGNS[design] | {"algorithm.regularization": "auto"})
    exact, rounds = simulate(scenario), scenario.exchange.codec in ROUNDING
    for arithmetic, tolerance in ("float32", 1e-6), ("fixed", 3e-4):
        result = simulate(scenario.replace({"algorithm.arithmetic": arithmetic}))
        differences = np.abs(result.weights - exact.weights)
        assert 0 < np.median(differences) < (3e-3 if rounds or design == "schedule" else tolerance)
        assert differences.max() < (1e-5 if arithmetic == "float32" and not rounds else 0.03)
        for key in "air_bytes", "transmissions", "deliveries", "losses":
            assert result.summary[key] == pytest.approx(
                exact.summary[key], rel=0.02 * (design == "schedule")
            )
        assert result.summary["undecodable"] == pytest.approx(exact.summary["undecodable"], rel=0.1)
        assert "gateway" not in exact.summary or (
            result.summary["gateway"]["delivered"] == exact.summary["gateway"]["delivered"]
        )
        assert len(result.summary["warnings"]) == len(exact.summary["warnings"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["paper-n7", "paper-n15", "orchard", "lora-field", "30 motes"])
def test_the_accuracy_is_that_of_float64(name):
    benchmark = load_benchmark()
    scenario = benchmark["MOTES"] if name == "30 motes" else Scenario.load(name)
    # With one charge for computing, the orchard's batteries empty at the same times in all three.
    losses = benchmark["losses_db"](scenario.replace({"processor.operations": 900}), range(1, 2))
    assert abs(losses["float32"]) < 0.1 and abs(losses["fixed"]) < 0.3


@pytest.mark.parametrize(
    ("u", "w"), [(1e-5, 1.0), slow(3e4, 1.0), slow(1.0, 1e-4), slow(1e-3, 5e3)], ids=str
)
def test_the_scales_follow_the_signals(u, w):
    inputs, desireds, _ = signals(8, samples=1200)
    inputs[:, 3] /= 1000
    desireds[:, 3] /= 1000
    recorded = {"input_file": inputs * u, "desired_file": desireds * u * w}
    changes = {
        "signals": recorded,
        "samples": None,
        "trials": 1,
        "algorithm.regularization": "auto",
    }
    exact, result = simulate(small(changes)), simulate(small(changes | FIXED))
    assert np.median(np.abs(result.weights - exact.weights)) < 1e-3 * w
    assert not any("fixed point" in warning for warning in result.summary["warnings"])


def test_saturation_is_counted_and_warned_of():
    fault = {"node": 4, "kind": "gain", "at": 600, "value": 1000}
    result = simulate(small(FIXED | {"signals.faults": [fault], "algorithm.coupling": 0}))
    counts = result.nodes.set_index("node")["saturations"]
    assert counts["4"] > 1000 and not counts.drop(["3", "4"]).any()
    assert result.summary["firmware"]["saturations"] == counts.sum()
    assert any("saturated at node" in warning for warning in result.summary["warnings"])
    assert f"{counts.sum():,} values saturated" in headlines(result)["Arithmetic"]


def test_a_diverging_node_saturates_and_does_not_wrap():
    blueprint = blueprint_in(small({"algorithm": {"name": "md-lms", "taps": 1}}), "fixed")
    node, limit, seen = c_node(blueprint, 0), 2.0 ** (28 - blueprint.arithmetic.weight_bits), []
    for _ in range(3000):
        node.push(np.array([0.5]), np.array([1e9]))
        node.combine()
        seen.append(node.weights[0])
    assert (np.diff(seen) >= 0).all() and seen[-1] == limit


def test_signals_that_are_too_small_for_their_scale_are_warned_of():
    u, d, _ = signals(8, samples=1200)
    u[100, 2] = 5000
    recorded = {"signals": {"input_file": u, "desired_file": d}, "samples": None, "trials": 1}
    warning = simulate(small(FIXED | recorded)).summary["warnings"][0]
    assert "at node 2, the input u is too small for its scale" in warning


def test_the_warning_of_too_little_noise_foretells_the_loss():
    quiet = {"noise_variance": 1e-6, "cluster_offsets": [0.0]}
    scenario = small({"signals": quiet, "samples": 20_000, "algorithm.regularization": "auto"})
    result = simulate(scenario.replace(FIXED))
    (warning,) = result.summary["warnings"]
    foretold = float(warning.partition("about ")[2].split()[0])
    loss = result.summary["steady_msd_db"] - simulate(scenario).summary["steady_msd_db"]
    assert "the noise is too small" in warning and foretold / 3 < loss < 1.5 * foretold


def test_a_recordings_offset_that_drowns_its_signal_is_warned_of():
    u, d, _ = signals(1, samples=1200)
    recorded = {"input_file": 1013 + u / 50, "desired_file": 1013 + u / 50 + d / 10_000}
    changes = {"signals": recorded, "samples": None, "trials": 1}
    changes |= {
        "algorithm": {"name": "md-nlms", "taps": 1, "step_size": 0.3, "arithmetic": "fixed"}
    }
    (warning,) = simulate(small(changes)).summary["warnings"]
    assert "remove any offset from the signals" in warning


def test_lateness_that_a_header_cannot_show_is_warned_of():
    changes = FIXED | DESIGNS["join by whole messages"] | {"links.delay": 70}
    assert any("over 60 turns late" in w for w in simulate(small(changes)).summary["warnings"])


@pytest.mark.parametrize("codec", ["float16", slow("uniform"), slow("modulo")])
def test_in_float32_a_huge_sample_is_a_gap_and_a_diverged_node_is_silent(codec):
    blueprint, (u, d, _) = blueprint_in(small({"exchange.codec": codec}), "float32"), signals(8)
    nodes = [c_node(blueprint, 0) for _ in range(2)]
    for node, odd in zip(nodes, (1e30, np.nan), strict=True):
        d[100, 0] = odd
        for part in np.arange(300).reshape(-1, 4):
            node.push(u[part, 0], d[part, 0])
            node.combine()
    assert np.array_equal(nodes[0].weights, nodes[1].weights) and nodes[0].send(PSI)
    set_weights(nodes[1], blueprint, np.append(np.ones(7), np.nan))
    assert nodes[1].send(PSI) == b""


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_unstable_steps_are_never_taken_for_success(arithmetic):
    summary = simulate(
        small({"algorithm.step_size": 9, "algorithm.arithmetic": arithmetic})
    ).summary
    if arithmetic == "fixed":
        assert any("saturated" in warning for warning in summary["warnings"])
    else:
        assert summary["status"] == "diverged"


@pytest.mark.parametrize("arithmetic", ARITHMETICS)
def test_a_message_that_comes_before_the_nodes_own_step_is_kept(arithmetic):
    blueprint = blueprint_in(small({"exchange.catch_up": True}), arithmetic)
    u, d, _ = signals(8)
    sender, early, timely = (c_node(blueprint, k) for k in (1, 0, 0))
    for part in np.arange(80).reshape(-1, 4):
        sender.push(u[part, 1], d[part, 1])
        early.receive(message := sender.send(PSI))
        for node in early, timely:
            node.push(u[part, 0], d[part, 0])
        timely.receive(message)
        for node in sender, early, timely:
            node.combine()
    assert np.array_equal(early.weights, timely.weights) and member(early, blueprint, "heard").any()


def test_equal_estimates_stay_exactly_equal_in_fixed_point():
    """Shares that did not sum to one, or biased rounding, would move them."""
    blueprint = blueprint_in(small(), "fixed")
    nodes, values = [c_node(blueprint, k) for k in range(3)], np.linspace(-1, 1, 8)
    for node in nodes:
        set_weights(node, blueprint, values)
    before = nodes[0].weights
    for node in nodes[1:]:
        nodes[0].receive(node.send(PSI))
    nodes[0].combine()
    assert np.array_equal(nodes[0].weights, before)


UNCOVERED = {
    "algorithm.name": {"algorithm.name": "md-apa"},
    "algorithm.strategy": {"algorithm.strategy": "cta"},
    "exchange.codec": {"exchange.codec": f"{PLUGINS}:Alternating"},
    "network.combination": {"network.combination": "adaptive"},
    "gateway.collects": {"gateway": {"node": 0, "collects": "statistics"}},
    "algorithm.taps": {"algorithm.taps": 2000},
    "links.best": {"network": {"edges": [[0, k] for k in range(1, 300)]}},
    "algorithm.window": {"algorithm.window": 300},
    "algorithm.bank_file": {"algorithm.bank_file": np.full((2, 4), 100.0)},
    "algorithm.regularization": {"algorithm.regularization": 1e9},
    "algorithm.coupling": {"algorithm.coupling": 60},
    "network.combination_file": {
        "network": {"edges": [[0, 1]], "combination_file": np.array([[-0.5, 1.5], [1.5, -0.5]])}
    },
    "the unit of": {"signals.input_variance": 1e-40},
}


@pytest.mark.parametrize("key", UNCOVERED)
def test_what_the_c_does_not_cover_is_refused_by_its_key(key, tmp_path):
    changes = UNCOVERED[key]
    with pytest.raises(InputError, match=f"runs the exported C, which .*; change {key}"):
        simulate(small(changes | FIXED))
    with pytest.raises(InputError, match=f"^the exported C .*; change {key}"):
        export(small(changes), "out", "fixed")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "changes",
    [{"links.noise_variance": 1e-4}, {"signals.faults": [{"node": 1, "kind": "false-estimates"}]}],
    ids=str,
)
def test_what_cannot_be_simulated_on_the_c_is_refused(changes):
    with pytest.raises(InputError, match=f"change {next(iter(changes))}"):
        simulate(small(changes | FIXED))


def test_a_missing_or_failing_compiler_is_named(monkeypatch):
    scenario = small(FIXED | {"algorithm.taps": 31})
    monkeypatch.setenv("CC", "false")
    with pytest.raises(building.AdaptnetError, match="the C compiler has failed: false"):
        simulate(scenario)
    monkeypatch.setattr(building.shutil, "which", lambda _: None)
    with pytest.raises(building.AdaptnetError, match="CC names false"):
        simulate(scenario)
    monkeypatch.delenv("CC")
    with pytest.raises(building.AdaptnetError, match=r"needs a C compiler .* install GCC or Clang"):
        simulate(scenario)


@pytest.mark.slow
def test_zig_serves_where_there_is_no_other_compiler(monkeypatch):
    scenario = small(FIXED | {"algorithm.taps": 7})
    usual = simulate(scenario)
    building._load.cache_clear()
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr(building.shutil, "which", lambda name: name not in ("cc", "gcc", "clang"))
    assert building.host_compiler() == building.zig()
    assert np.array_equal(simulate(scenario).weights, usual.weights)
