"""Energy by state, against closed forms."""

import networkx as nx
import numpy as np
import pytest
from cases import PLUGINS
from helpers import on_the_air, simulate, small

from adaptnet.experiments import InputError, Scenario

DAY, ONE_WAY = 86_400, nx.DiGraph([(0, 1)])
FRAME = 85 * 32e-6
RADIO_STATES = "send", "receive", "listen", "wake", "sleep"


def test_a_cc2420_that_always_listens_lasts_five_and_a_half_days():
    scenario = small({"signals.sample_rate": 10, "radio.battery": "2500 mAh at 3 V"})
    shared = simulate(scenario.replace({"access.protocol": "csma"})).summary
    assert round(shared["battery_life_s"] / DAY, 1) == 5.5
    assert shared["battery_life_s"] == pytest.approx(27_000 / 0.0564, rel=0.002)
    assert not shared["battery_life_is_upper_bound"]
    plain = simulate(scenario).summary
    assert plain["battery_life_is_upper_bound"] and plain["battery_life_s"] > 50 * DAY
    assert plain["listening_life_s"] == pytest.approx(shared["battery_life_s"], rel=1e-4)


@pytest.mark.parametrize(("every", "guard"), [(1, 2.2e-3), (100, 2.2e-3), (500, 80e-6 * 100)])
@pytest.mark.parametrize("used", [0, 1])
def test_a_slot_costs_its_guard_whether_or_not_a_frame_comes(every, guard, used):
    changes = {"exchange.every": every, "exchange.probability": used}
    nodes = simulate(on_the_air(ONE_WAY, {"protocol": "tdma"}, changes)).nodes
    turns = 1000 / every
    np.testing.assert_allclose(nodes["send_s"], [used * turns * FRAME, 0])
    np.testing.assert_allclose(nodes["receive_s"], [0, used * turns * FRAME])
    np.testing.assert_allclose(nodes["listen_s"], [0, turns * guard])
    np.testing.assert_allclose(nodes["wake_s"], [used * turns * 1.6e-3, turns * 1.6e-3])


@pytest.mark.parametrize("protocol", ["csma", "aloha"])
def test_listening_around_turns_costs_the_window_and_misses_nothing(protocol):
    access = {"protocol": protocol, "spread": 0.05}
    scenario = on_the_air(nx.cycle_graph(5), access, {"exchange.every": 20})
    always, turns = simulate(scenario), simulate(scenario.replace({"access.listen": "turns"}))
    backing_off = (7 + 15 + 3 * 31 + 3.5) * 320e-6 + 6 * 128e-6 + 192e-6 + 640e-6
    window = 2.2e-3 + 0.05 + FRAME + backing_off * (protocol == "csma")
    on = turns.nodes[["send_s", "receive_s", "listen_s"]].sum(axis=1)
    np.testing.assert_allclose(on, 50 * window)
    np.testing.assert_allclose(turns.nodes["wake_s"], 50 * 1.6e-3)
    assert turns.summary["losses_by_cause"]["expired"] == 0
    assert turns.summary["deliveries"] == pytest.approx(always.summary["deliveries"], rel=0.03)


