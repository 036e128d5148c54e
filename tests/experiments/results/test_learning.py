"""What the results say of learned clusters and of faults, and what the studies make of it."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments import InputError, Result, Scenario, compare, run, sweep
from adaptnet.experiments.report.headlines import headlines
from adaptnet.experiments.results.learning import adjusted_rand_index

PRESET = Scenario.load("learning").replace({"trials": 2})


def test_the_index_equals_its_definition_over_all_pairs():
    generator = np.random.default_rng(0)
    for _ in range(20):
        one, other = generator.integers(0, 3, (2, 9))
        pairs = itertools.combinations(range(9), 2)
        kinds = [(one[i] == one[j], other[i] == other[j]) for i, j in pairs]
        a, b, c, d = map(kinds.count, itertools.product([True, False], repeat=2))
        expected = 2 * (a * d - b * c) / ((a + b) * (b + d) + (a + c) * (c + d))
        assert adjusted_rand_index(one, other) == pytest.approx(expected)


def test_the_preset_learns_and_its_clusters_serve_another_run():
    result = run(PRESET, "local", out="first")
    lines, saved = headlines(result), Result.load("first")
    assert lines["Trusted by nobody"].startswith("node 7: faulty") and lines["Faulty"] == "node 7"
    assert lines["… against the true ones"] == "the same, among the sound nodes"
    alone = result.summary["baselines"]["no_cooperation"]["steady_sound_msd_db"]
    assert result.summary["steady_sound_msd_db"] < alone - 5 and result.summary["settled"]
    assert saved.link_weights.equals(result.link_weights)
    assert saved.learned_clusters.equals(result.learned_clusters)
    assert len(saved.plot("links").axes[0].lines) == 5

    changes = {"network.cluster_file": "first/learned_clusters.csv", "network.combination": None}
    told = simulate(PRESET.replace(changes | {"samples": 400}))
    assert told.nodes["cluster"].tolist() == list("000012232211111")
    with pytest.raises(InputError, match="would overwrite"):
        run(PRESET.replace(changes), "local", out="first", force=True)
    assert Path("first/learned_clusters.csv").exists()


def test_awkward_ids_come_back_from_the_learned_file():
    ids = ["=1+1", "007", "a,b", "NA", "-x", "'q"]
    network = {"edges": list(itertools.pairwise(ids)), "combination": "adaptive"}
    result = simulate(small({"network": network}))
    result.save("out")
    told = small({"network": network | {"cluster_file": "out/learned_clusters.csv"}})
    assert simulate(told).nodes["cluster"].tolist() == result.nodes["learned_cluster"].tolist()


def test_a_run_that_has_not_converged_claims_neither_clusters_nor_faults():
    result = simulate(PRESET.replace({"samples": 3000}))
    learned = result.summary["learned"]
    assert learned["agreement"] < 0.5 and len(learned["distrusted"]) > 10
    assert not learned["singled_out"] and "not settled" in headlines(result)["Trusted by nobody"]
    for changes in {"links.loss": 1}, {"algorithm.step_size": 1e9}:
        assert "Trusted by nobody" not in headlines(simulate(PRESET.replace(changes)))


def test_a_node_that_only_a_faulty_one_hears_is_not_singled_out():
    network = {"edges": list(itertools.pairwise(range(5))), "combination": "adaptive"}
    signals = {"faults": [{"node": 1, "kind": "gain"}]}
    learned = simulate(PRESET.replace({"network": network, "signals": signals})).summary["learned"]
    assert learned["distrusted"] == ["0", "1"] and learned["singled_out"] == ["1"]


def test_a_node_that_is_off_does_not_count_against_the_agreement():
    result = simulate(PRESET.replace({"life.failures": [{"node": 0, "at": 20_000}]}))
    assert result.summary["learned"]["agreement"] == 1


def test_recorded_data_has_no_true_clusters_unless_they_are_named():
    series = np.random.default_rng(0).standard_normal((1201, 7))
    scenario = small({"signals": {"series_file": series}, "network.combination": "adaptive"})
    assert simulate(scenario).summary["learned"]["agreement"] is None
    named = simulate(scenario.replace({"network.true_clusters": "each"}))
    assert named.summary["learned"]["agreement"] is not None


def test_studies_judge_by_the_sound_nodes():
    sound = PRESET.replace({"signals.faults": None})
    rivals = {"learned": PRESET, "uniform": PRESET.replace({"network.combination": None})}
    comparison = compare(rivals | {"no fault": sound})
    learned, uniform, no_fault = comparison.table["steady_sound_msd_db"]
    assert abs(learned - no_fault) < 1 and uniform > learned + 20
    assert repr(comparison).count("(dB)") == repr(comparison).count("Sound MSD (dB)") == 1
    assert comparison.plot().axes[0].get_ylabel() == "MSD of sound nodes (dB)"
    table = sweep(PRESET, {"exchange.every": [0, 4, 8]}).table
    assert table["pareto"].all() and table["steady_sound_msd_db"].max() < -30
