"""TSCH against closed forms, against a run with no shared channel, and against 6TiSCH."""

import networkx as nx
import numpy as np
import pytest
from helpers import DATA, ROOT, needs_data, on_the_air, simulate, small

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.plan.plan import make_plan

TSCH, FRAME = {"protocol": "tsch"}, 1.01
SLOTS = ["unicast_sent", "broadcast_sent", "unicast_received", "broadcast_received", "idle"]
CHARGES = np.array([54.5, 49.5, 32.6, 22.6, 6.4])  # µC


def slots(result):
    return result.nodes[[f"{name}_slots" for name in SLOTS]].set_axis(SLOTS, axis=1)


def silent(graph, frames, access=None, changes=None):
    """One round is one slotframe."""
    changes = {"exchange.every": 0, "radio.model": "6tisch"} | (changes or {})
    return on_the_air(graph, TSCH | (access or {}), changes, frames, FRAME)


def test_an_idle_node_is_in_the_shared_cell_of_every_slotframe():
    frames, graph = 20_000, nx.star_graph(3)
    result = simulate(silent(graph, frames, {"keep_alive": 0}))
    counts = slots(result)
    assert (counts.sum(axis=1) == frames).all()
    chances = 0.33 / (1 + np.array([3, 1, 1, 1]))
    np.testing.assert_allclose(counts["broadcast_sent"], frames * chances, rtol=0.06)
    # A beacon is heard if the hearer is silent, and so are its other neighbours.
    quiet = 1 - chances
    heard = [3 * chances[1] * quiet[1] ** 2 * quiet[0], *[chances[0] * quiet[1]] * 3]
    np.testing.assert_allclose(counts["broadcast_received"], frames * np.array(heard), rtol=0.06)
    np.testing.assert_allclose(result.nodes["energy_j"], 3e-6 * counts @ CHARGES, rtol=1e-9)
    assert result.summary["transmissions"] == 0 < result.summary["by_kind"]["control"]["air_bytes"]


def test_a_slot_costs_other_radios_its_times_and_the_slot_energy():
    frames, changes = 500, {"radio.model": "nrf52840"}
    result = simulate(silent(nx.empty_graph(1), frames, changes=changes))
    (beacons, idle), frame = (
        slots(result).iloc[0][["broadcast_sent", "idle"]],
        8 * (35 + 29) / 250e3,
    )
    on = 0.0192 * beacons * frame + 0.01959 * (idle * 2.2e-3 + frames * 40e-6)
    asleep = frames * FRAME - beacons * frame - idle * 2.2e-3 - frames * 40e-6
    assert 100 < beacons == frames - idle
    assert result.summary["energy_j"] == pytest.approx(on + frames * 7.5e-6 + asleep * 9.48e-6)


def test_a_node_that_hears_nothing_of_its_parent_sends_keep_alives():
    frames, changes = 10_000, {"gateway": {"node": 0, "every": 10**6}}
    counts = [
        slots(simulate(silent(nx.path_graph(2), frames, access, changes)))["unicast_sent"][1]
        for access in ({"route_refresh": 0, "keep_alive": time} for time in (10, 60, 0))
    ]
    # A beacon comes through with the chance p. Ten seconds hold nine or ten such chances.
    p = 0.165 * (1 - 0.165)
    most, least = (frames * p / ((1 - p) ** -chances - 1) for chances in (9, 10))
    assert least < counts[0] < most
    assert counts[1] < 5 and counts[2] == 0


def test_a_relay_listens_in_its_own_cell_and_in_enough_for_each_child():
    """Node 2 sends 0.5 frames in a slotframe, and so node 1 sends 1, which needs a second cell."""
    frames, changes = 2000, {"gateway": {"node": 0, "every": 2}}
    access = {"route_refresh": 0, "keep_alive": 0}
    result = simulate(silent(nx.path_graph(3), frames, access, changes))
    counts = slots(result)
    assert (counts.drop(columns="unicast_sent").sum(axis=1) / frames).tolist() == [4, 3, 2]
    np.testing.assert_allclose(counts["unicast_sent"], [0, frames, frames / 2], atol=3)
    assert result.summary["gateway"]["delivery"] == 1


def test_routing_messages_go_all_the_way_up():
    changes, access = {"gateway": {"node": 0, "every": 10**6}}, {"keep_alive": 0}
    counts = slots(simulate(silent(nx.path_graph(4), 5900, access, changes)))
    np.testing.assert_allclose(counts["unicast_sent"], [0, 300, 200, 100], atol=3)


