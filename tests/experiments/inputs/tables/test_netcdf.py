"""NetCDF in the layouts of the CF conventions."""

from datetime import UTC, datetime
from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
from helpers import planned, series_of
from numpy import nan
from numpy.testing import assert_array_equal

from adaptnet.experiments import AdaptnetWarning, InputError
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording

VALUES = np.array([[280.5, 281], [nan, 282.5], [283, 284]])
NAMES = np.array([[b"a", b""], [b"b", b""]], "S1")
TIME = {"units": "hours since 2025-03-14 01:00:00 +01:00"}
ID = {"cf_role": "timeseries_id"}


def write(variables, form="NETCDF4", name="r.nc"):
    """Each variable is its dimensions, its values as they are stored, and its attributes."""
    with netCDF4.Dataset(name, "w", format=form) as dataset:
        for key, (axes, values, attributes) in variables.items():
            values, attributes = np.asarray(values), dict(attributes)
            for axis, length in zip(axes.split(), values.shape, strict=True):
                if axis not in dataset.dimensions:
                    dataset.createDimension(axis, length)
            kind, fill = (
                str if values.dtype.kind == "U" else values.dtype,
                attributes.pop("fill", None),
            )
            variable = dataset.createVariable(key, kind, axes.split(), fill_value=fill)
            variable.setncatts(attributes)
            variable.set_auto_maskandscale(False)
            variable[...] = values
    return name


def stations(**more):
    return {
        "time": ("time", [0.0, 1, 2], TIME),
        "name": ("station letter", NAMES, ID),
        "lat": ("station", [47.6, 47.61], {}),
        "lon": ("station", [-122.33, -122.32], {}),
        "temp": ("time station", VALUES, {}),
    } | more


def ragged(**more):
    own = {
        "time": ("obs", [0.0, 2, 0, 1, 2], TIME),
        "temp": ("obs", [280.5, 283, 281, 282.5, 284], {}),
    }
    return more | stations(**own)


def packed(gap, **attributes):
    stored = np.nan_to_num((VALUES - 273) * 2, nan=gap).astype("i2")
    return stations(
        temp=("time station", stored, {"scale_factor": 0.5, "add_offset": 273.0, **attributes})
    )


LAYOUTS = {
    "times by stations": stations(),
    "stations by times": stations(temp=("station time", VALUES.T, {})),
    "one height": stations(temp=("time z station", VALUES[:, None], {}), z=("z", [2.0], {})),
    "fill value": packed(-1, fill=-1),
    "missing value": packed(77, missing_value=np.int16(77)),
    "default fill": packed(-32767),
    "valid range": packed(500, valid_range=np.array([0, 100], "i2")),
    "unpacked range": packed(500, valid_range=[0.0, 400.0]),
    "range of another type": stations(
        temp=("time station", np.nan_to_num(VALUES, nan=500).astype("f4"), {"valid_max": 400.1})
    ),
    "nanoseconds": stations(
        time=("time", np.arange(3) * 3.6e12, {"units": "nanoseconds since 2025-03-14"})
    ),
    "days": stations(time=("time", 73 + np.arange(3) / 24, {"units": "days since 2024-12-31"})),
    "own times": stations(
        time=("station obs", [[0.0, 2, -1], [0, 1, 2]], TIME | {"fill": -1}),
        temp=("station obs", [[280.5, 283, nan], VALUES[:, 1]], {}),
    ),
    "contiguous": ragged(size=("station", np.array([2, 3], "i4"), {"sample_dimension": "obs"})),
    "indexed": ragged(
        of=("obs", np.array([0, 0, 1, 1, 1], "i4"), {"instance_dimension": "station"})
    ),
}


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_readings_and_places_from_one_file(layout, form):
    file = write(LAYOUTS[layout], form)
    plan = planned({"signals.series_file": file, "network.positions": file, "network.nearest": 1})
    assert_array_equal(series_of(plan), VALUES)
    start = plan.recordings.overviews["Series"].first_rows.start
    assert start == datetime(2025, 3, 14, tzinfo=UTC).timestamp() and not plan.warnings
    assert plan.recordings.sample_rate == 1 / 3600 and plan.network.ids == ["a", "b"]
    assert plan.network.lengths == pytest.approx(1340.9, rel=1e-3)


def test_several_variables():
    file = write(stations(damp=("time station", VALUES / 4, {}), name=("station", ["a", "b"], {})))
    with pytest.raises(InputError, match="value_column to one of temp, damp"):
        planned({"signals.series_file": file})
    for changes in {"value_column": "damp"}, {"variable": "damp"}, {"series_file": f"{file}:damp"}:
        assert_array_equal(
            series_of(planned({"signals": {"series_file": file} | changes})), VALUES / 4
        )
    keys = {"regressor_file": file, "feature_columns": ["damp"], "value_column": "temp"}
    assert_array_equal(planned({"signals": keys}).recordings.input[..., 0], VALUES / 4)
    with pytest.raises(InputError, match=r"no variable 'wind'.*temp, damp"):
        planned({"signals.series_file": f"{file}:wind"})


