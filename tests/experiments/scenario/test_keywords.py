"""``Scenario`` has a real keyword for each key, and still explains a keyword that it lacks."""

import inspect

import networkx as nx
import pytest

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.scenario.scenario import as_document

PARAMETERS = inspect.signature(Scenario).parameters


def test_the_signature_names_every_key_and_nothing_else():
    assert list(PARAMETERS) == list(Scenario.model_fields)
    assert {each.kind for each in PARAMETERS.values()} == {inspect.Parameter.KEYWORD_ONLY}


@pytest.mark.parametrize("key", PARAMETERS)
def test_each_default_in_the_signature_is_that_of_the_model(key):
    # A key in capitals does not reach its keyword, so its value is validated like any other.
    given = Scenario(**{key.upper(): PARAMETERS[key].default})
    assert getattr(given, key) == getattr(Scenario(), key) == Scenario.model_fields[key].default


def test_keywords_may_be_in_any_case_and_a_graph_is_a_network():
    scenario = Scenario(Seed=3, NETWORK={"Nodes": 4}, trials=2)
    assert as_document(scenario, defaults=False) == {
        "seed": 3,
        "trials": 2,
        "network": {"nodes": 4},
    }
    assert Scenario(network=nx.path_graph(3)).network.file is not None


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"algoritm": {"taps": 4}}, r"unknown key algoritm; did you mean algorithm\?"),
        ({"taps": 4}, "unknown key taps; did you mean algorithm.taps"),
        ({"network": None}, "network should be a table of keys, not None"),
        ({"seed": True}, "seed has True"),
        ({"seed": 2, "Seed": 3}, "seed is given twice"),
        ({"format_version": 2}, "from a later adaptnet"),
    ],
)
def test_a_bad_keyword_or_value_is_explained(keywords, cause):
    with pytest.raises(InputError, match=cause):
        Scenario(**keywords)
