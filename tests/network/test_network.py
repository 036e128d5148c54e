"""Graphs, clusters and the partition into groups."""

import networkx as nx
import numpy as np
import pytest
from helpers import simulate
from scipy.spatial.distance import cdist

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.network.partition import split
from adaptnet.network.weights import link_weights

GENERATORS = ["ring", "grid", "random-geometric", "erdos-renyi", "small-world"]


def network_of(**section):
    return make_plan(Scenario(network=section)).network


def graph_of(network):
    graph = nx.empty_graph(network.size)
    graph.add_edges_from(network.edges.tolist())
    return graph


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize(("nodes", "clusters"), [(1, 1), (2, 2), (40, 5), (40, 40)])
def test_found_clusters_are_connected(generator, nodes, clusters):
    network = network_of(generator=generator, nodes=nodes, clusters=clusters)
    graph = graph_of(network)
    assert network.size == nodes and set(network.clusters) == set(range(clusters))
    for cluster in range(clusters):
        assert nx.is_connected(graph.subgraph(np.flatnonzero(network.clusters == cluster).tolist()))


def test_a_disconnected_graph_gets_its_count_of_clusters():
    network = network_of(edges=[[0, 1], [2, 3]], nodes=6, clusters=5)
    assert set(network.clusters) == set(range(5))


def test_ring_and_grid_equal_networkxs():
    assert nx.is_isomorphic(graph_of(network_of(generator="ring", nodes=9)), nx.cycle_graph(9))
    assert nx.is_isomorphic(
        graph_of(network_of(generator="grid", nodes=12)), nx.grid_2d_graph(3, 4)
    )


def test_positions_link_by_radius_or_nearest():
    places = np.random.default_rng(0).random((30, 3))
    distance = cdist(places, places) + np.diag([np.inf] * 30)
    nearest = distance <= np.sort(distance)[:, 2:3]
    for section, expected in (
        ({"radius": 0.4}, distance <= 0.4),
        ({"nearest": 3}, nearest | nearest.T),
    ):
        assert np.array_equal(
            nx.to_numpy_array(graph_of(network_of(positions=places, **section))), expected
        )


def test_metropolis_weights_are_symmetric_and_leave_some_for_the_node():
    network = network_of(generator="erdos-renyi", nodes=30)
    weights = link_weights(network, "metropolis")
    assert np.array_equal(weights, weights[network.reverse])
    assert np.bincount(network.receivers, weights).max() < 1


def test_ids_sort_as_numbers_and_clusters_come_from_attributes():
    graph = nx.path_graph([10, "gate", 9, 100])
    nx.set_node_attributes(graph, {10: "a", "gate": "b", 9: "b", 100: "a"}, "Room")
    network = network_of(file=graph, clusters="room")
    assert network.ids == ["9", "10", "100", "gate"] and network.clusters.tolist() == [1, 0, 0, 1]


def test_weak_spots_run_with_warnings():
    graph = nx.DiGraph([(0, 1), (1, 0), (1, 2)])
    graph.add_node(3)
    result = simulate(Scenario(samples=400, network={"file": graph, "clusters": [0, 0, 0, 1]}))
    assert result.summary["status"] == "complete" and result.weights.all()
    assert result.summary["warnings"] == [
        "isolated nodes, which are unheard and hear nobody: 3",
        "unheard nodes, which reach nobody: 2",
        "clusters of one node: 1",
        "the graph is disconnected: it has 2 parts",
    ]


def test_groups_are_equal_and_cut_few_links():
    network = network_of(generator="random-geometric", nodes=2000)
    owners = split(network, 4)
    assert np.bincount(owners).tolist() == [500] * 4
    assert (owners[network.senders] != owners[network.receivers]).mean() < 0.15
