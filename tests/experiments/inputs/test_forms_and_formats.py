"""A data set in a random layout and format gives the clean file's weights, or a message."""

import json
import random

import loggers
import netCDF4
import numpy as np
import pandas as pd
import pytest
from helpers import planned, simulate, write

from adaptnet.experiments import InputError

NODES = loggers.NODES
PLACES = pd.DataFrame({"id": NODES, "x": [0.0, 30, 90], "y": [0.0, 40, 40]})
LINKS = pd.DataFrame(
    {"src": [*NODES[:2], NODES[1]], "dst": [*NODES[1:], NODES[0]], "pdr": [0.5, 0.75, 0.875]}
)


def in_any_format(pick, frame, name):
    match pick.choice(["frame", "parquet", "lines", "csv", "xlsx"]):
        case "frame":
            return frame
        case "parquet":
            frame.to_parquet(name)
        case "lines":
            write(name, *(json.dumps(row, default=str) for row in frame.to_dict("records")))
        case "csv":
            separator = pick.choice(",;\t")
            frame.to_csv(name, sep=separator, decimal=",."[separator != ";"], index=False)
        case "xlsx":
            frame.to_excel(name := f"{name}.xlsx", index=False)
    return name


def as_netcdf(pick, wide):
    with netCDF4.Dataset("r.nc", "w") as dataset:
        for axis, length in zip(("time", "site"), wide.shape, strict=True):
            dataset.createDimension(axis, length)
        dataset.createVariable("site", str, "site")[:] = np.array(NODES)
        unit, time = (
            pick.choice(["seconds", "hours", "days"]),
            dataset.createVariable("time", "f8", "time"),
        )
        time[:] = (wide.index - pd.Timestamp("1990")) / pd.Timedelta(**{unit: 1})
        time.units = f"{unit} since 1990-01-01"
        values = np.ma.masked_invalid(wide.to_numpy())
        dataset.createVariable("t", "f8", ("time", "site"), fill_value=-1e30)[:] = values
    return "r.nc"


def recording(pick, logged):
    """Return the source, and the key that a message must name if the layout is misleading."""
    times = pd.date_range(
        logged.start.replace(tzinfo=None), periods=len(logged.values), freq=logged.step
    )
    wide, key = pd.DataFrame(logged.values, times.rename("time"), NODES), None
    if pick.random() < 0.15:
        return as_netcdf(pick, wide), None
    frame = wide.reset_index()
    match pick.choice(["mark", "days", "two dates", "word", *[""] * 6]):
        case "mark":
            frame, key = frame.fillna(-200.0), "signals.missing"
        case "word":
            frame, key = (
                frame.astype(dict.fromkeys(NODES, str)).replace("nan", None).fillna("E1"),
                "signals.missing",
            )
        case "days":
            frame["time"], key = (
                (times - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D"),
                "signals.time_format",
            )
        case "two dates":
            frame, key = frame.rename(columns={"time": "taken"}), "signals.time_column"
            frame.insert(0, "saved", times.ceil("D"))
    if pick.random() < 0.5:
        frame = frame.melt([name for name in frame if name not in NODES], var_name="sensor")
    return in_any_format(pick, frame, "readings"), key


def links(pick):
    match pick.choice(["loss", "unnamed", "receiver first", "", ""]):
        case "loss":
            return LINKS.assign(plr=1 - LINKS.pdr).drop(columns="pdr"), None
        case "unnamed":
            return LINKS[["dst", "src", "pdr"]].set_axis(["p", "q", "pdr"], axis=1), "links.columns"
        case "receiver first":
            return LINKS[["dst", "src", "pdr"]].set_axis(["rx_id", "tx_id", "prr"], axis=1), None
    return LINKS, None


def outcome(places, links, signals):
    changes = {"network.positions": places, "links.file": links, "signals": signals}
    plan = planned(changes | {"algorithm.step_size": 0.5})
    read = plan.recordings.sample_rate, plan.network.positions.tolist()
    return (simulate(plan.scenario).weights.tolist(), *read), " ".join(plan.warnings)


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_no_form_is_misread_in_silence(tmp_path, first):
    counts = {"same": 0, "told": 0}
    for seed in range(first, first + 30):
        (folder := tmp_path / str(seed)).mkdir()
        pick, logged = random.Random(seed), loggers.write_at_random(folder, seed)
        clean = pd.DataFrame(logged.values, columns=NODES)
        clean.insert(0, "time", np.arange(len(clean)) * logged.step.total_seconds())
        for name, frame in ("p.csv", PLACES), ("l.csv", LINKS), ("r.csv", clean):
            frame.to_csv(name, index=False)
        expected, _ = outcome("p.csv", "l.csv", {"series_file": "r.csv"})

        signals, trap = {"series_file": logged.source, **logged.options}, None
        if pick.random() < 0.75:
            source, trap = recording(pick, logged)
            signals = {"series_file": source}
        places = pick.choice([PLACES, PLACES[::-1], pd.concat([PLACES] * 3)])
        table, other_trap = links(pick)
        try:
            found, said = outcome(
                in_any_format(pick, places, "p"), in_any_format(pick, table, "l"), signals
            )
        except InputError as error:
            found, said = None, str(error)
        traps = [key for key in (trap, other_trap) if key]
        is_told = (any if found is None else all)(key in said for key in traps)
        assert found == expected or (traps and is_told), (seed, said)
        counts["same" if found == expected else "told"] += 1
    assert min(counts.values()) > 3
