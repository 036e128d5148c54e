"""Reading and writing adaptnet's own CSV and JSON files."""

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

# Without quotes, a cell that matches this could be mistaken for a comment, or make a reader guess
# the wrong separator. Before Python 3.13, the csv module would also let a carriage return end the
# row.
_NEEDS_QUOTES = re.compile(r"^\s*(#|%|//|```)|[\r\t;]")
# From version 3.1 on, pandas reads every float exactly, and warns if it is given this argument.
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
    """Read a table that ``write_csv`` wrote, and restore the original text of columns ``texts``."""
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
    """Return ``value`` as plain Python values, with None in place of NaN and infinity."""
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
    """Read a JSON file, and refuse it if its ``format_version`` is above ``newest``."""
    if not path.is_file():
        raise InputError(f"{path} does not exist, or is not a file. Check the path.")
    with reading(path, "adaptnet's JSON"):
        content = json.loads(path.read_bytes())
        check_version(path, content["format_version"], newest)
    return content


def check_version(path: Path, version: int, newest: int) -> None:
    if version > newest:
        raise InputError(
            f"{path} has format {version}, from a later adaptnet; upgrade adaptnet to read it"
        )
