"""Positions in documents, their units, and the choice of columns."""

import json
import math
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.io

from adaptnet.experiments import Scenario
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.export import to_toml
from adaptnet.support.errors import AdaptnetWarning, InputError

PLACES = [(47.6, -122.33), (47.61, -122.32)]
APART = 1340.9  # metres, by the haversine formula


def write(name, content):
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return Path(name)


def distance(positions):
    return math.dist(*positions.coordinates)


def plan(network, **sections):
    return make_plan(Scenario(network=network, samples=sections.pop("samples", 40), **sections))


@pytest.mark.parametrize(
    "document",
    [
        [{"name": "a", "x": "0", "y": "0"}, {"name": "b", "x": "3", "y": "4"}],
        {
            "items": [
                {"address": "a", "x": 0, "y": 0},
                {"address": "c"},
                {"address": "b", "x": 3, "y": 4},
            ]
        },
        {"a": [0, 0], "b": [3, 4]},
        {"nodes": {"a": {"position": {"x": 0, "y": 0}}, "b": {"position": {"x": 3, "y": 4}}}},
        {"nodes": [{"id": "a", "pos": [0, 0]}, {"id": "b", "pos": [3, 4]}], "links": []},
        '{"id": "a", "x": 0, "y": 0}\n{"id": "b", "x": 3, "y": 4}\n',
    ],
)
def test_positions_in_json(document):
    positions = read_positions(write("p.json", document))
    assert (positions.ids, positions.coordinates.tolist()) == (["a", "b"], [[0, 0], [3, 4]])


def web_mercator(latitude, longitude):
    north = math.log(math.tan(math.radians(45 + latitude / 2)))
    return 6_378_137 * math.radians(longitude), 6_378_137 * north


@pytest.mark.parametrize("crs", [None, "EPSG:3857"])
def test_geojson(crs):
    points = [web_mercator(*place) if crs else place[::-1] for place in PLACES]
    features = [{"geometry": {"type": "Point", "coordinates": point}} for point in points]
    document = {"type": "FeatureCollection", "features": features}
    document |= {"crs": {"properties": {"name": crs}}} if crs else {}
    assert distance(read_positions(write("p.geojson", document))) == pytest.approx(APART, rel=1e-3)


@pytest.mark.filterwarnings("error")
def test_a_crs_makes_x_and_y_degrees_in_a_file_in_memory_and_once_saved(tmp_path):
    graph = nx.Graph([(0, 1)], crs="epsg:4326")
    graph.add_nodes_from((k, {"x": east, "y": north}) for k, (north, east) in enumerate(PLACES))
    nx.write_graphml(graph, "g.graphml")
    write("saved.toml", to_toml(Scenario(network=graph), tmp_path))
    for file in "g.graphml", graph, Scenario.load("saved.toml").network.file:
        assert plan({"file": file}).network.lengths == pytest.approx(APART, rel=1e-3)
    rows = "".join(f"{east},{north},4326\n" for north, east in PLACES)
    assert distance(read_positions(write("p.csv", "x,y,epsg\n" + rows))) == pytest.approx(
        APART, 1e-3
    )


@pytest.mark.parametrize(("header", "order"), [("", 1), ("", -1), ("x,y\n", -1)])
def test_degrees_are_not_metres_in_silence(header, order):
    path = write("p.csv", header + "".join("{},{}\n".format(*place[::order]) for place in PLACES))
    with pytest.warns(AdaptnetWarning, match='0.014 m across.*network.units = "degrees"'):
        read_positions(path)
    with warnings.catch_warnings(action="error"):
        assert distance(read_positions(path, units="degrees")) == pytest.approx(APART, rel=1e-3)
        assert distance(read_positions(path, units="km")) == pytest.approx(math.hypot(10, 10))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("side", [1, 30, 100, 5000])
def test_a_site_in_metres_gets_no_warning(side):
    points = np.random.default_rng(0).uniform(0, side, (20, 2))
    assert read_positions(points).coordinates.tolist() == points.tolist()


def test_units_below_the_header():
    assert distance(read_positions(write("p.csv", "id,x,y\n,km,km\n1,0,0\n2,3,4\n"))) == 5000


