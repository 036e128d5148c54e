"""Records of whole numbers, which hold state of the whole network and start from zero.

Checkpoints keep the records as tables with named columns. Such a table has a single row for the
whole network, where other arrays have a row for each node or link.
"""

from typing import Any, TypeAlias

import numpy as np

from .allocator import Allocator, Portion

Record: TypeAlias = Any  # In a kernel, the fields of a record are its attributes.

# This portion has one row for the whole network.
WHOLE = Portion(np.zeros(1, np.int64), slice(None))


def make_records(
    allocator: Allocator, name: str | None, fields: tuple[str, ...], *shape: int
) -> np.ndarray:
    """Return an array of records with the shape trials × ``shape``."""
    table = allocator.by_portion(name, WHOLE, *shape, len(fields), dtype=np.int64, columns=fields)
    return as_records(table, fields)


def as_records(table: np.ndarray, fields: tuple[str, ...]) -> np.ndarray:
    """Return a view of a table of whole numbers whose last axis becomes a record's fields."""
    kind = np.dtype([(field, np.int64) for field in fields], align=True)
    return table.reshape(-1).view(kind).reshape(table.shape[:-1])
