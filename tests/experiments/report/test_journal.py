"""Figures for a journal."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from helpers import simulate, small
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from adaptnet.experiments import (
    AdaptnetWarning,
    Comparison,
    InputError,
    compare,
    predict,
    run,
    sweep,
)
from adaptnet.experiments.report.plots import pareto_plot

CALM = small({"samples": 4000, "trials": 40, "signals.impulse_probability": 0})


@pytest.fixture(scope="module")
def comparison():
    return compare(
        {
            "NMSAF": CALM,
            "_APM $5": CALM.replace({"algorithm.name": "md-apm"}),
            "fusion $\\mu$": CALM.replace({"algorithm.strategy": "fusion"}),
            "alone": CALM.replace({"exchange.every": 0}),
        }
    )


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.mark.parametrize(
    ("measure", "x", "column"),
    [("msd", "sample", "sample"), ("EMSE", "iterations", "round"), ("mse", "bytes", "air_bytes")],
)
def test_the_named_columns_are_drawn(comparison, measure, x, column):
    (axes,) = comparison.plot(measure, x).axes
    for line, result in list(zip(axes.lines, comparison.results.values(), strict=True))[:3]:
        assert np.array_equal(line.get_xydata(), result.curves[[column, f"{measure.lower()}_db"]])
    assert axes.get_ylabel() == f"{measure.upper()} (dB)" and len(legend_of(axes)) == 4
    assert ("lower bound" in legend_of(axes)[2]) == (x == "bytes")
    assert ("spends nothing" in legend_of(axes)[3]) == (x == "bytes")


@pytest.mark.parametrize("count", [1, 4, 12])
def test_it_is_a_column_wide_legible_in_grey_and_its_legend_is_clear(comparison, count):
    labels = [f"rival {n} " + "with a long name " * (n % 6) for n in range(count)]
    figure = Comparison(dict.fromkeys(labels, comparison.results["NMSAF"])).plot()
    figure.savefig("figure.pdf")
    figure.savefig("figure.svg")
    pdf, (axes,) = Path("figure.pdf").read_bytes(), figure.axes
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf and b"/FontFile2" in pdf
    assert 'width="252pt"' in Path("figure.svg").read_text()
    assert len({line.get_marker() for line in axes.lines}) == count
    figure.draw_without_rendering()
    legend, plot = axes.get_legend().get_window_extent(), axes.get_window_extent()
    assert plot.y1 <= legend.y0 and all(figure.bbox.contains(*at) for at in legend.corners())
    assert plot.height / figure.dpi > 1.7 and plot.width / figure.dpi > 2.5
    assert plot.height > figure.bbox.height / 2 and len(set(legend_of(axes))) == count


@pytest.mark.parametrize(
    ("pattern", "title", "last"),
    [
        ("step_size=0.{}, every=16, codec=uniform", "step_size, every, codec", "0.11, 16, uniform"),
        ("A long name with $N = {}$ and more", "A long name with … and more", "$N = 11$"),
    ],
)
def test_what_many_labels_share_is_said_once_and_nothing_is_lost(comparison, pattern, title, last):
    runs = {pattern.format(n): comparison.results["NMSAF"] for n in range(12)}
    with warnings.catch_warnings(action="error", category=AdaptnetWarning):
        (axes,) = Comparison(runs).plot().axes
    assert (axes.get_legend().get_title().get_text(), legend_of(axes)[-1]) == (title, last)


def test_labels_that_must_be_cut_stay_distinct_and_keep_their_caveats(comparison):
    runs = {f"{'W' * 40}{n}{'$x^2$' * 9}": comparison.results["NMSAF"] for n in range(11)}
    runs["fusion " * 20] = comparison.results["fusion $\\mu$"]
    with pytest.warns(AdaptnetWarning, match="labels were shortened"):
        figure = Comparison(runs).plot(x="bytes")
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert len(set(legend_of(axes))) == 12
    assert " ".join(legend_of(axes)[-1].split()).endswith("(cost: lower bound)")
    assert axes.get_legend().get_window_extent().x0 >= 0
    assert axes.get_window_extent().height > figure.bbox.height / 2


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_on_given_axes_a_large_legend_is_whole_and_leaves_room(comparison, layout):
    runs = {f"{n} " + "long words " * n: comparison.results["NMSAF"] for n in range(12)}
    figure = Figure((3.5, 2.6), layout=layout)
    Comparison(runs).plot(ax=(axes := figure.subplots()))
    figure.draw_without_rendering()
    legend, plot = axes.get_legend().get_window_extent(), axes.get_window_extent()
    assert all(figure.bbox.contains(*at) for at in legend.corners()) and not legend.overlaps(plot)
    assert plot.height > legend.height


def pixels(figure):
    (canvas := FigureCanvasAgg(figure)).draw()
    return np.array(canvas.buffer_rgba())[..., :3].astype(int)


@pytest.mark.parametrize("measure", [None, "msd", "emse"])
def test_the_theory_and_the_simulated_curve_both_stay_visible(measure):
    result = run(CALM.replace({"trials": 10}), "local")
    figure = result.plot(measure, theory=measure is not None)
    figure.set_dpi(200)
    theory = figure.axes[0].lines[1]
    both = pixels(figure)
    theory.set_visible(False)
    alone = pixels(figure)
    is_curve = (abs(alone - (0x00, 0x72, 0xB2)) < 30).all(axis=2)
    has_changed = (abs(both - alone) > 40).any(axis=2)
    assert has_changed[is_curve].mean() < (0.15 if measure == "emse" else 0.01)
    # In the last quarter of the run, the theory shows in at least a third of the pixel columns.
    plot = figure.axes[0].get_window_extent()
    assert has_changed[:, int(plot.x1 - plot.width / 4) : int(plot.x1)].any(axis=0).mean() > 1 / 3


def test_nodes_are_labelled_by_their_ids():
    ids = [*map(str, range(101, 110)), "door", "roof"]
    result = simulate(small({"network": {"file": nx.path_graph(ids)}, "watch.nodes": ["roof"]}))
    assert legend_of(result.plot("nodes").axes[0]) == [f"Node {name}" for name in ids]
    assert legend_of(result.plot("weights").axes[0])[0] == "Node roof, tap 0"


def test_the_legend_of_a_pareto_plot_is_clear_of_its_points():
    figures = {"status": "complete", "nodes": 7, "settled": True}
    summaries = [figures | {"air_bytes": 2.0**n, "steady_msd_db": -n} for n in range(20)]
    figure = pareto_plot([f"{'key=value, ' * 20}every={n}" for n in range(20)], summaries)
    figure.draw_without_rendering()
    legend, plot = figure.legends[0].get_window_extent(), figure.axes[0].get_tightbbox()
    assert all(figure.bbox.contains(*at) for at in legend.corners()) and not legend.overlaps(plot)
    assert figure.legends[0].get_texts()[-1].get_text().endswith("every=19")


@pytest.mark.parametrize("measure", ["msd", "emse", "mse"])
def test_the_theory_lies_on_the_curves_that_it_covers(comparison, measure):
    (axes,) = comparison.plot(measure, theory=True).axes
    assert legend_of(axes)[4:] == ["Theory of NMSAF, alone"] and len(axes.lines) == 6
    for simulated, theory in (0, 4), (3, 5):
        measured, predicted = (axes.lines[i].get_ydata() for i in (simulated, theory))
        assert abs(measured[-100:].mean() - predicted[-100:].mean()) < 0.5
        assert np.abs(measured - predicted)[25:].mean() < 0.7
    prediction = predict(CALM)
    assert np.array_equal(axes.lines[4].get_ydata(), prediction.curves[f"{measure}_db"])
    steady = f"steady_{measure}_db"
    assert abs(prediction.summary[steady] - comparison.table.loc["NMSAF", steady]) < 0.5


def test_a_theory_that_covers_nothing_says_why(comparison):
    with pytest.warns(AdaptnetWarning, match="not md-apm"):
        assert len(comparison.results["_APM $5"].plot(theory=True).axes[0].lines) == 1


def test_given_axes_gather_curves_in_new_styles(comparison):
    figure = Figure((7, 3))
    left, right = figure.subplots(1, 2)
    assert comparison.results["NMSAF"].plot(ax=left) is figure
    comparison.results["_APM $5"].plot(ax=left)
    predict(CALM).plot(ax=left)
    assert legend_of(left) == ["MD-NMSAF", "MD-APM", "Theory of MD-NMSAF"] and not right.lines
    assert left.lines[0].get_marker() != left.lines[1].get_marker()
    assert tuple(figure.get_size_inches()) == (7, 3)


def test_a_run_that_diverges_does_not_squash_the_others():
    steps = {"sound": 0.02, "wild": 5, "at once": 1e30}
    runs = compare({label: small({"algorithm.step_size": s}) for label, s in steps.items()})
    (axes,) = runs.plot().axes
    assert legend_of(axes)[1:] == ["wild (diverged)", "at once (diverged)"]
    assert axes.get_ylim()[1] < 20 < runs.results["wild"].curves["msd_db"].max()


def test_nodes_and_weights():
    result = run(small({"watch.nodes": [3], "watch.taps": [0, 2]}), "local")
    assert len(result.plot().axes) == 2
    (axes,) = result.plot("nodes").axes
    of_node = result.node_curves.query("node == '5'")
    assert legend_of(axes)[5] == "Node 5"
    assert np.array_equal(axes.lines[5].get_xydata(), of_node[["sample", "msd_db"]])
    (axes,) = result.plot("weights", "round").axes
    assert legend_of(axes) == ["Node 3, tap 0", "Node 3, tap 2", "True weights"]
    ends = [line.get_ydata()[-1] for line in axes.lines]
    expected = [weights[:, 3, [0, 2]].mean(0) for weights in (result.weights, result.true_weights)]
    np.testing.assert_allclose(ends, np.ravel(expected))


def test_a_sweep_draws_the_steady_figure_against_a_key():
    grid = {"algorithm.step_size": [0.3, 0.001, 50], "exchange.codec": ["float16", "uniform"]}
    swept = sweep(small(), grid)
    (axes,) = swept.plot(x="algorithm.step_size").axes
    assert legend_of(axes)[:2] == ["not settled", "codec=float16 (1 diverged)"]
    rows = swept.table[swept.table["exchange.codec"] == "uniform"]
    expected = rows.sort_values("algorithm.step_size")[["algorithm.step_size", "steady_msd_db"]]
    np.testing.assert_array_equal(axes.lines[2].get_xydata(), expected)
    (axes,) = swept.plot("emse", "exchange.codec").axes
    assert [tick.get_text() for tick in axes.get_xticklabels()] == grid["exchange.codec"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"measure": "snr"}, "measure should be one of msd, emse, mse, .*nodes"),
        ({"x": "hours"}, "x should be one of sample"),
        ({"ax": np.zeros(2)}, "one Matplotlib Axes"),
        ({"measure": "msd"}, "has no MSD: it has no target"),
        ({"measure": "nodes"}, "no MSD by node"),
        ({"measure": "weights"}, "watch.nodes"),
    ],
)
def test_what_cannot_be_drawn_names_its_cause(options, cause):
    series = np.random.default_rng(0).standard_normal((1201, 7))
    result = simulate(small({"signals.series_file": series}))
    assert result.plot(x="round").axes[0].get_ylabel() == "MSE (dB)"
    with pytest.raises(InputError, match=cause):
        result.plot(**options)
