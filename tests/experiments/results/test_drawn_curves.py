"""Every curve that a page draws is also in a CSV file."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import simulate, small
from pages import Page

from adaptnet.experiments import AdaptnetWarning, InputError, Result, resume, run, sweep
from adaptnet.experiments.engines.local import LocalEngine
from adaptnet.experiments.results.drawn_curves import write_study_curves
from adaptnet.experiments.results.folder import save_in_study
from adaptnet.experiments.studies.saved import write_report_of
from adaptnet.support import storage

OUT, FILE = Path("out"), Path("out/references.csv")
RARE = small({"samples": 160, "exchange.every": 4, "signals.sample_rate": 8})
SERIES = np.sin(np.arange(161)[:, None] / 3 + np.arange(7))
COLUMNS = {
    "No cooperation": "no_cooperation",
    "Alone at the best step": "best_alone",
    "Full exchange": "full_exchange",
    "Every node always on": "always_on",
    "Theory": "theory",
    "Repeating the last value": "last_value",
}


@pytest.fixture(autouse=True)
def no_plot(monkeypatch):
    """Skip msd.png, which would take most of these tests' time."""
    monkeypatch.setattr(Result, "plot", lambda _: None)
    monkeypatch.setattr("adaptnet.experiments.report.style.save_figure", lambda *_: None)


def test_the_references_equal_runs_of_their_own():
    result = run(RARE, "local", out=OUT)
    table = pd.read_csv(FILE)
    assert table["sample"].equals(result.curves["sample"]) and table["time_s"].iloc[-1] == 20
    for name, every in ("no_cooperation", 0), ("full_exchange", 1):
        other = simulate(RARE.replace({"exchange.every": every}))
        own = table[[name, f"{name}_air_bytes", f"{name}_energy_j"]]
        np.testing.assert_allclose(own, other.curves[["msd_db", "air_bytes", "energy_j"]])
        np.testing.assert_allclose(table[f"{name}_steady_db"], other.summary["steady_msd_db"])
    predicted = result.curves[["theory_msd_db", "air_bytes"]]
    np.testing.assert_allclose(table[["theory", "theory_air_bytes"]], predicted)


@pytest.mark.parametrize(
    ("changes", "quantity", "special"),
    [
        ({}, "msd_db", "theory"),
        ({"signals.faults": [{"node": 1, "kind": "stuck"}]}, "sound_msd_db", "best_alone"),
        ({"life.failures": [{"node": 0, "at": 40}]}, "msd_db", "always_on"),
        ({"signals.series_file": SERIES}, "mse_db", "last_value"),
    ],
)
def test_the_file_has_exactly_the_references_that_the_page_draws(changes, quantity, special):
    run(RARE.replace(changes), "local", out=OUT)
    table = pd.read_csv(FILE)
    _, *others = Page(OUT).curves().values()
    drawn = {COLUMNS[line["label"].partition(" (")[0]]: line for line in others}
    assert set(drawn) == set(COLUMNS.values()) & set(table) >= {special, "no_cooperation"}
    assert set(table["quantity"]) == {quantity}
    for name, line in drawn.items():
        shown = line["y"] or line["level"]
        np.testing.assert_allclose(table[name], shown, atol=0.02, rtol=1e-3)
        for axis, cost in ("bytes", "air_bytes"), ("joules", "energy_j"):
            if axis in line["x"]:
                np.testing.assert_allclose(table[f"{name}_{cost}"], line["x"][axis], rtol=1e-3)


def test_a_new_run_replaces_the_file_only_if_forced_and_leaves_no_stale_one():
    simulate(RARE).save(OUT)
    assert "full_exchange" in pd.read_csv(FILE)
    Path("other").mkdir()
    shutil.copy(FILE, "other")
    with pytest.raises(InputError, match=r"already holds references\.csv"):
        run(RARE, "local", out="other")
    FILE.write_text("edited")
    Result.load(OUT).save(OUT, force=True)
    assert FILE.read_bytes() == Path("other/references.csv").read_bytes()
    run(RARE.replace({"algorithm.step_size": 1e30}), "local", out=OUT, force=True)
    assert not FILE.exists()


