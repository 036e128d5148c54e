"""A scenario's values in a few words, for summaries and labels."""

from pathlib import Path
from typing import Any

import numpy as np

from .document import Document
from .values import is_graph, split_plugin

_MOST_ITEMS = 4


def in_brief(value: Any) -> str:
    """Return a value as it might be typed, or only its name or size if it is long.

    >>> in_brief([0.1, 0.8]), in_brief(list(range(20))), in_brief("a/mine.py:Mine")
    ('[0.1, 0.8]', '[20 items]', 'Mine')
    """
    if isinstance(value, np.ndarray) and value.dtype.names:
        return f"a DataFrame of {len(value):,} × {len(value.dtype.names):,}"
    if isinstance(value, np.ndarray):
        return f"an array of {' × '.join(map(str, value.shape))}"
    if is_graph(value):
        return f"a graph of {len(value):,} nodes"
    if isinstance(value, list | dict):
        if len(value) > _MOST_ITEMS:
            return f"[{len(value):,} items]"
        if isinstance(value, dict):
            return f"{{{_assignments(value)}}}"
        return f"[{', '.join(map(in_brief, value))}]"
    if isinstance(value, str) and (plugin := split_plugin(value)):
        return plugin[1]
    return value.name if isinstance(value, Path) else str(value)


def by_section(document: Document) -> dict[str, str]:
    """Return a line for the top-level keys, and then a line for each section."""
    sections = {name: keys for name, keys in document.items() if isinstance(keys, dict)}
    loose = {key: value for key, value in document.items() if key not in sections}
    return {name: _assignments(keys) for name, keys in ({"run": loose} | sections).items() if keys}


def _assignments(keys: Document) -> str:
    return ", ".join(f"{key}={in_brief(value)}" for key, value in keys.items())