def test_a_third_axis_needs_a_choice():
    deep = {"temp": ("time depth station", np.stack([VALUES + 9, VALUES], 1), {})}
    file = {"signals.series_file": write(stations(**deep, depth=("depth", [5.0, 10], {})))}
    with pytest.raises(InputError, match=r"Choose one depth with signals\.where"):
        planned(file)
    assert_array_equal(series_of(planned(file | {"signals.where.depth": 10})), VALUES)


def test_a_file_a_station_in_a_models_calendar():
    for place in range(2):
        time = (
            "time",
            [28 + place, 29 + place, 30 + place],
            {"units": "days since 2001-02-01", "calendar": "360_day"},
        )
        own = {"id": ("letter", NAMES[place], ID), "temp": ("time", VALUES[:, place], {})}
        write({"time": time, **own}, name=f"s{9 - place}.nc")
    plan = planned({"signals.series_file": "s*.nc"})
    assert_array_equal(series_of(plan).T, [[*VALUES[:, 0], nan], [nan, *VALUES[:, 1]]])
    assert plan.recordings.sample_rate == 1 / 86400


@pytest.mark.parametrize(
    "matrix",
    [
        {"pdr": ("tx rx", [[0, 0.5], [0.75, 0]], {})},
        {"pdr": ("tx rx", [[0.75, 0], [0, 0.5]], {}), "tx": ("tx", ["q", "p"], {})},
        {"pdr": ("rx tx", [[0, 0.75], [0.5, 0]], {}), "tx": ("tx", ["p", "q"], {})},
    ],
)
def test_a_matrix(matrix):
    links = planned({"links.file": write(matrix | {"rx": ("rx", ["p", "q"], {})})}).measured
    assert (links.senders, links.delivery.tolist()) == (["p", "q"], [0.5, 0.75])


def test_the_user_may_choose_among_times_and_ids():
    times = {"issued": ("time", [0.0, 0, 0], TIME), "valid": ("time", [0.0, 1, 2], TIME)}
    ids = {"number": ("station", [7, 8], ID), "name": ("station letter", NAMES, {})}
    file = write(times | ids | {"temp": stations()["temp"]})
    changes = {"signals.series_file": file, "signals.node_column": "name"}
    assert_array_equal(series_of(planned(changes | {"signals.time_column": "valid"})), VALUES)
    with pytest.warns(AdaptnetWarning, match="'issued', but may be 'valid'"):
        read_recording(Path(file), None, RecordingOptions())


def test_an_attribute_that_cannot_be_applied_is_named():
    file = write(stations(temp=("time station", VALUES, {"missing_value": "none"})))
    assert "missing_value not used" in planned({"signals.series_file": file}).warnings[0]


def test_rows_of_a_ragged_array_with_no_station_are_padding():
    index = "obs", np.array([0, -1, 1, 1, 1], "i4"), {"instance_dimension": "station", "fill": -1}
    found = series_of(planned({"signals.series_file": write(ragged(of=index))}))
    assert_array_equal(found.T, [[280.5, nan, nan], VALUES[:, 1]])


def test_a_long_fill_value_counts_for_each_text():
    with netCDF4.Dataset("r.nc", "w") as dataset:
        dataset.createDimension("time", 20_000)
        dataset.createVariable("t", "f8", "time")[:] = 1
        dataset.createVariable("note", str, "time", fill_value="x" * 50_000)
    with pytest.raises(InputError, match="limit"):
        planned({"signals.series_file": "r.nc"})


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda file: file.create_dataset("t", (10**6, 10**4), "f8", compression=1), "limit"),
        (
            lambda file: file.create_dataset("t", (9,), "f8", maxshape=[None], chunks=(10**8,)),
            "limit",
        ),
        (lambda file: file.create_group("g/" * 70), "levels of nesting"),
        (lambda file: file.update(t=h5py.ExternalLink("other.nc", "t")), "link to another"),
        (lambda file: file.create_dataset("t", (9,), "f8", external="other"), "another file"),
    ],
)
def test_limits(make, cause):
    with h5py.File("r.nc", "w") as file:
        make(file)
    with pytest.raises(InputError, match=cause):
        planned({"signals.series_file": "r.nc"})


def test_a_file_that_was_cut_short_is_refused(tmp_path):
    many = stations(
        time=("time", np.arange(300.0), TIME), temp=("time station", np.ones((300, 2)), {})
    )
    path = tmp_path / write(many, "NETCDF3_CLASSIC")
    path.write_bytes(path.read_bytes()[:-800])
    with pytest.raises(InputError, match="cannot be read as NetCDF"):
        planned({"signals.series_file": path})
