"""What ``check`` says before a run, and whether its mends mend."""

import re

import networkx as nx
import pytest
from helpers import on_the_air, simulate, small

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.plan.fit import findings
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.document import parse_values
from adaptnet.experiments.scenario.export import to_toml

FULL = nx.complete_graph(10)
LORA = {"radio.model": "sx1262", "radio.spreading_factor": 9}


def found(scenario):
    plan = make_plan(scenario, quiet=True)
    return {finding.name: finding for finding in findings(plan.blueprint, plan.round_seconds)}


def mended(scenario):
    """With whatever the findings say, one after another, until they say nothing."""
    for _ in range(4):
        mends = [finding.mend for finding in found(scenario).values() if finding.mend]
        if not mends:
            return scenario
        keys = re.findall(r"(\w+\.\w+) (?:=|to) ([\w.]+)", mends[0])
        scenario = scenario.replace({key: parse_values(value)[0] for key, value in keys})
    raise AssertionError(f"the mends never end: {mends}")


def lost_share(result):
    return result.summary["losses"] / (result.summary["losses"] + result.summary["deliveries"])


def test_the_load_counts_the_spacing_of_frames():
    # Ten frames of 85 B at 32 µs each, and 640 µs after each, in 200 ms.
    load = found(on_the_air(FULL, {"protocol": "csma"}))["Load"]
    assert "16.8%" in load.figure and not load.mend


@pytest.mark.parametrize(
    ("name", "access", "changes", "round_seconds"),
    [
        ("Load", {"protocol": "csma"}, {}, 0.01),
        ("Load", {"protocol": "aloha"}, {}, 0.03),
        ("Spread", {"protocol": "aloha", "spread": 0.02}, {}, 0.5),
        ("Schedule", {"protocol": "tdma"}, {}, 0.01),
        ("Duty cycle", {"protocol": "tdma"}, LORA, 10),
    ],
)
def test_the_named_mend_gets_messages_through(name, access, changes, round_seconds):
    scenario = on_the_air(FULL, access, changes, round_seconds=round_seconds)
    assert found(scenario)[name].mend
    before, after = simulate(scenario), simulate(mended(scenario))
    assert any(warning.startswith(name.lower()) for warning in before.summary["warnings"])
    assert lost_share(before) > 0.6 and lost_share(after) < 0.35
    assert after.summary["losses_by_cause"]["replaced"] < 0.02 * after.summary["deliveries"]


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("lora-field", {"signals.sample_rate": 100, "exchange.every": 268, "access.spread": 10}),
        ("lora-field", {"exchange.every": 1}),
        ("lora-field", {"access.protocol": "tdma", "signals.sample_rate": 4000}),
        (
            "paper-n7",
            {"access.protocol": "tdma", "signals.sample_rate": 1000, "exchange.coupling_every": 1},
        ),
    ],
)
def test_mends_agree_with_each_other_and_come_to_an_end(preset, changes):
    scenario = Scenario.load(preset).replace(changes)
    mends = " ".join(finding.mend for finding in found(scenario).values())
    assert mends.strip() and len(set(re.findall(r"exchange.every = \d+", mends))) <= 1
    assert not any(finding.mend for finding in found(mended(scenario)).values())


def test_a_processor_that_is_too_slow_is_given_a_rate_that_it_can_keep():
    scenario = small({"signals.sample_rate": 100, "processor.model": "msp430"})
    assert "too slow" in found(scenario)["Processor"].mend
    result = simulate(mended(scenario))
    seconds = 1200 / result.scenario.signals.sample_rate
    assert 0.9 < result.nodes["process_energy_j"].max() / 5.4e-3 / seconds <= 1


def test_check_shows_the_findings(cli, tmp_path):
    scenario = small(LORA | {"signals.sample_rate": 1, "processor.model": "cortex-m4"})
    (tmp_path / "lora.toml").write_text(to_toml(scenario))
    status, output, _ = cli("check", "lora.toml")
    assert status == 0
    assert re.search(
        r"Duty cycle .* the limit is 1%; it does not fit: set exchange.every = \d+", output
    )
    assert re.search(r"Processor .*: it fits", output)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({}, "give signals.sample_rate"),
        ({"signals.sample_rate": 1e9}, "rounds of 1 µs or more"),
        ({"signals.sample_rate": 1e-9}, "can simulate at most 140 years"),
        ({"signals.sample_rate": 10, "access.spread": 1e5}, "at most 1000 rounds"),
        ({"signals.sample_rate": 10, "radio.bitrate": 1e-9}, "raise radio.bitrate"),
    ],
)
def test_times_that_cannot_be_kept_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(small({"access.protocol": "csma"} | changes))
