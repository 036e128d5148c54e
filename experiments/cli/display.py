"""Tables for the terminal. Users' names are shown as they are, never as markup or commands."""

import contextlib
import math
import sys
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...support.errors import printable

if TYPE_CHECKING:
    import pandas as pd


def show_pairs(pairs: Mapping[str, object], has_lines: Collection[str] = ()) -> None:
    """Only the values of the names in ``has_lines`` may take several lines."""
    width = max(len(printable(name)) for name in pairs)
    for name, value in pairs.items():
        for number, line in enumerate(str(value).split("\n") if name in has_lines else [value]):
            print(f"{printable(name) * (not number):<{width}}  {printable(line)}")


def complain(message: str) -> None:
    """Write to standard error."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


@contextlib.contextmanager
def saying_how_to_go_on(how: str = "") -> Iterator[None]:
    """Around a study, which keeps its finished runs when it is stopped."""
    try:
        yield
    except KeyboardInterrupt:
        complain(f"to go on from the finished runs, give the same command again{how}")
        raise


def show_table(frame: "pd.DataFrame") -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for name, column in frame.items():
        is_number = column.dtype.kind in "fiu"
        heading = printable(name).replace("_", " ")
        table.add_column(heading, justify="right" if is_number else "left", overflow="fold")
    for row in frame.itertuples(index=False):
        table.add_row(*map(_cell, row))
    Console(markup=False, emoji=False, width=None if sys.stdout.isatty() else 160).print(table)


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"
    return printable(value)
