"""Positions, links and graphs in the layouts that other programs and people use."""

import json

import networkx as nx
import numpy as np
import pytest
from helpers import planned, series_of, simulate, write

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario, run
from adaptnet.experiments.inputs.networks.links import read_links
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.plan.plan import make_plan


def edges(path):
    return sorted(map("".join, map(sorted, read_topology(path).edges)))


@pytest.mark.parametrize("name", ["id", "Monitor ID", "siteCode"])
def test_places_in_a_table_of_readings(name):
    rows = [f"2025-03-1{day},0{n},{day}.5,{n},{n * n}" for n in range(3) for day in range(4)]
    positions = read_positions(write("p.csv", f"Date,{name},dust,x,y", *rows))
    assert positions.ids == ["00", "01", "02"]
    assert positions.coordinates.tolist() == [[0, 0], [1, 1], [2, 4]]


def test_a_node_at_two_places_is_refused():
    with pytest.raises(InputError, match="line 4: 'a' is listed twice, at different places"):
        read_positions(write("p.csv", "id,x,y", "a,0,0", "b,1,1", "a,2,2"))


@pytest.mark.parametrize("tabs", [1, 2, 3, 4])
def test_tabs_and_spaces_mixed(tabs):
    rows = (f"{n}.5" + ("\t" if n >= 5 - tabs else "  ") + f"{n * n}.25" for n in range(5))
    path = write("p.txt", *rows)
    assert read_positions(path).coordinates.tolist() == np.loadtxt(path).tolist()


@pytest.mark.parametrize("rule", [[], ["=======  ===========  ==  =="]])
def test_columns_aligned_by_spaces(rule):
    rows = "north gate  Model 4 kit  0   0", "barn        Model 2      30  40"
    positions = read_positions(write("p.txt", "name  make and model  x  y", *rule, *rows))
    assert (positions.ids, positions.coordinates[1].tolist()) == (["north gate", "barn"], [30, 40])


@pytest.mark.parametrize(
    "header",
    ["rx_node,tx_node", "dstAddr,srcAddr", "Node to,Node from", "dest,peer", "peer,src_id"],
)
def test_the_receiver_may_come_first(header):
    links = read_links(write("l.csv", f"{header},prr", "a,b,0.9"))
    assert (links.senders, links.receivers) == (["b"], ["a"])


@pytest.mark.parametrize("name", ["plr", "Loss ratio", "packet_loss_rate"])
def test_a_loss_ratio(name):
    assert read_links(write("l.csv", f"src,dst,{name}", "a,b,0.25")).delivery.tolist() == [0.75]


@pytest.mark.parametrize("lag", [0, 0.01])
def test_the_last_scan_of_a_trace_lasts_as_long_as_the_others(lag):
    rows = (
        f"{5 * n + lag * k},{pair},{int(n == 4)}"
        for n in range(5)
        for k, pair in enumerate(["a,b", "b,a"])
    )
    changes = {"links.file": write("l.csv", "time,src,dst,pdr", *rows), "samples": 25}
    result = simulate(planned(changes | {"signals.sample_rate": 1}).scenario)
    assert sorted(result.links["deliveries"]) == [5 - (lag > 0), 5]


def test_coojas_path_loss_is_named_with_the_keys_that_stand_for_it():
    motes = "".join(
        f'<mote><interface_config><pos x="{x}" y="0"/></interface_config></mote>' for x in (0, 25)
    )
    medium = "x.LogisticLoss<transmitting_range>50</transmitting_range>"
    medium += "<path_loss_exponent>2</path_loss_exponent>"
    medium += "<rssi_inflection_point>-94</rssi_inflection_point>"
    text = f"<simconf><simulation><radiomedium>{medium}</radiomedium>{motes}</simulation></simconf>"
    file = {"network.file": write("s.csc", text)}
    (warning,) = planned(file).warnings  # 6 dB above the sensitivity is at half the range
    assert "links.reach = 25.1, links.path_loss_exponent = 2" in warning
    assert not planned(file | {"links.reach": 25.1}).warnings


