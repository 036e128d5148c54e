"""The keys that algorithms and codecs declare for themselves, as fields of a section."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, Field, create_model

from ...support.registry import Key, keys_of
from .values import Auto, Source, Whole

SectionClass = TypeVar("SectionClass", bound=type[BaseModel])


def with_keys_of(entries: Iterable[Any]) -> Callable[[SectionClass], SectionClass]:
    """Add the keys of all these entries to a section, whichever of them a scenario chooses."""

    def decorate(section: Any) -> Any:
        fields: Any = {key.name: (_annotation(key), key.default) for key in keys_of(entries)}
        if taken := fields.keys() & section.model_fields.keys():
            raise ValueError(f"{section.__name__} has a key {min(taken)} of its own")
        name, module = section.__name__, section.__module__
        return create_model(name, __base__=section, __module__=module, **fields)

    return decorate


def _annotation(key: Key) -> Any:
    limits = Field(ge=key.least, gt=key.above, le=key.most, lt=key.below)
    kind: Any = {Path: Source, int: Annotated[Whole, limits], float: Annotated[float, limits]}[
        key.type
    ]
    if key.default == "auto":
        return kind | Auto
    return kind | None if key.default is None else kind
