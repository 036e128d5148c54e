"""TDMA's slots, against networkx's colouring of the graph's square."""

import networkx as nx
import numpy as np
import pytest

from adaptnet.experiments.plan import schedules
from adaptnet.network.graph import Hearing

GRAPHS = [
    nx.empty_graph(3),
    nx.star_graph(70),
    nx.complete_graph(70),
    *(nx.gnp_random_graph(90, seed / 100, seed, directed=seed % 2) for seed in range(1, 13)),
]


@pytest.mark.parametrize("most_as_bits", [0, 1000])
def test_the_colours_are_those_of_a_greedy_colouring_of_the_square(most_as_bits, monkeypatch):
    monkeypatch.setattr(schedules, "_MOST_NODES_AS_BITS", most_as_bits)
    for graph in GRAPHS:
        hearing = Hearing(*np.array(graph.to_directed().edges, int).reshape(-1, 2).T)
        expected = nx.greedy_color(nx.power(graph.to_undirected(), 2), "largest_first")
        assert dict(enumerate(schedules.colours_of(hearing, len(graph)))) == expected
