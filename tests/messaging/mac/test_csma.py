"""CSMA-CA against a plain event loop, closed forms and ns-3."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data, on_the_air, simulate
from plain_csma import PlainCsma
from scipy.stats import norm

COUNTED = [
    "deliveries",
    "link_losses",
    "collisions",
    "access_failures",
    "replaced_losses",
    "air_bytes",
]
GRID = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))


def assert_equals_plain_loop(scenario, powers, losses, length):
    result, rounds = simulate(scenario), scenario.samples
    times = (round(1e9 * t) for t in (1 / scenario.signals.sample_rate, scenario.access.spread))
    is_unicast = scenario.exchange.mode == "unicast"
    plain = PlainCsma(powers, losses, length, is_unicast, *times, scenario.seed).run(rounds)
    links = result.links
    for name in COUNTED:
        ends = zip(links["sender"].map(int), links["receiver"].map(int), strict=True)
        assert links[name].tolist() == [plain.counts[a, b, name] for a, b in ends], name
    latency = result.summary["latency_s"]
    assert latency["mean"] == pytest.approx(np.mean(plain.latencies) / 1e9, rel=1e-12)
    p95 = np.quantile(plain.latencies, 0.95, method="inverted_cdf") / 1e9
    assert latency["p95"] == pytest.approx(p95, rel=0.008)
    return result.summary["losses_by_cause"]


@pytest.mark.parametrize("mode", ["unicast", "broadcast"])
@pytest.mark.parametrize(
    ("graph", "length", "round_seconds", "spread", "loss", "causes"),
    [
        (nx.star_graph(6), 68, 0.2, 0.02, 0.0, "collision"),
        (nx.complete_graph(7), 132, 0.1, 0.0, 0.1, "collision access_failure link"),
        (GRID, 68, 0.008, 0.004, 0.2, "collision replaced link"),
        (nx.DiGraph([(0, 1), (1, 0), (2, 1), (1, 3)]), 6, 0.02, 0.001, 0.0, "collision"),
    ],
    ids=["hidden terminals", "two fragments", "overload", "one-way links"],
)
def test_every_count_equals_a_plain_event_loop(
    mode, graph, length, round_seconds, spread, loss, causes
):
    changes = {"exchange.mode": mode, "links.loss": loss}
    access = {"protocol": "csma", "spread": spread}
    scenario = on_the_air(graph, access, changes, 60, round_seconds, length)
    links = list(graph.to_directed().edges)
    found = assert_equals_plain_loop(
        scenario, dict.fromkeys(links, 1), dict.fromkeys(links, loss), length
    )
    assert all(found[cause] for cause in causes.split())


def test_a_network_large_enough_for_the_lookahead_equals_the_plain_loop():
    graph = nx.cycle_graph(450)
    scenario = on_the_air(graph, {"protocol": "csma", "spread": 0.01}, rounds=3)
    links = list(graph.to_directed().edges)
    found = assert_equals_plain_loop(scenario, dict.fromkeys(links, 1), dict.fromkeys(links, 0), 68)
    assert found["collision"]


def test_path_loss_gives_the_powers_and_who_else_is_heard():
    places = np.random.default_rng(3).uniform(0, 120, (8, 2))
    changes = {"network.positions": places, "links.reach": 40, "exchange.mode": "unicast"}
    scenario = on_the_air(nx.cycle_graph(8), {"protocol": "csma", "spread": 0.01}, changes, 60)
    margins = {
        (a, b): 30 * np.log10(40 / np.linalg.norm(places[a] - places[b]))
        for a, b in itertools.permutations(range(8), 2)
    }
    losses = {link: norm.sf(margins[link] / 4) for link in nx.cycle_graph(8).to_directed().edges}
    heard = [pair for pair in margins if pair in losses or norm.cdf(margins[pair] / 4) > 0.01]
    assert len(losses) < len(heard) < len(margins)
    powers = {pair: 10 ** (margins[pair] / 10) for pair in heard}
    assert assert_equals_plain_loop(scenario, powers, losses, 68)["collision"]


def test_two_nodes_collide_when_they_draw_the_same_backoff():
    access = {"protocol": "csma", "spread": 0}
    summary = simulate(on_the_air(nx.path_graph(2), access, rounds=20_000, length=20)).summary
    assert summary["collisions"] / 40_000 == pytest.approx(1 / 8, abs=0.007)


def test_a_lone_sender_waits_only_for_its_backoff():
    summary = simulate(on_the_air(nx.DiGraph([(0, 1)]), {"protocol": "csma"}, rounds=9000)).summary
    fixed = 128e-6 + 192e-6 + 85 * 32e-6
    assert summary["latency_s"]["mean"] == pytest.approx(fixed + 3.5 * 320e-6, rel=0.005)
    assert summary["latency_s"]["p95"] == pytest.approx(fixed + 7 * 320e-6, rel=0.008)
    assert summary["losses"] == summary["late"] == 0


@pytest.mark.parametrize("left_out_by", [{"links.min_delivery": 0.6}, {"links.best": 1}])
def test_a_link_that_is_left_out_still_interferes(left_out_by):
    def collisions(leak):
        delivery = np.zeros((4, 4))
        delivery[0, 1] = delivery[2, 3] = 1
        delivery[2, 1] = leak
        changes = {"network": None, "links.file": delivery} | left_out_by
        links = simulate(on_the_air(None, {"protocol": "csma", "spread": 0}, changes)).links
        assert list(zip(links["sender"], links["receiver"], strict=True)) == [
            ("0", "1"),
            ("2", "3"),
        ]
        return links["collisions"].tolist()

    assert collisions(0) == [0, 0]
    assert collisions(0.5)[0] > 400 and collisions(0.5)[1] == 0


@needs_data
def test_broadcasts_agree_with_ns3():
    folder = DATA / "radio" / "csma"
    cases = pd.read_csv(folder / "ns3.csv").query("mode == 'broadcast'")
    assert len(cases) == 72
    for case in cases.itertuples():
        access = {"protocol": "csma", "spread": case.jitter_ms / 1000}
        rounds = 40_000 // case.nodes
        summary = simulate(
            on_the_air(folder / case.edges, access, rounds=rounds, length=case.payload)
        ).summary
        delivery = summary["deliveries"] / (summary["deliveries"] + summary["losses"])
        assert delivery == pytest.approx(case.delivery, abs=0.025), case
        latency = 1000 * summary["latency_s"]["mean"]
        assert latency == pytest.approx(case.latency_mean_ms, rel=0.08), case
