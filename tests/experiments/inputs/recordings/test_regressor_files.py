"""Whole regressors read from files must equal the array from which the files were written."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from adaptnet.experiments import AdaptnetWarning, InputError, Scenario
from adaptnet.experiments.plan.plan import make_plan

NODES, FEATURES = ["door", "roof", "shed"], ["wind", "heat"]
VALUES = np.random.default_rng(0).normal([5, -2, 30], [1, 3, 10], (40, 3, 3)).round(3)
VALUES[7, 1, 0] = VALUES[9, 2, 2] = np.nan
COLUMNS = {"feature_columns": FEATURES, "value_column": "dust"}


def planned(algorithm=None, **signals):
    algorithm = {"name": "md-nlms"} | (algorithm or {})
    network = {"edges": [NODES[:2], NODES[1:]]}
    return make_plan(Scenario(network=network, signals=signals, algorithm=algorithm))


def long_table():
    index = pd.MultiIndex.from_product([pd.date_range("2025-01-01", periods=40, freq="h"), NODES])
    table = pd.DataFrame(VALUES.reshape(-1, 3), index, [*FEATURES, "dust"])
    table = table.rename_axis(["time", "node"]).reset_index()
    return table[["dust", "node", "heat", "time", "wind"]].assign(remark="calm")


def write(layout):
    table = long_table()
    if layout == "long":
        table.sample(frac=1, random_state=1).to_csv("all.csv", index=False)
        return "all.csv"
    if layout == "by time":
        for number, part in enumerate([table[:60], table[60:]]):
            part.to_csv(f"part{number}.csv", index=False)
        return "part*.csv"
    for node, rows in table.groupby("node"):
        dropped = ["node"] + ["time"] * (layout == "by node, no times")
        rows.drop(columns=dropped).to_csv(f"log-{node}.csv", index=False, na_rep="NA")
    return "log-*.csv"


@pytest.mark.parametrize("layout", ["long", "by time", "by node", "by node, no times"])
def test_tables_give_the_features_in_the_order_asked(layout):
    plan = planned(regressor_file=write(layout), **COLUMNS)
    np.testing.assert_array_equal(plan.recordings.input, VALUES[..., :2])
    np.testing.assert_array_equal(plan.recordings.desired, VALUES[..., 2])
    assert plan.scenario.algorithm.taps == 2 and not plan.warnings


@pytest.mark.parametrize("form", ["array", "npy", "single", "mat"])
def test_arrays_are_read_as_they_are(form):
    values = VALUES.astype(np.float32) if form == "single" else VALUES
    np.save("u.npy", values)
    savemat("u.mat", {"U": values, "d": values[..., 2]})
    source = {"array": values, "mat": "u.mat"}.get(form, "u.npy")
    np.testing.assert_array_equal(planned(regressor_file=source).recordings.input, values)


@pytest.mark.parametrize("samples", [True, 20])
def test_standardising_pools_the_nodes_and_the_intercept_comes_last(samples):
    plan = planned(regressor_file=write("long"), standardize=samples, intercept=True, **COLUMNS)
    known = long_table()[FEATURES][: None if samples is True else 3 * samples]
    expected = ((long_table()[FEATURES] - known.mean()) / known.std(ddof=0)).assign(one=1)
    np.testing.assert_allclose(plan.recordings.input.reshape(-1, 3), expected)
    np.testing.assert_array_equal(plan.recordings.desired, VALUES[..., 2])


def test_a_constant_feature_is_left_as_it_is():
    values = np.concatenate([VALUES, np.ones((40, 3, 1))], axis=2)
    with pytest.warns(AdaptnetWarning, match="the feature 3 is constant"):
        assert (
            planned(regressor_file=values, standardize=True).recordings.input[..., 3] == 1
        ).all()


def test_tables_are_read_again_once_they_change_and_warn_each_time():
    table = long_table().drop(index=[30, 31, 32])
    for scale in 1, 1, 2:
        table.assign(wind=scale * table["wind"]).to_csv("all.csv", index=False)
        plan = planned(regressor_file="all.csv", **COLUMNS)
        assert plan.recordings.input[0, 0, 0] == scale * VALUES[0, 0, 0]
        assert len(plan.warnings) == 1 and "1 time step(s) have no row" in plan.warnings[0]


@pytest.mark.parametrize(
    ("signals", "cause"),
    [
        ({"regressor_file": VALUES[..., 0]}, "Give samples × nodes × taps.*input_file"),
        ({"regressor_file": VALUES.swapaxes(0, 1)}, "Put its axes in that order"),
        ({"regressor_file": np.where(VALUES > 40, np.inf, VALUES)}, "tap 2 of node .* is infinite"),
        ({"regressor_file": VALUES * [1, np.nan, 1]}, "every regressor has a gap"),
        ({"regressor_file": VALUES, "desired_file": VALUES[1:, :, 0]}, "40 and 39 samples"),
        ({"regressor_file": VALUES} | COLUMNS, "is not a table"),
        ({"regressor_file": VALUES, "algorithm": {"taps": 5}}, "taps is 5, but .* have 3"),
        ({"regressor_file": VALUES, "input_file": VALUES[..., 0]}, "exclude each other"),
        ({"regressor_file": "all.csv"}, "name the columns .* signals.feature_columns"),
        ({"regressor_file": "all.csv", "feature_columns": FEATURES}, "needs value_column"),
        ({"regressor_file": "log-door.csv"} | COLUMNS, "no column of node ids"),
        (COLUMNS, "feature_columns needs regressor_file"),
    ],
)
def test_bad_input_is_refused_with_its_cause(signals, cause):
    write("long"), write("by node")
    with pytest.raises(InputError, match=cause):
        planned(**signals)


@pytest.mark.parametrize(
    ("features", "cause"),
    [
        (["wind", "rain"], "no column 'rain'. In signals.feature_columns"),
        (["wind", "dust"], "both d and a feature"),
        (["wind", "WIND"], "names wind twice"),
        (["wind", "remark"], "line 2.*not a finite number"),
    ],
)
def test_bad_features_are_refused_with_their_cause(features, cause):
    with pytest.raises(InputError, match=cause):
        planned(regressor_file=Path(write("long")), feature_columns=features, value_column="dust")


def test_a_target_beside_standardised_features_is_warned_of():
    files = {"regressor_file": write("long"), "target_file": np.ones((1, 3))}
    with pytest.warns(AdaptnetWarning, match="weights of the standardised features"):
        planned(standardize=True, intercept=True, **files, **COLUMNS)
