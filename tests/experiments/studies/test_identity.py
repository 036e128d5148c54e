"""A sweep recognises its points from one release to the next."""

import numpy as np
import pytest
from helpers import small
from pydantic import BaseModel, create_model

from adaptnet.experiments import Scenario
from adaptnet.experiments.scenario.scenario import as_document
from adaptnet.experiments.scenario.sections import Failure, LifeSection
from adaptnet.experiments.scenario.values import Section
from adaptnet.experiments.studies.identity import identity, identity_v1

FAILING = small({"life.failures": [{"node": 1, "at": 5}]})


def in_a_later_release(scenario, changes):
    """Return the scenario with a new section, and with new keys at each depth."""
    failure = create_model("Failure", __base__=Failure, cause=(str, "unknown"))
    life = create_model("Life", __base__=LifeSection, failures=(list[failure], []), repair=(int, 3))
    weather = create_model("Weather", __base__=Section, kind=(str, "none"))
    sections = {"life": (life, life()), "weather": (weather, weather()), "note": (str, "")}
    later = create_model("Later", __base__=Scenario, **sections)
    made = later.__new__(later)
    BaseModel.__init__(made, **as_document(scenario) | changes)
    return made


@pytest.mark.parametrize("name_of", [identity, identity_v1])
def test_a_key_that_is_added_changes_the_name_only_where_it_is_set(name_of):
    assert name_of(in_a_later_release(FAILING, {})) == name_of(FAILING) is not None
    for changes in (
        {"note": "x"},
        {"weather": {"kind": "rain"}},
        {"life": {"failures": [{"node": 1, "at": 5}], "repair": 4}},
        {"life": {"failures": [{"node": 1, "at": 5, "cause": "rain"}]}},
    ):
        assert name_of(in_a_later_release(FAILING, changes)) != name_of(FAILING)


def test_a_default_that_is_written_out_changes_nothing():
    bare = Scenario(network={"nodes": 2})
    assert identity(bare.replace({"exchange.bits": 8, "links.loss": 0})) == identity(bare)
    assert as_document(bare, defaults=False) == {"network": {"nodes": 2}}


def test_the_content_of_files_and_arrays_counts():
    names = set()
    for level in 1, 2:
        np.save("u.npy", u := np.full((9, 7), level))
        names |= {identity(small({"signals.input_file": source})) for source in (u, "u.npy")}
    assert len(names) == 4


@pytest.mark.parametrize("name_of", [identity, identity_v1])
@pytest.mark.parametrize(
    ("name", "value"), [("md-nmsaf", 1e-8), ("md-lms", 1e-8), ("md-apm", 1e-3)]
)
def test_a_table_by_algorithm_counts_as_the_value_that_it_gives(name_of, name, value):
    preset = Scenario.load("paper-n7").replace({"algorithm.name": name})
    assert name_of(preset) == name_of(preset.replace({"algorithm.regularization": value}))
    assert name_of(preset) != name_of(preset.replace({"algorithm.regularization": 0.5}))
