"""Digests of the files that a scenario names, which show whether one was edited."""

from pathlib import Path

from ...support.capture import Captured
from ..inputs.tables.paths import matching_files, split_part
from ..inputs.tables.text import digest
from .document import keys_in_sections
from .scenario import Scenario, as_document
from .values import split_plugin


def input_digests(scenario: Scenario) -> dict[str, str]:
    """The SHA-256 of each file that the scenario names, by its key and place in a list."""
    digests = {}
    for name, section, key in keys_in_sections(as_document(scenario)):
        value = section[key]
        if isinstance(value, Captured):
            continue  # its name has its digest
        if isinstance(value, str) and (plugin := split_plugin(value)):
            value = Path(plugin[0])
        given = value if isinstance(value, list) else [value]
        files = [file for one in given if isinstance(one, Path) for file in matching_files(one)]
        for place, path in enumerate(files):
            digests[f"{name}.{key}" + (f"[{place}]" if place else "")] = digest(split_part(path)[0])
    return digests
