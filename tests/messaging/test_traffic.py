"""The ledger, links, schedules and radios, against closed forms."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import CODECS, DATA, needs_data, simulate, small
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario, Simulation, run
from adaptnet.network.radio import RADIOS, LoRa


def pair(changes, rounds=1000, graph=None):
    """Two nodes 10 m apart, of which by default only the first is heard."""
    scenario = Scenario(
        samples=rounds,
        trials=1,
        network={"file": graph or nx.DiGraph([(0, 1)]), "positions": np.array([[0, 0], [10.0, 0]])},
        algorithm={"name": "md-nlms", "taps": 4},
    )
    return scenario.replace(changes)


@pytest.mark.parametrize(("mode", "psi", "w"), [("broadcast", 7, 6), ("unicast", 10, 8)])
@pytest.mark.parametrize("every", [1, 7])
def test_bytes_equal_the_closed_form(mode, psi, w, every):
    result = simulate(small({"exchange.mode": mode, "exchange.every": every}))
    summary, turns = result.summary, len(range(0, 300, every))
    assert summary["by_kind"]["psi"]["payload_bytes"] == psi * turns * 64
    assert summary["by_kind"]["w"]["payload_bytes"] == w * turns * 64
    assert summary["message_bytes"] == (psi + w) * turns * 68
    assert summary["air_bytes"] == (psi + w) * turns * (85 + 11 * (mode == "unicast"))
    assert (
        summary["deliveries"] == 18 * turns and (result.links["payload_bytes"] == 64 * turns).all()
    )
    assert (
        result.curves["air_bytes"].iloc[-1]
        == summary["air_bytes"]
        == result.nodes["air_bytes"].sum()
    )
    assert result.curves["energy_j"].iloc[-1] == pytest.approx(summary["energy_j"])


@pytest.mark.parametrize(
    ("changes", "messages"),
    [
        ({"algorithm.coupling": 0}, 7 * 300),
        ({"exchange.merge": True}, 7 * 300),
        ({"exchange.coupling_every": 10}, 7 * 300 + 6 * 30),
        ({"exchange.every": 0}, 0),
        ({"exchange.probability": 0.25, "trials": 100}, pytest.approx(13 * 75, rel=0.02)),
    ],
)
def test_schedules_send_as_stated(changes, messages):
    assert simulate(small(changes)).summary["transmissions"] == messages


@pytest.mark.parametrize(("least", "most"), [(0.02, None), (0, 0.03), (0.01, 0.05)])
def test_change_rules_follow_the_estimate(least, most):
    scenario = pair({"exchange.min_change": least, "exchange.max_change": most}, 400)
    last, expected = np.zeros(4), 0
    with Simulation(scenario, "local") as simulation:
        while not simulation.done:
            simulation.step()
            psi = simulation.node(0).intermediate[0]
            if (change := np.linalg.norm(psi - last) / np.linalg.norm(psi)) >= least:
                last, expected = psi, expected + (change <= (most or np.inf))
        assert 10 < simulation.result().summary["transmissions"] == expected < 400


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(
        {
            "exchange.codec": st.sampled_from(CODECS),
            "exchange.mode": st.sampled_from(["broadcast", "unicast"]),
            "exchange.every": st.integers(1, 4),
            "exchange.probability": st.sampled_from([0.5, 1]),
            "exchange.merge": st.booleans(),
            "links.loss": st.floats(0, 1),
            "links.burst_length": st.none() | st.floats(1, 9),
            "links.delay": st.integers(0, 5),
            "links.jitter": st.integers(0, 5),
            "life": st.sampled_from([{}, {"mean_up": 80, "mean_down": 20}]),
        }
    )
)
def test_every_message_is_delivered_lost_or_in_flight(changes):
    result = simulate(small(changes | {"samples": 300, "trials": 1}))
    links, sent = result.links, result.nodes.set_index("node")
    assert (links["deliveries"] + links["losses"] + links["in_flight"]).equals(
        links["transmissions"]
    )
    if changes["exchange.mode"] == "broadcast":
        own = [sent.loc[link.sender, f"{link.kind}_transmissions"] for link in links.itertuples()]
        assert links["transmissions"].tolist() == own


@pytest.mark.parametrize(("taps", "message", "on_air"), [(108, 116, 133), (109, 117, 151)])
def test_802154_frames(taps, message, on_air):
    summary = simulate(pair({"algorithm.taps": taps, "exchange.codec": "uniform"}, 1)).summary
    assert (summary["message_bytes"], summary["air_bytes"]) == (message, on_air)
    assert summary["airtime_s"] == pytest.approx(on_air * 32e-6)
    assert summary["energy_j"] == pytest.approx(on_air * 8 * (208.8e-9 + 225.6e-9))


@pytest.mark.parametrize(("taps", "frames"), [(4, 1), (16, 2), (32, 3)])
def test_loss_strikes_frames(taps, frames):
    summary = simulate(pair({"algorithm.taps": taps, "links.loss": 0.3, "trials": 40})).summary
    assert summary["deliveries"] / 1000 == pytest.approx(0.7**frames, abs=0.01)


@pytest.mark.parametrize("back", [0.0, 0.4, 1.0])
def test_unicast_retries_until_acknowledged(back):
    override = [{"sender": 1, "receiver": 0, "loss": back}]
    changes = {
        "exchange.mode": "unicast",
        "links.loss": 0.5,
        "links.override": override,
        "trials": 40,
    }
    link = simulate(pair(changes, graph=nx.path_graph(2))).links.set_index("sender").loc["0"]
    tries = sum((1 - 0.5 * (1 - back)) ** k for k in range(4))
    assert link["deliveries"] / 1000 == pytest.approx(1 - 0.5**4, abs=0.005)
    assert link["air_bytes"] / 1000 == pytest.approx(tries * (53 + 11 / 2), rel=0.01)


def test_bursts_keep_the_mean_loss_and_have_their_length():
    lost = [0]
    with Simulation(
        pair({"links.loss": 0.25, "links.burst_length": 5}, 500), "local"
    ) as simulation:
        while not simulation.done:
            simulation.step()
            lost.append(simulation._coordinator.state(["psi.fates"])["psi.fates"][0, 0, 1])
    bursts = np.count_nonzero(np.diff(np.diff(lost), prepend=0) == 1)
    assert lost[-1] / bursts == pytest.approx(5, rel=0.3)
    for changes in {}, {"links.good_loss": 0.1, "links.bad_loss": 0.7}, {"links.loss": 0.95}:
        scenario = pair({"links.loss": 0.25, "links.burst_length": 5, "trials": 100} | changes)
        assert simulate(scenario).summary["losses"] / 1000 == pytest.approx(
            scenario.links.loss, abs=0.01
        )


def test_jitter_delays_evenly():
    changes = {"links.delay": 2, "links.jitter": 3, "exchange.every": 100, "trials": 2000}
    arrived = [simulate(pair(changes, rounds)).summary["deliveries"] for rounds in range(1, 8)]
    np.testing.assert_allclose(arrived, [0, 0, 0.25, 0.5, 0.75, 1, 1], atol=0.03)


def test_path_loss_follows_the_margin():
    summary = simulate(pair({"links.reach": 12, "trials": 40})).summary
    assert summary["deliveries"] / 1000 == pytest.approx(norm.cdf(30 * np.log10(1.2) / 4), abs=0.01)


def test_a_trace_is_replayed_and_repeats(tmp_path):
    rows = "time,src,dst,pdr\n0,0,1,1\n10,0,1,0\n30,0,1,1\n40,0,1,1\n"
    (tmp_path / "trace.csv").write_text(rows)
    changes = {"links.file": "trace.csv", "links.hold": 100, "signals.sample_rate": 2}
    delivered = [
        simulate(pair(changes, rounds)).summary["deliveries"] for rounds in (20, 60, 80, 140)
    ]
    assert delivered == [20, 20, 40, 80]  # the last row holds for a scan of 10 s


@pytest.mark.parametrize(
    ("metres", "amplifier"), [(10, 10e-12 * 10**2), (200, 0.0013e-12 * 200**4)]
)
@pytest.mark.parametrize("bitrate", [None, 9600, 2e6])
def test_the_first_order_radio(metres, amplifier, bitrate):
    changes = {"radio.model": "first-order", "network.positions": np.array([[0, 0], [0, metres]])}
    changes["radio.bitrate"] = bitrate
    nodes = simulate(pair(changes, 1)).nodes
    assert nodes["energy_j"].tolist() == pytest.approx([288 * (50e-9 + amplifier), 288 * 50e-9])


def test_the_amplifiers_power_is_made_of_operations_that_every_processor_rounds_alike():
    metres = np.random.default_rng(0).uniform(90, 900, 2000)
    plain = [50e-9 * 250e3 + 0.0013e-12 * ((d * d) * (d * d)) * 250e3 for d in metres.tolist()]
    assert RADIOS["first-order"].power_to_reach(metres).tolist() == plain


@pytest.mark.parametrize("payload", [None, 255])
def test_no_lora_frame_passes_255_bytes(payload):
    radio = {"radio.model": "sx1276", "radio.frame_overhead": 13, "radio.frame_payload": payload}
    summary = simulate(pair(radio | {"algorithm.taps": 31}, 1)).summary  # a message of 252 B
    assert summary["air_bytes"] == 255 + 23
    assert summary["airtime_s"] == pytest.approx(LoRa().airtime(255) + LoRa().airtime(23))
    assert any("each frame carries 242 B" in line for line in summary["warnings"]) == bool(payload)


def test_other_frames_that_are_too_long_are_named():
    for key in "radio.frame_overhead", "radio.ack_bytes":
        with pytest.raises(InputError, match=f"at most 255 B; lower {key}"):
            simulate(pair({"radio.model": "lora", key: 256}, 1))
    with pytest.warns(AdaptnetWarning, match="at most 133 B, but these frames have 156 B"):
        simulate(pair({"radio.frame_overhead": 40, "algorithm.taps": 31}, 1))


def test_a_users_radio_gives_load_and_battery_life():
    radio = {"model": "custom", "bitrate": 4000, "send_power": 2, "receive_power": 1}
    changes = {"radio": radio | {"frame_overhead": 14, "battery": 1e4}, "signals.sample_rate": 20}
    with pytest.warns(AdaptnetWarning, match="cannot fit on the air"):
        summary = run(pair(changes), "local").summary
    assert summary["channel_load"] == pytest.approx(20 * 0.1)
    assert summary["battery_life_s"] == pytest.approx(1e4 / (20 * 0.1 * 2))


def test_a_lora_run_takes_the_worked_airtime():
    summary = simulate(pair({"radio.model": "lora", "exchange.codec": "float16"}, 1)).summary
    assert summary["airtime_s"] == pytest.approx((12.25 + 8 + 4 * 5) * 1.024e-3)  # 12 bytes


@needs_data
def test_lora_airtime_equals_the_published_table():
    for row in pd.read_csv(DATA / "radio/lora_airtime.csv").itertuples():
        lora = LoRa(row.sf, row.bw_khz * 1e3, int(row.coding_rate[-1]))
        assert lora.airtime(row.payload_bytes) * 1e3 == pytest.approx(row.airtime_ms, abs=1e-9)


@pytest.fixture(scope="module")
def full():
    scenario = Scenario.load("paper-n15").replace({"trials": 32})
    return {loss: simulate(scenario.replace({"links.loss": loss})) for loss in (0, 0.2, 0.5)}


def test_half_of_all_frames_lost_costs_under_2_db(full):
    assert full[0.5].summary["steady_msd_db"] < full[0].summary["steady_msd_db"] + 2


@pytest.mark.parametrize(
    ("loss", "exchange", "fewer", "decibels"),
    [
        (0, {"codec": "float16", "every": 12}, 60, 1),
        (0.2, {"codec": "float16", "every": 12}, 50, 1.5),
        (0.2, {"codec": "modulo", "bits": 5, "every": 20, "max_change": 0.006}, 200, 1),
    ],
)
def test_sending_less_keeps_the_accuracy(full, loss, exchange, fewer, decibels):
    reference = full[loss]
    summary = simulate(reference.scenario.replace({"exchange": exchange | {"merge": True}})).summary
    assert reference.summary["air_bytes"] >= fewer * summary["air_bytes"]
    assert summary["steady_msd_db"] <= reference.summary["steady_msd_db"] + decibels


@pytest.mark.parametrize("codec", CODECS)
def test_every_codec_cooperates_under_loss(codec):
    changes = {"samples": 12_000, "trials": 16, "links.loss": 0.2, "exchange.refresh": 4}
    alone = simulate(small(changes | {"exchange.every": 0})).summary["steady_msd_db"]
    assert (
        simulate(small(changes | {"exchange.codec": codec})).summary["steady_msd_db"] < alone - 1.5
    )
