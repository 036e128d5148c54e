"""The presets of deployments, and the templates on the real data sets."""

import re
from pathlib import Path

import networkx as nx
import pytest
from helpers import DATA, assert_identical, needs_data, simulate

from adaptnet.experiments import Result, Scenario, run
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.support.units import parse_duration


def template(cli, name, folder):
    Path("scenario.toml").write_text(cli("init", name, "--data", DATA / folder)[1])
    return "scenario.toml"


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "folder", "nodes"),
    [
        ("grenoble", "grenoble", 50),
        ("molene", "molene", 49),
        ("intel-temperatures", "intel-lab", 52),
        ("telosb", "telosb", 4),
        ("echo", "audio", 4),
    ],
)
def test_each_template_runs_to_a_report(cli, name, folder, nodes):
    assert cli("run", template(cli, name, folder), "--engine", "local", "--out", "out")[0] == 0
    summary = Result.load("out").summary
    assert (
        summary["nodes"] == nodes and summary["deliveries"] > 0 and Path("out/report.html").exists()
    )


@needs_data
@pytest.mark.parametrize(
    ("name", "nodes"),
    [("Abilene.graphml", 11), ("Airtel.gml", 16), ("polska.json", 12), ("example_complex.mat", 15)],
)
def test_each_topology_file_runs(name, nodes):
    result = simulate(
        Scenario(network={"file": DATA / "topologies" / name, "clusters": 2}, trials=1)
    )
    assert len(result.nodes) == nodes and result.summary["steady_msd_db"] < -30


@needs_data
@pytest.mark.slow
def test_the_intel_lab_on_one_actor_a_mote(cli):
    scenario = Scenario.load(template(cli, "intel-lab", "intel-lab")).replace({"samples": 400})
    result = run(scenario)
    assert result.summary["engine"]["actors"] == 54
    assert "isolated nodes, which are unheard and hear nobody: 5" in result.summary["warnings"]
    assert_identical(result, simulate(scenario))


@needs_data
def test_the_intel_lab_has_three_clusters_of_one_size_that_hold_together_both_ways(cli):
    network = make_plan(Scenario.load(template(cli, "intel-lab", "intel-lab"))).network
    is_kept = network.within & (network.reverse >= 0)
    graph = nx.Graph(zip(network.senders[is_kept], network.receivers[is_kept], strict=True))
    assert sorted(map(len, nx.connected_components(graph))) == [17, 18, 18]  # mote 5 has no link


@needs_data
@pytest.mark.slow
def test_cooperation_pays_in_beijing(cli):
    hourly = Scenario.load(template(cli, "beijing", "beijing"))
    summary = run(hourly, "local").summary
    alone, last = (summary["baselines"][name] for name in ("no_cooperation", "last_value"))
    assert summary["steady_mse_db"] < min(alone["steady_mse_db"] - 0.4, last["steady_mse_db"] - 3)
    assert summary["payload_bytes"] == 12 * 35_064 * 10 * 2

    scarce = hourly.replace({"signals.reference_one_in": 24, "network.clusters": None})
    summary = simulate(scarce.replace({"algorithm.step_size": 1.9})).summary
    alone = simulate(scarce.replace({"algorithm.step_size": 0.5, "exchange.every": 0})).summary
    last = summary["baselines"]["last_value"]
    assert summary["steady_mse_db"] < min(alone["steady_mse_db"] - 1.2, last["steady_mse_db"] - 9)


@needs_data
@pytest.mark.slow
@pytest.mark.parametrize("name", ["intel-lab", "grenoble"])
def test_a_deployment_drifts_and_only_cooperation_meets_its_requirement(cli, name):
    text = Path(template(cli, name, name)).read_text()
    error_db, within = re.search(
        r'adaptnet tune .* --error-db (\S+) --within "(.*)"', text
    ).groups()
    signals = (scenario := Scenario.load("scenario.toml")).signals
    deadline = round(parse_duration(within).samples(signals.sample_rate))
    scenario = scenario.replace({"score_from": deadline})
    steps = 0.005, 0.01, 0.02
    silent = (scenario.replace({"exchange.every": 0, "algorithm.step_size": s}) for s in steps)
    own, *alone = (simulate(each).summary["steady_msd_db"] for each in (scenario, *silent))
    assert signals.drift and own < float(error_db) < min(alone)


def test_the_busiest_motes_of_the_orchard_die():
    nodes = simulate(Scenario.load("orchard")).nodes
    assert 0 < nodes["emptied_share"].mean() < 0.5 and not nodes["collisions"].any()


def test_the_lora_field_fits_its_channel():
    summary = simulate(Scenario.load("lora-field")).summary
    assert not summary["warnings"] and summary["collisions"] > 0 and summary["duty_cycle"] < 0.01
