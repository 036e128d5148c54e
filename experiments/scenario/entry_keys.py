"""The keys that algorithms and codecs declare for themselves, as fields of a section."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, create_model

from ...support.registry import OTHERS, Key, keys_of
from .values import Auto, Source, Whole, one_of

SectionClass = TypeVar("SectionClass", bound=type[BaseModel])


def with_keys_of(entries: Collection[Any]) -> Callable[[SectionClass], SectionClass]:
    """Add the keys of all these entries to a section, whichever of them a scenario chooses."""

    def decorate(section: Any) -> Any:
        names = [entry.name for entry in entries]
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
