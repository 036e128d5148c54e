"""Adaptive combination: against the plain loop, and against clusters that are known."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from against_reference import BASE, check
from cases import PLUGINS
from helpers import ALGORITHMS, CODECS, simulate, small

from adaptnet.experiments import AdaptnetWarning, Scenario
from adaptnet.experiments.report.settling import samples_to_reach

ADAPTIVE = replace(BASE, combination="adaptive", clusters=[0] * 7)
KNOWN = Scenario.load("paper-n15").replace({"algorithm.window": "auto", "trials": 4})
LEARNING = {
    "network.clusters": None,
    "network.true_clusters": KNOWN.network.clusters,
    "network.combination": "adaptive",
}
HARSH = {"exchange.codec": "float16", "exchange.every": 10, "links.loss": 0.2}
HARSH |= {"access.protocol": "csma", "signals.sample_rate": 20}
FAULTS = ["gain", "offset", "stuck", "noisy", "false-estimates"]


@pytest.mark.parametrize("name", ALGORITHMS)
def test_the_rule_equals_the_plain_loop(name):
    check(replace(ADAPTIVE, name=name), gaps=True)


@pytest.mark.parametrize(
    "changes",
    [
        {"clusters": BASE.clusters},
        {"clusters": BASE.clusters, "every": 2, "merge": True},
        {"every": 5, "rounded": np.float16, "dead_links": [(0, 1), (3, 2)]},
        {"delay": 2},
        {"delay": 4, "catch_up": True, "every": 3},
        {"keep": 4, "rounded": np.float32},
        {"false_estimates": {2: (30, -1.0), 5: (0, 1.02)}},
        {"strategy": "cta", "every": 2},
        {"strategy": "consensus", "delay": 1, "catch_up": True},
    ],
    ids=lambda changes: "-".join(changes),
)
def test_the_rule_equals_the_plain_loop_however_it_is_sent(changes):
    check(replace(ADAPTIVE, **changes))


def test_the_weights_over_time_are_means_of_those_in_the_plain_loop():
    settings, alphas = replace(ADAPTIVE, name="md-apm", every=2, dead_links=[(0, 1)]), {}
    result = check(settings, whole=True, alphas=alphas)
    table = result.link_weights.astype({"sender": int, "receiver": int})
    ends = table["round"].unique()
    used = pd.Series(alphas).rename_axis(["round", "sender", "receiver"]).reset_index(name="weight")
    used["round"] = ends[np.searchsorted(ends, used["round"], "right")]
    expected = used.groupby(["round", "sender", "receiver"])["weight"].mean()
    found = table.set_index(["round", "sender", "receiver"])["weight"].dropna().sort_index()
    assert len(ends) == 100 and expected.max() > 0.1 and found.index.equals(expected.index)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
    last = used[used["round"] > ends[-11]].groupby(["receiver", "sender"])["weight"].mean()
    np.testing.assert_allclose(result.links["weight"].dropna(), last, rtol=0, atol=1e-9)


@pytest.mark.parametrize(("conditions", "most_db"), [({}, 0.5), (HARSH, 1.5)], ids=["all", "harsh"])
def test_learned_clusters_are_as_good_as_known_ones(conditions, most_db):
    known, learned = (simulate(KNOWN.replace(conditions | own)) for own in ({}, LEARNING))
    assert learned.summary["steady_msd_db"] < known.summary["steady_msd_db"] + most_db
    assert samples_to_reach(learned.curves, -20) < 1.1 * samples_to_reach(known.curves, -20)
    assert learned.learned_clusters["cluster"].tolist() == KNOWN.network.clusters
    found = {"clusters": 3, "agreement": 1, "share_of_trials": 1}
    found |= {"distrusted": [], "singled_out": []}
    assert learned.summary["learned"] == found and known.summary["learned"] is None


@pytest.mark.parametrize("kind", FAULTS)
def test_a_fault_costs_the_sound_nodes_little(kind):
    scenario = KNOWN.replace(LEARNING)
    fault = {"signals.faults": [{"node": 2, "kind": kind, "at": 12000}]}
    before, after = (simulate(scenario.replace(own)) for own in ({}, fault))
    msd = 10 ** (before.nodes["steady_msd_db"].drop(2) / 10)
    assert after.summary["steady_sound_msd_db"] < 10 * np.log10(msd.mean()) + 1
    # The input has no mean, so an offset is only some more noise, and the estimate stays good.
    assert after.summary["learned"]["distrusted"] == ["2"] * (kind != "offset")
    assert after.summary["learned"]["agreement"] == 1


def test_many_neighbours_cannot_hold_a_node_to_another_target():
    graph = {"network.edges": None, "network.file": nx.complete_graph(15)}
    move = {"signals.moves": [{"node": 4, "cluster": 2, "at": 12000}]}
    summary = simulate(KNOWN.replace(LEARNING | graph | move)).summary
    assert summary["learned"]["agreement"] == 1 and summary["steady_msd_db"] < -36


def test_it_learns_from_scarce_readings_too():
    signals = {"independent_regressors": True, "reference_one_in": 10}
    algorithm = {"name": "md-nlms", "taps": 4, "step_size": 0.02}
    scenario = KNOWN.replace(LEARNING | {"signals": signals, "algorithm": algorithm})
    learned, alone = (simulate(scenario.replace({"exchange.every": n})).summary for n in (1, 0))
    assert learned["learned"]["agreement"] == 1
    assert learned["steady_msd_db"] < alone["steady_msd_db"] - 3


@pytest.mark.parametrize("codec", CODECS)
def test_it_adds_no_bytes(codec):
    uniform = small({"network.clusters": None, "exchange.codec": codec, "links.loss": 0.2})
    one, other = (simulate(uniform.replace({"network.combination": c})) for c in (None, "adaptive"))
    assert one.summary["air_bytes"] == other.summary["air_bytes"] > 0
    assert not np.array_equal(one.weights, other.weights)


def test_the_processor_pays_for_it():
    processor = {"processor": {"power": 1.0, "clock": 1.0, "cycles": 1.0}}
    ring = small(processor | {"network": {"generator": "ring", "nodes": 5}})
    one, other = (simulate(ring.replace({"network.combination": c})) for c in (None, "adaptive"))
    added = (other.nodes["process_energy_j"] - one.nodes["process_energy_j"]) / 300
    np.testing.assert_allclose(added, 4 * 8 + 9 + 2 * (8 + 6))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"algorithm.strategy": "fusion"}, "fusion centre"),
        ({"network.clusters": "each"}, "no link joins two nodes of the same cluster"),
        ({"algorithm.name": f"{PLUGINS}:Trusting"}, "of its own"),
    ],
)
def test_where_it_has_no_effect_it_says_so(changes, cause):
    with pytest.warns(AdaptnetWarning, match=f"combination: no effect, because .*{cause}"):
        result = simulate(small(changes | {"network.combination": "adaptive"}))
    assert np.array_equal(result.weights, simulate(small(changes)).weights)