@pytest.mark.parametrize("listen", ["always", "turns"])
@pytest.mark.parametrize("protocol", ["csma", "tdma", "aloha"])
def test_times_add_up_to_the_run_and_their_energies_to_the_total(protocol, listen):
    powers = dict(zip(RADIO_STATES, [0.05, 0.04, 0.03, 0.02, 0.001], strict=True))
    result = simulate(
        small(
            {
                "signals.sample_rate": 300,
                "exchange": {"mode": "unicast", "every": 30, "min_change": 0.01},
                "access": {"protocol": protocol, "listen": listen, "spread": 0.02},
                "radio": {f"{state}_power": power for state, power in powers.items()},
                "processor": {"model": "cortex-m4", "sample_energy": 1e-6},
                "life": {
                    "mean_up": 400,
                    "mean_down": 30,
                    "sleep_period": 300,
                    "awake_samples": 250,
                },
            }
        )
    )
    nodes, by_state = result.nodes, result.summary["energy_by_state_j"]
    times = nodes[[f"{state}_s" for state in (*RADIO_STATES, "off")]]
    assert (times >= 0).all(axis=None) and (times[["send_s", "sleep_s", "off_s"]] > 0).all(
        axis=None
    )
    np.testing.assert_allclose(times.sum(axis=1), 4, rtol=1e-7)
    for state, power in powers.items():
        np.testing.assert_allclose(nodes[f"{state}_energy_j"], power * nodes[f"{state}_s"])
    np.testing.assert_allclose(nodes["sense_energy_j"], 1200e-6 * (1 - nodes["off_share"]))
    np.testing.assert_allclose(
        nodes[[f"{s}_energy_j" for s in by_state]].sum(axis=1), nodes["energy_j"]
    )
    # The curve has what the nodes themselves counted, and so what drains their batteries.
    assert result.curves["energy_j"].iloc[-1] == pytest.approx(sum(by_state.values()), rel=1e-12)


def test_listening_drains_the_battery():
    changes = {"exchange.every": 0, "radio.battery": 0.0564 * 0.2 * 99.5}
    nodes = simulate(on_the_air(ONE_WAY, {"protocol": "csma"}, changes)).nodes
    assert nodes["emptied_at_sample"].tolist() == [100, 100]
    np.testing.assert_allclose(nodes[["listen_s", "off_s"]], [[20, 180]] * 2)


@pytest.mark.parametrize(
    ("changes", "count"),
    [
        ({}, (2 + 4 + 2) * 8 + 2 + 4 * 32 * 5),
        ({"algorithm.name": "md-lms"}, (2 + 1) * 8 + 1),
        ({"algorithm.name": "md-lms", "exchange.every": 4}, (1.25 + 1) * 8 + 1),
        ({"algorithm.name": "md-lms", "exchange.codec": "uniform"}, (2 + 1) * 8 + 1 + 3 * 8),
        ({"algorithm.name": f"{PLUGINS}:Momentum", "processor.operations": 77}, 77),
    ],
)
def test_processing_follows_the_operation_count(changes, count):
    pair = {
        "network": {"edges": [[0, 1]]},
        "processor.model": "msp430",
        "algorithm.step_size": 1e-4,
    }
    summary = simulate(small(pair | changes)).summary
    expected = 2 * summary["rounds"] * count * 1300 / 3.9e6 * 5.4e-3
    assert summary["energy_by_state_j"]["process"] == pytest.approx(expected)


def test_every_figure_of_a_processor_can_be_given():
    figures = {"power": 2.0, "clock": 1e3, "cycles": 5, "operations": 10}
    for model in "none", "msp430", "custom":
        summary = simulate(small({"processor": {"model": model} | figures})).summary
        assert summary["energy_by_state_j"]["process"] == pytest.approx(7 * 300 * 0.1)
    with pytest.raises(InputError, match="power, clock and cycles"):
        small({"processor.clock": 1e6})


@pytest.mark.parametrize(
    "text",
    [
        27_000,
        "27000 J",
        "27kJ",
        "7.5 Wh",
        "7500 mWh",
        "2500 mAh at 3 V",
        "2.5Ah @ 3.0v",
        "2500 MAH, 3 V",
    ],
)
def test_a_battery_in_any_unit(text):
    assert Scenario(radio={"battery": text}).radio.battery == pytest.approx(27_000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("2500 mAh", 'needs its voltage, as in "2500 mAh at 3 V"'),
        ("2,500 mAh at 3 V", "should be joules, or text such as"),
        ("two AA", "should be joules"),
        ("1 MJ", "should be joules"),
        ("0 Wh", "greater than 0"),
    ],
)
def test_a_battery_that_cannot_be_read_is_refused(text, cause):
    with pytest.raises(InputError, match=f"radio.battery.*{cause}"):
        Scenario(radio={"battery": text})
