"""One report of saved folders: runs, sweeps and comparisons."""

from collections.abc import Sequence
from pathlib import Path

from ...support.errors import InputError, some
from ...support.storage import reserve_folder, write_file
from ..coordinator.runner import Runner
from ..engines.interface import EngineOptions
from ..report.page.pages import sweep_page
from ..results.references import write_report
from ..results.result import Result
from .comparison import folder as comparison_folder
from .comparison.comparison import Comparison, page_of
from .sweep import folder as sweep_folder
from .sweep.overview import sweep_notes


def write_report_of(folders: Sequence[Path], out: Path, force: bool) -> None:
    """A run gets its references. Sweeps lead with their front, and any mixture with its curves."""
    names = _names(folders)
    results: dict[str, Result] = {}
    alone: Comparison | None = None  # which knows what its runs were matched by
    for folder, name in names.items():
        prefix = f"{name}: " * (len(names) > 1)
        if _is_sweep(folder):
            points = sweep_folder.load_points(folder).values()
            labels = sweep_folder.labels([point.setting for point in points])
            results |= {prefix + key: p.result for key, p in zip(labels, points, strict=True)}
        elif (folder / comparison_folder.INDEX).exists():
            comparison = Comparison.load(folder)
            results |= {prefix + key: run for key, run in comparison.results.items()}
            alone = comparison if len(names) == 1 else None
        else:
            results[name] = Result.load(folder)
    if not results:
        raise InputError(f"{some(folders)} holds no finished run")
    reserve_folder(out.parent, [out.name], force)
    if all(map(_is_sweep, names)):
        write_file(out, sweep_page(results, sweep_notes(results)))
    elif alone or len(results) > 1:
        write_file(out, page_of(alone or Comparison(results)))
    else:
        ((name, result),) = results.items()
        with Runner(EngineOptions("local")) as runner, runner.deferring_signals():
            write_report(out, name, result, runner, plan=None, show=True)


def _is_sweep(folder: Path) -> bool:
    return (folder / sweep_folder.INDEX).exists()


def _names(folders: Sequence[Path]) -> dict[Path, str]:
    """Each folder's name, with only as many of its parents as tell it from the others."""
    whole = {folder.resolve(): folder for folder in folders}
    names = {}
    for path, folder in whole.items():
        depth = 1
        while sum(other.parts[-depth:] == path.parts[-depth:] for other in whole) > 1:
            depth += 1
        names[folder] = "/".join(path.parts[-depth:]).lstrip("/")
    return names
