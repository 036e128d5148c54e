"""ALOHA and the duty cycle, against closed forms."""

import networkx as nx
import numpy as np
import pytest
from helpers import on_the_air, simulate

LORA = {"radio.model": "sx1276"}
AIRTIME = 0.056576  # of 20 B at spreading factor 7


def delivery(links):
    return links["deliveries"].sum() / (links["deliveries"] + links["losses"]).sum()


@pytest.mark.parametrize(("nodes", "spread"), [(2, 0.2), (5, 1.0), (12, 2.0), (30, 20.0)])
def test_delivery_equals_the_closed_form(nodes, spread):
    """A frame survives if no other starts within its airtime, before or after its own start."""
    access = {"protocol": "aloha", "spread": spread}
    scenario = on_the_air(nx.complete_graph(nodes), access, LORA, 100_000 // nodes, 60, 20)
    share = AIRTIME / spread
    inner = (1 - 2 * share) ** nodes  # and near either end of the spread, fewer can overlap it
    expected = inner + 2 * ((1 - share) ** nodes - inner) / nodes
    result = simulate(scenario)
    assert delivery(result.links) == pytest.approx(expected, abs=0.006)
    assert result.summary["collisions"] == result.summary["losses"]
    assert result.summary["latency_s"]["mean"] == pytest.approx(AIRTIME)


@pytest.mark.parametrize(("margin_db", "survives"), [(6.1, True), (5.9, False)])
def test_of_two_frames_that_overlap_one_survives_if_it_is_6_db_stronger(margin_db, survives):
    places = np.array([[-10.0, 0], [0, 0], [10 * 10 ** (margin_db / 30), 0]])
    changes = LORA | {"network.positions": places, "links.reach": 1000}
    access = {"protocol": "aloha", "spread": AIRTIME / 2}
    links = simulate(on_the_air(nx.DiGraph([(0, 1), (2, 1)]), access, changes, 200, 60, 20)).links
    assert links["deliveries"].tolist() == [200 * survives, 0]


@pytest.mark.parametrize("protocol", ["aloha", "csma", "tdma"])
@pytest.mark.parametrize("duty_cycle", [None, 0.1])
def test_the_duty_cycle_holds_a_sender_back(protocol, duty_cycle):
    access = {"protocol": protocol} | ({"duty_cycle": duty_cycle} if duty_cycle else {})
    summary = simulate(on_the_air(nx.DiGraph([(0, 1)]), access, LORA, 20_000, 0.2, 20)).summary
    limit = duty_cycle or 0.01
    assert 0.8 * limit < summary["duty_cycle"] < 1.002 * limit
    assert summary["deliveries"] == pytest.approx(summary["duty_cycle"] * 4000 / AIRTIME)
    assert summary["losses_by_cause"]["replaced"] == summary["losses"] > 10_000
    assert summary["held_back"] > 10_000


def test_a_sender_within_its_duty_cycle_is_never_held_back():
    access = {"protocol": "aloha", "spread": 0.0}
    summary = simulate(on_the_air(nx.DiGraph([(0, 1)]), access, LORA, 500, 5.7, 20)).summary
    assert summary["held_back"] == summary["losses"] == 0
    assert summary["duty_cycle"] == pytest.approx(AIRTIME / 5.7)


@pytest.mark.parametrize("mode", ["broadcast", "unicast"])
@pytest.mark.parametrize(
    "access", [{"protocol": "tdma"}, {"protocol": "aloha", "listen": "turns", "spread": 3.0}]
)
def test_within_the_duty_cycle_w_does_not_shut_psi_out(access, mode):
    changes = LORA | {"network.clusters": [0, 0, 1], "exchange.mode": mode}
    result = simulate(on_the_air(nx.path_graph(3), access, changes, 500, 11.5, 20))
    assert result.summary["duty_cycle"] == pytest.approx(2 * AIRTIME / 11.5, rel=0.01)
    assert result.links["deliveries"].min() > 400


def test_the_least_duty_cycle_allows_one_frame():
    access = {"protocol": "aloha", "duty_cycle": 1e-6}
    summary = simulate(on_the_air(nx.DiGraph([(0, 1)]), access, LORA, 100, 1, 20)).summary
    assert summary["deliveries"] == 1


def test_retries_part_two_senders_that_start_together():
    access, graph = {"protocol": "aloha", "spread": 0.0}, nx.path_graph(2)
    assert delivery(simulate(on_the_air(graph, access)).links) == 0
    assert delivery(simulate(on_the_air(graph, access, {"exchange.mode": "unicast"})).links) > 0.95
