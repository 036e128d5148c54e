"""What the report of a run says, checked against independent runs and sums."""

import itertools
import re
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, simulate, small
from pages import Page, db, text_of, write_page

from adaptnet.experiments import Scenario, Simulation, run
from adaptnet.experiments.report.page.answers import answers
from adaptnet.experiments.report.page.pages import run_page
from adaptnet.experiments.report.page.text import FileNames

QUICK = {"algorithm.step_size": 0.1, "samples": 4000, "trials": 8}
BEST_ALONE = "Alone at the best step"
FRUGAL = QUICK | {"exchange.codec": "float16", "exchange.every": 8}


def reported(scenario, path=Path("report.html")):
    write_page(path, "run", result := simulate(scenario))
    return result, Page(path)


def test_a_gateway_gets_its_tree_its_relays_and_the_figures_from_end_to_end():
    """On a path of four, node 1 forwards the ten reports of each of the two nodes behind it."""
    line = Scenario(
        samples=400,
        trials=1,
        network={"file": nx.path_graph(4)},
        signals={"sample_rate": 1},
        algorithm={"name": "md-nlms"},
        exchange={"every": 0},
        links={"delay": 2},
        gateway={"node": 0, "every": 39},
    )
    page = reported(line)[1]
    tree = {"gateway": 0, "children": [1, 2, 3], "parents": [0, 1, 2], "loads": [30, 20, 10]}
    assert page.figure("network")["tree"] == tree
    assert page["Gateway"].startswith("Node 0 collects reports, over up to 3 hops.")
    assert "100%" in page["Gateway"] and "4 s" in page["Gateway"]  # Each of 2 hops takes 2 s.
    assert "Node 1 forwards most: 20 messages" in page.text
    cut = reported(line.replace({"life.failures": [{"node": 2, "at": 200}]}))[1]
    assert "These nodes have no route at the end: 3." in cut["Gateway"]


def test_the_gain_and_the_saving_are_those_of_separate_runs():
    result, page = reported(small(FRUGAL))
    alone, full = (simulate(small(QUICK | {"exchange.every": every})) for every in (0, 1))
    own, theirs, best = (each.summary["steady_msd_db"] for each in (result, alone, full))
    assert f"MSD is {db(own)} ±" in page["Accuracy"] and "mean of 8 trials" in page["Accuracy"]
    assert f"At the same step size they reach {db(theirs)}" in page["Cooperation"]
    saving = full.summary["air_bytes"] / result.summary["air_bytes"]
    assert f"{saving:.1f} times fewer bytes than full exchange (float64" in page["Cost"]
    assert "computing, which needs [processor]" in page["Cost"] and "sensing" in page["Cost"]
    assert page["Batteries"].endswith("set radio.battery and signals.sample_rate.")

    curves = page.curves()
    assert list(page.figure("curves")["axes"]) == ["samples", "bytes", "joules"]
    assert list(curves) == ["This run", "No cooperation", BEST_ALONE, "Full exchange", "Theory"]
    assert curves["Full exchange"]["steady"] == pytest.approx(best, abs=0.01)
    assert curves["Full exchange"]["x"]["bytes"][-1] == pytest.approx(
        full.summary["air_bytes"], 1e-3
    )
    assert curves["No cooperation"]["y"][:9] == pytest.approx(alone.curves["msd_db"][:9], 1e-3)


@pytest.mark.parametrize("name", ["md-nmsaf", "md-apm"])  # Only the first has a theory.
def test_the_rival_is_as_good_as_any_of_a_grid_of_steps(name):
    moving = {"algorithm.name": name, "signals.drift": "3% per 1000 samples", "network.clusters": 1}
    scenario = small(QUICK | moving | {"algorithm.step_size": 0.03, "trials": 32})
    result, page = reported(scenario)
    step = float(re.search(r"with a step of ([\d.]+),", page["Cooperation"])[1])
    best, *others = (
        simulate(scenario.replace({"exchange.every": 0, "algorithm.step_size": each})).summary[
            "steady_msd_db"
        ]
        for each in [step, *np.geomspace(0.003, 0.3, 9)]
    )
    assert best < min(others) + 0.3 and f"reach {db(best)}" in page["Cooperation"]
    assert f"buys {db(best - result.summary['steady_msd_db'])} of accuracy" in page["Cooperation"]
    assert "does not drift" not in page["Cooperation"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"algorithm.step_size": 0.015, "network.clusters": 1}, "in a longer run nodes alone"),
        ({"network.clusters": 1, "samples": 12_000}, "buys time to converge, and no accuracy"),
        ({"signals.cluster_offsets": [0, 3, -3], "algorithm.coupling": 1}, "buys nothing"),
        ({"algorithm.step_size": 0.05, "network.clusters": 1, "trials": 2}, "is not clear"),
    ],
)
def test_it_says_what_cooperation_bought(changes, words):
    assert words in sentences(changes)["Cooperation"]


