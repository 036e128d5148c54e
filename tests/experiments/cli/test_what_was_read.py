"""``check`` shows how files were read. The shared sample files are tested if they are present."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from helpers import DATA, ROOT, set_flags
from numpy import nan

from adaptnet.experiments import InputError, Result, Scenario
from adaptnet.experiments.plan.plan import make_plan

CASES = DATA.with_name("cases")
needs_cases = pytest.mark.skipif(not CASES.exists(), reason="the cases are not here")


def write_example(name="recordings"):
    """Save the files of a guide, and return the blocks of output that it shows."""
    page = (ROOT / f"docs/guides/{name}.md").read_text()
    for name, text in re.findall(r"# file: (\S+)\n(.*?)```", page, re.DOTALL):
        Path(name).write_text(text)
    return re.findall(r"```text\n(.*?)```", page, re.DOTALL)


def test_check_prints_what_the_manual_shows(cli):
    (shown,) = write_example()
    Path("places.csv").write_text("id,x,y\ndoor,0,0\nshed,30,40\n")
    changes = "--set", "network.positions=places.csv", "--set", "signals.detrend=mean"
    status, output, _ = cli("check", "loggers.toml", *changes)
    assert status == 0 and shown in output
    assert "30 m × 40 m; links of 50 m" in output
    for shown, scenario in zip(write_example("files"), ["farm.toml", "survey.toml"], strict=True):
        assert shown in cli("check", scenario)[1]


def test_the_new_keys_are_saved_and_swept(cli):
    write_example()
    Path("t.csv").write_text("time,src,dst,pdr\n0,door,shed,1\n9,door,shed,0.5\n99,shed,door,1\n")
    keys = ["links.file=t.csv", "signals.where.RH=[61,62,63,80,81]", 'signals.missing=[-77,"x"]']
    flags = [word for key in keys for word in ("--set", key)]
    for _ in range(2):
        status, _, errors = cli(
            "sweep",
            "loggers.toml",
            *flags,
            "--vary",
            "links.hold=5,inf",
            "--engine",
            "local",
            "--out",
            "s",
        )
        assert status == 0, errors
    saved = [Result.load(folder).scenario for folder in Path("s/points").iterdir()]
    assert sorted(scenario.links.hold for scenario in saved) == [5, np.inf]
    assert (saved[0].signals.missing, saved[0].signals.series_file.name) == (
        [-77, "x"],
        "logger-*.csv",
    )
    assert cli("report", "s", "--out", "r.html")[0] == 0 and "hold=inf" in Path(
        "r.html"
    ).read_text().replace(" ", "")


def plan(case, changes=None):
    with warnings.catch_warnings(action="ignore"):
        return make_plan(Scenario.load(CASES / case / "scenario.toml").replace(changes or {}))


def ramp(count, first=(10.5, 20.25), gaps=()):
    values = np.add.outer(np.arange(count), first)
    for place in gaps:
        values[place] = nan
    return values


@needs_cases
@pytest.mark.parametrize(
    ("case", "changes", "values", "step"),
    [
        ("compact-times", {}, ramp(6), 3600),
        ("influx-fields-averaged", {"signals.where._field": "humidity"}, ramp(5, (60.5, 61.5)), 60),
        ("one-file-a-node-times", {"signals.sample_rate": None}, ramp(8, (10.5, 10.5)), 150.5),
        ("positions-id-column", {}, ramp(6), 86400),
        ("sentinel-9999", {}, ramp(6, gaps=[(1, 0), (2, 0), (4, 1)]), 3600),
        ("time-two-digit-year", {}, ramp(5), 3600),
        ("time-utc-suffix", {}, ramp(6), 60),
        ("toa5-units-rows", {}, ramp(6, gaps=[(2, 0)]), 3600),
        ("word-gaps-and-eof", {}, ramp(5, (280.5, 280.5), [(2, 0), (3, 1)]), 3600),
        ("xlsx-date-and-time", {}, np.tile([1.5, 2.5], (6, 1)), 3600),
        ("xlsx-durations", {}, np.tile([1.5, 2.5], (6, 1)), 3600),
    ],
)
def test_cases_of_recordings(case, changes, values, step):
    recorded = plan(case, changes).recordings
    np.testing.assert_array_equal(np.vstack([recorded.input[:1], recorded.desired]), values)
    assert recorded.sample_rate == 1 / step


@needs_cases
@pytest.mark.parametrize(
    ("case", "changes", "nodes", "edges", "longest", "warning"),
    [
        ("cluster-file-column", {}, 4, 3, None, "network.clusters"),
        ("cooja-message", {}, 3, 0, None, "no radio range"),
        ("gml-exponent", {}, 2, 1, 1000, None),
        ("headerless-lat-lon", {}, 4, 6, 0.03, "may be degrees"),
        ("headerless-lat-lon", {"network.units": "degrees"}, 4, 3, 1112, None),
        ("id-case", {}, 5, 4, None, "desk and Desk"),
        ("json-index-links", {}, 3, 2, None, "indices into the list"),
        ("json-positions-message", {}, 3, 3, 5, None),
        ("mat-positions-variable", {}, 4, 4, 10.5, None),
        (
            "mat-positions-variable",
            {"network.file": CASES / "mat-positions-variable/net.mat", "network.nearest": None},
            4,
            6,
            13.2,
            None,
        ),
        ("yed-pixels-as-metres", {}, 3, 2, 120, "pixels"),
    ],
)
def test_cases_of_networks(case, changes, nodes, edges, longest, warning):
    made = plan(case, changes)
    assert (made.network.size, len(made.network.edges)) == (nodes, edges)
    assert longest is None or made.network.lengths.max() == pytest.approx(longest, rel=1e-3)
    assert warning in made.warnings[0] if warning else not made.warnings


@needs_cases
def test_the_other_cases():
    clusters = plan("cluster-file-column", {"network.clusters": "habitat"}).network.clusters
    assert clusters.tolist() == [0, 0, 1, 1]
    assert plan("k7-declared-channels").measured.delivery.tolist() == [0.25, 0.25]
    target = plan("target-wav-rate").blueprint.signals.target[0]
    assert target[[0, 8, 16]] == pytest.approx([0.5, 0.25, 0], abs=1e-3)
    for case, cause in ("influx-fields-averaged", "signals.where"), ("tossim-message", "0 to 1"):
        with pytest.raises(InputError, match=cause):
            plan(case)


@needs_cases
@pytest.mark.parametrize(
    ("case", "changes", "shown"),
    [
        (
            "gap-mark-minus-200",
            {},
            ["'cell': -200 occurs", "'no2': -200 occurs", "signals.missing"],
        ),
        ("gap-mark-minus-200", {"signals.missing": -200}, ["29 at east to 189", "east 13.3%"]),
        ("toa5-integer-nan", {}, ["as gaps: -2147483648 (1)"]),
        ("change-only-log", {}, ["set signals.hold"]),
        ("change-only-log", {"signals.hold": "3 h"}, ["gaps none"]),
        ("time-two-date-columns", {}, ["'last_online', but may be 'measured_at'", "time_column"]),
        (
            "time-seconds-and-microseconds",
            {},
            ["14 00:00:00 to", "1,200 sam", "(40 Hz", "gaps none"],
        ),
        ("time-pattern-unpadded-hhmm", {}, ["in 96 samples", "step 30 min", "gaps none"]),
        ("step-off-after-outage", {}, ["step 1 min", "6,150 samples", "moved 3 uneven"]),
        ("xlsx-1904", {}, ["in 8 samples", "step 6 h"]),
        ("file-a-node-ids-ignored", {}, ["4.7 at sensor.cellar to 21.7 at sensor.study"]),
        ("two-instruments-at-a-site", {}, ["average them", '["11", "24", "37"]']),
        (
            "two-instruments-at-a-site",
            {"signals.where.method code": [11, 24, 37]},
            ["3 nodes", "in 20 samples", "gaps none"],
        ),
        ("header-shorter-than-rows", {}, ["line 1 has 10 names for 12 cells, so it is not used"]),
        ("positions-in-readings-table", {}, ["3 nodes", "0101, 0102, 0107"]),
        ("positions-in-readings-table", {"network.id_column": "Site ID"}, ["0101, 0102, 0107"]),
        ("positions-no-fix", {}, ["node spare lies"]),
        ("positions-tabs-and-spaces", {}, ["5 nodes", "6.9 m × 5.35 m"]),
        ("positions-aligned-columns", {}, ["base, vine-1, vine-2", "92.5 m × 189 m"]),
        ("links-receiver-first", {}, ["mast hub 0.9", "hub mast 0.2", "shed hub 0.6"]),
        ("links-loss-ratio", {}, ["delivery 0.9 to 0.98, mean 0.95"]),
        ("trace-last-scan", {}, ["over 40 s", "mean 0.25"]),
        ("cooja-logistic-loss", {}, ["links.reach = 10.8"]),
        ("graphml-nested", {}, ["a–g::b, g::b–g::c, g::c–g::d", "4 nodes"]),
        ("zigbee-map-ends-are-objects", {}, ["0x00aa00–0x00aa01, 0x00aa01–0x00aa02"]),
        ("weighted-matrix", {}, ["not used", "network.combination_file"]),
    ],
)
def test_what_check_says_of_the_cases(cli, case, changes, shown):
    with warnings.catch_warnings(record=True, action="always") as said:
        _, output, errors = cli("check", CASES / case / "scenario.toml", *set_flags(changes))
    text = " ".join([*output.split(), errors, *(str(warning.message) for warning in said)])
    assert [part for part in shown if part not in text] == []
