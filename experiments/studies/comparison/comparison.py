"""``Comparison``: labelled results side by side, with their table and their figure."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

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
    """The results of several runs by label, with a table and a figure for a paper.

    ``compare`` returns a comparison, and you can also make one from results that you already have.
    Printing a comparison shows its table, with a note for each caveat.

    Parameters
    ----------
    results : dict of str to Result
        The results by label. There must be at least one.

    Attributes
    ----------
    results : dict of str to Result
        The results by label, in the order in which they were given.

    Raises
    ------
    InputError
        If ``results`` is empty, or holds anything other than results.

    See Also
    --------
    compare : Run scenarios on the same signals, and return their comparison.

    Examples
    --------
    >>> from adaptnet.experiments import Comparison, Scenario, run
    >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
    >>> alone = paper.replace({"exchange.every": 0})
    >>> comparison = Comparison({"Diffusion": run(paper, "local"), "Alone": run(alone, "local")})
    >>> (comparison.table["air_bytes"] > 0).to_dict()
    {'Diffusion': True, 'Alone': False}
    """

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
        """A pandas DataFrame with a row for each run, whose index is the labels.

        A figure that does not apply to a run is NaN. The columns are:

        ``algorithm``, ``strategy``
            The names of the algorithm and of its strategy of cooperation.
        ``step_size``, ``forgetting``
            The step size that was run, as a mean over the nodes, and MD-RLS's forgetting factor.
        ``own_step``
            Whether the algorithm sets its own step, so that ``step_size`` scales only the coupling.
        ``status``
            ``"complete"``, ``"diverged"`` or ``"interrupted"``.
        ``steady_msd_db``, ``steady_emse_db``, ``steady_mse_db``
            The steady-state mean-square deviation (MSD), excess mean-square error (EMSE) and
            mean-square error (MSE), in dB.
        ``steady_msd_margin_db``
            The upper half of the 95% interval of the steady MSD, in dB.
        ``steady_sound_msd_db``, ``steady_sound_msd_margin_db``, ``steady_sound_mse_db``
            The same figures for the nodes that have no fault. They are present only if a run has
            faults.
        ``settled``
            Whether the learning curve had levelled off when the run ended.
        ``intervals_hold``
            False if the margins cannot be trusted, because too few impulses were drawn or the noise
            is α-stable.
        ``samples_to_converge``
            The samples until the curve first comes within 3 dB of its own steady figure.
        ``air_bytes``, ``energy_j``
            The bytes on air and the joules of the whole network, as means over the trials.
        ``cost_is_lower_bound``
            Whether those costs are a lower bound, as they are for a fusion centre.
        ``computing_is_guessed``
            Whether the energy charges your class as a normalised update, because
            ``processor.operations`` is not set.
        ``matched``, ``step_margin``
            Whether a step size was found that matches the first run, and the uncertainty of that
            step as a share of it. They are present only after ``compare`` with ``match``.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, compare
        >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
        >>> quick = paper.replace({"algorithm.step_size": 0.1})
        >>> compare({"Small": paper, "Large": quick}).table["step_size"].to_dict()
        {'Small': 0.02, 'Large': 0.1}
        """
        return comparison_table(self.results, self._matched)

    def plot(
        self,
        measure: str | None = None,
        x: str = "sample",
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """Draw the learning curves, in a figure that is as wide as a journal's column.

        Parameters
        ----------
        measure : {"msd", "emse", "mse", "sound_msd", "sound_mse"}, optional
            The error to draw. The last two are those of the nodes that have no fault. The default
            is the MSD, or the MSE if a run has no true target. If a run has faults, the default
            leaves the faulty nodes out.
        x : {"sample", "round", "air_bytes", "message_bytes", "energy_j"}, default "sample"
            The quantity on the x axis. ``"bytes"`` is short for ``"air_bytes"``, and ``"energy"``
            for ``"energy_j"``.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw in, whose size and fonts are kept. By default a new figure is
            made.
        theory : bool, default False
            Whether to add the predicted curve of each run that the theory covers.

        Returns
        -------
        matplotlib.figure.Figure
            The figure, with at most 12 curves. Its ``savefig`` writes PDF, SVG or PNG.

        Raises
        ------
        InputError
            If the measure or the axis is unknown, or if a run does not have the measure.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, compare
        >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
        >>> comparison = compare({"Always": paper, "Rarely": paper.replace({"exchange.every": 8})})
        >>> figure = comparison.plot("emse", x="bytes")
        >>> figure.axes[0].get_ylabel()
        'EMSE (dB)'
        """
        return learning_curves(self._marked(), measure, x, ax, theory)

    def to_latex(self, columns: Sequence[str] | None = None) -> str:
        """Return the table as a LaTeX ``tabular``, which needs the package ``booktabs``.

        Parameters
        ----------
        columns : sequence of str, optional
            The columns of ``table`` to include. The default is those that printing the comparison
            shows, which take the width of a page. Two or three columns fit in a journal's column.

        Returns
        -------
        str
            The LaTeX source. Each caveat is a mark beside its figure, with a note below the table.

        Raises
        ------
        InputError
            If the table has no such column.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, compare
        >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
        >>> comparison = compare({"Always": paper, "Rarely": paper.replace({"exchange.every": 8})})
        >>> "Step size & MSD (dB)" in comparison.to_latex(["step_size", "steady_msd_db"])
        True
        """
        return as_latex(self._cells(self.table, columns))

    def save(
        self,
        folder: str | os.PathLike[str] = "results/comparison",
        *,
        force: bool = False,
        measure: str | None = None,
        x: str = "sample",
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> Path:
        """Write the runs, the table, the figure and a report to a folder.

        The folder gets ``compare.csv``, ``table.tex``, ``figure.pdf``, ``figure.svg``,
        ``figure.png``, ``report.html``, the index ``compare.json``, and a results folder for each
        label under ``runs/``.

        Parameters
        ----------
        folder : str or path-like, default "results/comparison"
            The folder to write.
        force : bool, default False
            Whether to overwrite an earlier comparison in the folder.
        measure : str, optional
            The error that the figure shows, as for ``plot``.
        x : str, default "sample"
            The quantity on the figure's x axis, as for ``plot``.
        ax : matplotlib.axes.Axes, optional
            Your own axes to draw in. The figure that holds them is then saved.
        theory : bool, default False
            Whether the figure also shows the theory's curves.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder already holds a comparison and ``force`` is false.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Scenario, compare
        >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
        >>> comparison = compare({"Always": paper, "Rarely": paper.replace({"exchange.every": 8})})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     (comparison.save(folder, x="bytes") / "figure.pdf").exists()
        True
        """
        with writing_to(folder := Path(folder), FILES, force):
            write_runs(folder, self.results, self._match, self._matched)
            write_csv(folder / "compare.csv", self.table.reset_index())
            write_file(folder / "table.tex", self.to_latex())
            write_file(folder / "report.html", page_of(self))
            drawn = self.plot(measure, x, ax=ax, theory=theory)
            for name in FIGURES:
                save_figure(drawn, folder / name)
        return folder

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Comparison":
        """Read a comparison that ``save``, ``compare`` or ``adaptnet compare`` wrote.

        Parameters
        ----------
        folder : str or path-like
            The comparison's folder. To open a saved sweep, call ``sweep`` again with its folder as
            ``out``.

        Returns
        -------
        Comparison
            The comparison, with all its results.

        Raises
        ------
        InputError
            If the folder holds no comparison, or if one of its files is damaged.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Comparison, Scenario, compare
        >>> paper = Scenario.load("paper-n7").replace({"samples": 400})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     saved = compare({"Paper": paper}, out=folder)
        ...     list(Comparison.load(folder).results)
        ['Paper']
        """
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
                "The ± of a step applies to the convergence too."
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
    """Return the HTML report, whose table also shows the step size and the convergence."""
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
