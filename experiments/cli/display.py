"""Text and tables for the terminal.

Names from a user's files are printed literally, so they cannot act as markup or control codes.
"""

import contextlib
import math
import shutil
import sys
import textwrap
from collections.abc import Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from ...support.errors import printable

if TYPE_CHECKING:
    import pandas as pd

_NARROWEST = 30  # Prose is not wrapped to fewer columns than this.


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
