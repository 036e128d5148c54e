"""Keeping the finished runs of a comparison or tuning, so that it can go on after a stop."""

import contextlib
import re
import shutil
from collections.abc import Collection, Iterator
from pathlib import Path

from ...support.errors import InputError
from ...support.later import with_fields
from ...support.storage import writing_to
from ..execution.many_runs import StudyRunner
from ..inputs.files import InputFiles
from ..plan.plan import Plan
from ..results.folder import save_in_study
from ..results.result import Result
from .identity import identity

FOLDER = "finished_runs"
_LEAST_SECONDS = 1.0  # A run that is quicker than this is not worth saving.


class _FinishedRuns:
    def __init__(self, folder: Path, files: InputFiles) -> None:
        self._folder, self._files = folder, files

    def find(self, plan: Plan) -> Result | None:
        if not self._folder.exists():
            return None
        try:
            result = Result.load(self._folder / identity(plan.scenario, self._files))
        except InputError:  # The run is missing or incomplete.
            return None
        return with_fields(result, scenario=plan.scenario, input_digests=plan.input_digests)

    def add(self, result: Result) -> None:
        if result.summary["seconds"]["rounds"] >= _LEAST_SECONDS:
            save_in_study(self._folder / identity(result.scenario, self._files), result)

    def clear(self) -> None:
        for run in self._folder.glob("*"):
            if re.fullmatch("[0-9a-f]{16}", run.name):
                shutil.rmtree(run, ignore_errors=True)
        with contextlib.suppress(OSError):
            self._folder.rmdir()


@contextlib.contextmanager
def writing_study(
    folder: Path | None, names: Collection[str], force: bool, runner: StudyRunner
) -> Iterator[None]:
    """Lock the folder, if there is one, and keep the runner's finished runs in it.

    The kept runs are deleted if the block ends without an error.
    """
    if folder is None:
        yield
        return
    with writing_to(folder, names, force):
        runner.store = finished = _FinishedRuns(folder / FOLDER, runner.files)
        yield
        finished.clear()
