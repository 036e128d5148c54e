"""The result of a run, in memory and as a folder."""

import os
import threading
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...support.errors import InputError
from ...support.notebook import html_summary
from ..coordinator.coordinator import Snapshot
from ..coordinator.runner import Runner
from ..engines.interface import EngineOptions
from ..plan.plan import Plan
from ..report.headlines import headlines
from ..report.run import ReportedRun, algorithm_label, has_faults
from ..report.settling import settled
from .drawn_curves import REFERENCES_FILE, write_or_remove
from .folder import read_folder, start_folder, write_data, writing_run
from .references import write_report
from .tabulate import tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_drawing = threading.Lock()  # Matplotlib shares its fonts and parsers between figures.


@dataclass(frozen=True, repr=False, eq=False)
class Result(ReportedRun):
    """What a run measured: a summary, learning curves, tables by node and link, and the weights.

    ``run``, ``resume``, ``Simulation.result`` and ``Result.load`` return a result, so there is no
    need to construct one. The manual's page on results lists every key and column.

    Attributes
    ----------
    scenario : Scenario
        The scenario that was run.
    summary : dict
        The figures of the whole run, such as ``"status"``, ``"steady_msd_db"``, ``"air_bytes"``
        and ``"energy_j"``. A figure that does not apply is None.
    curves : pandas.DataFrame
        The network's errors and running costs over time, in at most 1,000 rows. The theory's
        column is worked out when this attribute is first read, which can take seconds.
    nodes : pandas.DataFrame
        A row for each node, with its steady errors, traffic, energy and battery life.
    links : pandas.DataFrame
        A row for each directed link, with its traffic and losses.
    weights : numpy.ndarray
        The weights at the end of the run, with the shape (trials, nodes, taps). The nodes are in
        the order of the rows of ``nodes``.
    true_weights : numpy.ndarray or None
        The target at the end of the run, in the same shape. It is None if the target is not known,
        as with most recordings.
    node_curves : pandas.DataFrame or None
        Each node's MSD over time. It is None if the target is not known.
    weight_curves : pandas.DataFrame or None
        The weights that the scenario's ``[watch]`` section names, over time. It is None if the
        section names none.
    node_history : pandas.DataFrame or None
        Each node's MSE, bytes on air and energy over time. It is None if the release that saved
        the result did not record them.
    link_weights : pandas.DataFrame or None
        Each link's mean combination weight over time. It is None unless ``network.combination``
        is ``"adaptive"``.
    learned_clusters : pandas.DataFrame or None
        Each node's cluster, as the combination weights show it at the end. It is None unless
        ``network.combination`` is ``"adaptive"``.
    input_digests : dict or None
        The SHA-256 of each input file as the run read it, by the key that names the file. It is
        None if the folder was saved without digests.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, run
    >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
    >>> result = run(scenario, engine="local")
    >>> result.summary["status"], result.weights.shape
    ('complete', (2, 7, 8))
    >>> result.nodes["node"].tolist()
    ['0', '1', '2', '3', '4', '5', '6']
    """

    def plot(
        self,
        measure: str | None = None,
        x: str | None = None,
        *,
        ax: "Axes | None" = None,
        theory: bool = False,
    ) -> "Figure":
        """Draw the run's learning curve, or its nodes, weights or links over time.

        With no arguments, the figure is the overview in ``msd.png``, which shows the error against
        samples and against bytes on air. Otherwise it is one journal column wide.

        Parameters
        ----------
        measure : str, optional
            ``"msd"``, ``"emse"`` or ``"mse"`` draws that error over the whole network.
            ``"sound_msd"`` and ``"sound_mse"`` leave out the faulty nodes. ``"nodes"`` draws each
            node's MSD, ``"weights"`` the weights that ``[watch]`` names, and ``"links"`` the
            learned combination weights. The default is the MSD, or the MSE if the target is not
            known, and it leaves out any faulty nodes.
        x : str, optional
            The x axis: ``"sample"`` (the default), ``"round"``, ``"bytes"`` on air,
            ``"message_bytes"`` or ``"energy"``.
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.
        theory : bool, default False
            Whether to draw the theory's prediction with the curve. If the theory does not cover
            the scenario, a warning says why.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Its ``savefig`` method writes PDF, SVG or PNG.

        Raises
        ------
        InputError
            If ``measure`` or ``x`` is not one of these names, if the result lacks the measure, or
            if ``theory`` is asked for with ``"nodes"``, ``"weights"`` or ``"links"``.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, run
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 400, "trials": 2})
        >>> figure = run(scenario, engine="local").plot("nodes", x="bytes")
        >>> figure.axes[0].get_xlabel(), len(figure.axes[0].lines)
        ('Bytes on air', 7)
        """
        from ..report.learning_curves import MEASURES, learning_curves, measure_named
        from ..report.node_plots import link_weights_over_time, msd_by_node, weights_over_time
        from ..report.plots import accuracy_plot

        if measure is None and x is None and ax is None and not theory:
            return accuracy_plot({"simulation": self}, ["sample", "air_bytes"])
        details = {
            "nodes": (msd_by_node, self.node_curves),
            "weights": (weights_over_time, self.weight_curves),
            "links": (link_weights_over_time, self.link_weights),
        }
        measure = measure and measure_named(measure, [*MEASURES, *details])
        if measure is None or measure not in details:
            return learning_curves(
                {algorithm_label(self.scenario): self}, measure, x or "sample", ax, theory
            )
        if theory:
            raise InputError(f"the theory predicts msd, emse and mse, but not {measure}")
        draw, table = details[measure]
        return draw(self, table, x or "sample", ax)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the results folder that ``adaptnet run`` writes, with its report.

        The report's references, such as the same nodes without cooperation, are simulated now. So
        saving can take longer than the run did.

        Parameters
        ----------
        folder : str or path-like
            The folder to write. It is created if it does not exist.
        force : bool, default False
            Whether to overwrite results that the folder already holds.

        Raises
        ------
        InputError
            If the folder holds results and ``force`` is false, if it cannot be written, or if
            another run is writing to it.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from adaptnet.experiments import Scenario, run
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 80, "trials": 2})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     run(scenario, engine="local").save(folder)
        ...     pathlib.Path(folder, "report.html").exists()
        True
        """
        with (
            Runner(EngineOptions("local")) as runner,
            writing_run(folder := Path(folder), self.scenario, force),
            runner.deferring_signals(),
        ):
            start_folder(folder, self.scenario)
            write_data(folder, self)
            write_plot_and_report(folder, self, runner, None, show=False)

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Result":
        """Read a results folder.

        Parameters
        ----------
        folder : str or path-like
            A folder that ``run`` or ``Result.save`` wrote, or the folder of one run of a sweep or
            a comparison. It may come from an earlier release.

        Returns
        -------
        Result
            The result as it was saved.

        Raises
        ------
        InputError
            If the folder holds no results, if one of its tables is missing or was edited, or if a
            later release wrote it in a newer format.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Result, Scenario, run
        >>> scenario = Scenario.load("paper-n7").replace({"samples": 80, "trials": 2})
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     result = run(scenario, engine="local", out=folder)
        ...     Result.load(folder).summary == result.summary
        True
        """
        return cls(**read_folder(Path(folder)))

    def __repr__(self) -> str:
        msd = "steady_sound_msd_db" if has_faults(self.summary) else "steady_msd_db"
        keys = "status", "nodes", "rounds", "trials", msd, "settled", "air_bytes"
        summary = self.summary | {"settled": settled(self)}
        return f"Result({', '.join(f'{key}={summary[key]!r}' for key in keys)})"

    def _repr_html_(self) -> str:
        title = f"Result of {algorithm_label(self.scenario)}"
        return html_summary(title, headlines(self), notes=self.summary["warnings"])


def result_of(snapshot: Snapshot) -> Result:
    return Result(**vars(tabulate(snapshot)))


def write_plot_and_report(
    folder: Path, result: Result, runner: Runner, plan: Plan | None, show: bool | None
) -> None:
    """Write ``msd.png``, the page, and the table of the page's references.

    ``plan`` is the run's own plan if the run has just ended, and None for a saved result.
    """
    from ..report.style import save_figure

    with _drawing:
        save_figure(result.plot(), folder / "msd.png")
    title, save_table = folder.resolve().name, partial(write_or_remove, folder / REFERENCES_FILE)
    write_report(folder / "report.html", title, result, runner, plan, show, save_table)
