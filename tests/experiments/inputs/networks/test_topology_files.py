"""Graphs, positions and clusters."""

import json
import math
from inspect import signature

import networkx as nx
import numpy as np
import pytest
import scipy.io

from adaptnet.experiments.inputs.networks.clusters import read_clusters
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.support.errors import AdaptnetWarning, InputError

GRAPH = nx.relabel_nodes(nx.lollipop_graph(3, 2), str)
DEGREE = 111_195  # metres along a meridian


@pytest.fixture
def write(tmp_path):
    def write(text, name="file.txt"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def write_node_link(graph, path, key):
    option = "edges" if "edges" in signature(nx.node_link_data).parameters else "link"  # before 3.4
    path.write_text(json.dumps(nx.node_link_data(graph, **{option: key})))


DOCUMENTS = {
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.json": lambda g, p: write_node_link(g, p, "edges"),
    "links.txt": lambda g, p: write_node_link(g, p, "links"),
}
WRITERS = DOCUMENTS | {
    "g.edgelist": nx.write_edgelist,
    "floats.txt": lambda g, p: np.savetxt(p, np.array(g.edges, float)),
    "pandas.csv": lambda g, p: nx.to_pandas_edgelist(g).to_csv(p),
    "matrix.txt": lambda g, p: np.savetxt(p, nx.to_numpy_array(g)),
    "labelled.csv": lambda g, p: nx.to_pandas_adjacency(g).iloc[::-1].to_csv(p),
    "header.csv": lambda g, p: nx.to_pandas_adjacency(g).to_csv(p, index=False),
    "matrix.npy": lambda g, p: np.save(p, nx.to_numpy_array(g) > 0),
    "edges.npy": lambda g, p: np.save(p, np.array(g.edges, int)),
    "sparse.mat": lambda g, p: scipy.io.savemat(p, {"A": nx.adjacency_matrix(g), "v": [1, 2]}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_graph(tmp_path, name):
    WRITERS[name](GRAPH, tmp_path / name)
    graph = read_topology(tmp_path / name)
    assert type(graph) is nx.Graph
    assert nx.utils.edges_equal(graph.edges, GRAPH.edges)
    assert set(graph) == set(GRAPH)


@pytest.mark.parametrize("name", DOCUMENTS)
def test_documents_keep_direction_attributes_and_places(tmp_path, name):
    graph = nx.DiGraph([("007", "b")])
    graph.add_nodes_from([("007", {"x": 1, "y": 2, "room": "A"}), ("b", {"x": 3, "y": 4})])
    DOCUMENTS[name](graph, tmp_path / name)
    read = read_topology(tmp_path / name)
    assert read.is_directed()
    assert list(read.edges) == [("007", "b")]
    assert read.nodes["007"]["room"] == "A"
    assert read.nodes["b"]["position"] == (3, 4)


def test_an_asymmetric_matrix_is_directed(write):
    graph = read_topology(write("0 1 0\n0 0 1\n0 1 0\n"))
    assert sorted(graph.edges) == [("0", "1"), ("1", "2"), ("2", "1")]


def test_three_weighted_edges_are_not_a_matrix(write):
    with pytest.warns(AdaptnetWarning, match="skipped 1 column"):
        assert set(read_topology(write("1 2 0.5\n2 3 0.5\n3 7 1\n"))) == {"1", "2", "3", "7"}


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 1\n2 2\n",
        "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] "
        "edge [ source 2 target 1 ] edge [ source 2 target 2 ] ]",
    ],
)
def test_repeats_and_loops_are_counted(write, text):
    with pytest.warns(AdaptnetWarning, match=r"1 repeated edge\(s\) and 1 self loop"):
        assert list(read_topology(write(text)).edges) == [("1", "2")]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("g.json", "[" * 100_000, "nesting"),
        ("g.gml", "graph [ " + "a [ " * 100_000, "nesting"),
        ("g.graphml", "<graphml>" + "<a>" * 100_000, "nesting"),
        ("g.graphml", '<!DOCTYPE g [<!ENTITY a "b">]><graphml>&a;</graphml>', "entity"),
        ("g.json", '{"nodes": [1], "edges": [{"source": 1, "target": 2}]}', "not a node"),
        ("g.json", '{"nodes": [1, 1], "edges": []}', "twice"),
        ("g.json", '{"nodes": [], "edges": []}', "no nodes"),
        ("g.json", "[1]", "node-link"),
        ("g.csv", "0,1,0,1\n1,0,1,0\n", "neither"),
        ("g.csv", "0,1,0,1\n1,0,1,0\n0,1,0,1\n1,0,-1,0\n", "row 4, column 3"),
        ("g.mat", "not a MATLAB file", "MATLAB"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_graphs_are_refused(write, name, text, cause):
    with pytest.raises(InputError, match=cause):
        read_topology(write(text, name))


@pytest.mark.parametrize(
    ("text", "ids", "coordinates"),
    [
        ("5 1 2\n3 4 6\n", ["5", "3"], [[1, 2], [4, 6]]),
        ("1 2\n4 6\n", ["0", "1"], [[1, 2], [4, 6]]),
        ("0.5 1 2\n3 4 6\n", ["0", "1"], [[0.5, 1, 2], [3, 4, 6]]),
        ("a 1 2 3\nb 4 5 6\n", ["a", "b"], [[1, 2, 3], [4, 5, 6]]),
        ("Y (km),X (km),Node ID\n1,2,3.0\n", ["3"], [[2000, 1000]]),
        (",x,y\n7,1,2\n9,4,6\n", ["7", "9"], [[1, 2], [4, 6]]),
    ],
)
def test_position_layouts(write, text, ids, coordinates):
    positions = read_positions(write(text))
    assert (positions.ids, positions.coordinates.tolist()) == (ids, coordinates)


@pytest.mark.parametrize(
    "place", ["-33.5,-70.25", "33°30'00S,70°15'00W", "S 33 30 0,W 70 15", "-33:30,70°15′0″W"]
)
def test_latitude_and_longitude(write, place):
    positions = read_positions(write(f"id,lat,lon,Room\na,{place},1\nb,-33.4,-70.15,2\n"))
    east, north, _ = positions.coordinates[1] - positions.coordinates[0]
    assert north == pytest.approx(0.1 * DEGREE, rel=1e-4)
    assert east == pytest.approx(0.1 * DEGREE * math.cos(math.radians(33.45)), rel=1e-4)
    assert positions.columns == {"room": ["1", "2"]}


def test_distance_across_the_date_line(write):
    one, other = read_positions(write("lat,lon\n0,179.5\n0,-179.5\n")).coordinates
    assert math.dist(one, other) == pytest.approx(DEGREE, rel=1e-4)


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_positions, "id,x,y\n1,0,0\n1.0,2,2\n", "line 3.*twice"),
        (read_positions, "1 0 0\n1 2 2\n", "x or ids"),
        (read_positions, "id,lat,lon\n1,91,0\n", "line 2.*latitude"),
        (read_positions, "id,lat,lon\n1,3°10'E,0\n", "line 2.*latitude"),
        (read_positions, "id,a,b\n1,2,3\n", "x and y"),
        (read_clusters, "1,a\n1,b\n", "line 2.*twice"),
        (read_clusters, "1,2,3\n4,5,6\n", "no column of clusters"),
    ],
)
def test_bad_positions_and_clusters_are_refused(write, read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text))
