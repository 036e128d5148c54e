"""A progress bar on standard error."""

import contextlib
from collections.abc import Callable, Iterator

from rich import progress
from rich.console import Console


@contextlib.contextmanager
def progress_bar(
    total: int | None, show: bool, unit: str = "rounds"
) -> Iterator[Callable[[int], None]]:
    """Give a function that takes how many of ``total`` are done."""
    if not show:
        yield lambda _: None
        return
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
