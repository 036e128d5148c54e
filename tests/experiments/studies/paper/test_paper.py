"""The paper's figures and claims."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from helpers import simulate, slow

from adaptnet.experiments import Scenario
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.execution.many_runs import StudyRunner
from adaptnet.experiments.report.settling import samples_to_reach
from adaptnet.experiments.studies.paper import drawings, measurements, settings

FIGURES = [*(f"fig{n}" for n in range(2, 10)), "fig8_bytes", "fig9_bytes", "table1"]


@pytest.mark.parametrize(
    ("asked", "written"),
    [
        (["fig3", "fig7", "fig8"], ["fig3", "fig7", "fig8", "fig8_bytes"]),
        slow([], FIGURES),
    ],
)
def test_reproduce_writes_figures_and_computes_verdicts(cli, monkeypatch, asked, written):
    monkeypatch.setattr(settings, "QUICK", replace(settings.QUICK, trials=2, steady_rounds=2000))
    assert cli("reproduce", *asked, "--quick", "--out", "out")[0] == 0
    for name in written:
        assert all(
            Path(f"out/{name}.{form}").stat().st_size > 300 for form in ("png", "pdf", "csv")
        )
    verdicts = pd.read_csv("out/claims.csv").set_index("claim")["verdict"]
    assert verdicts["MD-APA suffers most from impulses, white"] == "holds"
    assert verdicts["Step sizes below (26) are stable, white"] == "does not hold"
    assert cli("reproduce", "fig3", "--out", "out")[0] == cli("reproduce", "fig10")[0] == 2


def test_the_figures_of_the_networks_name_nodes_by_their_ids(monkeypatch):
    Path("site.toml").write_text('[network]\nedges = [["10", "2"], ["2", "roof"]]\n')
    monkeypatch.setattr(measurements, "PRESETS", ("site.toml",))
    with StudyRunner(EngineOptions("local")) as runner:
        links, nodes = (
            fig(runner, settings.QUICK) for fig in (measurements.fig2, measurements.fig3)
        )
    (drawn,), (variances,) = drawings.networks(links).axes, drawings.variances(nodes).axes
    for labels in drawn.texts, variances.get_xticklabels():
        assert [label.get_text() for label in labels] == ["2", "10", "roof"]


@pytest.mark.parametrize("input", [slow("white"), slow("AR(1)"), "AR(2)"])
def test_the_automatic_window_matches_md_apm(input):
    ours, apm = (
        simulate(settings.large_network(input, name, 30_000, 50))
        for name in (settings.AUTOMATIC, "MD-APM")
    )
    assert ours.summary["steady_msd_db"] <= apm.summary["steady_msd_db"] + 1
    if input == "AR(2)":
        assert samples_to_reach(ours.curves, -20) < samples_to_reach(apm.curves, -20) / 2


@pytest.mark.parametrize(
    "name", ["md-apm", *map(slow, ["md-nlms", "md-apa", "md-apmcc", "md-nmsaf"])]
)
def test_the_presets_give_each_algorithm_a_fair_regularization(name):
    changes = {"algorithm.name": name, "algorithm.step_size": 0.01, "samples": 6000, "trials": 100}
    scenario = Scenario.load("paper-n15").replace(changes)
    own, *others = (
        simulate(each).summary["steady_msd_db"]
        for each in [scenario]
        + [scenario.replace({"algorithm.regularization": value}) for value in (1e-4, 0.01, "auto")]
    )
    assert own < min(others) + 0.25
    assert name != "md-apm" or own == pytest.approx(-33.4, abs=0.1)
