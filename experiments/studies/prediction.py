"""``predict``: the theory's steady state, learning curve and step-size bounds for a scenario."""

import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from ...support.errors import InputError, warn
from ...support.formats import strict, write_csv, write_json
from ...support.notebook import html_summary
from ...support.progress import progress_bar
from ...support.storage import reserve_folder
from ...support.units import decibels
from ..plan.plan import Plan, make_plan
from ..report.journal import Curve
from ..report.learning_curves import column_named, measure_named, plot_curves
from ..report.run import algorithm_label
from ..report.settling import NOT_SETTLED
from ..report.style import colour, figure_of, panels, save_figure
from ..results.folder import FILES, start_folder, writing_run
from ..scenario.scenario import Scenario, as_scenario
from ..theory.coverage import check_modelled, drifts_apart
from ..theory.forecast import curve_seconds, learning_curve, steady_error, step_size_bounds
from ..theory.model import noise_power
from ..theory.transient import COLUMNS

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_PATIENCE_SECONDS = 60
_NEAR_DB = 0.5


@dataclass(frozen=True, repr=False, eq=False)
class Prediction:
    """What the theory predicts for a scenario, as ``predict`` returns it.

    Printing a prediction shows its main figures in words.

    Attributes
    ----------
    scenario : Scenario
        The scenario, with its numbers of samples and trials filled in.
    summary : dict
        The steady state and the bounds, as in ``summary.json``. A figure that does not apply is
        None, and so are the steady errors of an unstable scenario. The keys are:

        ``stable``
            True if the step size is stable, False if it is not, and None if the theory cannot tell,
            so that runs may diverge.
        ``keeps_growing``
            Whether the error grows without end, because links join nodes whose targets drift apart.
            The steady figures are then those at the end of the run.
        ``steady_msd_db``, ``steady_emse_db``, ``steady_mse_db``
            The steady-state mean-square deviation (MSD), excess mean-square error (EMSE) and
            mean-square error (MSE), as means over the nodes, in dB. The last two assume that the
            weights are independent of the regressor.
        ``steady_mean_error_db``
            The squared length of the mean weight error, which is the bias, in dB.
        ``node_msd_db``
            The steady MSD of each node, by id.
        ``update_probability``
            The probability that an update is accepted, and not rejected as an impulse.
        ``step_size_bounds``
            Upper bounds on the step size. Go by ``trusted``. Below ``any_input``, no update can
            lengthen the error, whatever the input. ``mean`` is the paper's bound (20) for stability
            in the mean. ``mean_square`` is the bound from its equation (30), and
            ``mean_square_paper`` is its bound (26), which is too generous.
        ``format_version``
            The version of this format, which is 1.
    curves : pandas.DataFrame
        The learning curve, with the columns ``round``, ``sample``, ``msd_db``, ``emse_db``,
        ``mse_db``, ``mean_error_db`` and ``update_probability``. It has no rows if the curve was
        left out, and it ends early if the scenario diverges.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario, predict
    >>> ring = Scenario(network={"generator": "ring", "nodes": 3}, algorithm={"taps": 4})
    >>> prediction = predict(ring)
    >>> prediction.summary["stable"], list(prediction.summary["node_msd_db"])
    (True, ['0', '1', '2'])
    """

    scenario: Scenario
    summary: dict[str, Any]
    curves: pd.DataFrame

    def headlines(self) -> dict[str, str]:
        """Return the main figures in words, as ``adaptnet theory`` prints them.

        Returns
        -------
        dict of str to str
            The text for each heading, with any caveat. The wording may change between releases, so
            programs should read ``summary``.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, predict
        >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
        >>> list(predict(pair, transient=False).headlines())[:2]
        ['Steady MSD', 'Steady EMSE']
        """
        summary, bounds = self.summary, self.summary["step_size_bounds"]
        lines = {"Steady MSD": "none, because the step size is too large to be stable"}
        if (steady := summary["steady_msd_db"]) is not None:
            lines["Steady MSD"] = f"{steady:.2f} dB"
            if not summary["stable"]:
                lines["Steady MSD"] += (
                    ", but runs may diverge: this step size is too large to trust"
                )
            elif summary.get("keeps_growing"):
                lines["Steady MSD"] += (
                    " at the end of this run, and growing, because links join nodes whose targets "
                    "drift apart"
                )
            elif len(self.curves) and (last := self.curves["msd_db"].iloc[-1]) > steady + _NEAR_DB:
                lines["Steady MSD"] += (
                    f", but this run would end at {last:.2f} dB, as its curve has {NOT_SETTLED}"
                )
            lines["Steady EMSE"] = f"{summary['steady_emse_db']:.2f} dB"
            lines["Update probability"] = (
                f"{summary['update_probability']:.4f} that an update is not rejected as an impulse"
            )
        if bounds["mean_square_paper"] is None:
            lines["Largest step to trust"] = (
                f"{bounds['trusted']:.4g}, which is the bound of a node that adapts alone, as it "
                "does between turns to send"
            )
            return lines
        return lines | {
            "Largest step to trust": f"{bounds['trusted']:.4g}",
            "Bound for any input": f"{bounds['any_input']:.4g}, below which no update can "
            "lengthen the error",
            "Mean-square bound (30)": f"{bounds['mean_square']:.4g}, which assumes independent "
            "regressors; with coloured input, smaller steps can diverge",
            "Paper's bound (26)": f"{bounds['mean_square_paper']:.4g}, which is too generous",
            "Mean bound (20)": f"{bounds['mean']:.4g}, which keeps only the mean of the weights "
            "stable",
        }

    def plot(
        self, measure: str = "msd", x: str = "sample", *, ax: "Axes | None" = None
    ) -> "Figure":
        """Draw the predicted learning curve, in a new figure or over simulated curves.

        Parameters
        ----------
        measure : {"msd", "emse", "mse"}, default "msd"
            The error to draw.
        x : {"sample", "round"}, default "sample"
            The quantity on the x axis.
        ax : matplotlib.axes.Axes, optional
            The axes to draw in, such as those of ``Result.plot``. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that holds the curve.

        Raises
        ------
        InputError
            If the prediction has no curve, or if the theory does not predict this measure or axis.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario, predict
        >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
        >>> predict(pair.replace({"samples": 400})).plot("emse").axes[0].get_ylabel()
        'EMSE (dB)'
        """
        measure, column = measure_named(measure), column_named(x)
        if column not in self.curves:
            raise InputError("the theory counts no costs; x should be sample or round")
        if not len(self.curves):
            raise InputError(
                "this prediction has no curve, because it diverges at once or the curve was left "
                "out; lower the step size, or pass transient=True"
            )
        if f"{measure}_db" not in self.curves:
            raise InputError("the theory models no faults; measure should be msd, emse or mse")
        places, levels = self.curves[[column, f"{measure}_db"]].to_numpy().T
        curve = Curve(self._title(), places, levels, is_reference=True)
        return plot_curves([curve], column, f"{measure.upper()} (dB)", ax)

    def save(
        self, folder: str | os.PathLike[str] = "results/theory", *, force: bool = False
    ) -> Path:
        """Write ``summary.json``, ``curves.csv``, ``msd.png`` and ``scenario.toml`` to a folder.

        Parameters
        ----------
        folder : str or path-like, default "results/theory"
            The folder to write.
        force : bool, default False
            Whether to overwrite earlier results in the folder.

        Returns
        -------
        pathlib.Path
            The folder.

        Raises
        ------
        InputError
            If the folder already holds results and ``force`` is false.

        Examples
        --------
        >>> import tempfile
        >>> from adaptnet.experiments import Scenario, predict
        >>> pair = Scenario(network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4})
        >>> prediction = predict(pair.replace({"samples": 400}))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     (prediction.save(folder) / "curves.csv").exists()
        True
        """
        with writing_run(folder := Path(folder), self.scenario, force):
            start_folder(folder, self.scenario)
            write_csv(folder / "curves.csv", self.curves)
            write_json(folder / "summary.json", self.summary)
            save_figure(self._overview(), folder / "msd.png")
        return folder

    def _overview(self) -> "Figure":
        (axes,) = panels(1, width=6)
        for index, (column, label) in enumerate((("msd_db", "MSD"), ("mean_error_db", "‖E{w̃}‖²"))):
            axes.plot(self.curves["sample"], self.curves[column], color=colour(index), label=label)
        if (steady := self.summary["steady_msd_db"]) is not None:
            axes.axhline(steady, color="k", linestyle="--", linewidth=1, label="steady MSD")
            axes.set_ylim(bottom=steady - 15)
        axes.set(xlabel="input samples", ylabel="dB")
        axes.legend()
        return figure_of(axes)

    def _title(self) -> str:
        return f"Theory of {algorithm_label(self.scenario)}"

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {words}" for name, words in self.headlines().items())

    def _repr_html_(self) -> str:
        return html_summary(self._title(), self.headlines())


