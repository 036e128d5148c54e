"""The command line: its results folder, and its refusals."""

import json
import shlex
import shutil
import sys
import tomllib
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, assert_identical, simulate

from adaptnet.experiments import AdaptnetWarning, Result, Scenario
from adaptnet.experiments.scenario.document import presets

QUICK = "--engine", "local", "--set", "samples=400"
SUMMARY_KEYS = """format_version status nodes edges rounds samples trials steady_msd_db
transmissions deliveries losses payload_bytes message_bytes air_bytes airtime_s energy_j engine
seconds steady_mse_db"""


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text(), parse_constant=pytest.fail)


def test_a_results_folder_is_whole_repeatable_and_never_overwritten(cli):
    status, output, _ = cli("run", "paper-n7", *QUICK, "--out", "a")
    assert status == 0 and f"{summary_in('a')['steady_msd_db']:.2f} dB" in output
    assert set(SUMMARY_KEYS.split()) <= set(summary_in("a"))
    files = "curves.csv links.csv msd.png node_curves.csv node_history.csv nodes.csv references.csv"
    files += " report.html scenario.toml summary.json true_weights.npy weights.npy"
    assert sorted(path.name for path in Path("a").iterdir()) == files.split()

    assert cli("run", "a/scenario.toml", "--engine", "local", "--out", "b")[0] == 0
    assert_identical(Result.load("a"), Result.load("b"))
    status, _, errors = cli("run", "paper-n15", *QUICK, "--out", "a")
    assert status == 2 and "--force" in errors and summary_in("a")["nodes"] == 7
    assert cli("run", "paper-n15", *QUICK, "--out", "a", "--force")[0] == 0
    assert summary_in("a")["nodes"] == 15


def test_curves_are_thinned():
    curves = simulate(Scenario(network={"nodes": 1}, samples=100_003, trials=1)).curves
    assert len(curves) == 1000 and curves["sample"].iloc[-1] == 100_000


@pytest.mark.parametrize("step_size", [5, 1e6, 1e308])
def test_divergence_exits_with_3_and_keeps_the_curve(cli, step_size):
    words = "--set", "algorithm.name=md-nsaf", "--set", f"algorithm.step_size={step_size}"
    status, _, errors = cli("run", "paper-n7", *QUICK, *words, "--out", "out")
    found = summary_in("out")["divergence"]
    assert status == 3 and f"node {found['node']} in round {found['round']}" in errors
    assert len(pd.read_csv("out/curves.csv")) == found["round"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("algorithm.stepsize=0.1", "did you mean algorithm.step_size"),
        ("signals.taps=4", "did you mean algorithm.taps"),
        ("algoritm.taps=4", "did you mean algorithm"),
        ("algorithm.step=4", "did you mean algorithm.step_size?"),
        ("access.guard=4", "access.guard; the keys there are protocol, spread,"),
        ("signals.separator=4", "did you mean layout.FILE.separator?"),
        ("signals.colour=4", "signals.colour; docs/reference/scenario.md lists the keys"),
        ("algorithm.name=md-nmsfa", "md-nmsaf"),
        ("algorithm.name=mine.py:Mine", "mine.py does not exist"),
        ("algorithm.step_size=-1", "algorithm.step_size has -1: should be greater than 0"),
        ("algorithm.step_size=nan", "finite"),
        ("algorithm.step_size=[0.1, 0.2]", "2 values, but there are 7 nodes"),
        ("algorithm.taps=2.5", "algorithm.taps has 2.5"),
        ("algorithm.taps=true", "algorithm.taps has True"),
        ("algorithm.window=1", "algorithm.window"),
        ("algorithm=3", "table of keys"),
        ("signals.ar=[1.0]", "unstable"),
        ("signals.noise_variance=[2, 1]", "[lowest, highest]"),
        ("signals.input_file=nowhere.csv", "nowhere.csv does not exist"),
        ("signals.input_file=three.npy", "3 column(s)"),
        ("signals.input_file=infinite.npy", "infinite.npy"),
        ("signals.input_file=short.npy", "the recording gives 50"),
        ("signals.desired_file=short.npy", "desired_file needs input_file"),
        ("signals.target_file=three.npy", "7 × 8"),
        ("network.clusters=[0, 1]", "2 labels, but the network has 7 nodes"),
        ("network.clusters=8", "more clusters than the 7 nodes"),
        ("network.generator=ring", "edges and generator exclude each other"),
        ("network.edges=[[1]]", "network.edges"),
        ("links.loss=1.5", "links.loss"),
        ("links.reach=10", "network.positions"),
        ("links.override=[{sender=0, receiver=6}]", "no link goes from 0 to 6"),
        ("life.failures=[{node=9, at=1}]", "no node 9"),
        ("life.failures=[{node=1}]", "life.failures.at is missing"),
        ("radio.model=custom", "needs bitrate"),
        ("samples=2", "one round takes 4"),
        ("format_version=2", "later adaptnet"),
        ("trials=1000000 algorithm.taps=100000", "of memory"),
        ("nonsense", "KEY=VALUE"),
    ],
)
def test_bad_input_exits_with_2_before_ray_starts(cli, monkeypatch, change, cause):
    monkeypatch.setitem(sys.modules, "ray", None)  # Importing Ray would now fail.
    np.save("three.npy", np.ones((50, 3)))
    np.save("short.npy", np.ones((50, 7)))
    np.save("infinite.npy", np.full((50, 7), np.inf))
    changes = change.split() if change.startswith("trials") else [change]
    status, output, errors = cli("run", "paper-n7", *(f"--set={text}" for text in changes))
    assert status == 2 and cause in errors and errors.count("\n") == 1
    assert not output and not Path("results").exists()


