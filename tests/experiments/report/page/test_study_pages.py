"""What the reports of comparisons, sweeps and tunings lead with."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import set_flags, simulate, small
from pages import Page, db

from adaptnet.experiments import Comparison, Result, Scenario, sweep
from adaptnet.experiments.results.folder import save_in_study
from adaptnet.experiments.studies.comparison.comparison import page_of
from adaptnet.experiments.studies.tune.loss.conclusions import _loses

QUICK = {"algorithm.step_size": 0.1, "samples": 4000, "trials": 8}


def test_saved_runs_are_compared_by_their_curves(cli, tmp_path):
    runs = {"a/run": {}, "b/run": {"exchange.every": 0}, "wild": {"algorithm.step_size": 99}}
    for name, changes in runs.items():
        save_in_study(Path(name), simulate(small(QUICK | changes)))
    assert cli("report", *(tmp_path / name for name in runs))[0] == 0
    page = Page("report.html")
    assert page.figures()[0][0] == "curves" and str(tmp_path) not in page.html
    assert list(page.curves()) == ["a/run", "b/run", "wild (diverged)"]
    best, other = (Result.load(name).summary["steady_msd_db"] for name in ("a/run", "b/run"))
    assert page["Accuracy"].startswith(
        f"“a/run” is the most accurate: its steady MSD is {db(best)}"
    )
    assert f"Next is “b/run”, {db(other - best)} behind" in page["Accuracy"]
    assert "“wild”" in page["Diverged"] and "<td>wild</td><td>diverged</td>" in page.html
    assert cli("report", "wild")[0] == cli("report", "nowhere", "--out", "other.html")[0] == 2


def test_a_sweep_leads_with_its_front(cli):
    grid = {"exchange.codec": ["float64", "float16"], "exchange.every": [2, 4]}
    table = sweep(small(QUICK), grid, out="out").table
    assert cli("report", "out")[0] == 0
    for page in Page("out"), Page("report.html"):
        kind, front = page.figures()[0]
        labels = [p["label"].partition(" (")[0] for p in front["points"] if "bytes" in p["fronts"]]
        assert kind == "front" and labels == list(
            table[table["pareto"]].sort_values("air_bytes").index
        )
        near = table[table["steady_msd_db"] <= table["steady_msd_db"].min() + 1]
        assert page["Cost"].startswith(f"“{near['air_bytes'].idxmin()}” sends least within 1 dB")
        assert "not clearly ahead" in page["Accuracy"]


def test_the_points_that_a_sweep_recommends_are_in_its_details_with_their_folders(cli):
    grid = {"exchange.codec": ["float64", "float16"], "exchange.every": [1, 2, 4, 8, 16, 32, 64]}
    table = sweep(small(QUICK), grid, out="out").table
    near = table[table["steady_msd_db"] <= table["steady_msd_db"].min() + 1]
    recommended = near["air_bytes"].idxmin(), table["steady_msd_db"].idxmin()
    assert cli("report", "out")[0] == 0
    for page, place in (Page("out"), Path("out")), (Page("report.html"), Path()):
        assert len(page.detailed()) == 4 and set(recommended) <= set(page.curves())
        for label in recommended:
            folder = re.search(r"are in the folder (\S+)", page.detailed()[label])[1]
            saved = Result.load(place / folder).summary
            assert saved["steady_msd_db"] == table.loc[label, "steady_msd_db"]
        rows = re.findall(r"<tr><td>\d+\. ([^<]*)</td><td>([^<]*)</td></tr>", page.html)
        sent = {label: Result.load(place / folder).summary["air_bytes"] for label, folder in rows}
        assert sent == table["air_bytes"].to_dict()


def test_a_comparison_details_its_best_run_even_if_that_comes_last():
    steps = 1.5, 1.2, 1.0, 0.8, 0.6, 0.1
    runs = {str(step): simulate(small(QUICK | {"algorithm.step_size": step})) for step in steps}
    Path("report.html").write_text(page_of(Comparison(runs)), "utf-8")
    assert list(Page("report.html").detailed()) == ["1.5", "1.2", "1.0", "0.1"]


@pytest.mark.slow
@pytest.mark.parametrize("goal", [["--max-loss-db", 1], ["--error-db", -20]], ids=str)
def test_a_tuning_gives_a_command_that_runs_its_answer(goal, cli, monkeypatch):
    changes = {"samples": 1200, "trials": 2, "algorithm.step_size": 0.3}
    assert cli("tune", "paper-n7", *set_flags(changes), *goal, "--out", "out")[0] == 0
    page = Page("out")
    command = re.search("<pre>(.*?)</pre>", page.html)[1]
    assert command == "adaptnet run best.toml" and "in the same folder as this report" in page.text
    monkeypatch.chdir("out")
    assert cli(*command.split()[1:], "--engine", "local", "--out", "again")[0] == 0
    assert Result.load("again").scenario == Scenario.load("best.toml")


def test_files_that_a_sweep_varies_are_named_without_their_folders(tmp_path):
    paths = [tmp_path / folder / "input.npy" for folder in ("north site", "south")]
    for seed, path in enumerate(paths):
        path.parent.mkdir()
        np.save(path, np.random.default_rng(seed).standard_normal((1200, 7)))
    sweep(small(), {"signals.input_file": paths}, out="out")
    assert set(Page("out").curves()) == {"input_file=input.npy", "input_file=input.npy (2)"}
    assert tmp_path.name not in Path("out/report.html").read_text("utf-8")


def test_tune_calls_next_to_nothing_neither_a_gain_nor_a_loss():
    words = [_loses(loss) for loss in (-0.004, 0.004, -0.02)]
    assert words == ["stays within 0.01 dB", "stays within 0.01 dB", "gains 0.02 dB"]
