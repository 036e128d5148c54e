"""What a fusion centre costs, against shortest paths worked out by networkx."""

import math

import networkx as nx
import pytest
from helpers import simulate, small

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario
from adaptnet.experiments.report.headlines import headlines


def fused(graph, changes=None):
    algorithm = {"name": "md-nlms", "taps": 4, "strategy": "fusion"}
    scenario = Scenario(samples=120, trials=2, network={"file": graph}, algorithm=algorithm)
    return simulate(scenario.replace(changes or {}))


@pytest.mark.parametrize(
    "graph", [nx.path_graph(5), nx.balanced_tree(2, 3), nx.karate_club_graph()], ids=str
)
@pytest.mark.parametrize(("codec", "width", "every"), [("float64", 8, 1), ("float16", 2, 10)])
def test_each_sample_takes_a_shortest_path_to_the_best_centre(graph, codec, width, every):
    graph = nx.Graph(graph.edges)
    hops = min(sum(lengths.values()) for _, lengths in nx.shortest_path_length(graph))
    summary = fused(graph, {"exchange.codec": codec, "exchange.every": every}).summary
    assert summary["payload_bytes"] == 120 * 2 * width * hops
    assert summary["transmissions"] == summary["deliveries"] == (len(graph) - 1) * 120 / every


def test_a_hop_costs_what_a_message_of_that_size_does():
    """Two nodes trade four taps each way; the centre gets two samples of u and d one way."""
    unicast = {"exchange.mode": "unicast", "exchange.every": 2}
    centre = fused(nx.path_graph(2), unicast).summary
    diffusion = fused(nx.path_graph(2), unicast | {"algorithm.strategy": "atc"}).summary
    for key in "air_bytes", "airtime_s", "energy_j":
        assert centre[key] == pytest.approx(diffusion[key] / 2)


def test_the_cost_is_called_a_bound_and_what_is_left_out_is_named():
    with pytest.warns(AdaptnetWarning, match="ignores the links' losses"):
        result = simulate(small({"algorithm.strategy": "fusion", "links.loss": 0.2}))
    assert result.summary["cost_is_lower_bound"]
    assert all(headlines(result)[line].startswith("at least") for line in ("Bytes", "Energy"))
    assert not simulate(small()).summary["cost_is_lower_bound"]


@pytest.mark.parametrize("every", [7, 119, 120, 121, 10**6])
def test_the_samples_after_the_last_whole_turn_are_charged(every):
    result = fused(nx.path_graph(3), {"exchange.every": every})
    assert result.summary["payload_bytes"] == 2 * 120 * 2 * 8  # two nodes send u and d, one hop
    assert result.summary["deliveries"] == 2 * math.ceil(120 / every)
    assert result.curves["air_bytes"].iloc[-1] == result.summary["air_bytes"]


def test_nodes_that_send_nothing_to_their_centre_work_alone():
    silent = fused(nx.cycle_graph(6), {"exchange.every": 0})
    alone = fused(nx.cycle_graph(6), {"exchange.every": 0, "algorithm.strategy": "atc"})
    assert silent.weights.all() and (silent.weights == alone.weights).all()


def test_batteries_that_never_empty_get_a_warning():
    with pytest.warns(AdaptnetWarning, match="batteries never empty"):
        result = fused(nx.path_graph(3), {"radio.battery": 1e-6})
    assert not result.nodes["emptied_share"].any()


def test_a_cluster_in_two_pieces_is_refused():
    with pytest.raises(InputError, match="fusion centre"):
        fused(nx.Graph([(0, 1), (2, 3)]), {"network.clusters": [0] * 4})
