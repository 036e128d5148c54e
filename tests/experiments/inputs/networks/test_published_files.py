"""Other people's files, read as they were published."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, needs_data

from adaptnet.experiments.inputs.networks.links import read_links
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.inputs.recordings.targets import read_target

pytestmark = needs_data


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("Abilene.graphml", 11, 14),
        ("Airtel.gml", 16, 26),
        ("polska.json", 12, 18),
        ("example_complex.mat", 15, 35),
    ],
)
def test_topologies(name, nodes, edges):
    graph = read_topology(DATA / "topologies" / name)
    assert (len(graph), graph.size(), graph.is_directed()) == (nodes, edges, False)


def test_topohub_positions_are_degrees():
    graph = read_topology(DATA / "topologies/polska.json")
    place = {node["name"]: node["position"] for node in graph.nodes.values()}
    assert math.dist(place["Gdansk"], place["Warsaw"]) == pytest.approx(280e3, rel=0.05)


def test_intel_lab():
    assert read_positions(DATA / "intel-lab/mote_locs.txt").coordinates.shape == (54, 2)
    links = read_links(DATA / "intel-lab/connectivity.txt")
    assert len(links.ids) == 55
    assert "5" not in links.senders
    assert links.delivery.max() == pytest.approx(0.833, abs=1e-3)
    path = DATA / "intel-lab/subsfin.txt"
    assert np.array_equal(read_recording(path, None, RecordingOptions()).values, np.loadtxt(path))


def test_grenoble_keeps_its_mean_delivery():
    path = DATA / "grenoble/grenoble.k7.gz"
    links = read_links(path)
    assert (len(links.ids), len(links.senders)) == (50, 477)
    ends = np.roll(links.times, -1)
    ends[links.starts[1:] - 1] = links.duration
    replayed = links.delivery @ (ends - links.times) / links.duration
    rows = pd.read_csv(path, skiprows=1)
    sweeps = 19
    assert replayed == pytest.approx(rows.pdr.sum() / (16 * sweeps), rel=0.02)


def test_molene():
    stations = read_positions(DATA / "molene/weather_stations.csv")
    path = DATA / "molene/temperature.csv"
    recording = read_recording(path, stations.ids, RecordingOptions())
    expected = pd.read_csv(path).reindex(columns=stations.ids)
    np.testing.assert_allclose(recording.values, expected, rtol=1e-14)
    assert recording.sample_rate == 1 / 3600


def test_telosb():
    path = DATA / "telosb/multihop_data.csv"
    recording = read_recording(path, None, RecordingOptions(value_column="humidity"))
    expected = pd.read_csv(path).pivot(index="reading", columns="mote_id", values="humidity")
    np.testing.assert_allclose(recording.values, expected)


def test_echo_paths():
    target = read_target(DATA / "audio/g168_echo_paths.csv", 7, 128, "D.2")
    assert target[:, :64].any(axis=1).all()
    assert not target[:, 64:].any()


def test_beijing_by_a_glob():
    paths = sorted((DATA / "beijing").glob("PRSA_Data_D*"))
    tables = {table.station[0]: table for table in map(pd.read_csv, paths[::-1])}
    options = RecordingOptions(value_column="PRES")  # which is often 999.9
    recording = read_recording(DATA / "beijing/PRSA_Data_D*", list(tables), options)
    np.testing.assert_allclose(recording.values.T, [table.PRES for table in tables.values()])
    assert (recording.start, recording.sample_rate) == (
        pd.Timestamp("2013-03-01").timestamp(),
        1 / 3600,
    )
