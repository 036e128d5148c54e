"""What ``check`` says of routes and relays, and that its mends work."""

import re

import networkx as nx
import pytest
from helpers import on_the_air, simulate

from adaptnet.experiments.plan.fit import findings
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.export import to_toml


def found(scenario):
    plan = make_plan(scenario, quiet=True)
    return {each.name: each for each in findings(plan.blueprint, plan.round_seconds)}


def line(protocol, changes=None):
    changes = {"exchange.every": 0, "gateway": {"node": 0, "every": 1}} | (changes or {})
    return on_the_air(nx.path_graph(8), {"protocol": protocol}, changes, 3000, 0.01)


def test_check_names_a_node_with_no_route(cli, tmp_path):
    graph = nx.DiGraph([(0, 1), (1, 0), (2, 1)])
    scenario = on_the_air(graph, {}, {"gateway.node": 0, "signals.sample_rate": None})
    (tmp_path / "a.toml").write_text(to_toml(scenario, tmp_path))
    status, out, _ = cli("check", "a.toml")
    assert status == 0 and "node 2 has no route to the gateway 0; a route needs links" in out
    status, _, error = cli("check", "a.toml", "--set", "gateway.node=9")
    assert status == 2 and "there is no node 9; the nodes are 0, 1, 2" in error


@pytest.mark.parametrize("protocol", ["tsch", "csma", "tdma"])
def test_the_period_that_it_names_mends_a_relay_that_is_overloaded(protocol):
    crowded = line(protocol)
    relays = found(crowded)["Relays"]
    assert re.search(r"node [12]\b", relays.figure)
    mended = crowded.replace({"gateway.every": int(re.search(r"every = (\d+)", relays.mend)[1])})
    assert not found(mended)["Relays"].mend
    before, after = (simulate(each).summary["gateway"] for each in (crowded, mended))
    assert before["dropped"]["queue_full"] > 0.1 * before["sent"]
    assert after["dropped"]["queue_full"] < 0.05 * after["sent"]


def test_rarer_turns_do_not_mend_raw_samples():
    changes = {
        "gateway": {"node": 0, "collects": "samples", "every": 500},
        "signals.sample_rate": 1000,
    }
    rate = float(
        re.search(r"sample_rate to ([\d.]+)", found(line("tsch", changes))["Relays"].mend)[1]
    )
    assert not found(line("tsch", changes | {"signals.sample_rate": rate}))["Relays"].mend


def test_a_relay_must_keep_to_loras_duty_cycle():
    changes = {"radio.model": "sx1262", "signals.sample_rate": 1 / 60}
    assert "node 1 would send routed messages" in found(line("aloha", changes))["Relays"].figure


def test_a_queue_must_hold_a_turns_sums():
    changes = {
        "network.clusters": "each",
        "gateway": {"node": 0, "collects": "weights", "queue": 4},
    }
    assert "set gateway.queue = 7" in found(line("none", changes))["Queues"].mend
