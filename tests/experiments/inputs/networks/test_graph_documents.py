"""Cooja, Pajek, and the older ways of writing GML and node-link JSON."""

import json
from pathlib import Path

import networkx as nx
import pytest

from adaptnet.experiments import Scenario
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.support.errors import AdaptnetWarning, InputError


def read(text):
    Path("graph").write_text(text)
    return read_topology(Path("graph"))


def network(**keys):
    return make_plan(Scenario(network=keys, samples=40)).network


def simulation(medium, is_new):
    def mote(number, x):
        place = f'<pos x="{x}" y="0"/>' if is_new else f"<x>{x}</x><y>0</y><z>0</z>"
        parts = (place, f"<id>{number}</id>")
        inside = "".join(f"<interface_config>name{part}</interface_config>" for part in parts)
        return f"<mote>{inside}</mote>"

    motes = mote(5, 0) + mote(6, 50) + mote(9, 90)
    motes = f"<motetype>{motes}</motetype>" if is_new else motes
    return (
        f'<?xml version="1.0"?><simconf><simulation><radiomedium>{medium}</radiomedium>{motes}'
        "</simulation><plugin><plugin_config><mote>0</mote></plugin_config></plugin></simconf>"
    )


@pytest.mark.parametrize("is_new", [False, True])
def test_cooja_links_motes_within_its_range(is_new):
    graph = read(simulation("<transmitting_range>50.0</transmitting_range>", is_new))
    assert sorted(graph.edges) == [("5", "6"), ("6", "9")]
    assert graph.nodes["9"]["position"] == (90, 0, 0)
    counts = [len(network(positions="graph", radius=radius).edges) for radius in (None, 45, 90)]
    assert counts == [2, 1, 3]


def test_coojas_listed_edges_and_ratios():
    edge = "<edge><source>9</source><dest><radio>5</radio><ratio>0.5</ratio></dest></edge>"
    with pytest.warns(AdaptnetWarning, match="ratios below 1 are not used"):
        graph = read(simulation(edge, False))
    assert (graph.is_directed(), list(graph.edges)) == (True, [("9", "5")])


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_pajek_as_networkx_writes_it(kind):
    graph = kind([("gate one", "b"), ("b", "c"), ("c", "gate one"), ("c", "d")])
    found = read("\n".join(nx.generate_pajek(graph)))
    assert (type(found), nx.to_dict_of_lists(found).keys()) == (kind, graph.nodes.keys())
    assert len(found.edges) == 4 and all(found.has_edge(*edge) for edge in graph.edges)
    assert "position" not in found.nodes["b"]  # networkx puts every node at 0, 0


@pytest.mark.parametrize(
    ("links", "edges"),
    [
        ("*Arcs\n*Edges\n1 2 0.5\n", ["12"]),
        ("*Arcs\n1 2\n*Edges\n2 3\n", ["12", "23", "32"]),
        ("*Edgeslist\n1 2 3\n", ["12", "13"]),
        ("*Matrix\n0 1 0\n1 0 1\n0 1 0\n", ["12", "23"]),
    ],
)
def test_pajeks_sections(links, edges):
    assert sorted(map("".join, read(f"% made up\n*Vertices 3\n{links}").edges)) == edges


def test_pajeks_partition_follows_the_graphs_file():
    read('*Vertices 3\n1 "z"\n2 "a"\n3 "m"\n*Edges\n1 2\n2 3\n')
    Path("p.clu").write_text("*Vertices 3\n2\n1\n1\n")
    assert network(file="graph", cluster_file="p.clu").clusters.tolist() == [0, 0, 1]


def test_gml_exponents():
    graph = read('graph [ node [ id 0 label "1e3" x -1e-05 y 2E3 k1e2 1.5e1 ] ]')
    assert graph.nodes["1e3"]["position"] == (-1e-5, 2000)
    assert graph.nodes["1e3"]["k1e2"] == 15


@pytest.mark.parametrize(
    ("nodes", "ends", "edge"),
    [
        ([{"id": "a"}, {"id": "b"}, {"id": "c"}], (2, 1), ("b", "c")),
        ([{"id": 2}, {"id": 0}, {"id": 1}], (2, 1), ("2", "1")),
        ([{"name": "a"}, {"name": "b"}], ("a", "b"), ("a", "b")),
    ],
)
def test_what_json_edges_refer_to(nodes, ends, edge):
    links = [dict(zip(("source", "target"), ends, strict=True))]
    assert list(read(json.dumps({"nodes": nodes, "links": links})).edges) == [edge]


def test_places_alone_are_no_graph():
    with pytest.raises(InputError, match=r"give it as network\.positions"):
        read('[{"x": 0, "y": 0}]')
