"""Writing the report of one run, with its references."""

from pathlib import Path

from ...support.storage import write_file
from ..report.page.pages import run_page
from ..report.reference import References
from ..report.run import ReportedRun
from .references import find_references, wanted_references


def write_report(
    path: Path, title: str, run: ReportedRun, has_just_run: bool, progress: bool | None
) -> None:
    """After Ctrl-C the page is still written, with the references that were ready."""
    references: References = dict.fromkeys(wanted_references(run), "it was interrupted")
    try:
        for name, found in find_references(run, has_just_run, progress):
            references[name] = found
    finally:
        write_file(path, run_page(title, run, references))
