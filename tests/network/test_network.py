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
@pytest.mark.parametrize("clustering", ["farthest", "balanced"])
def test_found_clusters_are_connected(generator, nodes, clusters, clustering):
    network = network_of(generator=generator, nodes=nodes, clusters=clusters, clustering=clustering)
    graph = graph_of(network)
    assert network.size == nodes and set(network.clusters) == set(range(clusters))
    for cluster in range(clusters):
        assert nx.is_connected(graph.subgraph(np.flatnonzero(network.clusters == cluster).tolist()))


@pytest.mark.parametrize("clustering", ["farthest", "balanced"])
def test_a_disconnected_graph_gets_its_count_of_clusters(clustering):
    network = network_of(edges=[[0, 1], [2, 3]], nodes=6, clusters=5, clustering=clustering)
    assert set(network.clusters) == set(range(5))


@pytest.mark.parametrize("generator", GENERATORS)
@pytest.mark.parametrize("count", [2, 3, 7])
def test_balanced_clusters_are_of_about_one_size(generator, count):
    for seed in range(5):
        keys = {"generator": generator, "nodes": 100, "seed": seed, "clustering": "balanced"}
        sizes = np.bincount(network_of(clusters=count, **keys).clusters)
        assert abs(sizes / sizes.mean() - 1).max() < 0.35


@pytest.mark.parametrize(
    ("graph", "expected"),
    [
        (nx.ring_of_cliques(3, 5), [0] * 5 + [1] * 5 + [2] * 5),
        (nx.disjoint_union(nx.path_graph(10), nx.path_graph(4)), [0] * 10 + [1] * 4),
        (nx.disjoint_union(nx.barbell_graph(4, 0), nx.empty_graph(1)), [0] * 4 + [1] * 4 + [0]),
    ],
)
def test_balanced_clusters_follow_the_graph(graph, expected):
    network = network_of(file=graph, clusters=max(expected) + 1, clustering="balanced")
    assert network.clusters.tolist() == expected


def test_balanced_clusters_are_connected_in_any_tree():
    for seed in range(40):
        tree = nx.barabasi_albert_graph(25, 1, seed)
        clusters = network_of(file=tree, clusters=1 + seed % 25, clustering="balanced").clusters
        pieces = tree.edge_subgraph((a, b) for a, b in tree.edges if clusters[a] == clusters[b])
        assert len(set(clusters)) == 1 + seed % 25 == 25 - pieces.number_of_edges()


def test_each_gives_every_node_a_cluster_unless_an_attribute_has_that_name():
    graph = nx.path_graph(3)
    plan = make_plan(Scenario(network={"file": graph, "clusters": "Each"}))
    assert plan.network.clusters.tolist() == [0, 1, 2] and not plan.warnings
    nx.set_node_attributes(graph, dict(enumerate("aab")), "each")
    assert network_of(file=graph, clusters="each").clusters.tolist() == [0, 0, 1]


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