def test_a_retry_waits_for_a_later_slotframe():
    changes = {"gateway": {"node": 0, "every": 20}, "radio.retries": 30, "links.override": []}
    changes["links.override"] = [{"sender": 1, "receiver": 0, "loss": 0.5}]
    access = {"route_refresh": 0, "keep_alive": 0}
    lossy, perfect = (
        simulate(silent(nx.path_graph(2), 40_000, access, changes | more)).summary["gateway"]
        for more in ({}, {"links.override": []})
    )
    extra = lossy["latency_s"]["mean"] - perfect["latency_s"]["mean"]
    assert extra == pytest.approx(FRAME, rel=0.1) and lossy["delivery"] == 1


def test_links_with_no_cell_of_their_own_contend_in_the_shared_one():
    changes = {"gateway": {"node": 0, "every": 10}, "signals.sample_rate": 1 / 0.3}
    results = [
        simulate(silent(nx.star_graph(12), 3000, {"slotframe": slotframe}, changes))
        for slotframe in (5, 29)
    ]
    tries = [
        slots(each)["unicast_sent"].sum() / slots(each)["unicast_received"][0] for each in results
    ]
    assert tries[0] > 1.1 and tries[1] == 1
    assert any("raise access.slotframe" in text for text in results[0].summary["warnings"])


@pytest.mark.parametrize(
    "exchange",
    [{}, {"mode": "unicast"}, {"every": 3, "merge": True}],
    ids=["broadcast", "unicast", "merged"],
)
def test_turns_that_fit_give_the_weights_of_a_run_with_no_shared_channel(exchange):
    """Beacons draw no number from the links' streams, and both have frames of the same size."""
    changes = {"exchange": exchange, "signals.sample_rate": 1, "algorithm.taps": 20}
    plain = small(changes | {"links.loss": 0.3, "radio.frame_payload": 104, "samples": 400})
    alone, slotted = simulate(plain), simulate(plain.replace({"access": TSCH}))
    assert np.array_equal(slotted.weights, alone.weights)
    assert slotted.links["losses"].equals(alone.links["losses"]) and alone.summary["losses"] > 0


def test_cells_of_the_exchange_cost_nothing_between_turns():
    def listening(every):
        result = simulate(
            silent(nx.complete_graph(4), 600, {"keep_alive": 0}, {"exchange.every": every})
        )
        return slots(result).sum(axis=1) - 600

    assert (listening(1) == 4 * 600).all() and (listening(20) == 4 * 30).all()


@pytest.mark.parametrize("unicast", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 16])
def test_no_radio_is_in_two_cells_and_no_hearer_meets_two_senders_on_a_channel(channels, unicast):
    scenario = Scenario(
        network={"generator": "random-geometric", "nodes": 60, "side": 150},
        links={"reach": 25, "best": 3},
        signals={"sample_rate": 0.1},
        exchange={"mode": "unicast" if unicast else "broadcast"},
        access=TSCH | {"channels": channels},
    )
    communication = make_plan(scenario, quiet=True).blueprint.communication
    network, hearing, frame = (
        communication.network,
        communication.hearing,
        communication.access.slotframe,
    )
    links, table = communication.exchanges[0].links, frame.blocks[2]
    hears = set(zip(hearing.senders, hearing.hearers, strict=True))
    for block in np.unique(table[:, 0]):
        cells = []
        for _, sender, copy in table[table[:, 0] == block]:
            takers = np.sort(network.receivers[links[network.senders[links] == sender]])
            cells.append((sender, takers[copy : copy + 1] if unicast else takers))
        radios = [node for sender, takers in cells for node in (sender, *takers)]
        assert len(set(radios)) == len(radios)
        assert len({frame.colours[sender] for sender, _ in cells}) <= channels
        for sender, takers in cells:
            rivals = [
                s for s, _ in cells if s != sender and frame.colours[s] == frame.colours[sender]
            ]
            assert not any((rival, taker) in hears for rival in rivals for taker in takers)
    assert len(table) == (len(links) if unicast else len(set(network.senders[links])))


def test_a_radio_that_charges_by_the_slot_needs_slots():
    with pytest.raises(InputError, match=r'needs access.protocol = "tsch"'):
        make_plan(small({"radio.model": "6tisch"}))


@needs_data
@pytest.mark.slow
def test_currents_agree_with_the_6tisch_simulator(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    from sixtisch import compared, gaps

    table = gaps(compared(DATA / "radio/6tisch/motes.csv", DATA / "grenoble/grenoble.k7.gz"))
    assert len(table) == 10 and (table.loc["Linear", "worst mote"].abs() < 15).all()
    assert (table["median"].abs() < 15).all()
    assert (table.loc["K7", "mean, own tree"].abs() < 15).all()