@pytest.mark.parametrize("finish", ["resume", "report"])
def test_references_that_ctrl_c_stopped_are_added_later(finish, monkeypatch):
    load, expected = LocalEngine.load, Path("whole/references.csv")
    run(RARE, "local", out=expected.parent)

    def interrupt_full_exchange(engine, plan, state):
        if plan.scenario.exchange.every == 1:
            raise KeyboardInterrupt
        load(engine, plan, state)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(LocalEngine, "load", interrupt_full_exchange)
        run(RARE, "local", out=OUT)
    assert "no_cooperation" in pd.read_csv(FILE) and "full_exchange" not in pd.read_csv(FILE)
    resume(OUT, "local") if finish == "resume" else write_report_of([OUT], Path("page"), False)
    assert pd.read_csv(FILE).equals(pd.read_csv(expected))


def test_a_report_adds_the_file_to_a_folder_that_lacks_it_and_never_takes_from_it():
    np.save("u.npy", np.random.default_rng(0).standard_normal((160, 7)))
    scenario = RARE.replace({"signals.input_file": "u.npy", "network.combination": "adaptive"})
    run(scenario, "local", out=OUT)
    before = {path: path.read_bytes() for path in OUT.iterdir()}
    FILE.unlink()
    (OUT / "mean_weights.csv").unlink()
    for _ in "with the input file", "with the input file gone":
        write_report_of([OUT], Path("page"), force=True)
        assert {path: path.read_bytes() for path in OUT.iterdir()} == before
        Path("u.npy").unlink(missing_ok=True)
    assert not list(Path().glob("*.csv"))


@pytest.mark.parametrize("obstacle", ["read-only", "in use", "a file of the user's"])
def test_a_report_that_cannot_add_the_file_writes_it_beside_the_page(obstacle, monkeypatch):
    run(RARE, "local", out=OUT)
    expected, temporary_file = FILE.read_bytes(), storage.tempfile.TemporaryFile
    FILE.unlink()

    def refuse_in_the_folder(dir):
        """Permissions would not do here, because the tests may run as root."""
        if dir == OUT:
            raise OSError(30, "Read-only file system")
        return temporary_file(dir=dir)

    def report():
        write_report_of([OUT], Path("page"), force=False)

    if obstacle == "read-only":
        monkeypatch.setattr(storage.tempfile, "TemporaryFile", refuse_in_the_folder)
    elif obstacle == "a file of the user's":
        FILE.write_text("author,year\nSayed,2014\n")
    before = {path: path.read_bytes() for path in OUT.iterdir()}
    with pytest.warns(AdaptnetWarning, match=r"curves are in page\.references\.csv"):
        if obstacle == "in use":
            with storage.writing_to(OUT, [], force=True), ThreadPoolExecutor(1) as pool:
                pool.submit(report).result()
        else:
            report()
    assert Path("page.references.csv").read_bytes() == expected
    assert {path: path.read_bytes() for path in OUT.iterdir()} == before


def test_the_mean_weights_are_those_of_the_links_of_each_kind():
    changes = {"network.combination": "adaptive", "signals.faults": [{"node": 1, "kind": "stuck"}]}
    save_in_study(OUT, simulate(RARE.replace(changes)))
    means, links = (pd.read_csv(OUT / f"{name}_weights.csv") for name in ("mean", "link"))
    expected = links[links["sender"] == 1].groupby("sample")["weight"].mean()
    np.testing.assert_allclose(means.query("links == 'From faulty nodes'")["weight"], expected)
    assert means["links"].nunique() > 1
    save_in_study(OUT, simulate(RARE))
    assert not (OUT / "mean_weights.csv").exists()


def test_the_curves_of_a_sweeps_page_are_in_the_folders_that_its_table_lists():
    swept = sweep(RARE, {"exchange.every": [1, 8]}, out=OUT)
    for label, line in Page(OUT).curves().items():
        curves = pd.read_csv(OUT / swept.table.loc[label, "folder"] / "curves.csv")
        np.testing.assert_allclose(curves["msd_db"], line["y"], atol=0.02)


def test_a_study_with_no_results_folders_stacks_its_curves():
    runs = {"rare": simulate(RARE), "=silent": simulate(RARE.replace({"exchange.every": 0}))}
    write_study_curves(OUT, runs)
    table = pd.read_csv(OUT / "learning_curves.csv")
    assert table["label"].unique().tolist() == ["rare", "'=silent"]
    own = table.query("label == 'rare'")[runs["rare"].curves.columns]
    np.testing.assert_allclose(own, runs["rare"].curves)
