"""The C on the emulated cores: its exact output, its costs, and the energy charged for them."""

from pathlib import Path

import numpy as np
import pytest
from c_nodes import (
    ARITHMETICS,
    DESIGNS,
    STRICT,
    blueprint_in,
    export_without_figures,
    load_benchmark,
)
from helpers import CODECS, signals, simulate, small

from adaptnet.experiments import export
from adaptnet.experiments.boards import emulator
from adaptnet.experiments.boards.emulator import CORES, Emulator
from adaptnet.experiments.boards.figures import count_instructions
from adaptnet.experiments.boards.node import Node
from adaptnet.experiments.boards.vectors import record
from adaptnet.experiments.report.headlines import headlines
from adaptnet.nodes.firmware.constants import PSI, W, configs_of, constants_of, definitions

M4 = {"processor.model": "cortex-m4", "algorithm.arithmetic": "float32"}


@pytest.mark.slow
@pytest.mark.parametrize("arithmetic", ARITHMETICS)
@pytest.mark.parametrize(
    "design", [*CODECS, "join by whole messages", "mean weights", "schedule", "md-lms", "odd sizes"]
)
def test_every_core_gives_the_hosts_bits(design, arithmetic, monkeypatch):
    monkeypatch.setattr(emulator, "FLAGS", (*emulator.FLAGS, *STRICT))
    export_without_figures(small(DESIGNS[design]), arithmetic)
    constants, vectors = (
        Path("out", f).read_text() for f in ("node_constants.h", "selftest_vectors.h")
    )
    assert "#define SELFTEST_CHECKSUM" in vectors
    for core in CORES:
        assert Emulator(core, constants, vectors, counts=False).call("node_selftest") == 0


@pytest.mark.slow
def test_other_bits_would_be_found():
    export_without_figures(small(), "float32")
    constants, vectors = (
        Path("out", f).read_text() for f in ("node_constants.h", "selftest_vectors.h")
    )
    vectors = vectors.replace("CHECKSUM 0x", "CHECKSUM 1 + 0x")
    for core in CORES:
        assert Emulator(core, constants, vectors, counts=False).call("node_selftest") == 4


@pytest.mark.slow
@pytest.mark.parametrize("core", ["cortex-m0plus", "rv32"])
def test_counting_by_blocks_equals_counting_each_instruction(core):
    import unicorn

    blueprint = blueprint_in(small(), "fixed")
    machine, vectors, each = (
        Emulator(core, definitions(constants_of(blueprint))),
        record(blueprint),
        [],
    )
    machine._cpu.hook_add(unicorn.UC_HOOK_CODE, lambda *_: each.append(1))
    for _ in Node(machine, blueprint, vectors.config).replay(vectors):
        pass
    assert machine.instructions == len(each) > 50_000


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param(
            {"exchange": {"codec": "uniform", "every": 7, "merge": True, "catch_up": True}},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["full", "rare"],
)
def test_the_mean_round_equals_a_count_over_a_whole_network(changes):
    """The figures come from one node and a few rounds. Here every node runs, at its own periods."""
    blueprint, (u, d, _) = blueprint_in(small(changes), "float32"), signals(8, samples=224)
    machines = [Emulator("cortex-m4", definitions(constants_of(blueprint))) for _ in range(7)]
    configs = configs_of(blueprint, np.arange(7), range(1))
    nodes = [Node(machine, blueprint, configs[k : k + 1]) for k, machine in enumerate(machines)]
    network, kinds = blueprint.communication.network, blueprint.communication.kinds
    for n, part in enumerate(np.arange(224).reshape(-1, 4)):
        for kind, links in (W, kinds[0].links), (PSI, kinds[1].links):
            for k, node in enumerate(nodes if kind == PSI else ()):
                node.push(u[part, k], d[part, k])
            messages = [node.send(kind) for node in nodes]
            for sender, receiver in zip(
                network.senders[links], network.receivers[links], strict=True
            ):
                if messages[sender]:
                    nodes[receiver].receive(messages[sender])
        for node in nodes:
            node.combine()
            node.machine.instructions *= n >= 28
    counted = [machine.instructions / 28 for machine in machines]
    predicted = count_instructions(blueprint, "cortex-m4").per_round(blueprint)
    np.testing.assert_allclose(predicted, counted, rtol=0.06)


@pytest.mark.slow
@pytest.mark.parametrize("codec", ["float32", "float64"])
def test_the_benchmarks_node_is_within_its_limits(codec):
    """These are counts, and so the same on every machine."""
    benchmark = load_benchmark()
    scenario = benchmark["NODE"].replace({"exchange.codec": codec})
    for arithmetic, core, most in (
        ("float32", "cortex-m4", 5000),
        ("fixed", "cortex-m0plus", 12_000),
    ):
        figures = export(scenario, arithmetic, arithmetic)
        target = figures["targets"][core]
        assert 1000 < target["instructions_per_round"] <= most
        assert 1000 < target["flash_bytes"] <= 6000 and 1000 < figures["ram_bytes"] <= 2000
    nlms = benchmark["targets"](benchmark["NLMS"], "float32")["cortex-m4"]
    assert 100 < nlms["instructions_per_round"] < benchmark["CMSIS_INSTRUCTIONS"]


@pytest.mark.slow
def test_a_schedule_that_is_silent_at_first_is_still_charged_its_messages():
    plain, strict, half = (
        simulate(small(M4 | {"exchange": keys})).nodes["instructions_per_round"]
        for keys in ({}, {"max_change": 1e-4}, {"probability": 0.5})
    )
    assert (half < plain).all() and (plain < strict).all()


def test_counted_instructions_set_the_processors_energy():
    result = simulate(small(M4))
    instructions = result.nodes["instructions_per_round"]
    joules = 300 * instructions / 64e6 * 9.9e-3
    np.testing.assert_allclose(result.nodes["process_energy_j"], joules, rtol=1e-9)
    assert instructions[2] > instructions[0] > 1000  # Node 0 has fewer neighbours than node 2.
    assert result.summary["firmware"]["instructions_per_round"] == instructions.max()
    assert "lower bound" in headlines(result)["… computing"]
    slower = simulate(small(M4 | {"processor.cycles_per_instruction": 1.5}))
    np.testing.assert_allclose(slower.nodes["process_energy_j"], 1.5 * joules, rtol=1e-9)


@pytest.mark.slow
def test_a_core_without_an_fpu_pays_for_floats():
    own = {"processor": {"power": 0.01, "clock": 48e6, "cycles": 9, "core": "cortex-m0plus"}}
    floats, fixed = (simulate(small(own | {"algorithm.arithmetic": name})) for name in ARITHMETICS)
    assert (floats.nodes["process_energy_j"] > 5 * fixed.nodes["process_energy_j"]).all()


@pytest.mark.parametrize(
    ("model", "mend"), [("msp430", "processor.core"), ("cortex-m4", "ziglang")]
)
def test_without_a_count_the_estimate_stands_with_a_warning(model, mend, monkeypatch):
    monkeypatch.setattr("adaptnet.experiments.plan.arithmetic.is_installed", lambda: False)
    result = simulate(small(M4 | {"processor.model": model}))
    (warning,) = result.summary["warnings"]
    assert mend in warning and result.summary["firmware"]["core"] is None
    estimated = simulate(small({"processor.model": model})).nodes["process_energy_j"]
    assert result.nodes["process_energy_j"].equals(estimated)
