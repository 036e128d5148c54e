"""Whatever is given from Python in place of a file is saved so that it repeats the run."""

import re

import networkx as nx
import numpy as np
import pytest
from helpers import EDGES, assert_identical, simulate, small

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.results.folder import start_folder

VALUES = np.random.default_rng(0).random((1200, 7))
MASKED = np.ma.masked_greater(VALUES, 0.99)
POINTS = 90 * VALUES[:7, :3]
LABELS = np.array([0, 0, 0, 1, 1, 2, 2])
BY_DISTANCE = {"radio.model": "first-order"}


def graph(clusters=None, **attributes):
    made = nx.Graph(EDGES)
    for name, values in attributes.items():
        nx.set_node_attributes(made, dict(enumerate(values)), name)
    return {"network": {"file": made, "clusters": clusters}}


def clusters(labels):
    return {"network.clusters": None, "network.cluster_file": labels}


X_AND_Y = {"x": POINTS[:, 0], "y": POINTS[:, 1]}
CASES = {
    "masked": {"signals.input_file": MASKED},
    "masked whole numbers": {"signals.series_file": np.ma.masked_equal(VALUES * 50 // 1, 7) // 1},
    "nothing masked": {"signals.target_file": np.ma.array(VALUES[:8].T)},
    "other types and orders": {"signals.input_file": np.asfortranarray(VALUES, ">f4")},
    "a view": {"signals.input_file": np.broadcast_to(VALUES[:, :1], VALUES.shape)},
    "links": {"links.file": VALUES[:7]},
    "adjacency": {"network": {"file": VALUES[:7] > 0.4, "positions": POINTS}} | BY_DISTANCE,
    "whole labels": clusters(LABELS),
    "a column of float labels": clusters(LABELS[:, None] / 2),
    "text labels": clusters(np.array(list("aaabbcc"))),
    "labels from pandas": clusters(np.array(["a", "a", "a", 1, 1, 2.5, 2.5], object)),
    "x and y": graph(**X_AND_Y) | BY_DISTANCE,
    "float32 and z": graph(**dict(zip("XYZ", POINTS.T.astype("f4"), strict=True))) | BY_DISTANCE,
    "degrees": graph(lat=50 + POINTS[:, 0] / 1e5, lon=POINTS[:, 1] / 1e5) | BY_DISTANCE,
    "pos before x and y": graph(pos=2 * POINTS[:, :2], **X_AND_Y) | BY_DISTANCE,
    "position, and z as clusters": graph("z", position=POINTS[:, :2], z=LABELS) | BY_DISTANCE,
    "pairs as labels": graph("cell", cell=[(0, label) for label in LABELS]),
    "ids that are no numbers": {"network": {"file": nx.grid_2d_graph(2, 3)}},
    "ids with zeros": {"network": {"file": nx.path_graph(["007", "7", "0.5"])}},
}


@pytest.mark.parametrize("case", CASES)
def test_the_saved_scenario_repeats_the_run(case, tmp_path):
    scenario = small(CASES[case] | {"samples": 400})
    start_folder(tmp_path, scenario)
    rerun, first = simulate(Scenario.load("scenario.toml")), simulate(scenario)
    warnings = rerun.summary["warnings"]
    warnings[:] = [re.sub(r"\S+\.npy", "the array", warning) for warning in warnings]
    assert_identical(rerun, first)


def test_a_mask_is_a_gap():
    gaps = np.where(VALUES > 0.99, np.nan, VALUES)
    assert_identical(*(simulate(small({"signals.input_file": u})) for u in (MASKED, gaps)))
    with pytest.raises(InputError, match="no cluster in row 4, 5"):
        simulate(small(clusters(np.ma.masked_equal(LABELS, 1))))


@pytest.mark.parametrize(("case", "scale"), [("x and y", 1), ("pos before x and y", 2)])
def test_a_graphs_attributes_place_its_nodes(case, scale):
    assert np.array_equal(simulate(small(CASES[case])).nodes[["x", "y"]], scale * POINTS[:, :2])


def test_a_scenario_does_not_follow_the_array_behind_a_read_only_view():
    column = np.ones((1200, 1))
    scenario = small({"signals.input_file": np.broadcast_to(column, (1200, 7))})
    column[:] = 2
    assert (scenario.signals.input_file == 1).all()
