"""Late messages, with and without catching up."""

import warnings

import pytest
from helpers import simulate, small

from adaptnet.experiments import AdaptnetWarning, Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.report.settling import samples_to_reach


def test_a_delay_of_ten_rounds_no_longer_slows_convergence():
    paper = Scenario.load("paper-n15").replace({"trials": 24})
    prompt, late, caught_up, alone = (
        simulate(paper.replace(changes))
        for changes in (
            {},
            {"links.delay": 10},
            {"links.delay": 10, "exchange.catch_up": True},
            {"exchange.every": 0},
        )
    )
    for level in -10, -20, -30:
        needed = samples_to_reach(prompt.curves, level)
        assert samples_to_reach(caught_up.curves, level) < 1.1 * needed
        assert samples_to_reach(late.curves, level) > 3 * needed
    assert caught_up.summary["steady_msd_db"] < alone.summary["steady_msd_db"] - 4


@pytest.mark.parametrize("links", [{"delay": 1}, {"jitter": 2}])
def test_delay_without_catching_up_is_warned_of(links):
    with pytest.warns(AdaptnetWarning, match="exchange.catch_up"):
        make_plan(small({"links": links}))
    with warnings.catch_warnings(action="error"):
        make_plan(small({"links": links, "exchange.catch_up": True}))
        make_plan(small({"links": links, "exchange.every": 0}))


def test_catching_up_is_warned_of_where_it_does_worse_than_no_cooperation():
    paper = Scenario.load("paper-n7").replace({"trials": 8, "exchange.catch_up": True})
    alone, brief, long = (
        simulate(paper.replace(changes)).summary
        for changes in ({"exchange.every": 0}, {"links.delay": 5}, {"links.delay": 30})
    )
    assert brief["steady_msd_db"] < alone["steady_msd_db"] < long["steady_msd_db"]
    assert not brief["warnings"]
    assert "30 rounds late, and a node forgets in about 100" in long["warnings"][0]
