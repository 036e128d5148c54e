"""Every curve that a page draws can be worked out from a CSV file in the page's folder."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import set_flags, slow, small
from pages import Page

from adaptnet.experiments import compare, run, sweep

QUICK = {"samples": 4000, "trials": 2, "algorithm.step_size": 0.2}
LEARNING = QUICK | {
    "network.combination": "adaptive",
    "signals.faults": [{"node": 1, "kind": "gain", "at": 2000}],
}
WALK = np.random.default_rng(0).standard_normal((1401, 7)).cumsum(axis=0)
COSTS = {"bytes": "air_bytes", "joules": "energy_j"}


def saved_columns(folder):
    """Return each column of numbers, by sample, of all the CSV files in and below the folder."""
    columns = []
    for path in Path(folder).rglob("*.csv"):
        table = pd.read_csv(path)
        if "sample" not in table or "node" in table or "sender" in table:
            continue
        keys = [key for key in ("label", "links") if key in table]
        for _, rows in table.groupby(keys) if keys else [(None, table)]:
            numbers = rows.set_index("sample").select_dtypes("number")
            columns += [column.dropna() for _, column in numbers.items()]
    return columns


def is_drawn_from(values, samples, column, is_in_db):
    """Return whether the values are the column's: its mean power up to each sample, or its rows."""
    points = column.reindex(samples)
    if is_in_db:
        with np.errstate(over="ignore", divide="ignore"):
            powers = (10 ** (column / 10)).groupby(np.searchsorted(samples, column.index)).mean()
            points = 10 * np.log10(powers.reindex(range(len(samples))))
    return np.allclose(np.array(values, float), points, rtol=6e-3, atol=0, equal_nan=True)


def checked_labels(folder):
    """Check each curve, band and cost of the page against the files, and return the labels."""
    columns, labels = saved_columns(folder), set()
    charts = [data for kind, data in Page(folder).figures() if kind == "curves"]
    for unit, series in ((data["unit"], each) for data in charts for each in data["series"]):
        labels.add(label := series["label"])
        if "level" in series:
            assert any(len(c) and abs(c - series["level"]).max() < 0.006 for c in columns), label
            continue
        drawn = [(y, unit == "dB") for y in [series["y"], *series.get("band", [])]]
        drawn += [(series["x"][axis], False) for axis in COSTS if axis in series["x"]]
        for values, is_in_db in drawn:
            samples = series["x"]["samples"]
            assert any(is_drawn_from(values, samples, c, is_in_db) for c in columns), label
    return labels


@pytest.mark.parametrize(
    ("changes", "labels"),
    [
        (
            QUICK | {"exchange.codec": "float16"},
            {"This run", "No cooperation", "Alone at the best step", "Full exchange", "Theory"},
        ),
        (
            LEARNING | {"life.failures": [{"node": 2, "at": 1000, "until": 2000}]},
            {"No cooperation", "Every node always on", "From faulty nodes"},
        ),
        (
            {"signals": {"series_file": WALK}, "algorithm.name": "md-nlms"},
            {"This run", "No cooperation", "Repeating the last value (mean)"},
        ),
    ],
    ids=["references", "learning", "recording"],
)
def test_a_run(changes, labels):
    run(small(changes), "local", out="out")
    assert checked_labels("out") >= labels
    assert "no_cooperation" in pd.read_csv("out/references.csv")
    Path("out/references.csv").unlink()
    with pytest.raises(AssertionError):  # This shows that the check can fail.
        checked_labels("out")


def test_a_comparison():
    compare({"plain": small(QUICK), "learning": small(LEARNING)}, out="out")
    assert checked_labels("out") >= {"plain", "learning", "From faulty nodes"}


def test_a_sweep():
    sweep(small(LEARNING), {"exchange.every": [1, 4]}, out="out")
    assert checked_labels("out") >= {"every=1", "every=4", "From faulty nodes"}
    table = pd.read_csv("out/sweep.csv", index_col="exchange.every")
    for point in Page("out").figure("front")["points"]:
        row = table.loc[int(point["label"].split()[0].removeprefix("every="))]
        assert point["y"] == pytest.approx(row["steady_sound_msd_db"], abs=0.006)
        assert point["x"] == pytest.approx({axis: row[c] for axis, c in COSTS.items()}, rel=1e-3)


@pytest.mark.parametrize("goal", [slow("--max-loss-db=1"), slow("--error-db=-20")])
def test_a_tuning(goal, cli):
    changes = {"samples": 1200, "trials": 2, "algorithm.step_size": 0.3}
    assert cli("tune", "paper-n7", *set_flags(changes), goal, "--out", "out")[0] == 0
    assert len(checked_labels("out")) >= 2
