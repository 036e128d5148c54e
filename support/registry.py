"""Registries: named entries, each of which says what keys it can be set with."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

Entry = TypeVar("Entry")
OTHERS = "others"


@dataclass(frozen=True)
class Key:
    """A key of a scenario that belongs to the entries that list it.

    Its ``type`` is ``int``, ``float``, or ``Path`` for a matrix from a file, whose name must end
    in ``_file``. A default of ``"auto"`` also allows that word, for the entry to interpret.
    A key ``by_entry`` also takes a table of values by the entries' names, and for ``others``.
    """

    name: str
    type: type
    default: Any = None
    least: float | None = None
    above: float | None = None
    most: float | None = None
    below: float | None = None
    by_entry: bool = False

    def value_for(self, entry: str, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return given.get(entry, given.get(OTHERS, self.default))


def entries_among(names: Mapping[str, Any], kind: type[Entry]) -> dict[str, Entry]:
    """The values of this kind among a module's global names, in order, each by its own name."""
    return _by_name(value for value in names.values() if isinstance(value, kind))


def keys_of(entries: Iterable[Any]) -> list[Key]:
    """Each key of these entries, once."""
    return list(_by_name(key for entry in entries for key in entry.keys).values())


def _by_name(things: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for thing in things:
        if found.setdefault(thing.name, thing) != thing:
            raise ValueError(f"{thing.name!r} is defined twice, in different ways")
    return found
