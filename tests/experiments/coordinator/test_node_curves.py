"""The true weights, and the curves by node and by weight."""

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import InputError, Simulation


def test_curves_by_node_and_watched_weights_equal_those_seen_by_stepping():
    scenario = small({"samples": 400, "watch": {"nodes": [5, 2], "taps": [7, 0]}})
    with Simulation(scenario, "local") as simulation:
        history = [simulation.step() or simulation.weights for _ in range(100)]
        result = simulation.result()
    msd = ((np.array(history) - result.true_weights) ** 2).sum(axis=3).mean(axis=1)
    found = result.node_curves.pivot(index="round", columns="node", values="msd_db")
    np.testing.assert_allclose(found, 10 * np.log10(msd), atol=1e-9)
    assert len(result.weight_curves) == 100 * 2 * 2
    for row in result.weight_curves.itertuples():
        place = slice(None), int(row.node), row.tap
        assert row.weight == pytest.approx(history[row.round - 1][place].mean())
        assert row.true_weight == pytest.approx(result.true_weights[place].mean())


def test_the_nodes_history_adds_up_to_the_curves_and_ends_at_their_totals():
    result = simulate(small({"samples": 400, "links.loss": 0.2, "exchange.probability": 0.5}))
    history = result.node_history.assign(mse=lambda table: 10 ** (table["mse_db"] / 10))
    by_round = history.groupby("round")
    np.testing.assert_allclose(10 * np.log10(by_round["mse"].mean()), result.curves["mse_db"])
    for column in "air_bytes", "energy_j":
        np.testing.assert_allclose(by_round[column].sum(), result.curves[column])
        np.testing.assert_allclose(history[column].tail(7), result.nodes[column])


def test_a_node_is_scored_on_no_sample_while_it_is_off():
    outage = {"samples": 400, "life.failures": [{"node": 3, "at": 100, "until": 200}]}
    shares = simulate(small(outage)).node_history.set_index(["node", "sample"])["scored_share"]
    assert (shares.drop("3") == 1).all()
    assert (shares["3"].loc[101:200] == 0).all()
    assert (shares["3"].loc[:100] == 1).all() and (shares["3"].loc[220:] == 1).all()


def test_a_long_run_keeps_few_points_and_ends_at_its_end():
    result = simulate(small({"samples": 200_000, "trials": 1, "watch.nodes": [0]}))
    for table in result.node_curves, result.node_history, result.weight_curves:
        assert 100 < table["sample"].nunique() <= 250 and table["sample"].max() == 200_000


def test_the_true_weights_are_those_at_the_end():
    still, flipped = (simulate(small(changes)) for changes in ({}, {"signals.flip_at": 600}))
    assert np.array_equal(flipped.true_weights, -still.true_weights)


@pytest.mark.parametrize(
    ("watch", "cause"),
    [({"nodes": [9]}, "watch.nodes"), ({"nodes": [1], "taps": [8]}, "watch.taps")],
)
def test_what_is_not_there_cannot_be_watched(watch, cause):
    with pytest.raises(InputError, match=cause):
        simulate(small({"watch": watch}))
