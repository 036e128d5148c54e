"""The name by which a sweep knows a scenario: a digest of all that its result depends on."""

import hashlib
import json

from ....nodes.algorithms.registry import ALGORITHMS
from ....support.registry import keys_of
from ...scenario.digests import input_digests
from ...scenario.export import with_file_names
from ...scenario.scenario import Scenario, as_document


def identity(scenario: Scenario) -> str:
    """From the keys that differ from their defaults, and the content of the files that they name.

    So a release that adds a key, or lists the keys in another order, still gives the same name.
    """
    changed = with_file_names(as_document(with_single_values(scenario), defaults=False))
    return short_digest(json.dumps([changed, input_digests(scenario)], sort_keys=True, default=str))


def with_single_values(scenario: Scenario) -> Scenario:
    """Of a table by algorithm only the chosen one's value counts, or the first if it needs none."""
    name, values = scenario.algorithm.name, {}
    for key in keys_of(ALGORITHMS.values()):
        if isinstance(table := getattr(scenario.algorithm, key.name), dict):
            is_used = name in ALGORITHMS and key in ALGORITHMS[name].keys
            entry = name if is_used else next(iter(table), name)
            values[key.name] = key.value_for(entry, table)
    return scenario.model_copy(update={"algorithm": scenario.algorithm.model_copy(update=values)})


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
