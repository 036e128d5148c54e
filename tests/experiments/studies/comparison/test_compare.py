"""Comparisons: their runs, their table, their folder and their command."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_identical, simulate, small
from plugins import Nlms

from adaptnet.experiments import AdaptnetWarning, Comparison, InputError, compare

QUICK = "--set", "samples=1200", "--set", "trials=3"
AWKWARD = "[a_b] 50% & <i>$5 \\input{x} λ"
SCENARIOS = {
    "NMSAF": small({"samples": 6000}),
    "mine $\\mu_k$": small({"algorithm.name": Nlms, "processor.model": "msp430"}),
    "fusion": small({"algorithm.name": "md-rls", "algorithm.strategy": "fusion"}),
    AWKWARD: small({"algorithm.step_size": 50}),
}


@pytest.fixture(scope="module")
def comparison():
    return compare(SCENARIOS)


def test_each_result_is_that_of_its_scenario_alone(comparison):
    assert list(comparison.results) == list(comparison.table.index) == list(SCENARIOS)
    for label, scenario in SCENARIOS.items():
        assert_identical(comparison.results[label], alone := simulate(scenario))
        assert comparison.table.loc[label, "air_bytes"] == alone.summary["air_bytes"]
    row, curves = comparison.table.loc["NMSAF"], comparison.results["NMSAF"].curves
    first_near = curves["sample"][curves["msd_db"] <= row["steady_msd_db"] + 3].min()
    assert first_near - 8 <= row["samples_to_converge"] <= first_near
    assert comparison.table["algorithm"].tolist() == ["md-nmsaf", "Nlms", "md-rls", "md-nmsaf"]


def test_each_caveat_stands_beside_its_figure(comparison):
    _, settled, moving, fusion, wild, *notes = repr(comparison).split("\n")
    assert "†" not in settled and "†" in moving and "diverged" in wild and " MB" not in wild
    assert fusion.count("≥") == 2 and "λ = 0.99" in fusion and "≥" not in settled
    assert "≈" in moving and {"†", "≥", "≈"} <= {note[0] for note in notes}
    assert "&lt;i&gt;" in comparison._repr_html_() and "<i>" not in comparison._repr_html_()


def test_all_meet_the_first_seed_and_other_signals_are_pointed_out():
    with pytest.warns(AdaptnetWarning, match="b: run with the seed of a"):
        results = compare({"a": small({"seed": 4}), "b": small({"seed": 5})}).results
    assert_identical(results["a"], results["b"])
    with pytest.warns(AdaptnetWarning, match="MD-NSAF did not meet .* differ in signals.ar$"):
        unlike = compare([small(), small({"algorithm.name": "md-nsaf", "signals.ar": []})])
    assert "did not meet the signals of MD-NMSAF" in unlike.to_latex()


@pytest.mark.parametrize(
    ("scenarios", "options", "cause"),
    [
        ({}, {}, "scenarios by label"),
        (small(), {}, "scenarios by label"),
        ([small(), small()], {}, "both labelled MD-NMSAF"),
        ({"a": small(), "b": Nlms}, {}, "b: expected a Scenario"),
        (
            {"a": small(), "b": small({"network.clusters": 99})},
            {},
            "b: .*more clusters than the 7 nodes",
        ),
        ({"a": small()}, {"match": "speed"}, "match should be one of rate, msd"),
        ({"a": small({"algorithm.step_size": 50})}, {"match": "msd"}, "a comes first.*diverges"),
        ({"a": small({"algorithm.step_size": 1e-6})}, {"match": "rate"}, "no initial rate"),
    ],
)
def test_bad_input_names_its_cause(scenarios, options, cause):
    with pytest.raises(InputError, match=cause):
        compare(scenarios, **options)


def test_latex_has_the_tables_figures_and_keeps_text_as_text(comparison):
    text = comparison.to_latex(["steady_msd_db", "strategy"])
    rows = [row.removesuffix(r" \\").split(" & ") for row in text.split("\n") if " & " in row]
    assert rows[0] == ["", "MSD (dB)", "strategy"] and {len(row) for row in rows} == {3}
    assert rows[1][1].startswith(f"$-${-comparison.table['steady_msd_db'].iloc[0]:.2f} $\\pm$")
    assert rows[2][0] == r"mine $\mu_k$"
    assert rows[4][0] == r"{}[a\_b] 50\% \& $<$i$>$\$5 \textbackslash{}input\{x\} $\lambda$"
    assert comparison.to_latex().isascii()
    with pytest.raises(InputError, match="no column msd; it has algorithm"):
        comparison.to_latex(["msd"])


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_latex_compiles(comparison):
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    Path("paper.tex").write_text(start + comparison.to_latex() + r"\end{document}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "paper"], capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout


def test_a_saved_comparison_opens_whole_and_is_not_overwritten(comparison, cli):
    folder = comparison.save()
    loaded = Comparison.load(folder)
    pd.testing.assert_frame_equal(loaded.table, comparison.table)
    for label, result in comparison.results.items():
        assert_identical(loaded.results[label], result)
    assert np.array_equal(
        simulate(loaded.results["mine $\\mu_k$"].scenario).weights,
        comparison.results["mine $\\mu_k$"].weights,
    )
    assert pd.read_csv(folder / "compare.csv")["label"].tolist() == list(SCENARIOS)
    assert "fusion (cost: lower bound)" in (folder / "report.html").read_text()
    assert cli("report", folder)[0] == 0
    with pytest.raises(InputError, match="force=True"):
        comparison.save()
    Comparison({"only": loaded.results["mine $\\mu_k$"]}).save(folder, force=True)
    assert [path.name for path in (folder / "runs").iterdir()] == ["1-only"]
    assert simulate(Comparison.load(folder).results["only"].scenario).weights.any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format_version": 2}, "from a later adaptnet"),
        ({"runs": []}, "a label of its own"),
        ({"runs": [{"label": "a", "folder": "../.."}]}, "a folder in runs"),
        ({"match": "speed"}, "match is 'speed'"),
    ],
)
def test_a_damaged_index_is_refused(change, cause):
    index = {"format_version": 1, "match": None, "runs": [{"label": "a", "folder": "1-a"}]}
    Path("compare.json").write_text(json.dumps(index | change))
    with pytest.raises(InputError, match=cause):
        Comparison.load(".")


def test_the_command_runs_the_same_code(cli):
    Path("a=b.toml").write_text(cli("init", "paper-n7")[1])
    words = "compare", "μ=small=a=b.toml", "paper-n7", *QUICK, "--out", "out", "--x", "bytes"
    status, output, _ = cli(*words, "--vary", "algorithm.name=md-nsaf,md-sign", "--theory")
    labels = [f"{a}, {b}" for a in ("μ=small", "paper-n7") for b in ("MD-NSAF", "MD-SIGN")]
    results = Comparison.load("out").results
    assert status == 0 and list(results) == labels and all(label in output for label in labels)
    assert_identical(results[labels[1]], simulate(small({"algorithm.name": "md-sign"})))
    assert re.search("Theory of.*Bytes on air|Bytes on air.*Theory of", svg_of("out"), re.DOTALL)

    for wrong, cause in ((), "--force"), (("--force", "--measure", "snr"), "measure should be"):
        status, _, errors = cli(*words, *wrong)
        assert status == 2 and cause in errors
    assert list(Comparison.load("out").results) == labels
    assert "two scenarios or more" in cli("compare", "paper-n7")[2]
    steps = "--vary", "algorithm.step_size=1,2", "--match", "msd"
    assert "--match chooses the step sizes" in cli("compare", "paper-n7", *steps)[2]
    assert "both labelled" in cli("compare", "paper-n7", "paper-n7")[2]


def svg_of(folder):
    return Path(folder, "figure.svg").read_text()
