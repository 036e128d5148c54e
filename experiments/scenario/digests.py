"""Digests of the files that a scenario names, which show whether one was edited."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from ...support.capture import Captured
from ..inputs.files import InputFiles
from .document import keys_in_sections
from .scenario import Scenario, as_document
from .values import split_plugin


def named_files(scenario: Scenario) -> Iterator[tuple[str, list[Path]]]:
    """Yield each ``section.key`` that names files, with their paths or globs."""
    for name, section, key in keys_in_sections(as_document(scenario)):
        value = section[key]
        if isinstance(value, Captured):
            continue  # The name of a captured class already contains its digest.
        if isinstance(value, str) and (plugin := split_plugin(value)):
            value = Path(plugin[0])
        given = value if isinstance(value, list) else [value]
        if paths := [one for one in given if isinstance(one, Path)]:
            yield f"{name}.{key}", paths


def input_digests(scenario: Scenario, files: InputFiles) -> dict[str, str]:
    """Return the SHA-256 of each file that the scenario names, by its key and place in a list."""
    return {
        key + (f"[{place}]" if place else ""): digest
        for key, paths in named_files(scenario)
        for place, digest in enumerate(each for path in paths for each in files.digests(path))
    }


def changed_keys(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """Return the keys whose files differ between two sets of digests."""
    names = (name for name in {**before, **now} if before.get(name) != now.get(name))
    return list(dict.fromkeys(name.partition("[")[0] for name in names))
