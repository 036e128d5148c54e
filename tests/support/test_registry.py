"""Registries refuse what would make a name ambiguous."""

from types import SimpleNamespace

import pytest

from adaptnet.experiments.scenario.sections import LifeSection
from adaptnet.experiments.scenario.values import with_keys_of
from adaptnet.support.registry import Key, keys_of


def entry(*keys):
    return SimpleNamespace(name="entry", keys=keys)


def test_entries_may_share_a_key_only_if_they_agree_on_it():
    bits = Key("bits", int, 8)
    assert keys_of([entry(bits), entry(Key("bits", int, 8))]) == [bits]
    with pytest.raises(ValueError, match="'bits' is defined twice"):
        keys_of([entry(bits), entry(Key("bits", int, 4))])


def test_an_entry_cannot_take_a_key_of_the_section():
    with pytest.raises(ValueError, match="mean_up of its own"):
        with_keys_of([entry(Key("mean_up", int, 1))])(LifeSection)
