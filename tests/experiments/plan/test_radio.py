"""LoRa's spreading factor by node, and batteries by node."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.headlines import headlines
from adaptnet.support.units import YEAR

AIRTIMES = {7: 0.056576, 12: 1.318912}  # of 20 B, by Semtech's calculator


def pair(factor, changes=None):
    scenario = Scenario(
        samples=4000,
        trials=1,
        network={"positions": np.array([[0, 0], [1500, 0]])},
        links={"reach": 1000},
        signals={"sample_rate": 0.001},
        algorithm={"name": "md-nlms", "taps": 8},
        exchange={"codec": "float16"},
        radio={"model": "sx1276", "spreading_factor": factor},
    )
    return scenario.replace(changes or {})


def delivery(factor):
    return NormalDist(sigma=4).cdf(2.6 * (factor - 7) - 30 * math.log10(1.5))


@pytest.mark.parametrize("protocol", ["none", "tdma"])
def test_each_senders_factor_sets_its_airtime_and_its_reach(protocol):
    changes = {"access.protocol": protocol, "links.min_delivery": 0.01}
    result = simulate(pair({1: 12, "others": 7}, changes))
    np.testing.assert_allclose(result.nodes["airtime_s"] / 4000, [AIRTIMES[7], AIRTIMES[12]])
    by_sender = result.links.set_index("sender")["deliveries"].sort_index() / 4000
    np.testing.assert_allclose(by_sender, [delivery(7), delivery(12)], atol=0.015)


def test_a_link_exists_only_as_far_as_its_sender_reaches():
    network = make_plan(pair({1: 12, "others": 7}, {"links.min_delivery": 0.5}), quiet=True).network
    assert (network.senders.tolist(), network.receivers.tolist()) == ([1], [0])


def test_one_factor_changes_the_reach_only_if_the_scenario_says_where_that_holds():
    def planned(changes):
        plan = make_plan(pair(10, {"network.radius": 2000} | changes), quiet=True)
        return 1 - plan.blueprint.communication.quality.trace.loss[0], " ".join(plan.warnings)

    (old, warnings), (new, none) = planned({}), planned({"links.reach_spreading_factor": 7})
    assert (old, new) == pytest.approx((delivery(7), delivery(10)))
    assert "links.reach_spreading_factor" in warnings and not none


@pytest.mark.parametrize(("factor", "is_noted"), [(10, False), (11, True)])
def test_check_notes_a_frame_beyond_the_dwell_time(factor, is_noted, cli):
    changes = "--set", f"radio.spreading_factor={factor}", "--set", "algorithm.taps=8"
    status, out, _ = cli("check", "lora-field", *changes)
    assert status == 0 and ("in the US the limit is 400 ms" in out) == is_noted


def test_each_node_has_its_own_battery():
    battery = {3: "mains", 5: "1 kJ", "others": "2500 mAh at 3 V"}
    changes = {"signals.sample_rate": 10, "radio.battery": battery, "gateway.node": 0}
    result = simulate(small(changes))
    nodes, joules = result.nodes, [np.nan, 27e3, 27e3, np.nan, 27e3, 1e3, 27e3]
    np.testing.assert_allclose(nodes["battery_life_s"], joules / nodes["energy_j"] * 120)
    assert result.summary["battery_life_s"] == nodes["battery_life_s"][5]
    lines = headlines(result)
    assert lines["… first to empty"].startswith("node 5, drained by sending (")
    assert "sensing" in lines["… not counted"] and "self_discharge" in lines["… not counted"]


def test_a_battery_empties_when_its_life_says_with_self_discharge():
    """A round is a day, in which a node spends a joule."""
    scenario = Scenario(
        samples=3000,
        trials=1,
        network={"nodes": 2},
        signals={"sample_rate": 1 / 86_400},
        algorithm={"name": "md-nlms"},
        radio={"battery": {0: 2000, 1: "mains"}, "self_discharge": 0.2},
        processor={"sample_energy": 1},
    )
    left, days = 2000, 0
    while left > 0:
        left, days = left * 0.8 ** (86_400 / YEAR) - 1, days + 1
    nodes = simulate(scenario).nodes
    assert days < 1400 and nodes["emptied_at_sample"][0] == pytest.approx(days, abs=1)
    assert nodes["battery_life_s"][0] / 86_400 == pytest.approx(days, abs=1)
    assert nodes["off_share"][1] == 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"radio.battery": {3: 5}}, "lacks node 0.*give a value for others"),
        ({"radio.battery": {"x": 5, "others": 1}}, "radio.battery: there is no node x"),
        ({"radio.battery": {"others": -1}}, "should be joules greater than 0"),
        ({"radio.battery": {"others": "main"}}, "should be joules"),
        ({"radio.self_discharge": 0.1}, "give signals.sample_rate"),
    ],
)
def test_a_battery_that_makes_no_sense_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        make_plan(small(changes))
