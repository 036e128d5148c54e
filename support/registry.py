"""Registries: named entries, each of which says what keys it can be set with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Entry = TypeVar("Entry")
OTHERS = "others"


@dataclass(frozen=True)
class Key:
    """A scenario key that belongs to the algorithms, protocols or codecs that list it.

    Its ``type`` is ``int``, ``float``, or ``Path`` for a matrix from a file. The name of a
    ``Path`` key must end in ``_file``. If the default is ``"auto"``, users may also write that
    word, and the entry decides what it means. With ``by_entry``, the key also takes a table of
    values by the entries' names, in which ``others`` stands for the rest. ``meaning`` is the
    key's text in the reference.
    """

    name: str
    type: type
    default: Any = None
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    by_entry: bool = False
    meaning: str = ""

    def value_for(self, entry: str, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return given.get(entry, given.get(OTHERS, self.default))


def entries_among(names: Mapping[str, Any], kind: type[Entry]) -> dict[str, Entry]:
    """Return the entries of this kind among a module's globals, in order and by their names."""
    return _by_name(value for value in names.values() if isinstance(value, kind))


def keys_of(entries: Iterable[Any]) -> list[Key]:
    """Return each key of these entries once."""
    return list(_by_name(key for entry in entries for key in entry.keys).values())


def _by_name(things: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for thing in things:
        if found.setdefault(thing.name, thing) != thing:
            raise ValueError(f"{thing.name!r} is defined twice, in different ways")
    return found
