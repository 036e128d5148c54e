"""Listening only to the best links."""

import networkx as nx
import pytest
from helpers import simulate

from adaptnet.experiments import Scenario

LOSSES = {1: 0.5, 2: 0.1, 3: 0.3, 4: 0.0}  # from each spoke to the hub


def star(changes):
    links = [{"sender": spoke, "receiver": 0, "loss": loss} for spoke, loss in LOSSES.items()]
    scenario = Scenario(samples=4000, network={"file": nx.star_graph(4)}, links={"override": links})
    return simulate(scenario.replace(changes))


def test_a_node_keeps_its_best_links_and_pays_for_no_others():
    every, best = star({}), star({"links.best": 2})
    assert best.links.query("receiver == '0'")["sender"].tolist() == ["2", "4"]
    assert len(best.links.query("sender == '0'")) == 4
    assert best.nodes["receive_energy_j"][0] == pytest.approx(
        every.nodes["receive_energy_j"][0] / 2
    )
    assert best.nodes["transmissions"].tolist() == [1000, 0, 1000, 0, 1000]


def test_acks_still_come_back_over_a_link_that_is_not_listened_to():
    every, best = (star({"exchange.mode": "unicast", "links.best": n}) for n in (4, 1))
    sent = [run.links.query("sender == '0'")["air_bytes"].tolist() for run in (every, best)]
    assert sent[0] == sent[1] and sent[0][0] > sent[0][3]


def test_of_links_that_lose_nothing_the_nearest_are_best():
    network = {"generator": "grid", "nodes": 9, "radius": 200}
    links = simulate(Scenario(samples=40, network=network, links={"best": 4})).links
    assert links.query("receiver == '4'")["sender"].tolist() == ["1", "3", "5", "7"]
