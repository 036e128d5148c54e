"""Showing progress: live in a terminal, as a few lines in a log, or under a notebook's cell."""

import contextlib
import sys
import time
from collections.abc import Iterator, Sequence

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table
from rich.text import Text

from .errors import printable
from .notebook import in_notebook
from .units import format_seconds

_REDRAW_SECONDS = 0.2
# A log gets a line after each quarter of the work, if at least _PLAIN_SECONDS have passed since the
# last line.
_PLAIN_PARTS, _PLAIN_SECONDS = 4, 2.0


class Progress:
    """A progress display, which is called with the amount done. This base class shows nothing."""

    is_shown = False

    def __init__(self, total: int | None = None, unit: str = "") -> None:
        self._main, self._began = (total, unit), time.monotonic()
        self._words, self._done, self._total = "Starting", 0, total
        self._note = ""
        self._rows: Sequence[Sequence[str]] = ()

    def __call__(self, done: int, note: str = "", rows: Sequence[Sequence[str]] = ()) -> None:
        """Show that ``done`` units of the work are complete.

        The ``note`` is shown beside the count. ``rows`` is a table whose first row is the heading,
        and it is shown only in a terminal.
        """
        self._note, self._rows = note, rows
        self.count(done, *self._main)

    def count(self, done: int, total: int | None, unit: str) -> None:
        """Show a count of something other than the main work."""
        self._words = f"{done:,} of {total:,} {unit}" if total else f"{done:,} {unit}"
        self._done, self._total = done, total
        self._show(is_count=True)

    def stage(self, words: str) -> None:
        """Name a part of the work that cannot be counted.

        The elapsed time is shown after ``words``, unless they end in a full stop.
        """
        self._words, self._done, self._total = words, 0, None
        self._show(is_count=False)

    def _show(self, is_count: bool) -> None:
        pass

    @property
    def _seconds(self) -> float:
        return time.monotonic() - self._began

    def _line(self) -> str:
        if self._words.endswith("."):
            return self._words
        return f"{self._words}, {format_seconds(round(self._seconds))}"


@contextlib.contextmanager
def progress_bar(total: int | None, show: bool | None, unit: str = "rounds") -> Iterator[Progress]:
    """Yield a progress display that writes to standard error, or to a notebook's cell.

    If ``show`` is None, progress is shown only in a notebook.
    """
    if show is not False and in_notebook():
        with contextlib.closing(_InACell(total, unit)) as in_a_cell:
            yield in_a_cell
    elif not show:
        yield Progress()
    elif (console := Console(stderr=True)).is_interactive:
        shown = _InATerminal(total, unit)
        with Live(shown, console=console, refresh_per_second=5, redirect_stdout=False):
            yield shown
            shown.end()
    else:
        yield _PlainLines(total, unit)


class _InATerminal(Progress):
    is_shown = True

    def __init__(self, total: int | None, unit: str) -> None:
        super().__init__(total, unit)
        self._spinner, self._has_ended = Spinner("line"), False

    def end(self) -> None:
        """Remove the bar, and leave only the last note and table on the screen."""
        self._has_ended = True

    def __rich__(self) -> RenderableType:
        parts: list[RenderableType] = []
        if not self._has_ended:
            top = Table.grid(padding=(0, 1))
            bar = ProgressBar(self._total or None, self._done, width=20)
            top.add_row(self._spinner, bar, Text(self._line()))
            parts.append(top)
        if self._note:
            parts.append(Text(self._note, style="bold"))
        if rows := self._rows:
            table = Table(box=None, pad_edge=False, header_style="dim")
            for place, heading in enumerate(rows[0]):
                table.add_column(heading, justify="right" if place else "left", no_wrap=True)
            for row in rows[1:]:
                table.add_row(*(Text(printable(cell)) for cell in row))
            parts += [table, ""]
        return Group(*parts)


class _PlainLines(Progress):
    is_shown = True
    _printed_at, _printed_part = 0.0, 0

    def _show(self, is_count: bool) -> None:
        waited = self._seconds - self._printed_at
        part = _PLAIN_PARTS * self._done // self._total if self._total else 0
        if part == _PLAIN_PARTS or not is_count:
            is_due, part = True, 0
        elif self._total:
            is_due = part > self._printed_part and waited >= _PLAIN_SECONDS
        else:  # The total is unknown, so a line is printed each time the elapsed time has doubled.
            is_due = waited >= max(self._printed_at, _PLAIN_SECONDS)
        if is_due:
            note = f": {self._note}" if self._note and is_count else ""
            print(self._line() + note, file=sys.stderr, flush=True)
            self._printed_at, self._printed_part = self._seconds, part


class _InACell(Progress):
    """A progress bar under a notebook's cell, which disappears when the work ends.

    The bar is plain HTML, because Rich's bar would need ipywidgets.
    """

    is_shown = True

    def __init__(self, total: int | None, unit: str) -> None:
        from IPython.display import display

        super().__init__(total, unit)
        self._drawn_at = -_REDRAW_SECONDS
        self._handle = display(self._content(), raw=True, display_id=True)

    def close(self) -> None:
        self._handle.update({"text/html": "", "text/plain": ""}, raw=True)

    def _show(self, is_count: bool) -> None:
        if not is_count or self._seconds >= self._drawn_at + _REDRAW_SECONDS:
            self._drawn_at = self._seconds
            self._handle.update(self._content(), raw=True)

    def _content(self) -> dict[str, str]:
        words = self._line() + f": {self._note}" * bool(self._note)
        attributes = f'value="{self._done}" max="{self._total}"' if self._total else ""
        return {"text/html": f"<progress {attributes}></progress> {words}", "text/plain": words}
