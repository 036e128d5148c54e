"""Files from each format version still open. They are never regenerated."""

import re
import shutil
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import CASES
from helpers import HARSH, ROOT, simulate, small
from random_scenarios import random_scenario

from adaptnet.experiments import Comparison, InputError, Result, resume, sweep
from adaptnet.experiments.coordinator.checkpoint_v1 import NAMES_TODAY
from adaptnet.experiments.execution import one_run
from adaptnet.experiments.inputs.files import InputFiles
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.run import changed_inputs
from adaptnet.messaging import codec_trial, user_codec
from adaptnet.messaging.message import HEADER_BYTES
from adaptnet.nodes.group import NodeGroup
from adaptnet.nodes.user.node_state import PROTOCOL_PREFIX, STATE_PREFIX

VERSIONS = sorted(ROOT.glob("tests/stored/[0-9]*"))
EVERY_FEATURE = sorted(ROOT.glob("tests/stored/every-feature/*"))
COMPARISONS = sorted(ROOT.glob("tests/stored/comparison-*"))


@pytest.fixture(params=VERSIONS, ids=lambda path: path.name)
def stored(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)
    return Result.load("finished")


def assert_agree(result, stored):
    np.testing.assert_allclose(result.weights, stored.weights, atol=1e-9)
    np.testing.assert_allclose(result.curves["msd_db"], stored.curves["msd_db"], atol=1e-6)
    assert result.links["air_bytes"].equals(stored.links["air_bytes"])


def test_results_open_and_their_scenario_repeats_them(stored):
    assert stored.nodes["node"].tolist() == ["=c", "a", "b"]
    assert_agree(simulate(stored.scenario), stored)


def test_a_checkpoint_resumes(stored):
    assert_agree(resume("unfinished", "local"), stored)


def test_no_stored_array_has_lost_its_name():
    """A renamed array would be taken for a new one, and would start from its initial value."""
    names = set()
    for changes in HARSH, CASES["own classes"]:
        group = NodeGroup(make_plan(small(changes)).blueprint, np.arange(7), 0, range(1))
        names |= set(group.allocator.saved)
    assert names >= NAMES_TODAY


def keep_codecs_in_python(monkeypatch):
    monkeypatch.setattr(codec_trial, "compiled_if_possible", lambda uses: uses[0].entry)


def send_empty_payloads(monkeypatch):
    """Send empty payloads, as the release that stored the run did. This release sends nothing."""

    def note_encoded(ends, lane, slot, size):
        ends.buffer.lengths[lane, slot] = HEADER_BYTES + size

    keep_codecs_in_python(monkeypatch)
    monkeypatch.setattr(user_codec, "_note_encoded", note_encoded)


@pytest.mark.slow
def test_a_compiled_codec_takes_up_the_state_that_python_stored(monkeypatch):
    monkeypatch.setattr(one_run, "write_plot_and_report", lambda *_: None)
    folder = ROOT / "tests/stored/every-feature/own-classes"
    compiled = resume(shutil.copytree(folder, "one"), "local")
    assert make_plan(compiled.scenario).blueprint.communication.codec.entry.is_compiled
    keep_codecs_in_python(monkeypatch)
    assert_agree(compiled, resume(shutil.copytree(folder, "other"), "local"))


@pytest.mark.parametrize("folder", EVERY_FEATURE, ids=lambda path: path.name)
def test_a_checkpoint_of_each_feature_resumes(folder, monkeypatch):
    """If an array is renamed in the code, nothing claims the stored one, and this fails."""
    monkeypatch.setattr(one_run, "write_plot_and_report", lambda *_: None)
    if folder.name == "own-classes":
        send_empty_payloads(monkeypatch)
    resumed = resume(shutil.copytree(folder, "copy"), "local")
    assert_agree(resumed, simulate(resumed.scenario))
    np.testing.assert_allclose(resumed.weights, np.load(folder / "final_weights.npy"), atol=1e-9)


@pytest.mark.slow
def test_the_stored_checkpoints_have_every_array():
    """For a new array, add a run to stored/every-feature that uses it and was stopped half way."""
    stored = {name for folder in EVERY_FEATURE for name in np.load(folder / "checkpoint.npz")}
    for scenario in chain(map(small, CASES.values()), map(random_scenario, range(60))):
        blueprint = make_plan(scenario, quiet=True).blueprint
        group = NodeGroup(
            blueprint, np.zeros(blueprint.communication.network.size, int), 0, range(1)
        )
        names = {re.sub(r"^psi_\d+", "psi", name) for name in group.allocator.saved}
        new = {name for name in names if f"state.{name}" not in stored}
        is_users = blueprint.algorithm.entry.plugin is not None  # Such a class names its state.
        prefixes = (PROTOCOL_PREFIX, *[STATE_PREFIX] * is_users)
        assert not {name for name in new if not name.startswith(prefixes)}


def test_a_folder_with_digests_opens_and_still_has_its_inputs():
    result = Result.load(ROOT / "tests/stored/digests-1")
    assert list(result.input_digests) == ["signals.input_file"]
    assert changed_inputs(result, InputFiles()) == []
    assert_agree(simulate(result.scenario), result)


def test_a_run_from_a_data_frame_opens_and_repeats():
    result = Result.load(ROOT / "tests/stored/frame-1")
    assert result.weights.any() and changed_inputs(result, InputFiles()) == []
    assert_agree(simulate(result.scenario), result)


def test_a_sweep_opens_and_goes_on(stored, cli):
    assert cli("report", "finished", "sweep")[0] == 0
    words = "sweep", "finished/scenario.toml", "--vary", "samples=8,16", "--out", "sweep"
    (point,) = Path("sweep/points").iterdir()
    before = {path: path.stat().st_mtime_ns for path in point.iterdir()}
    assert "1 run, 1 already done" in cli(*words)[1]
    assert "0 run, 2 already done" in cli(*words)[1]
    assert before == {path: path.stat().st_mtime_ns for path in point.iterdir()}
    old, new = pd.read_csv("sweep/sweep.csv")["folder"]
    assert Path("sweep", old) == point and new.startswith("points/samples=16-")
    status, _, errors = cli(*words, "--set", "seed=2")
    assert status == 2 and "another scenario" in errors


def test_a_sweep_whose_points_are_named_after_their_settings_opens_and_goes_on():
    (point,) = shutil.copytree(ROOT / "tests/stored/named-points-1", Path("out")).glob("points/*")
    stored = Result.load(point)
    swept = sweep(
        stored.scenario.replace({"exchange.every": 1}), {"exchange.every": [4, 2]}, out="out"
    )
    assert swept.newly_run == 1 and swept.table.loc["every=4", "point"] == point.name
    assert_agree(simulate(stored.scenario), stored)


@pytest.mark.parametrize("folder", COMPARISONS, ids=lambda p: p.name)
def test_a_comparison_opens_and_its_scenarios_repeat_it(folder):
    comparison = Comparison.load(folder)
    assert comparison.table["matched"].to_dict() == {"NLMS": True, "mine, λ": False}
    for result in comparison.results.values():
        assert_agree(simulate(result.scenario), result)


def test_a_later_format_is_refused_by_name(stored, tmp_path):
    (tmp_path / "finished/summary.json").write_text('{"format_version": 99}')
    with pytest.raises(InputError, match="format 99, from a later adaptnet"):
        Result.load("finished")
