"""Labelled results side by side."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ....support.errors import InputError
from ....support.formats import write_csv
from ....support.notebook import html_summary
from ....support.storage import write_file, writing_to
from ...report.learning_curves import learning_curves
from ...report.page.pages import comparison_page
from ...report.style import save_figure
from ...results.result import Result
from .cells import Cells, as_latex, as_text, cells
from .folder import FIGURES, FILES, read_runs, write_runs
from .matching import MATCHES
from .table import Matched, comparison_table, scored_times, unlike_signals

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_SHOWN = 40


class Comparison:
    """What ``compare`` gives. It can also be made of any results, by label."""

    results: dict[str, Result]

    def __init__(self, results: Mapping[str, Result]) -> None:
        is_filled = isinstance(results, Mapping) and len(results) > 0
        if not (is_filled and all(isinstance(result, Result) for result in results.values())):
            raise InputError("a Comparison takes results by label; to run scenarios, call compare")
        self.results = {str(label): result for label, result in results.items()}
        self._match: str | None = None
        self._matched: dict[str, Matched] = {}

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each label. ``docs/guides/comparing.md`` lists the columns."""
        return comparison_table(self.results, self._matched)

    def plot(
        self,
        measure: str | None = None,
        x: str = "sample",
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """The learning curves, one column wide; ``savefig`` writes them as PDF or SVG.

        The measure is ``"msd"``, ``"emse"`` or ``"mse"``, or with faults ``"sound_msd"`` or
        ``"sound_mse"``. The x axis is ``"sample"``, ``"round"``,
        ``"air_bytes"``, ``"message_bytes"`` or ``"energy_j"``. With ``theory``, each curve that
        the theory covers gets its prediction as a thin black line.
        """
        return learning_curves(self._marked(), measure, x, ax, theory)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """The table, or some of its columns, as a ``tabular`` with ``booktabs``' rules."""
        return as_latex(self._cells(self.table, columns))

    def save(
        self,
        folder: str | os.PathLike[str] = "results/comparison",
        *,
        force: bool = False,
        **figure: Any,
    ) -> Path:
        """Write the runs, the table, a report, and the figure that ``plot(**figure)`` draws."""
        with writing_to(folder := Path(folder), FILES, force):
            write_runs(folder, self.results, self._match, self._matched)
            write_csv(folder / "compare.csv", self.table.reset_index())
            write_file(folder / "table.tex", self.to_latex())
            write_file(folder / "report.html", page_of(self))
            drawn = self.plot(**figure)
            for name in FIGURES:
                save_figure(drawn, folder / name)
        return folder

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Read what ``save`` or ``adaptnet compare`` wrote."""
        return matched_comparison(*read_runs(Path(folder)))

    def _marked(self) -> dict[str, Result]:
        missed = {label for label, match in self._matched.items() if not match.matched}
        return {key + " (not matched)" * (key in missed): run for key, run in self.results.items()}

    def _cells(self, table: pd.DataFrame, columns: Sequence[str] | None = None) -> Cells:
        rows, notes = cells(table, columns)
        return Cells(rows, notes + self._notes())

    def _notes(self) -> list[str]:
        notes = [f"{words}." for words in unlike_signals(self.results)]
        notes += scored_times(self.results)
        if self._match:
            notes.append(
                f"Steps were chosen to match the {MATCHES[self._match]} of the first row. "
                "A step's margin holds for the convergence too."
            )
        return notes

    def _in_brief(self) -> Cells:
        rows, notes = self._cells(self.table.head(_MOST_SHOWN))
        more = len(self.table) - _MOST_SHOWN
        return Cells(rows, notes + [f"The table has {more:,} more rows."] * (more > 0))

    def __repr__(self) -> str:
        return as_text(self._in_brief())

    def _repr_html_(self) -> str:
        rows, notes = self._in_brief()
        return html_summary(type(self).__name__, rows=rows, notes=notes)


def page_of(comparison: Comparison) -> str:
    """Its report. The page's table gets the columns that only a comparison works out."""
    (headings, *rows), footnotes = cells(comparison.table, ["step_size", "samples_to_converge"])
    columns = {name: [row[place] for row in rows] for place, name in enumerate(headings) if place}
    runs, is_matched = comparison._marked(), comparison._match is not None
    return comparison_page(runs, comparison._notes(), columns, footnotes, is_matched)


def matched_comparison(
    results: Mapping[str, Result], match: str | None, matched: Mapping[str, Matched]
) -> Comparison:
    comparison = Comparison(results)
    comparison._match, comparison._matched = match, dict(matched)
    return comparison