def test_a_run_that_sends_everything_has_the_theory_and_no_full_exchange():
    curves = reported(scenario := small({"samples": 200}))[1].curves()
    assert list(curves) == ["This run", "No cooperation", BEST_ALONE, "Theory"]
    predicted = run(scenario, "local").curves["theory_msd_db"]
    assert curves["Theory"]["y"][:9] == pytest.approx(predicted[:9], 1e-3)


@pytest.mark.parametrize(
    ("changes", "topic", "words"),
    [
        ({"links.loss": 0.999}, "Cooperation", "buys nothing"),
        ({"exchange.every": 0}, "Cooperation", "do not cooperate"),
        ({"algorithm.step_size": 0.002}, "Accuracy", "not settled"),
        ({"algorithm.step_size": 0.002}, "Cooperation", "not settled"),
        ({"algorithm.name": "md-nsaf", "algorithm.step_size": 99}, "Accuracy", "diverged at node"),
        ({"trials": 1, "score_from": 1000}, "Accuracy", "in a single trial"),
        ({"signals.impulse_probability": 5e-5}, "Accuracy", "or more"),
        ({"signals.faults": [{"node": 1, "kind": "stuck"}]}, "Accuracy", "of sound nodes"),
        ({"algorithm.strategy": "fusion"}, "Cost", "costs at least"),
        ({"signals.sample_rate": 1, "radio.battery": 99}, "Batteries", "lasts at most"),
        ({"exchange.every": 8, "radio.battery": 0.1}, "Cost", "empties all 7 batteries"),
        ({"exchange.every": 8, "signals.sample_rate": 900}, "Cost", "does not fit the channel"),
    ],
)
def test_each_caveat_stands_beside_its_figure(changes, topic, words, usual):
    said = sentences(changes)[topic]
    assert words in said and words not in usual[topic]
    assert "times fewer" not in said  # No saving is claimed against a hindered reference.


@pytest.fixture(scope="module")
def usual():
    return sentences(FRUGAL)


def sentences(changes):
    result = simulate(small(QUICK | {"links.loss": 0.01} | changes))
    drawing = mock.patch("adaptnet.experiments.report.page.pages.run_page", return_value="")
    with drawing as page, TemporaryDirectory() as folder:
        write_page(Path(folder, "unread.html"), "run", result)
    references = page.call_args.args[2]
    found = answers(result, references)
    return {each.topic: " ".join([each.lead + each.rest, *each.caveats]) for each in found}


