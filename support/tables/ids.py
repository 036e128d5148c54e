"""Node ids, spelled the same way whichever program wrote them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

from ..errors import InputError, some
from .cells import to_number
from .limits import MAX_NODES, check_limit

NODE_COLUMNS = (
    *("node", "nodeid", "mote", "moteid", "sensor", "sensorid"),
    *("station", "stationid", "device", "deviceid", "id"),
)
"""Names of a column of node ids, the most telling first."""

_FLOAT = re.compile(r"-?(0|[1-9]\d{0,14})[.,]\d+([eE][-+]\d\d)?")


def clean_ids(written: Iterable[object]) -> list[str]:
    """Ids as written, except that whole numbers lose the point that a spreadsheet gave them.

    >>> clean_ids(["007", "3.0", " gate "])
    ['007', '3', 'gate']
    >>> clean_ids(["1.0", "1.1"])  # here the point is part of the name
    ['1.0', '1.1']
    """
    ids = [unicodedata.normalize("NFC", " ".join(str(name).split())) for name in written]
    floats = {name: to_number(name) for name in set(ids) if _FLOAT.fullmatch(name)}
    if not all(value.is_integer() for value in floats.values()):
        return ids
    return [str(int(floats[name])) if name in floats else name for name in ids]


def numbered_ids(source: object, count: int) -> list[str]:
    """The ids "0" to "N−1" of nodes that ``source`` does not name."""
    check_limit(source, count, MAX_NODES, "nodes")
    return [str(number) for number in range(count)]


def distinct_ids(source: object, ids: Iterable[str]) -> list[str]:
    """Each of ``ids`` once, in the order of first mention."""
    distinct = list(dict.fromkeys(ids))
    check_limit(source, len(distinct), MAX_NODES, "nodes")
    return distinct


def check_unique(source: object, ids: Sequence[str]) -> None:
    """Refuse a list of nodes that names one twice."""
    if len(distinct_ids(source, ids)) < len(ids):
        repeated = some(repr(name) for name, count in Counter(ids).items() if count > 1)
        raise InputError(f"{source}: node {repeated} is named twice. Give each node its own id.")
