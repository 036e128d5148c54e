"""The name by which a sweep knows a scenario: a digest of all that its result depends on."""

import hashlib
import json

from ...scenario.digests import input_digests
from ...scenario.export import with_file_names
from ...scenario.scenario import Scenario, as_document


def identity(scenario: Scenario) -> str:
    """From the keys that differ from their defaults, and the content of the files that they name.

    So a release that adds a key, or lists the keys in another order, still gives the same name.
    """
    changed = with_file_names(as_document(scenario, defaults=False))
    return short_digest(json.dumps([changed, input_digests(scenario)], sort_keys=True, default=str))


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
