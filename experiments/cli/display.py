"""Text and tables for the terminal.

Names from a user's files are printed literally, so they cannot act as markup or control codes.
"""

import contextlib
import math
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from ...support.errors import printable

if TYPE_CHECKING:
    import pandas as pd

_NARROWEST = 20  # Text is not wrapped to fewer characters a line than this.


def show_pairs(
    pairs: Mapping[str, object], has_lines: Collection[str] = (), is_prose: Collection[str] = ()
) -> None:
    """Print names and their values in two columns.

    A value keeps its line breaks only if its name is in ``has_lines``. If its name is in
    ``is_prose``, the value is wrapped to the width of the terminal, where there is a terminal.
    """
    width = max(len(printable(name)) for name in pairs)
    room = max(shutil.get_terminal_size().columns - width - 2, _NARROWEST)
    for name, value in pairs.items():
        lines = str(value).split("\n") if name in has_lines else [printable(value)]
        if name in is_prose and sys.stdout.isatty():
            lines = textwrap.wrap(lines[0], room, break_long_words=False, break_on_hyphens=False)
        for number, line in enumerate(lines):
            print(f"{printable(name) * (not number):<{width}}  {printable(line)}")


def complain(message: str) -> None:
    """Write to standard error."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


@contextlib.contextmanager
def saying_how_to_go_on(how: str = "") -> Iterator[None]:
    """If the study in this block is interrupted, tell the user how to continue it."""
    try:
        yield
    except KeyboardInterrupt:
        complain(f"to go on from the finished runs, give the same command again{how}")
        raise


def show_table(frame: "pd.DataFrame") -> None:
    """Print a table. One that is too wide is printed in parts, so that no number is broken.

    Each part repeats the first column.
    """
    from rich import box
    from rich.console import Console
    from rich.table import Table

    console = Console(markup=False, emoji=False, width=None if sys.stdout.isatty() else 160)
    first, *others = (_column(name, values) for name, values in frame.items())
    parts = [[first]]
    for column in others:
        if len(parts[-1]) > 1 and _least_width([*parts[-1], column]) > console.width:
            parts.append([first])
        parts[-1].append(column)
    for part in parts:
        table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
        spare = max(console.width - _least_width(part), 0)
        for column in part:
            spare -= (extra := min(spare, column.most - column.least))
            side: Any = "right" if column.is_number else "left"
            table.add_column(
                column.heading, justify=side, overflow="fold", width=column.least + extra
            )
        for row in zip(*(column.cells for column in part), strict=True):
            table.add_row(*row)
        console.print(table)


class _Column(NamedTuple):
    heading: str
    cells: list[str]
    is_number: bool
    least: int  # At this width, the heading and long text wrap between words.
    most: int  # At this width, nothing wraps.


def _column(name: object, values: "pd.Series") -> _Column:
    from rich.cells import cell_len

    heading, cells = printable(name).replace("_", " "), [_cell(value) for value in values]
    widest = max(map(cell_len, cells), default=0)
    least = max([min(widest, _NARROWEST), *map(cell_len, heading.split())])
    return _Column(
        heading, cells, values.dtype.kind in "fiu", least, max(widest, cell_len(heading))
    )


def _least_width(columns: list[_Column]) -> int:
    """Return the width of a table of these columns, which stand three spaces apart."""
    return sum(column.least + 3 for column in columns) - 1


def _cell(value: Any) -> str:
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return "–"
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{round(value, 9) + 0.0:.4g}"
    return printable(value)