YED = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns" xmlns:y="http://www.yworks.com/xml/graphml">
<key for="node" id="g" yfiles.type="nodegraphics"/><key for="node" id="a" attr.name="x" attr.type="double"/>
<key for="node" id="b" attr.name="y" attr.type="double"/><graph edgedefault="undirected">{}{}
<edge source="0" target="1"/></graph></graphml>"""  # noqa: E501
YED_NODE = '<node id="{}">{}<data key="g"><y:ShapeNode><y:Geometry x="{}" y="0"/></y:ShapeNode></data></node>'  # noqa: E501
DRAWINGS = [
    YED.format(YED_NODE.format(0, "", 0), YED_NODE.format(1, "", 40)),
    "graph [ node [ id 0 graphics [ x 0 y 0 ] ] node [ id 1 graphics [ x 40 y 0 ] ] ]",
    '*Vertices 2\n1 "0" 0 0\n2 "1" 40 0\n*Edges\n1 2\n',
]


@pytest.mark.parametrize("text", DRAWINGS, ids=["yEd", "GML", "Pajek"])
def test_pixels_are_not_metres_in_silence(text):
    with pytest.warns(AdaptnetWarning, match="pixels.*network.units"):
        read_topology(write("g.txt", text))
    assert read_topology(write("g.txt", text), units=0.5).nodes["1"]["position"] == (20, 0)


def test_true_coordinates_come_before_a_drawing():
    nodes = (
        YED_NODE.format(k, f'<data key="a">{k}</data><data key="b">7</data>', 40) for k in (0, 1)
    )
    assert read_topology(write("g.graphml", YED.format(*nodes))).nodes["1"]["position"] == (1, 7)


def test_the_columns_of_the_coordinates():
    rows = "".join(f"0,{east},{north}\n" for north, east in PLACES)
    network = {"positions": write("p.csv", "x,Länge,Breite\n" + rows), "nearest": 1}
    with pytest.raises(InputError, match=r"network\.coordinates"):
        plan(network)
    network |= {"coordinates": ["Breite", 2], "units": "degrees"}
    assert plan(network).network.lengths == pytest.approx(APART, rel=1e-3)


def test_the_column_of_the_ids():
    places = {"positions": write("p.csv", "Station,Code,x,y\nNorth,b,0,0\nSouth,a,3,4\n")}
    recorded = {"signals": {"series_file": write("r.csv", "a,b\n" + "1.5,2\n" * 50)}}
    assert plan(places | {"nearest": 1}).network.ids == ["North", "South"]
    for found in (
        plan(places | {"nearest": 1, "id_column": "code"}),
        plan(places | {"nearest": 1}, **recorded),
        plan(places | {"edges": [["a", "b"]]}),
    ):
        assert (found.network.ids, found.network.positions[0].tolist()) == (["a", "b"], [3, 4])
    assert "taken from the column 'code'" in found.warnings[0]
    with pytest.raises(InputError, match=r"'name'.*Station, Code"):
        plan(places | {"nearest": 1, "id_column": "name"})


def test_the_column_of_the_clusters():
    file = write("c.csv", "Id,Label,habitat\n1,Gate,east\n2,Barn,east\n3,Pond,west\n")
    network = {"edges": [[1, 2], [2, 3]], "cluster_file": file}
    assert "set network.clusters" in plan(network).warnings[0]
    assert plan(network | {"clusters": "Habitat"}).network.clusters.tolist() == [0, 0, 1]


@pytest.mark.parametrize("variable", [None, "A", "xy"])
def test_a_graph_its_places_and_its_clusters_from_one_mat_file(variable):
    places = np.array([[0, 0], [3, 0], [3, 4], [0, 4]])
    content = {"A": nx.to_numpy_array(nx.path_graph(4)), "xy": places, "task": [1.0, 1, 2, 2]}
    scipy.io.savemat("n.mat", content)
    files = dict.fromkeys(["file", "positions", "cluster_file"], "n.mat")
    network = plan(files | {"variable": variable}).network
    assert network.edges.tolist() == [[0, 1], [1, 2], [2, 3]]
    assert (network.positions.tolist(), network.cluster_names) == (places.tolist(), ["1", "2"])


def test_ids_that_differ_only_in_case():
    (warning, *_) = plan({"edges": [["door", "desk"], ["Desk", "door"]]}).warnings
    assert "only in case" in warning and "desk and Desk" in warning


def test_degrees_come_before_pixels():
    rows = "".join(f"5,5,{north},{east}\n" for north, east in PLACES)
    positions = read_positions(write("p.csv", "x_px,y_px,lat,lon\n" + rows))
    assert distance(positions) == pytest.approx(APART, rel=1e-3)


def test_a_row_with_no_place_does_not_renumber_the_others():
    with pytest.warns(AdaptnetWarning, match="skipped 1 node"):
        assert read_positions(write("p.csv", "x,y\n1,2\nNaN,NaN\n3,4\n")).ids == ["0", "2"]
