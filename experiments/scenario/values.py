"""The base class of a scenario's sections, and the kinds of value that their keys take."""

import math
import os
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    create_model,
)

from ...nodes.protocols.contract import Protocol
from ...support.registry import OTHERS, Key, keys_of
from ...support.units import parse_drift, parse_duration, parse_joules
from ..inputs.tables.frames import as_array
from ..inputs.tables.times.reader import check_format

SectionClass = TypeVar("SectionClass", bound=type[BaseModel])
MAINS = "mains"
_PLUGIN = re.compile(r"(?P<path>.+\.py):(?P<name>\w+)")


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def _at_most_one(self, *keys: str) -> None:
        if len(given := self._given(*keys)) > 1:
            raise ValueError(f"{' and '.join(given)} exclude each other; keep one")

    def _needs(self, key: str, *others: str) -> None:
        if self._given(key) and not self._given(*others):
            raise ValueError(f"{key} needs {' or '.join(others)}")


def with_keys_of(entries: Collection[Any]) -> Callable[[SectionClass], SectionClass]:
    """Add the keys of all these entries to a section, whichever of them a scenario chooses."""

    def decorate(section: Any) -> Any:
        names = [entry.name for entry in entries if not isinstance(entry, Protocol)]
        fields: Any = {key.name: (_annotation(key, names), key.default) for key in keys_of(entries)}
        if taken := fields.keys() & section.model_fields.keys():
            raise ValueError(f"{section.__name__} has a key {min(taken)} of its own")
        name, module = section.__name__, section.__module__
        return create_model(name, __base__=section, __module__=module, **fields)

    return decorate


def _annotation(key: Key, names: list[str]) -> Any:
    limits = Field(ge=key.least, gt=key.above, le=key.most, lt=key.below)
    kind: Any = {Path: Source, int: Annotated[Whole, limits], float: Annotated[float, limits]}[
        key.type
    ]
    if key.default == "auto":
        kind = kind | Auto
    if key.by_entry:
        kind = kind | dict[Annotated[str, one_of([*names, OTHERS])], kind]
    return kind | None if key.default is None else kind


def is_graph(value: Any) -> bool:
    return hasattr(value, "is_multigraph")  # This is networkx's own test, and needs no import.


def is_frame(value: Any) -> bool:
    """Return whether the value is a DataFrame or a Series, without importing pandas."""
    return hasattr(type(value), "iloc") and hasattr(value, "to_numpy")


def split_plugin(name: str) -> tuple[str, str] | None:
    """Return the file and the class of a name like ``mine.py:SignError``, or else None."""
    found = _PLUGIN.fullmatch(name)
    return (found["path"], found["name"]) if found else None


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _text_id(value: Any) -> Any:
    return str(_whole(value)) if type(value) in (int, float) else value


def _cell(value: Any) -> Any:
    return str(value).lower() if isinstance(value, bool) else _text_id(value)


def _marks(value: Any) -> Any:
    marks = value if isinstance(value, list) else [value]
    if value is False or all(type(mark) in (int, float, str) for mark in marks):
        return value if value is False else marks
    raise ValueError('should be a list of numbers and words, such as [-999, "mq"], or false')


def _spelling(value: Any) -> Any:
    return value.strip().lower().replace("_", "-") if isinstance(value, str) else value


def _kept(array: np.ndarray) -> np.ndarray:
    """Return a plain, read-only array, which later edits of the user's array do not change."""
    if np.ma.is_masked(array):
        if array.dtype.kind not in "biuf":
            raise ValueError("has masked entries that are not numbers; fill them in")
        array = np.ma.filled(array.astype(float), np.nan)
    array = owner = np.asarray(array)
    while not owner.flags.writeable and isinstance(owner.base, np.ndarray):
        owner = owner.base
    if owner.flags.writeable:
        array = array.copy()
        array.flags.writeable = False
    return array


def _source(value: Any) -> Any:
    if isinstance(value, str | os.PathLike):
        return Path(value)
    if isinstance(value, np.ndarray) and value.dtype.names and value.dtype.hasobject:
        import pandas as pd

        value = pd.DataFrame(value)  # An NPY file cannot hold the objects of to_records().
    if isinstance(value, np.ndarray):
        return _kept(value)
    if is_frame(value):
        array = as_array(value)
        array.flags.writeable = False
        return _kept(array)
    if isinstance(value, list) and any(map(is_frame, value)):
        raise ValueError(
            'should be one DataFrame; join these with pd.concat({"a": …}, names=["node"])'
        )
    raise ValueError("should be the path of a file, a pandas DataFrame or a NumPy array")


