"""What the reader of times is given, and what it gives back."""

from typing import Any, Literal, NamedTuple

import numpy as np

from .....support.errors import InputError
from ..table import Table


class BrokenTimes(InputError):
    """The times in some ``rows`` cannot be read."""

    def __init__(self, message: str, rows: Any = None) -> None:
        super().__init__(message)
        self.rows = rows


class TimeSource(NamedTuple):
    """Where a table has its times, and what the user says of them."""

    table: Table
    columns: list[int]
    form: str | None
    section: str
    """Of the scenario, in which ``form`` is the key ``time_format``."""

    @property
    def key(self) -> str:
        return f"{self.section}.time_format"

    def refuse(self, wrong: np.ndarray, column: int, what: str) -> None:
        """Refuse the first of the cells that are not ``what`` they should be."""
        skip = ", or to skip such rows, signals.skip_broken_rows" * (self.section == "signals")
        try:
            self.table.refuse(wrong, column, f"is not {what}. Set {self.key}{skip}.")
        except InputError as error:
            raise BrokenTimes(str(error), wrong) from None


class Times(NamedTuple):
    seconds: np.ndarray
    kind: Literal["dates", "clock", "seconds", "counts"]