@pytest.mark.parametrize("kind", ["", ' yfiles.foldertype="group"'])
def test_groups_in_graphml(kind):
    inner = '<node id="h"><graph><node id="c"/></graph></node><edge source="b" target="c"/>'
    graph = f'<node id="a"/><node id="g"{kind}><graph><node id="b"/>{inner}</graph></node>'
    graph += '<edge source="a" target="b"/>'
    path = write(
        "g.graphml", f'<graphml><graph>{graph}</graph><graph><node id="z"/></graph></graphml>'
    )
    with pytest.warns(AdaptnetWarning) as said:
        assert (edges(path), sorted(read_topology(path))) == (["ab", "bc"], ["a", "b", "c"])
    assert "1 more graph" in str(said[0].message) and "group(s) g, h" in str(said[1].message)


@pytest.mark.parametrize(
    "end", [lambda node: node["mac"], lambda node: {"mac": node["mac"], "x": 1}]
)
def test_json_edges_that_name_their_ends_by_another_attribute(end):
    nodes = [{"kind": "mote", "mac": name} for name in "abc"]
    links = [{"source": end(nodes[n]), "target": end(nodes[2])} for n in (0, 1)]
    assert edges(write("g.json", json.dumps({"nodes": nodes, "links": links}))) == ["ac", "bc"]


def test_the_weights_of_a_matrix_are_not_dropped_in_silence():
    file = {"network.file": write("a.csv", "0.75,0.5", "0.25,0.5")}
    assert 'set network.combination_file = "a.csv"' in planned(file).warnings[0]
    assert not planned(file | {"network.combination_file": "a.csv"}).warnings


@pytest.mark.parametrize(
    "ids",
    [
        ["#1", "# 2", "%3", "//4"],
        ["Total", "EOF", "node", "NA"],
        ["=1+1", "'=1+1", "-x", "007"],
        ["a;b", "c;d", "e,f", '"g"'],
    ],
)
def test_the_files_of_a_results_folder_read_back(ids):
    places = np.array([[0, 0], [3, 4], [9, 4], [9, 20]])
    graph = nx.path_graph(ids)
    nx.set_node_attributes(graph, dict(zip(ids, places, strict=True)), "pos")
    nx.set_node_attributes(graph, dict(zip(ids, ["#x", "#x", "=y", "=y"], strict=True)), "side")
    network = {"file": graph, "combination": "adaptive", "clusters": "side"}
    algorithm = {"name": "md-nlms", "taps": 3}
    first = Scenario(samples=60, trials=2, network=network, algorithm=algorithm)
    result, before = run(first, "local", out="a"), make_plan(first).network
    files = {"network.file": "a/links.csv", "network.positions": "a/nodes.csv", "algorithm.taps": 3}
    plan = planned(files | {"network.clusters": "cluster", "signals.target_file": "a/weights.npy"})
    for name in "ids", "edges", "positions", "clusters", "cluster_names":
        assert np.array_equal(getattr(plan.network, name), getattr(before, name))
    assert np.array_equal(plan.blueprint.signals.target, result.weights.mean(axis=0))
    for file, labels in ("learned_clusters", result.learned_clusters), ("nodes", result.nodes):
        found = planned(files | {"network.cluster_file": f"a/{file}.csv"}).network
        assert [found.cluster_names[c] for c in found.clusters] == list(map(str, labels["cluster"]))
    curves = {"signals.series_file": "a/node_curves.csv", "signals.value_column": "msd_db"}
    written = result.node_curves.pivot(index="sample", columns="node", values="msd_db")[before.ids]
    assert np.array_equal(series_of(planned(files | curves)), written)


def test_clusters_of_ids_like_comments_that_have_no_quotes():
    file = write("c.csv", "node,cluster", "#1,east", "# a remark, at length", "%2,west")
    plan = planned({"network.edges": [["#1", "%2"]], "network.cluster_file": file})
    assert plan.network.cluster_names == ["east", "west"]