def predict(
    scenario: Scenario | str | os.PathLike[str],
    *,
    transient: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    progress: bool | None = None,
) -> Prediction:
    """Predict a scenario's steady-state error, learning curve and step-size bounds from theory.

    Nothing is simulated. The theory covers only some scenarios, and ``adaptnet check`` says whether
    it covers yours.

    Parameters
    ----------
    scenario : Scenario, str or path-like
        The scenario, the path of a TOML file, or the name of a preset such as ``"paper-n7"``.
    transient : bool, optional
        Whether to predict the learning curve as well as the steady state. By default the curve is
        predicted unless that could take more than a minute, in which case a warning says so.
    out : str or path-like, optional
        The folder in which to save the prediction, as ``Prediction.save`` does. By default nothing
        is written.
    force : bool, default False
        Whether to overwrite earlier results in ``out``.
    progress : bool, optional
        Whether to show progress. By default, progress is shown only in a notebook.

    Returns
    -------
    Prediction
        The steady state and the bounds in ``summary``, and the learning curve in ``curves``.

    Raises
    ------
    InputError
        If the scenario is wrong, or if the theory does not cover it. The message names the key that
        is the cause.

    Examples
    --------
    >>> from adaptnet.experiments import predict
    >>> summary = predict("paper-n7", transient=False).summary
    >>> round(summary["steady_msd_db"]), round(summary["step_size_bounds"]["trusted"], 1)
    (-32, 2.0)
    """
    check_modelled(plan := make_plan(as_scenario(scenario)))
    if out is not None:
        reserve_folder(Path(out), FILES, force)
    summary, curves = _summary(plan), pd.DataFrame(columns=COLUMNS)
    patience = math.inf if transient else _PATIENCE_SECONDS
    if transient is None:
        seconds = curve_seconds(plan)
        if not (transient := seconds < _PATIENCE_SECONDS):
            warn(
                f"left out the curve, which may take {seconds:.0f} s; to have it, add --transient "
                "(in Python, transient=True)"
            )
    if transient:
        with progress_bar(plan.rounds, progress) as bar:
            curves = learning_curve(plan, bar, patience)
    prediction = Prediction(plan.scenario, summary, curves)
    if out is not None:
        prediction.save(out, force=force)
    return prediction


def _summary(plan: Plan) -> dict[str, Any]:
    (bounds, doubtful), steady = step_size_bounds(plan), steady_error(plan)
    stable: bool | None = bool(steady.msd.max() < math.inf)
    if stable and plan.blueprint.algorithm.step_size.max() >= doubtful:
        stable = None  # The theory cannot tell whether such a large step is stable.
    summary = {
        "format_version": FORMAT_VERSION,
        "stable": stable,
        "keeps_growing": drifts_apart(plan),
        "steady_msd_db": decibels(steady.msd.mean()),
        "steady_emse_db": decibels(steady.emse),
        "steady_mse_db": decibels(steady.emse + noise_power(plan)),
        "steady_mean_error_db": decibels(steady.mean_error),
        "update_probability": steady.update_probability,
        "step_size_bounds": bounds,
        "node_msd_db": dict(zip(plan.network.ids, decibels(steady.msd), strict=True)),
    }
    return strict(summary)
