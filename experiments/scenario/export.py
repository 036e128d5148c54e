"""A scenario as TOML, with any arrays, graphs and classes that it holds as files beside it."""

import hashlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from ...support.capture import Captured
from ...support.errors import InputError
from ...support.storage import write_file
from ..inputs.tables.text import read_bytes
from .document import Document, keys_in_sections
from .scenario import Scenario, as_document
from .values import is_graph, split_plugin

_OWN_FILE = re.compile(r"/inputs/[0-9a-f]{12}\.(npy|json|py)$")


def to_toml(scenario: Scenario, folder: Path | None = None) -> str:
    """Return the scenario as TOML. Data in memory is written to ``folder``, if one is given."""
    try:
        return tomli_w.dumps(with_file_names(as_document(scenario), folder))
    except TypeError as error:
        raise InputError(f"options must be numbers, text, lists or tables: {error}") from None


def with_file_names(document: Document, folder: Path | None = None) -> Document:
    """Replace each path by its text, and each array or graph by a file name from its digest."""

    def stored(value: Any) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], Path):
            return [str(path) for path in value]
        if isinstance(value, str) and (plugin := split_plugin(value)):
            if isinstance(value, Captured):
                return f"{kept(value.source.encode(), '.py')}:{plugin[1]}"
            return f"{stored(Path(plugin[0]))}:{plugin[1]}"
        if isinstance(value, np.ndarray) or is_graph(value):
            content, suffix = _graph_file(value) if is_graph(value) else _array_file(value)
        elif folder and isinstance(value, Path) and _OWN_FILE.search(value.as_posix()):
            # An input of another results folder is copied, so that this one stands alone.
            content, suffix = read_bytes(value), value.suffix
        else:
            return str(value) if isinstance(value, Path) else value
        return kept(content, suffix)

    def kept(content: bytes, suffix: str) -> str:
        name = f"inputs/{hashlib.sha256(content).hexdigest()[:12]}{suffix}"
        if folder is not None:
            write_file(folder / name, content)
        return name

    for _, section, key in keys_in_sections(document):
        section[key] = stored(section[key])
        if section[key] == {}:
            del section[key]
    return document


def without_folder(value: Any) -> Any:
    """Drop the folder from the path of a stored input, since its name already identifies it."""
    found = isinstance(value, str) and _OWN_FILE.search(value)
    return found[0].lstrip("/") if found else value


def _array_file(array: np.ndarray) -> tuple[bytes, str]:
    if array.dtype.hasobject:  # NPY can hold labels only as text of a fixed width.
        array = np.array([str(label) for label in array.flat]).reshape(array.shape)
    version = (3, 0) if array.dtype.names else None  # Version 3 allows any name for a column.
    np.lib.format.write_array(buffer := io.BytesIO(), array, version, allow_pickle=False)
    return buffer.getvalue(), ".npy"


def _graph_file(graph: Any) -> tuple[bytes, str]:
    from ..inputs.networks.in_memory import graph_file

    return graph_file(graph), ".json"
