"""State of the whole network as records of whole numbers, which all start from zero.

Checkpoints keep them as tables with named columns, each with one row for the whole network.
"""

from typing import Any, TypeAlias

import numpy as np

from .allocator import Allocator, Portion

Record: TypeAlias = Any  # in a kernel, its fields are attributes

WHOLE = Portion(np.zeros(1, np.int64), slice(None))  # one row for the whole network


def make_records(
    allocator: Allocator, name: str | None, fields: tuple[str, ...], *shape: int
) -> np.ndarray:
    """Trials × ``shape`` of records."""
    table = allocator.by_portion(name, WHOLE, *shape, len(fields), dtype=np.int64, columns=fields)
    return as_records(table, fields)


def as_records(table: np.ndarray, fields: tuple[str, ...]) -> np.ndarray:
    """A table of whole numbers, seen as records whose fields are its last axis."""
    kind = np.dtype([(field, np.int64) for field in fields], align=True)
    return table.reshape(-1).view(kind).reshape(table.shape[:-1])