def test_the_hub_of_a_star_limits_its_life_and_the_map_shows_it_drain():
    scenario = Scenario(
        samples=2000,
        trials=2,
        network={"file": nx.star_graph(["hub", "a", "b", "c"])},
        signals={"sample_rate": 1},
        links={"loss": 0.2},
        access={"protocol": "tdma"},
        radio={"battery": 0.7},
        life={"failures": [{"node": "a", "at": 600, "until": 900}]},
    )
    result, page = reported(scenario)
    hub = result.nodes.set_index("node").loc["hub"]
    assert f"lasts {hub['emptied_at_sample'] / 60:.1f} min" in page["Batteries"]
    share = hub["receive_energy_j"] / hub["energy_j"]
    assert page["Limit"].startswith(f"Node hub empties first. Receiving takes {share:.0%}")
    assert "a 10.0 min to 15.0 min" in page.text
    causes = result.summary["losses_by_cause"]
    assert f"{100 * causes['node_off'] / sum(causes.values()):.3g}% as a node was off" in page.text

    network = page.figure("network")
    place, frame = network["names"].index("hub"), 10
    with Simulation(scenario, "local") as simulation:
        simulation.step(network["samples"][frame] // 4)
        spent = simulation.result().nodes["energy_j"][place]
    assert network["charges"][frame][place] == pytest.approx(1 - spent / 0.7, abs=1e-3)
    assert network["charges"][frame][place] > network["charges"][-1][place] == 0


def test_the_map_gives_each_link_its_own_learned_weight():
    faults = [{"node": 1, "kind": "gain"}]
    result, page = reported(
        small(QUICK | {"network.combination": "adaptive", "signals.faults": faults})
    )
    links = page.figure("network")["links"]
    ends = zip(map(str, links["senders"]), map(str, links["receivers"]), strict=True)
    drawn = dict(zip(ends, links["weights"][links["weightRows"][-1]], strict=True))
    last = result.link_weights.groupby(["sender", "receiver"])["weight"].last()
    assert last.std() > 0.02 and last.to_dict() == pytest.approx(
        {link: weight for link, weight in drawn.items() if weight is not None}, abs=0.006
    )


def drawn(result):
    Path("report.html").write_text(run_page("run", result, {}), "utf-8")
    return Page("report.html")


def groups(labels):
    """Return the sets of positions that share a label."""
    return {frozenset(np.flatnonzero(np.equal(labels, label))) for label in np.array(labels)}


def test_the_clusters_of_a_frame_are_those_of_a_run_that_stops_there():
    scenario = Scenario.load("learning").replace({"trials": 2})
    simulate(scenario).save("out")
    network, seen = Page("out").figure("network"), []
    with Simulation(scenario, "local") as simulation:
        for before, sample in itertools.pairwise([0, 800, 11_200, 20_000, 26_400, 40_000]):
            simulation.step((sample - before) // 4)
            expected = simulation.result().learned_clusters["cluster"].astype(int)
            seen.append(
                network["clusters"][network["clusterRows"][network["samples"].index(sample)]]
            )
            assert groups(seen[-1]) == groups(expected)
    _, sound, faulty, _, moved = seen
    assert sound[7] == sound[8] and faulty[7] != faulty[8]  # Node 7's fault begins at 12,000.
    assert faulty[4] == faulty[0] and moved[4] == moved[10]  # Node 4 moves at 24,000.
    assert sound[10] == faulty[10] == moved[10]  # A cluster keeps its number, and so its colour.
    assert "clusters are those at the end" not in Page("out").text


def test_a_result_with_only_its_final_clusters_says_so():
    result = simulate(small(QUICK | {"network.combination": "adaptive"}))
    del result.link_weights["sender_cluster"], result.link_weights["receiver_cluster"]
    page = drawn(result)
    (clusters,) = page.figure("network")["clusters"]
    assert clusters == result.nodes["learned_cluster"].astype(int).tolist()
    assert "The clusters are those at the end of the run" in page.text


def test_only_events_that_happen_are_marked():
    changes = {
        "signals.flip_at": 900,
        "signals.faults": [
            *({"node": node, "kind": "stuck", "at": 100, "until": 5000} for node in range(4)),
            {"node": 5, "kind": "gain", "at": 1200},
        ],
        "life.failures": [{"node": "6.0", "at": 400, "until": 600}],
    }
    always = [[100, "Nodes 0, 1 and 2 more: stuck fault"], [900, "Target flips sign"]]
    outage = [[400, "Node 6: outage"], [600, "Node 6: outage ends"]]
    assert drawn(simulate(small(changes))).figure("curves")["events"] == sorted(always + outage)
    # A fusion centre is an ideal, whose nodes are never off.
    ideal = simulate(small(changes | {"algorithm.strategy": "fusion"}))
    assert drawn(ideal).figure("curves")["events"] == always


def test_an_outage_between_two_frames_is_shown_in_the_later_frame():
    result = simulate(small(QUICK | {"life.failures": [{"node": 2, "at": 810, "until": 830}]}))
    network = drawn(result).figure("network")
    (spell,) = network["spells"]
    assert [network["samples"][frame] for frame in spell["frames"]] == [880, 880]


def test_a_random_outage_is_shown_while_the_node_does_not_adapt():
    churn = {"life.mean_up": 300, "life.mean_down": 200, "algorithm.name": "md-nlms"}
    scenario = small(churn | {"samples": 1000, "trials": 1, "signals.impulse_probability": 0})
    with Simulation(scenario, "local") as simulation:
        weights = np.array([simulation.step() or simulation.weights[0] for _ in range(1000)])
        network = drawn(simulation.result()).figure("network")
    rounds, shown = np.array(network["samples"]) - 1, np.array(network["offShares"])
    has_adapted = (weights[rounds] != weights[rounds - 1]).any(axis=2)
    assert 0.2 < shown.mean() < 0.6 and shown[~has_adapted].all()
    # A node that has just come back also misses samples, until its regressor is full again.
    assert shown[has_adapted].mean() < 0.1


def test_a_recording_is_smoothed_timed_and_named_without_its_folder(tmp_path):
    (folder := tmp_path / "my secret site").mkdir()
    walk = np.random.default_rng(0).standard_normal((1401, 2)).cumsum(axis=0)
    table = pd.DataFrame(walk, columns=["a", "b"]).assign(time=3600 * np.arange(1401))
    table.to_csv(folder / "levels.csv", index=False)
    scenario = Scenario(
        score_from=700,
        network={"edges": [["a", "b"]]},
        signals={"series_file": folder / "levels.csv", "time_column": "time"},
        algorithm={"name": "md-nlms", "taps": 2},
        exchange={"codec": "float16"},
        radio={"model": "ideal"},
    )
    result, page = run(scenario, "local", out="out"), Page("out")
    assert (
        "levels.csv" in page.text and "secret" not in page.html and str(tmp_path) not in page.html
    )
    assert "in 58.3 days" in page["Cost"] and "mean power of about 20 samples" in page.text
    naive = 10 * np.log10((np.diff(walk, axis=0)[700:] ** 2).mean())
    assert f"Repeating the last value does better: {db(naive)}".replace("−0.0", "0.0") in page.text
    first = 10 * np.log10((10 ** (result.curves["mse_db"][:10] / 10)).mean())
    assert page.curves()["This run"]["y"][0] == pytest.approx(first, abs=0.01)
    assert page.figure("curves")["scoredFrom"] == 700 and "from sample 700" in page["Accuracy"]


@pytest.mark.parametrize(
    ("text", "cleaned"),
    [
        ("cannot read /home/me/a.csv: gone", "cannot read a.csv: gone"),
        ("name=/home/me/mine.py:Mine, file='/b/c.txt'", "name=mine.py:Mine, file='c.txt'"),
        ("3 m/s, and/or a/b/c </b>", "3 m/s, and/or a/b/c </b>"),
    ],
)
def test_only_absolute_paths_lose_their_folders(text, cleaned):
    assert FileNames([])(text) == cleaned


def test_a_result_with_no_history_shows_its_end(cli):
    shutil.copytree(ROOT / "tests/stored/1/finished", "old")
    assert cli("report", "old")[0] == 0
    page = Page("report.html")
    assert "MSD is −20.7 dB" in page["Accuracy"] and "one time only" in page.text
    assert page.figure("network")["errors"][0][0] == -21.7


def test_a_run_on_ray_says_where_it_ran():
    result = simulate(small())
    result.summary["engine"] |= {"name": "ray", "actors": 3, "socket_bytes": 2_500_000}
    result.summary["engine"]["machines"] = {"10.0.0.1": 2, "10.0.0.2": 1}
    result.nodes["actor"] = actors = np.arange(7) // 3
    result.nodes["host"], result.nodes["process"] = (
        [f"10.0.0.{1 + a // 2}" for a in actors],
        70 + actors % 2,
    )
    text = text_of(run_page("run", result, {}))
    assert "3 Ray actors ran in 3 processes on 2 machines. They wrote 2.5 MB" in text
    assert "1 10.0.0.1 71 3, 4, 5" in text


def test_the_page_of_ten_thousand_nodes_is_small():
    grid = {"generator": "grid", "nodes": 10_000}
    scenario = Scenario(
        samples=12, trials=1, network=grid, algorithm={"name": "md-nlms", "taps": 2}
    )
    result = simulate(scenario.replace({"radio.battery": 1, "links.loss": 0.1}))
    Path("report.html").write_text(run_page("grid", result, {}), "utf-8")
    page = Page("report.html")
    assert len(page.html) < 400_000 and "merged into 625 areas" in page.text
    assert sum(page.figure("network")["sizes"]) == 10_000
