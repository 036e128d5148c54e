"""Node life, prediction from recordings, and the real data sets."""

from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, assert_identical, needs_data, simulate, small

from adaptnet.experiments import Result, Scenario, Simulation, run


def level(curves, start, stop):
    rows = curves[curves["sample"].between(start, stop)]
    return 10 * np.log10((10 ** (rows["msd_db"] / 10)).mean())


def test_the_network_regains_its_msd_after_a_failure():
    failure = {"life.failures": [{"node": 2, "at": 12_000, "until": 20_000}]}
    result = simulate(small(failure | {"samples": 40_000, "trials": 40, "signals.flip_at": 15_000}))
    assert level(result.curves, 19_000, 20_000) > -5  # it missed the flip
    assert level(result.curves, 32_000, 40_000) == pytest.approx(
        level(result.curves, 7000, 12_000), abs=0.5
    )
    assert result.nodes["off_share"].tolist() == [0, 0, 0.2, 0, 0, 0, 0]


def test_a_node_that_is_off_neither_learns_nor_spends():
    with Simulation(small({"life.failures": [{"node": 3, "at": 400}]}), "local") as simulation:
        simulation.step(100)
        weights, before = simulation.node(3).weights, simulation.result()
        simulation.step(100)
        after = simulation.result()
        assert (
            np.array_equal(simulation.node(3).weights, weights)
            and not simulation.node(3).awake.any()
        )
    assert after.nodes["energy_j"][3] == before.nodes["energy_j"][3]
    assert after.nodes["losses"].tolist() == [0, 0, 0, 300, 0, 0, 0]


@pytest.mark.parametrize(
    ("life", "share", "loses"),
    [
        ({"sleep_period": 400, "awake_samples": 100}, 0.75, False),
        ({"sleep_period": 400, "awake_samples": 100, "sleep_together": False}, 0.75, True),
        ({"mean_up": 120, "mean_down": 40}, 0.25, True),
    ],
)
def test_sleep_and_churn_keep_nodes_off_for_their_share(life, share, loses):
    result = simulate(small({"life": life, "samples": 20_000}))
    assert result.nodes["off_share"].mean() == pytest.approx(share, abs=0.015)
    assert (result.summary["losses"] > 0) == loses and result.summary["steady_msd_db"] < -15


def test_a_battery_lasts_as_long_as_its_energy():
    a_round = 85 * 8 * (208.8e-9 + 225.6e-9)
    scenario = small({"network": {"edges": [[0, 1]]}, "radio.battery": 100.5 * a_round})
    result = run(scenario, "local")
    assert result.nodes["emptied_at_sample"].tolist() == [404, 404]
    assert (
        result.summary["baselines"]["always_on"]["steady_msd_db"] < result.summary["steady_msd_db"]
    )


def test_prediction_is_reported_beside_its_baselines():
    series = np.sin(np.arange(3001)[:, None] / 3 + np.arange(7))
    series[1000:1010, 4] = np.nan
    scenario = small(
        {
            "signals.series_file": series,
            "samples": None,
            "algorithm": {"name": "md-nlms", "taps": 2, "step_size": 0.5},
        }
    )
    summary = run(scenario, "local").summary
    repeated = 10 * np.log10((np.diff(series, axis=0)[-300:] ** 2).mean())
    alone = simulate(scenario.replace({"exchange.every": 0})).summary
    assert summary["baselines"]["last_value"]["steady_mse_db"] == pytest.approx(repeated)
    assert summary["baselines"]["no_cooperation"]["mse_db"] == alone["mse_db"] != summary["mse_db"]
    assert summary["steady_mse_db"] < repeated - 30 and summary["steady_msd_db"] is None


def template(cli, name, folder):
    Path("scenario.toml").write_text(cli("init", name, "--data", DATA / folder)[1])
    return "scenario.toml"


@needs_data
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
