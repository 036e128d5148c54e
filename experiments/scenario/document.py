"""A scenario as nested dictionaries: read from TOML, edited by key, and with paths resolved."""

import functools
import os
import tomllib
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from ...support.capture import Captured, capture
from ...support.errors import InputError
from ..inputs.tables.limits import MAX_NESTING
from ..inputs.tables.text import read_text
from .values import split_plugin

Document = dict[str, Any]

DATA_FOLDER = '"DATA/'  # A template's paths begin with this until the user names a folder.
_PLUGIN_KEYS = ("algorithm", "name"), ("algorithm", "strategy"), ("exchange", "codec")
# The user chooses the keys of these tables, such as node ids, so their case is kept.
_FREE_TABLES = (
    *("options", "where", "step_size", "ar", "input_variance", "noise_variance"),
    *("battery", "spreading_factor", "file_nodes"),
)


def is_file_key(key: str) -> bool:
    return key.endswith("file") or key == "positions"


@functools.cache
def presets() -> Mapping[str, str]:
    """Return the text of each preset and template, by name."""
    files = sorted((resources.files(__package__) / "presets").iterdir(), key=lambda f: f.name)
    return {file.name.removesuffix(".toml"): file.read_text("utf-8") for file in files}


def read_document(source: str | os.PathLike[str]) -> Document:
    """Read a TOML file, or a preset if no file has that name."""
    path, known = Path(source), presets()
    preset = None if path.is_file() else known.get(str(source).lower())
    if preset is None and not path.exists():
        raise InputError(f"{source} is neither a file nor a preset ({', '.join(known)})")
    if preset and DATA_FOLDER in preset:
        raise InputError(
            f"{source} needs your data: adaptnet init {source} --data FOLDER > my.toml"
        )
    try:
        document = tidy(tomllib.loads(preset or read_text(path)))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause = "nested too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"{source} is not valid TOML: {cause}") from None
    return anchored(document, Path.cwd() if preset else path.parent)


def tidy(value: Any, key: str = "", depth: int = 0) -> Any:
    """Put keys in lower case, and turn tuples and NumPy values into plain lists and numbers."""
    if depth > MAX_NESTING:
        raise InputError(f"{key} is nested more than {MAX_NESTING} deep")
    if isinstance(value, np.ndarray | np.generic) and not is_file_key(key):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [tidy(item, key, depth + 1) for item in value]
    if not isinstance(value, Mapping):
        return value
    if key in _FREE_TABLES:
        return {name: tidy(item, key, depth + 1) for name, item in value.items()}
    names = [str(name).strip().lower() for name in value]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} is given twice, in different case")
    return {n: tidy(item, n, depth + 1) for n, item in zip(names, value.values(), strict=True)}


def keys_in_sections(document: Document) -> Iterator[tuple[str, Document, str]]:
    """Yield the section's name, the section and the key, for each key that is in a section."""
    for name, section in document.items():
        if isinstance(section, dict):
            yield from ((name, section, key) for key in list(section))


def anchored(document: Document, folder: Path) -> Document:
    """Make every path absolute, taking relative ones from ``folder``. Capture any class."""

    def absolute(path: Any) -> Any:
        if isinstance(path, list):
            return [absolute(item) for item in path]
        if isinstance(path, str | os.PathLike):
            return (folder / Path(path).expanduser()).resolve()
        return path

    for name, section, key in keys_in_sections(document):
        if is_file_key(key):
            section[key] = absolute(section[key])
        elif (name, key) in _PLUGIN_KEYS and not isinstance(value := section[key], Captured):
            if isinstance(value, type):
                section[key] = capture(value)
            elif plugin := split_plugin(str(value)):
                section[key] = f"{absolute(plugin[0])}:{plugin[1]}"
    return document


def key_path(dotted: str) -> list[str]:
    """Split ``section.key`` into its parts, in lower case except for names that the user chose.

    >>> key_path("Algorithm.Step_Size.Mote.A"), key_path("exchange.options.Table.Size")
    (['algorithm', 'step_size', 'Mote.A'], ['exchange', 'options', 'Table', 'Size'])
    """
    name, dot, rest = dotted.strip().partition(".")
    name = name.lower()
    if dot and name in _FREE_TABLES:
        return [name, *(rest.split(".") if name == "options" else [rest])]  # An id may have dots.
    return [name, *key_path(rest)] if dot else [name]


def edited(document: Document, changes: Mapping[str, Any]) -> Document:
    """Return a copy with each ``section.key`` changed. None puts a key back to its default."""
    document = dict(document)
    for dotted, value in changes.items():
        *sections, key = key_path(dotted)
        table = document
        for name in sections:
            if not isinstance(table.get(name, {}), dict):
                raise InputError(f"cannot set {dotted}: {name} is not a section")
            table[name] = dict(table.get(name, {}))
            table = table[name]
        table[key] = value
        if value is None:
            del table[key]
    return document


def parse_value(text: str) -> Any:
    """Read a value from the command line as TOML, or else as text. An empty value is None."""
    if not text.strip():
        return None
    if text.strip().lower() in ("true", "false"):
        text = text.lower()
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        pass
    try:
        return float(text)  # TOML does not allow a number such as .5.
    except ValueError:
        return text.strip()


def parse_values(text: str) -> list[Any]:
    """Read values that commas separate. Commas inside brackets or quotes belong to a value."""
    whole = parse_value(f"[{text}]")
    parts = (parse_value(part) for part in text.split(",") if part.strip())
    return whole if isinstance(whole, list) else list(parts)
