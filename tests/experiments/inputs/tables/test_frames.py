"""A DataFrame, Parquet or JSON Lines works for every key that accepts a table."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from helpers import planned, series_of, simulate, stop_with_ctrl_c, write
from numpy import nan
from numpy.testing import assert_array_equal

from adaptnet.experiments import InputError, Result, Scenario, resume, sweep
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.export import to_toml

VALUES = np.array([[0.1 + 0.2, 2], [nan, 4], [5.5, 6], [7.25, -8]])
TIMES = pd.date_range("2025-03-30", periods=4, freq="h")
WIDE = pd.DataFrame(VALUES, TIMES, ["a", "b"])
LONG = WIDE.rename_axis("when").melt(var_name="node", ignore_index=False)
FRAMES = {
    "wide": WIDE[["b", "a"]],
    "time column": WIDE.reset_index(),
    "zone across a change of clocks": WIDE.tz_localize("UTC").tz_convert("Europe/Berlin"),
    "periods": WIDE.to_period(),
    "durations": WIDE.set_axis(TIMES - TIMES[0]),
    "durations under the name of a unit": WIDE.set_axis((TIMES - TIMES[0]).rename("time_ms")),
    "nullable": WIDE.convert_dtypes(),
    "sparse": WIDE.astype("Sparse[float]"),
    "objects": WIDE.astype(object),
    "text": WIDE.reset_index().astype({"index": str}),
    "long": LONG.dropna(),
    "categories": LONG.reset_index().astype({"node": "category"}).sample(frac=1, random_state=0),
    "records": LONG.to_records(),
    "series": LONG.set_index("node", append=True)["value"],
    "pivoted": LONG.pivot(columns="node"),
    "joined": pd.concat({node: WIDE[node].rename("x") for node in "ab"}, names=["node"]),
}


def as_parquet(frame, name="t"):
    frame.to_parquet(f"{name}.parquet")
    return f"{name}.parquet"


def as_json_lines(frame, name="t"):
    return write(f"{name}.jsonl", *map(json.dumps, frame.to_dict("records")))


FORMS = {"frame": lambda frame, name: frame, "parquet": as_parquet, "lines": as_json_lines}


@pytest.mark.parametrize("name", FRAMES)
def test_recordings(name):
    frame = WIDE if name == "sparse" else pd.DataFrame(FRAMES[name])  # Parquet cannot be sparse.
    for source in FRAMES[name], as_parquet(frame):
        plan = planned({"signals.series_file": source})
        assert_array_equal(series_of(plan), VALUES)
        assert plan.recordings.sample_rate == 1 / 3600 and not plan.warnings


@pytest.mark.parametrize("form", FORMS)
def test_every_other_table(form):
    frames = {
        "network.file": {"source": ["007", "007"], "target": ["7", "x"]},
        "network.positions": {"id": ["x", "7", "007"], "x": [0, 3, 6], "y": [0.0, 4, 8]},
        "network.cluster_file": {"node": ["x", "7", "007"], "cluster": [2**60 + 1, 2**60, 2**60]},
        "links.file": {"src": ["007", "7"], "dst": ["7", "007"], "pdr": [0.5, 0.75]},
        "signals.target_file": {"tap": [1, 0], "coefficient": [0.25, -1.5]},
    }
    sources = {key: FORMS[form](pd.DataFrame(table), key) for key, table in frames.items()}
    plan = planned(sources | {"algorithm.taps": 2})
    place = {node: k for k, node in enumerate(plan.network.ids)}
    assert plan.network.positions[place["007"]].tolist() == [6, 8] and len(plan.network.edges) == 2
    assert plan.network.cluster_names[plan.network.clusters[place["x"]]] == str(2**60 + 1)
    assert plan.measured.delivery.tolist() == [0.5, 0.75]
    assert plan.blueprint.signals.target[0].tolist() == [-1.5, 0.25]


def test_matrices_and_ids_in_the_index():
    weights = pd.DataFrame([[0.75, 0.5, 0], [0.25, 0.25, 0.5], [0, 0.25, 0.5]], [*"cab"], [*"cab"])
    places = pd.DataFrame({"x": [0, 3, 6], "y": [0, 4, 8]}, [*"cab"])
    changes = dict.fromkeys(["network.file", "network.combination_file", "links.file"], weights)
    changes |= {"network.positions": places, "network.cluster_file": pd.Series(7, [*"cab"])}
    network = planned(changes).network
    assert (network.edges.tolist(), network.positions[2].tolist()) == ([[0, 1], [0, 2]], [0, 0])
    assert_array_equal(series_of(planned({"signals.series_file": pd.DataFrame(VALUES)})), VALUES)


def test_an_index_that_no_longer_counts_the_rows_leaves_their_order():
    frame = WIDE.reset_index(drop=True)
    for rows in frame[::-1], pd.concat([frame, frame + 1]):
        assert_array_equal(series_of(planned({"signals.series_file": rows})), rows)
    assert np.isnan(series_of(planned({"signals.series_file": frame.dropna()}))[1]).all()


@pytest.mark.parametrize("name", [None, "time"])
def test_dates_in_the_index_come_before_a_running_time(name):
    frame = WIDE.rename_axis(name).assign(time=np.arange(4) * 3_600_000)
    assert planned({"signals.series_file": frame}).recordings.sample_rate == 1 / 3600


def test_an_offset_leaves_dates_with_a_zone_alone():
    changes = {"layout.series.utc_offset": 1, "signals.time_column": "when"}
    plans = [
        planned(changes | {"signals.series_file": frame.rename_axis("when")})
        for frame in (WIDE, WIDE.tz_localize("+01:00"))
    ]
    starts = [plan.recordings.overviews["Series"].first_rows.start for plan in plans]
    assert starts == [TIMES[0].timestamp() - 3600] * 2
    assert "utc_offset: no effect" in plans[1].warnings[0]


def test_labels_that_pandas_gives_by_itself():
    places = pd.DataFrame({"b": [0, 0.5], "a": [3, 4.5]}).T
    assert planned({"network.positions": places}).network.positions[0].tolist() == [3, 4.5]
    assert not planned({"network.file": pd.DataFrame([("a", "b"), ("b", "c")])}).warnings
    rows = pd.DataFrame({"src": [0, 1, 2], "dst": [1, 2, 0], "pdr": [0.5, 0.75, 1]})
    pivots = [
        rows.pivot(index=a, columns=b, values="pdr") for a, b in (("src", "dst"), ("dst", "src"))
    ]
    for matrix in *pivots, pivots[0].rename_axis(None)[[2, 0, 1]]:
        links = planned({"links.file": matrix.fillna(0)}).measured
        found = sorted(zip(links.senders, links.receivers, links.delivery, strict=True))
        assert found == [("0", "1", 0.5), ("1", "2", 0.75), ("2", "0", 1)]


def test_a_partitioned_table():
    frame = LONG.reset_index().replace({"a": "Küche", "b": "Living room"})
    both = pd.concat([frame.assign(q=np.float32(0.1)), frame.assign(q=np.float32(2), value=9)])
    both.to_parquet("site", partition_cols=["node"], index=False)
    changes = {"network.edges": [["Küche", "Living room"]], "signals.where.q": 0.1}
    plan = planned(changes | {"signals.series_file": "site/*/*.parquet"})
    assert_array_equal(series_of(plan), VALUES)


def test_regressors():
    frame = LONG.assign(wind=np.arange(8.0))
    keys = {"regressor_file": frame, "feature_columns": ["wind"], "value_column": "value"}
    recorded = planned({"signals": keys}).recordings
    assert recorded.input[:, 1, 0].tolist() == [4, 5, 6, 7]
    assert_array_equal(recorded.desired, VALUES)


def test_a_run_saves_resumes_and_is_swept_without_its_frame(monkeypatch):
    values = np.random.default_rng(0).standard_normal((300, 2))
    frame = pd.DataFrame(values, pd.date_range("2025", periods=300, freq="s"), ["b", "a"])
    frame["北"] = "a remark"
    scenario = planned({"signals.series_file": frame}).scenario
    expected = simulate(planned({"signals.series_file": values[:, ::-1]}).scenario)
    table = sweep(scenario, {"signals.series_file": [frame, frame[["a", "b"]] * 2]}).table
    assert np.diff(table["steady_mse_db"]) == pytest.approx(20 * np.log10(2))
    frame.iloc[:, :2] = 0
    stop_with_ctrl_c(scenario, "out", 100, monkeypatch)
    assert_array_equal(resume("out", "local").weights, expected.weights)
    assert_array_equal(simulate(Result.load("out").scenario).weights, expected.weights)
    assert "a DataFrame of 300 × 4" in repr(scenario)


def test_a_frame_of_many_nodes_reads_back():
    frame = pd.DataFrame(np.eye(2, 900), columns=[f"sensor number {k}" for k in range(900)])
    changes = {"network.nodes": list(frame), "signals.series_file": frame}
    write("s.toml", to_toml(planned(changes).scenario, Path()))
    assert series_of(make_plan(Scenario.load("s.toml"))).sum() == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (WIDE[:0], "no rows"),
        (pd.DataFrame(), "shape"),
        (WIDE.set_axis(["a", "a"], axis=1), "two columns are named 'a'"),
        (WIDE.assign(b=[1, np.inf, 2, 3]), "the DataFrame, row 2: 'inf'"),
        ([WIDE, WIDE], r"pd\.concat"),
    ],
)
def test_wrong_frames(source, cause):
    with pytest.raises(InputError, match=cause):
        planned({"signals.series_file": source})


@pytest.mark.parametrize("form", ["lines", "list", "parquet"])
def test_inner_objects_are_columns(form):
    records = [
        {"ids": {"dev": node}, "at": str(time), "up": {"temp": value, "rssi": -70}, "via": [1]}
        for time, (node, value) in LONG.dropna().iterrows()
    ]
    source = write(
        "r.json", *(map(json.dumps, records) if form == "lines" else [json.dumps(records)])
    )
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist(records), source)
    plan = planned({"signals.series_file": source, "signals.value_column": "temp"})
    assert_array_equal(series_of(plan), VALUES)


def test_json_lines_may_lack_fields_and_name_a_broken_line():
    lines = (
        '{"time": 0, "a": 1.5}',
        "# a remark",
        '{"b": 2, "time": 1, "a": null}',
        '{"time": 2, "b": "3"}',
    )
    plan = planned({"signals.series_file": write("r.jsonl", *lines)})
    assert_array_equal(series_of(plan), [[1.5, nan], [nan, 2], [nan, 3]])
    for last, cause in ('{"time": 3, "a"', "line 5"), ('{"time": 3, "a": "x"}', "line 5: 'x'"):
        with pytest.raises(InputError, match=cause):
            planned({"signals.series_file": write("r.jsonl", *lines, last)})
        skipping = planned({"signals.series_file": "r.jsonl", "signals.skip_broken_rows": True})
        assert_array_equal(series_of(skipping)[:3], series_of(plan))


def many_zeros(path):
    zeros = pa.table({"a": np.zeros(1 << 20, np.int8)})
    with pq.ParquetWriter(path, zeros.schema, compression="zstd") as writer:
        for _ in range(65):
            writer.write_table(zeros)


def one_long_text(path):
    column = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 10_000])
    pq.write_table(pa.table(dict.fromkeys("abc", column)), path, store_schema=False)


def deep(value=1):
    for _ in range(70):
        value = {"a": value}
    return value


@pytest.mark.parametrize(
    "make",
    [
        many_zeros,
        one_long_text,
        lambda path: path.write_bytes(gzip.compress(b'{"a": 1}\n{"a": [' + b"{}," * 9_000_000)),
        lambda path: pq.write_table(pa.Table.from_pylist([deep()]), path, store_schema=False),
        lambda path: write(path, json.dumps({"a": 1}), json.dumps(deep())),
        lambda path: path.write_bytes(
            gzip.compress("".join(f'{{"k{n}": 1}}\n' for n in range(40_000)).encode())
        ),
    ],
)
def test_a_small_file_that_unpacks_to_a_huge_or_deep_one_is_refused(make):
    make(path := Path("r.dat"))
    assert path.stat().st_size < 300_000
    with pytest.raises(InputError, match="which is the limit"):
        planned({"signals.series_file": path})


@pytest.mark.parametrize(("module", "start"), [("pyarrow", b"PAR1\0"), ("netCDF4", b"CDF\1")])
def test_a_missing_library_names_the_extra_and_a_damaged_file_its_format(
    module, start, monkeypatch
):
    Path("r.dat").write_bytes(start + b"\xff" * 40)
    with pytest.raises(InputError, match=r"cannot be read as (Parquet|NetCDF)"):
        planned({"signals.series_file": "r.dat"})
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"needs the package {module}.*\[formats\]"):
        planned({"signals.series_file": "r.dat"})