def test_a_folder_that_cannot_be_written_is_refused(cli):
    Path("file").touch()
    status, _, errors = cli("run", "paper-n7", "--out", "file/out")
    assert status == 2 and "cannot write in file/out" in errors


def test_broken_toml_names_its_line(cli):
    Path("s.toml").write_text("seed = 1\n[network\n")
    status, _, errors = cli("check", "s.toml")
    assert status == 2 and "s.toml" in errors and "line 2" in errors


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_scenario_saved_on_windows_is_the_same(cli, encoding):
    text = (
        cli("init", "paper-n7")[1].replace('"md-nmsaf"', '"MD-NMSAF"').replace("[radio]", "[Radio]")
    )
    Path("s.toml").write_text(text, encoding=encoding, newline="\r\n")
    assert Scenario.load("s.toml") == Scenario.load("paper-n7")


def test_paths_are_relative_to_the_scenario(cli):
    Path("study").mkdir()
    Path("study/edges.csv").write_text("source,target\nhall,roof\nroof,yard\n")
    Path("study/s.toml").write_text('[network]\nfile = "edges.csv"')
    status, output, _ = cli("check", "study/s.toml")
    assert status == 0 and "3 nodes, 2 edges" in output and "hall–roof" in output


@pytest.mark.parametrize("name", presets())
def test_every_preset_is_valid_or_says_how_to_get_its_data(cli, name):
    status, _, errors = cli("check", name)
    is_template = "DATA/" in presets()[name]
    assert (
        (status == 2 and f"adaptnet init {name} --data" in errors) if is_template else status == 0
    )


def test_theory_writes_its_folder(cli):
    assert cli("theory", "paper-n7", "--out", "t")[0] == 0
    summary, curves = summary_in("t"), pd.read_csv("t/curves.csv")
    assert curves["msd_db"].iloc[-1] == pytest.approx(summary["steady_msd_db"], abs=0.05)
    bounds = ["mean", "mean_square_paper", "mean_square", "any_input", "trusted"]
    assert list(summary["step_size_bounds"]) == bounds
    assert cli("theory", "paper-n7", "--out", "u", "--set", "algorithm.step_size=3")[0] == 0
    assert summary_in("u")["steady_msd_db"] is None


def test_theory_replaces_a_run_whole_and_is_not_taken_for_one(cli):
    cli("run", "paper-n7", *QUICK, "--out", "out")
    assert cli("theory", "paper-n7", "--out", "out", "--set", "samples=40", "--force")[0] == 0
    assert not Path("out/weights.npy").exists()
    for command in "report", "resume":
        status, _, errors = cli(command, "out")
        assert status == 2 and "holds no results of a run" in errors


def test_a_saved_result_outlives_its_sources():
    u = np.random.default_rng(0).random((200, 3))
    graph, life = nx.path_graph([1.0, 2.0, 3.0]), {"failures": [{"node": "1.0", "at": 99}]}
    result = simulate(Scenario(network=graph, signals={"input_file": u}, life=life))
    u *= 3
    graph.add_edge(1.0, 3.0)
    result.save("first")
    Result.load("first").save("second")
    shutil.rmtree("first")
    assert_identical(simulate("second/scenario.toml"), result)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("links.good_loss=0.5", "there is no burst_length"),
        ("links.burst_length=4", "loss does not lie between"),
        ("signals.flip_at=99999", "the run ends before that sample"),
        ("signals.detrend=mean", "there is no recording"),
    ],
)
def test_a_key_that_can_have_no_effect_is_named(cli, change, cause):
    with pytest.warns(AdaptnetWarning, match=cause):
        cli("check", "paper-n7", "--set", change)


def test_the_version_is_the_projects(cli):
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert cli("--version")[:2] == (0, f"adaptnet {version}\n")


@pytest.mark.parametrize("asked", [["--max-loss-db", 20], ["--error-db", -20]], ids=str)
def test_tune_prints_a_command_that_runs_its_answer(cli, asked):
    text = "samples = 400\ntrials = 2\n[network]\nedges = [[0, 1]]\n[algorithm]\nname = 'md-nlms'"
    Path("pair.toml").write_text(f"{text}\ntaps = 4")
    status, output, _ = cli("tune", "pair.toml", *asked, "--out", "my answer")
    command = shlex.split(output.splitlines()[-1].removeprefix("To apply it"))
    assert status == 0 and command == ["adaptnet", "run", "my answer/best.toml"]
    assert cli(*command[1:], "--engine", "local", "--out", "applied")[0] == 0
    assert summary_in("applied")["air_bytes"] == 0  # The untuned pair would send in every round.
