"""``network.id_column``, which holds for each of the network's files that has such a column."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from ....support.errors import InputError, some
from ..tables.cells import column_key


@dataclass
class IdColumn:
    name: str | None = None
    was_found: bool = False
    choices: list[str] = field(default_factory=list)

    def place_among(self, columns: Sequence[str]) -> int | None:
        """Its place among the columns or attributes of one file, if it is set and is there."""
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
