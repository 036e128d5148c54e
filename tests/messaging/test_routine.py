"""The shortcuts of the round, against the round without them."""

import networkx as nx
import numpy as np
import pytest
from cases import PLUGINS
from helpers import slow, small

from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes.group import NodeGroup, Span
from adaptnet.nodes.state import assemble

PSI = 2  # the number of that kind of message
ONE_WAY = nx.DiGraph([(0, 1), (1, 2), (2, 1), (2, 3), (4, 3), (4, 5), (5, 6), (0, 6)])
ROUTINE = {
    "plain": {},
    "several frames, odd taps": {"algorithm.taps": 37, "algorithm.name": "md-nlms"},
    "merged halves": {"exchange.codec": "float16", "exchange.merge": True},
    "8 bits, CTA": {"exchange.codec": "uniform", "algorithm.strategy": "cta"},
    "learned weights": {"network.combination": "adaptive"},
    "false estimates": {"signals.faults": [{"node": 1, "kind": "false-estimates", "at": 90}]},
    "one-way links": {"network": {"file": ONE_WAY, "clusters": [0, 0, 0, 0, 1, 1, 1]}},
    "an estimate that is no number": {"algorithm.name": "md-lms", "algorithm.step_size": 1e30},
}
# These begin and end a routine as they go, and leave the trials with different totals.
BROKEN_ROUTINE = {
    "a protocol that is seldom silent": {
        "algorithm.strategy": "event-triggered",
        "algorithm.trigger": 0.002,
    },
    "a protocol with short messages": {
        "algorithm.name": f"{PLUGINS}:Gossip",
        "exchange.codec": "uniform",
    },
    "a protocol that always sends": {"algorithm.strategy": "gradient-tracking"},
    "a user's codec": {"exchange.codec": f"{PLUGINS}:Single"},
}
NOT_ROUTINE = [
    {"links.loss": 0.01},
    {"links.delay": 1},
    {"exchange.every": 2},
    {"exchange.min_change": 0.01},
    {"exchange.mode": "unicast"},
    {"exchange.codec": "partial"},
    {"radio.battery": 100},
    {"links.noise_variance": 1e-6},
]


def group_of(changes):
    return NodeGroup(make_plan(small(changes)).blueprint, np.zeros(7, int), 0, range(3))


def all_that_it_gives(group):
    spans = Span(0, 1), Span(1, 1), Span(1, 38), Span(38, 120)
    readings = np.concatenate([group.advance(span).readings for span in spans])
    return assemble(group.state()) | {"readings": readings}


def assert_same(one, other):
    assert one.keys() == other.keys()
    for name, values in one.items():
        np.testing.assert_array_equal(values, other[name], name)


@pytest.mark.parametrize(
    "changes",
    [*ROUTINE.values(), *map(slow, BROKEN_ROUTINE.values())],
    ids=[*ROUTINE, *BROKEN_ROUTINE],
)
def test_a_routine_leaves_the_bits_that_full_turns_do(changes, monkeypatch):
    changes = changes | {"samples": 12_000}  # so that a reading comes only every few rounds
    quick = group_of(changes)
    monkeypatch.setattr("adaptnet.messaging.routine._can_be_routine", lambda *_: False)
    full = group_of(changes)
    assert quick.exchanges[PSI].routine.applies and not full.exchanges[PSI].routine.applies
    assert_same(all_that_it_gives(quick), all_that_it_gives(full))


@pytest.mark.parametrize("changes", NOT_ROUTINE, ids=str)
def test_turns_that_can_differ_are_no_routine(changes):
    assert not group_of(changes).exchanges[PSI].routine.applies


def test_the_bank_gives_the_same_bits_on_processors_with_wide_registers(monkeypatch):
    found = []
    for is_wide in False, True:
        monkeypatch.setattr("adaptnet.nodes.algorithms.rows.fits_a_register", lambda w=is_wide: w)
        group = group_of({})
        assert group.arrays.filters.filters_in_pairs == is_wide
        found.append(all_that_it_gives(group))
    assert_same(*found)
