"""Recordings with one file per node, and globs."""

from pathlib import Path

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from adaptnet.experiments import Scenario
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.studies.identity import identity
from adaptnet.support.errors import AdaptnetWarning, InputError


def write(name, header, rows):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return Path(name).resolve()


def read(source, nodes, **options):
    source = Path(source).resolve() if isinstance(source, str) else source
    return read_recording(source, nodes, RecordingOptions(**options))


@pytest.mark.parametrize("rate", [None, 1 / 200])
@pytest.mark.parametrize("seed", range(5))
def test_own_clocks_give_what_one_long_table_gives(seed, rate):
    generator, rows = np.random.default_rng(seed), []
    for node in "abc":
        times = generator.uniform(0, 900) + np.arange(40) * generator.uniform(59.5, 60.5)
        own = np.column_stack([times, generator.normal(size=40)]).tolist()
        write(f"logs/{node}.csv", "time,value", own)
        rows += [[node, *row] for row in own]
    apart = read("logs/*.csv", list("abc"), sample_rate=rate)
    joined = read([write("all.csv", "node,time,value", rows)], list("abc"), sample_rate=rate)
    assert_array_equal(apart.values, joined.values)
    assert (apart.start, apart.sample_rate) == (joined.start, joined.sample_rate)


def test_a_clock_between_two_steps_makes_no_gaps():
    for node, start in ("a", 0), ("b", 30):
        write(f"{node}.csv", "time,value", [(start + 60 * n, n + 0.5) for n in range(20)])
    values = read("?.csv", ["a", "b"]).values
    assert values[~np.isnan(values[:, 1]), 1].tolist() == [n + 0.5 for n in range(20)]


def test_unlike_steps_take_the_shortest():
    write("a.csv", "time,value", [(10 * n, n) for n in range(7)])
    write("b.csv", "time,value", [(30 * n, n) for n in range(3)])
    with pytest.warns(AdaptnetWarning, match="step of 30 s.*signals.sample_rate"):
        assert_array_equal(read("*.csv", ["a", "b"]).values[:4, 1], [0, nan, nan, 1])


@pytest.mark.parametrize(
    ("names", "nodes", "pattern"),
    [
        (["z_north_2025.csv", "a_south_2025.csv"], ["north", "south"], "*.csv"),
        (["run [1]/mote010/x.csv", "run [1]/mote002/x.csv"], ["10", "2"], "run [1]/**/*.csv"),
        (["plot_1_B.csv", "plot_1_A.csv"], ["b", "a"], "plot*"),
        (["s9.csv", "s10.csv"], ["x", "y"], "s*.csv"),
    ],
)
def test_files_find_their_nodes(names, nodes, pattern):
    for number, name in enumerate(names):
        write(name, "time,temp", [(n, number + 0.5) for n in range(3)])
    write(Path(names[0]).with_name(".hidden.csv"), "junk", [])
    assert read(pattern, nodes).values[0].tolist() == [0.5, 1.5]


def test_a_list_keeps_its_order():
    paths = [write(f"mic_{node}.csv", "value", [[node + 0.5]] * 2) for node in (2, 1)]
    with pytest.warns(AdaptnetWarning, match="mic_2.csv for 1.*signals.file_nodes"):
        assert read(paths, ["1", "2"]).values[0].tolist() == [2.5, 1.5]


def test_files_by_stretch_of_time():
    write("wide1.csv", "time,a,b", [(0, 1, 2), (1, 3, 4)])
    write("wide2.csv", "b,time,a", [(8, 3, 7)])
    for name, rows in {
        "a_jan": [(0, 1), (1, 3)],
        "a_feb": [(3, 7)],
        "b_all": [(0, 2), (1, 4), (3, 8)],
    }.items():
        write(f"own/{name}.csv", "time,temp", rows)
    for pattern in "wide*.csv", "own/*":
        assert_array_equal(read(pattern, ["a", "b"]).values, [[1, 2], [3, 4], [nan, nan], [7, 8]])


def test_what_cannot_be_matched_is_refused():
    write("a.csv", "time,value", [(0, 1), (1, 2)])
    write("b.csv", "value", [[1.5], [2.5]])
    for pattern, nodes, cause in [
        ("*.txt", "ab", "matches no file"),
        ("*.csv", "ab", "b.csv has no times"),
        ("*.csv", "xyz", r"2 file\(s\) for 3 node"),
    ]:
        with pytest.raises(InputError, match=cause):
            read(pattern, list(nodes))


def test_a_sweep_knows_a_glob_by_its_files():
    write("a.csv", "value", [[1.5]])
    scenario = Scenario(network={"nodes": 2}, signals={"series_file": "*.csv"})
    names = [identity(scenario)]
    for name in "b.csv", "a.csv":
        write(name, "value", [[2.5]])
        names.append(identity(scenario))
    assert len(set(names)) == 3
