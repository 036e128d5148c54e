"""Resolves the names in a scenario: nodes, keys of entries, models, and users' own classes."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from ...network.processor import Processor
from ...network.radio import Radio
from ...support.capture import Captured
from ...support.errors import InputError, some
from ...support.plugins import Plugin, parameters_of
from ...support.registry import OTHERS, Key
from ..inputs.files import InputFiles
from ..inputs.tables.ids import clean_ids
from ..inputs.tables.matrices import read_matrix
from ..inputs.tables.text import read_text
from ..scenario.scenario import as_document
from ..scenario.sections import AlgorithmSection
from ..scenario.values import Section, split_plugin

Model = TypeVar("Model", Radio, Processor)


def node_numbers(ids: list[str], names: Sequence[str], key: str) -> np.ndarray:
    numbers = {name: number for number, name in enumerate(ids)} if names else {}
    names = [name if name in numbers else clean_ids([name])[0] for name in names]
    if unknown := [name for name in names if name not in numbers]:
        raise InputError(f"{key}: there is no node {some(unknown)}; the nodes are {some(ids)}")
    return np.array([numbers[name] for name in names], np.int64)


def in_node_order(given: Any, ids: list[str], key: str) -> list[Any]:
    """Return the value of a key for each node, in node order.

    ``given`` is one value for all nodes, a list in node order, or a dictionary by id. In a
    dictionary, ``others`` stands for every node that is not named.
    """
    if not isinstance(given, list | dict):
        return [given] * len(ids)
    if isinstance(given, list):
        if len(given) != len(ids):
            raise InputError(f"{key} has {len(given)} values, but there are {len(ids)} nodes")
        return given
    named = {name: value for name, value in given.items() if name != OTHERS or name in ids}
    by_number = dict(zip(node_numbers(ids, list(named), key), named.values(), strict=True))
    missing = [id for number, id in enumerate(ids) if number not in by_number]
    if missing and len(named) == len(given):
        raise InputError(
            f"{key} has {len(given)} values, but there are {len(ids)} nodes; it lacks "
            f"node {some(missing)}. Name them, or give a value for {OTHERS}"
        )
    return [by_number.get(number, given.get(OTHERS)) for number in range(len(ids))]


def key_values(
    section: Section, entry: str, keys: Sequence[Key], files: InputFiles
) -> dict[str, Any]:
    """Return a section's values for the keys of an algorithm or a codec, with any files read."""
    values = {key.name: key.value_for(entry, getattr(section, key.name)) for key in keys}
    for key in keys:
        if key.type is Path and values[key.name] is not None:
            role = key.name.removesuffix("_file")
            values[key.name] = files.read(read_matrix, values[key.name], role=role)
    return values


def with_figures_of(section: Section, model: Model) -> Model:
    """Return a radio or processor model, with its figures overridden by those in the section."""
    given = as_document(section)
    names = [field.name for field in dataclasses.fields(model) if field.name in given]
    return dataclasses.replace(model, **{name: given[name] for name in names})


def load_plugin(name: str, options: dict[str, Any], files: InputFiles) -> Plugin | None:
    """Return the user's class that ``name`` points to, or None if it is a built-in name."""
    if not (parts := split_plugin(name)):
        return None
    if isinstance(name, Captured):
        return Plugin(*parts, name.source, options, is_from_memory=True)
    return Plugin(*parts, files.read(read_text, Path(parts[0])), options)


def load_algorithm_class(section: AlgorithmSection, name: str, files: InputFiles) -> Plugin | None:
    """Return the user's algorithm or protocol class that ``name`` points to, if any.

    The two classes share ``algorithm.options``, so each is spared the options that only the other
    one takes.
    """
    if (plugin := load_plugin(name, section.options, files)) is None:
        return None
    others = (load_plugin(other, {}, files) for other in section.own_classes if other != name)
    theirs = {key for other in others if other for key in parameters_of(other.load())}
    theirs -= set(parameters_of(plugin.load()))
    options = {key: value for key, value in section.options.items() if key not in theirs}
    return dataclasses.replace(plugin, options=options)