def _graph_source(value: Any) -> Any:
    if not is_graph(value):
        return _source(value)
    import networkx as nx

    return value if nx.is_frozen(value) else nx.freeze(value.copy())


def _sources(value: Any) -> Any:
    if isinstance(value, list) and all(isinstance(item, str | os.PathLike) for item in value):
        return [Path(item) for item in value]
    return _source(value)


def _battery(value: Any) -> Any:
    """Return the battery as joules or ``MAINS``, or as a table of these by id."""
    if isinstance(value, dict) and not any(isinstance(each, dict) for each in value.values()):
        return {_text_id(node): _battery(each) for node, each in value.items()}
    if _spelling(value) == MAINS:
        return MAINS
    joules = parse_joules(value) if isinstance(value, str) else value
    is_number = isinstance(joules, Real | Decimal) and not isinstance(joules, bool)
    if not (is_number and 0 < float(joules) < math.inf):
        raise ValueError(f'should be joules greater than 0, "{MAINS}", or a table of these by node')
    return float(joules)


def _period(value: Any) -> Any:
    if isinstance(value, str):
        parse_duration(value)
    elif type(value := _whole(value)) is not int or not 1 <= value <= 2**40:
        raise ValueError('should be a count of rounds from 1 on, or a time such as "10 min"')
    return value


def _time(value: Any) -> Any:
    if isinstance(value, str):
        parse_duration(value)
    elif type(value) not in (int, float) or not value > 0:
        raise ValueError('should be seconds above 0, or a time such as "2 h"')
    return value


def _drift(value: Any) -> str:
    parse_drift(value if isinstance(value, str) else "")
    return str(value)


def _ordered(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] > pair[1]:
        by_id = ", and values by node a table such as { a = 0.1, b = 0.4 }" * (len(pair) > 1)
        raise ValueError(f"a range should be [lowest, highest]{by_id}")
    return pair


@dataclass(frozen=True, eq=False)
class Choices:
    """A check that a value is one of some names, in any case, or perhaps a user's class."""

    names: Collection[str]
    or_plugin: bool

    def __call__(self, value: Any) -> str:
        if self.or_plugin and isinstance(value, str) and split_plugin(value):
            return value
        if isinstance(value, str) and _spelling(value) in self.names:
            return str(_spelling(value))
        has_method = any(hasattr(value, name) for name in ("update", "direction", "send", "encode"))
        if self.or_plugin and has_method and not isinstance(value, str | dict | set):
            raise ValueError("should be the class, not an instance; its arguments are options")
        plugin = ", a class, or 'file.py:Class'" * self.or_plugin
        raise ValueError(f"should be one of {', '.join(sorted(self.names))}{plugin}")


def one_of(names: Collection[str], or_plugin: bool = False) -> PlainValidator:
    return PlainValidator(Choices(names, or_plugin))


AnyCase = BeforeValidator(_spelling)
Auto = Annotated[Literal["auto"], AnyCase]
Whole = Annotated[int, Field(le=2**53), BeforeValidator(_whole)]
Count = Annotated[Whole, Field(ge=0)]
Size = Annotated[Whole, Field(ge=1)]
Seed = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)]
Amount = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
SpreadingFactor = Annotated[Whole, Field(ge=7, le=12)]
Battery = Annotated[Any, PlainValidator(_battery)]
Period = Annotated[Any, PlainValidator(_period)]
Time = Annotated[Any, PlainValidator(_time)]
Drift = Annotated[str, BeforeValidator(_drift)]
Probability = Annotated[float, Field(ge=0, le=1)]
Range = Annotated[list[Amount], AfterValidator(_ordered)]
Id = Annotated[str, BeforeValidator(_text_id)]
Cell = Annotated[str, BeforeValidator(_cell)]
Marks = Annotated[Any, PlainValidator(_marks)]
TimeFormat = Annotated[str, AfterValidator(check_format)]
Source = Annotated[Any, PlainValidator(_source)]
Sources = Annotated[Any, PlainValidator(_sources)]
GraphSource = Annotated[Any, PlainValidator(_graph_source)]
