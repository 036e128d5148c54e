"""What a fusion centre costs, against shortest paths worked out by networkx."""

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
    with pytest.warns(AdaptnetWarning, match="without the links' losses"):
        result = simulate(small({"algorithm.strategy": "fusion", "links.loss": 0.2}))
    assert result.summary["cost_is_lower_bound"]
    assert all(headlines(result)[line].startswith("at least") for line in ("Bytes", "Energy"))
    assert not simulate(small()).summary["cost_is_lower_bound"]


def test_a_cluster_in_two_pieces_is_refused():
    with pytest.raises(InputError, match="fusion centre"):
        fused(nx.Graph([(0, 1), (2, 3)]), {"network.clusters": [0] * 4})
