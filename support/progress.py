"""A progress bar: on standard error, or in a notebook under its cell."""

import contextlib
import time
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console

from .notebook import in_notebook

Report = Callable[[int], None]
_REDRAW_SECONDS = 0.2


def progress_bar(
    total: int | None, show: bool | None, unit: str = "rounds"
) -> contextlib.AbstractContextManager[Report]:
    """Give a function that takes how many of ``total`` are done. None shows only in a notebook."""
    if show is not False and in_notebook():
        return _in_a_cell(total, unit)
    return _in_a_terminal(total, unit) if show else contextlib.nullcontext(lambda _: None)


@contextlib.contextmanager
def _in_a_terminal(total: int | None, unit: str) -> Iterator[Report]:
    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(f"{unit} (starting)", total=total)
        yield lambda done: bar.update(task, completed=done, description=unit)


@contextlib.contextmanager
def _in_a_cell(total: int | None, unit: str) -> Iterator[Report]:
    """Plain HTML, since Rich's bar would need ipywidgets. It vanishes when the work ends."""
    from IPython.display import display

    def content(attributes: str, words: str) -> dict[str, str]:
        return {"text/html": f"<progress {attributes}></progress> {words}", "text/plain": words}

    shown = display(content("", "starting"), raw=True, display_id=True)
    began, drawn = time.monotonic(), -_REDRAW_SECONDS

    def report(done: int) -> None:
        nonlocal drawn
        if (elapsed := time.monotonic() - began) >= drawn + _REDRAW_SECONDS:
            drawn, attributes = elapsed, f'value="{done}" max="{total}"' if total else ""
            count = f"{done:,} of {total:,}" if total else f"{done:,}"
            shown.update(content(attributes, f"{count} {unit}, {elapsed:.0f} s"), raw=True)

    try:
        yield report
    finally:
        shown.update({"text/html": "", "text/plain": ""}, raw=True)
