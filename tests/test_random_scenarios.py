"""What must hold for any scenario.

``RANDOM_SCENARIOS=1000 pytest tests/test_random_scenarios.py`` goes through more seeds.
"""

import os
from collections import Counter, defaultdict
from contextlib import closing

import numpy as np
import pytest
from helpers import assert_identical, result_so_far, simulate, stop_with_ctrl_c
from random_scenarios import NOT_DRAWN, random_scenario

from adaptnet.experiments import Result, Scenario, resume, run
from adaptnet.experiments.coordinator.checkpoint import fit_to_plan, load_checkpoint
from adaptnet.experiments.coordinator.coordinator import Coordinator
from adaptnet.experiments.engines.choice import make_engine
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.engines.runtime import ray_runtime
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.error_messages import known_keys
from adaptnet.experiments.scenario.scenario import as_document

SEEDS = range(int(os.environ.get("RANDOM_SCENARIOS", 60)))
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def engines():
    """Ray engines that split the nodes into two and into three groups."""
    with (
        ray_runtime("local"),
        closing(make_engine(EngineOptions(actors=2))) as two,
        closing(make_engine(EngineOptions(actors=3))) as three,
    ):
        yield two, three


def assert_ledgers_add_up(result):
    summary, nodes, links = result.summary, result.nodes, result.links
    is_fusion = result.scenario.algorithm.strategy == "fusion"
    is_shared = result.scenario.access.protocol != "none" and not is_fusion
    is_unicast = result.scenario.exchange.mode == "unicast" or is_fusion
    is_tsch = is_shared and result.scenario.access.protocol == "tsch"
    # TSCH's own frames stand in no link's row.
    control = summary["by_kind"].get("control", defaultdict(float))

    def assert_equal(one, other):
        np.testing.assert_allclose(one, other, rtol=1e-9, atol=1e-15)

    def by_node(column, end):
        return links.groupby(end)[column].sum().reindex(nodes["node"], fill_value=0)

    assert_equal(links[["deliveries", "losses", "in_flight"]].sum(axis=1), links["transmissions"])
    assert (links["undecodable"] <= links["deliveries"]).all()
    for fate in "deliveries", "losses", "in_flight", "undecodable":
        assert_equal(by_node(fate, "receiver"), nodes[fate])
        assert_equal(nodes[fate].sum(), summary[fate])
    for table in nodes, links:
        assert_equal(table["message_bytes"], table["payload_bytes"] + 4 * table["transmissions"])
        assert_equal(
            table["energy_j"],
            table.filter(regex=r"^(?!psi_|w_|up_|down_|control_)\w+_energy_j").sum(axis=1),
        )
        assert is_shared or (table["air_bytes"] >= table["message_bytes"] * (1 - 1e-12)).all()
    by_state = summary["energy_by_state_j"]
    assert_equal(sum(by_state.values()), summary["energy_j"])
    frames = summary | {"energy_j": by_state["send"] + by_state["receive"]}
    for cost in summary["by_kind"]["psi"]:
        assert_equal(sum(kind[cost] for kind in summary["by_kind"].values()), frames[cost])
        assert_equal(nodes[cost].sum(), summary[cost])
        if cost in result.curves and summary["rounds"]:
            assert_equal(result.curves[cost].iloc[-1], summary[cost])
        if is_unicast and not (is_shared and cost == "energy_j"):
            assert_equal(links[cost].sum() + control[cost], frames[cost])
    if gateway := summary.get("gateway"):
        for flow in filter(None, [gateway, gateway["answers"]]):
            fates = flow["delivered"], flow["queued"], *flow["dropped"].values()
            assert_equal(sum(fates), flow["sent"])
            assert min(fates) >= 0
    elif not is_unicast:
        overheard = nodes["receive_energy_j"] - by_node("receive_energy_j", "receiver").to_numpy()
        rounding = 5e-13 * max(1, nodes["receive_energy_j"].max())
        assert overheard.between(-rounding, np.inf if is_shared else rounding).all()
        sent = nodes.set_index("node")
        for link in links[links["kind"] != "none"].itertuples():
            columns = [f"{kind}_air_bytes" for kind in link.kind.split("+")]
            assert_equal(link.air_bytes, sent.loc[link.sender, columns].sum())
    if is_shared:
        assert_equal(sum(summary["losses_by_cause"].values()), summary["losses"])
        is_scheduled = result.scenario.access.protocol == "tdma" or (is_tsch and not gateway)
        assert not is_scheduled or summary["collisions"] == 0
        times = nodes[["send_s", "receive_s", "listen_s", "wake_s", "sleep_s", "off_s"]]
        # A slot counts in whole for a node that is on as it ends, which may be for less time.
        can_overrun = is_tsch and nodes["off_share"].any()
        assert (times.drop(columns=["sleep_s"] * int(can_overrun)) >= 0).all(axis=None)
        assert_equal(times.sum(axis=1), summary["samples"] / result.scenario.signals.sample_rate)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_way_to_run_a_scenario_gives_one_result(seed, engines, monkeypatch, tmp_path):
    scenario = random_scenario(seed)
    result, plain = run(scenario, "local"), simulate(scenario)
    assert_ledgers_add_up(result)

    result.save("saved")
    assert Result.load("saved").summary == result.summary
    assert_identical(Result.load("saved"), result)
    assert_identical(run("saved/scenario.toml", "local"), result)

    plan = make_plan(scenario, quiet=True)
    starts = [None, None]
    if result.summary["rounds"] > 1:
        folder = tmp_path / "stopped"
        stop_with_ctrl_c(scenario, folder, 1 + seed % (result.summary["rounds"] - 1), monkeypatch)
        starts[seed % 2] = fit_to_plan(load_checkpoint(folder)[0], plan, folder)
        monkeypatch.setattr(
            "adaptnet.experiments.execution.one_run.write_plot_and_report", lambda *_, **__: None
        )
        assert_identical(resume(folder, "local"), result)

    for engine, start in zip(engines, starts, strict=True):
        coordinator = Coordinator(plan, engine, start=start)
        coordinator.finish()
        assert_identical(result_so_far(coordinator), plain)


def dotted_keys(document, prefix=""):
    for key, value in document.items():
        yield prefix + key
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict):
                yield from dotted_keys(table, f"{prefix}{key}.")


def test_every_key_is_drawn():
    drawn = Counter()
    for seed in range(200):
        drawn.update(set(dotted_keys(as_document(random_scenario(seed), defaults=False))))
    assert set(known_keys(Scenario)) - set(drawn) == NOT_DRAWN
