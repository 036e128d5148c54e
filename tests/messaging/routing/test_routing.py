"""Routes, relays and queues, against networkx and closed forms."""

import networkx as nx
import numpy as np
import pytest
from helpers import on_the_air, simulate, slow

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.messaging.routing.gateway import Turns, head_start, is_any_turn

PROTOCOLS = ["none", "tsch", "csma", "tdma", "aloha"]
COLLECTS = ["report", "weights", "statistics", "samples"]


def routed(graph, gateway, changes=None, rounds=100, protocol="none"):
    """Rounds of a second, with eight taps as float16: a report has 20 B."""
    changes = {"exchange.every": 0, "gateway": {"node": 0} | gateway} | (changes or {})
    return on_the_air(graph, {"protocol": protocol}, changes, rounds, 1.0, length=20)


def assert_all_is_accounted_for(result):
    gateway = result.summary["gateway"]
    for flow in filter(None, [gateway, gateway["answers"]]):
        assert flow["sent"] > 0
        assert flow["delivered"] + flow["queued"] + sum(flow["dropped"].values()) == flow["sent"]
    assert sum(result.summary["energy_by_state_j"].values()) == pytest.approx(
        result.curves["energy_j"].iloc[-1]
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_has_the_least_expected_transmissions(seed):
    scenario = Scenario(
        seed=seed,
        samples=8,
        trials=1,
        network={"generator": "random-geometric", "nodes": 40, "radius": 35},
        links={"reach": 28},
        gateway={"node": 7},
    )
    communication = make_plan(scenario, quiet=True).blueprint.communication
    network, delivery = communication.network, 1 - communication.quality.trace.loss
    graph = nx.DiGraph()
    etx = 1 / (delivery * delivery[network.reverse])
    graph.add_weighted_edges_from(zip(network.senders, network.receivers, etx, strict=True))
    least = nx.shortest_path_length(graph, target=7, weight="weight")
    nodes = simulate(scenario).nodes
    parents = nodes["parent"].dropna().astype(int)
    assert len(parents) == 39 and nodes["hops"].max() > 2
    for node, parent in parents.items():
        assert graph[node][parent]["weight"] + least[parent] == pytest.approx(least[node], abs=0.01)
        assert nodes["hops"][node] == nodes["hops"][parent] + 1
    assert network.receivers[communication.gateway.tree[parents.index]].tolist() == list(parents)


def test_relays_pay_for_what_they_forward():
    result = simulate(routed(nx.path_graph(4), {"every": 5}))
    sent, frame, ack = 20 * np.array([0, 3, 2, 1]), 8 * (20 + 17) / 250e3, 8 * 11 / 250e3
    received = np.roll(sent, -1)
    nodes = result.nodes
    assert nodes["up_transmissions"].tolist() == list(sent)
    assert nodes["forwarded"].tolist() == [0, 40, 20, 0]
    np.testing.assert_allclose(nodes["send_energy_j"], 0.0522 * (sent * frame + received * ack))
    np.testing.assert_allclose(nodes["receive_energy_j"], 0.0564 * (received * frame + sent * ack))
    assert result.summary["gateway"]["latency_s"] == {"mean": 0, "p95": 0}


def test_sums_take_one_message_for_each_cluster_below_a_link():
    changes = {"network.clusters": [0, 0, 1, 0, 1, 1]}
    result = simulate(routed(nx.path_graph(6), {"collects": "weights", "every": 10}, changes))
    assert result.nodes["up_transmissions"].tolist() == [0, 20, 20, 20, 10, 10]
    assert result.nodes["down_transmissions"].tolist() == [20, 20, 20, 10, 10, 0]
    assert result.summary["gateway"]["answers"]["delivered"] == 50


@pytest.mark.parametrize("protocol", ["none", "tsch", "tdma", "csma"])
def test_delivery_is_that_of_each_hop_with_its_retries(protocol):
    changes = {"links.loss": 0.4, "radio.retries": 1}
    scenario = routed(nx.path_graph(4), {"every": 10}, changes, 30_000, protocol)
    gateway = simulate(scenario).summary["gateway"]
    hop = 1 - 0.4**2
    assert gateway["delivery"] == pytest.approx((hop + hop**2 + hop**3) / 3, abs=0.015)
    assert gateway["dropped"]["link"] == sum(gateway["dropped"].values())


def test_each_hop_adds_its_links_delay():
    result = simulate(routed(nx.path_graph(4), {"every": 10}, {"links.delay": 2}, 109))
    assert result.summary["gateway"]["latency_s"] == {"mean": 4, "p95": 6}


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_the_tree_mends_itself_when_a_node_dies(protocol):
    def run(until):
        failures = {"life.failures": [{"node": 1, "at": 300, "until": until}]}
        return simulate(routed(nx.cycle_graph(7), {"every": 20}, failures, 1000, protocol))

    mended, restored = run(10**6), run(600)
    assert mended.nodes["hops"].fillna(-1).tolist() == [0, -1, 5, 4, 3, 2, 1]
    assert restored.nodes["hops"].tolist() == [0, 1, 2, 3, 3, 2, 1]
    gateway = mended.summary["gateway"]
    assert gateway["sent"] == 6 * 15 + 5 * 35 and gateway["delivery"] > 0.98


def test_a_node_that_is_cut_off_drops_its_messages_for_want_of_a_route():
    changes = {"life.failures": [{"node": 1, "at": 50}]}
    result = simulate(routed(nx.path_graph(3), {"collects": "weights", "every": 10}, changes))
    gateway = result.summary["gateway"]
    assert gateway["dropped"]["no_route"] == gateway["answers"]["dropped"]["no_route"] == 5
    assert result.nodes["parent"].isna().all()


def test_a_queue_is_bounded():
    """The one cell of the last link carries a frame in each slotframe, and three come."""
    changes = {"access.slotframe": 3, "signals.sample_rate": 100, "gateway.queue": 4}
    result = simulate(routed(nx.path_graph(2), {"every": 1}, changes, 300, "tsch"))
    gateway = result.summary["gateway"]
    assert result.nodes["longest_queue"].tolist() == [0, 4]
    assert gateway["delivered"] == pytest.approx(100, abs=3) and 0 < gateway["queued"] <= 4
    assert gateway["dropped"]["queue_full"] == result.nodes["dropped"][1] > 190
    assert_all_is_accounted_for(result)


@pytest.mark.parametrize("collects", COLLECTS)
@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_each_message_is_delivered_dropped_or_still_queued(protocol, collects):
    changes = {
        "network.clusters": 3,
        "links": {"loss": 0.35, "burst_length": 3, "jitter": 2},
        "life": {"mean_up": 60, "mean_down": 10},
        "access.listen": "turns" if protocol == "aloha" else None,
    }
    gateway = {"collects": collects, "every": 3, "queue": 3}
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    result = simulate(routed(graph, gateway, changes, 400, protocol))
    assert_all_is_accounted_for(result)
    assert sum(count > 0 for count in result.summary["gateway"]["dropped"].values()) >= 3


@pytest.mark.parametrize("protocol", ["csma", slow("aloha")])
def test_routed_frames_and_the_exchange_share_the_channel(protocol):
    def run(changes):
        scenario = on_the_air(nx.path_graph(5), {"protocol": protocol}, changes, 2000, 0.03)
        links = simulate(scenario).links
        return links[links["kind"] == "psi"].set_index(["sender", "receiver"])["collisions"]

    alone, beside = run({}), run({"gateway": {"node": 0, "every": 2}})
    assert beside.sum() > 1.3 * alone[beside.index].sum() > 0


def test_sleeping_radios_listen_only_while_messages_are_on_their_way():
    def listening(every):
        changes = {"access.listen": "turns"}
        result = simulate(routed(nx.path_graph(4), {"every": every}, changes, 1010, "csma"))
        assert result.summary["gateway"]["delivery"] == 1
        return result.nodes["listen_s"].mean()

    assert listening(100) == pytest.approx(10, rel=0.05) and listening(50) == pytest.approx(
        20, rel=0.05
    )


@pytest.mark.parametrize(
    ("every", "batch", "nodes"), [(7, 7, 3), (5, 5, 12), (10, 4, 0), (9, 6, 4)]
)
def test_the_medium_is_consulted_in_just_those_rounds_that_have_a_turn(every, batch, nodes):
    turns = Turns(every, batch, nodes)
    for n in range(60):
        sends = any((n + 1 + head_start(turns, k)) % batch == 0 for k in range(nodes or 1))
        assert is_any_turn(turns, n) == (sends or (n + 1) % every == 0)
