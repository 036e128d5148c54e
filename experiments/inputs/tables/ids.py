"""Normalisation of node ids, so that they match whichever program wrote them."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from ....network.graph import MAX_NODES
from ....support.errors import InputError, some, warn
from .cells import column_key, to_number
from .limits import check_limit

NODE_COLUMNS = (
    *("node", "nodeid", "mote", "moteid", "sensor", "sensorid"),
    *("station", "stationid", "device", "deviceid", "id"),
)
"""The usual names of a column of node ids, the most specific first."""

_FLOAT = re.compile(r"-?(0|[1-9]\d{0,14})[.,]\d+([eE][-+]\d\d)?")


class UnknownIds(InputError):
    """A file uses ``ids`` that are not node ids. Another column of the positions may hold them."""

    def __init__(self, message: str, ids: Collection[str] = ()) -> None:
        super().__init__(message)
        self.ids = ids


@dataclass
class IdColumn:
    """The setting ``network.id_column``, which applies to each network file with that column."""

    name: str | None = None
    was_found: bool = False
    choices: list[str] = field(default_factory=list)

    def place_among(self, columns: Sequence[str]) -> int | None:
        """Return the id column's index among one file's columns or attributes, or None."""
        self.choices += filter(None, columns)
        keys = list(map(column_key, columns))
        if self.name is None or column_key(self.name) not in keys:
            return None
        self.was_found = True
        return keys.index(column_key(self.name))

    def check_found(self) -> None:
        if self.name is not None and not self.was_found:
            raise InputError(
                f"network.id_column: no file of the network has a column {self.name!r}; "
                f"they have {some(dict.fromkeys(self.choices), 12) or 'none'}."
            )


def clean_ids(written: Iterable[object]) -> list[str]:
    """Return the ids as written, but without the ".0" that a spreadsheet adds to whole numbers.

    >>> clean_ids(["007", "3.0", " gate "])
    ['007', '3', 'gate']
    >>> clean_ids(["1.0", "1.1"])  # here the point is part of the name
    ['1.0', '1.1']
    """
    texts = list(map(str, written))
    ids = {text: unicodedata.normalize("NFC", " ".join(text.split())) for text in set(texts)}
    floats = {text: to_number(name) for text, name in ids.items() if _FLOAT.fullmatch(name)}
    if all(value.is_integer() for value in floats.values()):
        ids |= {text: str(int(value)) for text, value in floats.items()}
    return list(map(ids.__getitem__, texts))


def numbered_ids(source: object, count: int) -> list[str]:
    """Return the ids "0" to "N−1", for a ``source`` that does not name its nodes."""
    check_limit(source, count, MAX_NODES, "nodes")
    return [str(number) for number in range(count)]


def distinct_ids(source: object, ids: Iterable[str]) -> list[str]:
    """Return the distinct ``ids``, in order of first appearance."""
    distinct = list(dict.fromkeys(ids))
    check_limit(source, len(distinct), MAX_NODES, "nodes")
    return distinct


def check_unique(source: object, ids: Sequence[str]) -> None:
    """Refuse a list of ids that contains a node twice."""
    if len(distinct_ids(source, ids)) < len(ids):
        repeated = some(repr(name) for name, count in Counter(ids).items() if count > 1)
        raise InputError(f"{source}: node {repeated} is named twice. Give each node its own id.")


def warn_of_case(source: object, ids: Iterable[str]) -> None:
    """Warn about ids that differ only in case, because they almost certainly mean the same node."""
    spellings = defaultdict(list)
    for name in dict.fromkeys(ids):
        spellings[name.casefold()].append(name)
    if twins := [" and ".join(names) for names in spellings.values() if len(names) > 1]:
        warn(f"{source}: ids that differ only in case are separate nodes: {some(twins)}.")


def spelled_like(source: object, ids: Sequence[str], nodes: Iterable[str]) -> list[str]:
    """Return ``ids``, with each id that differs from a node's only in case spelt as the node's."""
    nodes = set(nodes)
    unnamed, strangers = nodes.difference(ids), [name for name in ids if name not in nodes]
    counts = Counter(name.casefold() for name in (*unnamed, *strangers))
    node_of = {node.casefold(): node for node in unnamed if counts[node.casefold()] == 2}
    changed = {name: node_of[name.casefold()] for name in strangers if name.casefold() in node_of}
    if changed:
        pairs = some(f"{name} as {node}" for name, node in changed.items())
        warn(f"{source}: some ids differ from the network's only in case. Reading {pairs}.")
    return [changed.get(name, name) for name in ids]
