"""CSV and JSON as adaptnet writes them."""

import csv
import json
import math
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .errors import InputError, reading
from .guards import guarded, unguarded
from .storage import write_file

# Left bare, a cell like this would pass for a comment or hide the separator. Before Python 3.13,
# the csv module would also let a carriage return end the row.
_NEEDS_QUOTES = re.compile(r"^\s*(#|%|//|```)|[\r\t;]")
# From 3.1 on pandas reads every float exactly, and no longer takes the argument without a warning.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def write_csv(path: Path, table: pd.DataFrame) -> None:
    """Write a table. Text that looks like a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return guarded(cell) if isinstance(cell, str) else cell

    texts = table.select_dtypes(exclude=["number", "bool"])
    safe = table.assign(**{name: texts[name].map(as_text) for name in texts})
    cells = {str(cell) for cell in [*table.columns, *texts.to_numpy().flat]}
    is_risky = any(map(_NEEDS_QUOTES.search, cells))
    quoting = csv.QUOTE_NONNUMERIC if is_risky else csv.QUOTE_MINIMAL
    safe = safe.rename(columns=as_text)
    write_file(path, safe.to_csv(index=False, lineterminator="\n", quoting=quoting))


def read_csv(path: Path, texts: Collection[str] = ()) -> pd.DataFrame:
    """Read back what ``write_csv`` wrote, with the columns ``texts`` as the text they were."""
    table = pd.read_csv(
        path,
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values="",
        **EXACT_FLOATS,
    )
    table = table if len(table) else table.astype({n: float for n in table if n not in texts})
    return table.assign(**{n: table[n].fillna("").map(unguarded) for n in texts if n in table})


def strict(value: Any) -> Any:
    """Plain Python values, with None for what is not finite."""
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, np.generic | np.ndarray):
        return strict(value.tolist())
    return None if isinstance(value, float) and not math.isfinite(value) else value


def write_json(path: Path, value: Any) -> None:
    write_file(path, json.dumps(strict(value), indent=2, ensure_ascii=False) + "\n")


def read_json(path: Path, newest: int) -> dict[str, Any]:
    """Read a file with a ``format_version`` of at most ``newest``."""
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is not a file. Check the path.")
    with reading(path, "adaptnet's JSON"):
        content = json.loads(path.read_bytes())
        check_version(path, content["format_version"], newest)
    return content


def check_version(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(f"{path} has format {version}, from a later adaptnet; upgrade this one")
