"""The ``compare`` command, and the labels that it gives its scenarios."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...support.errors import InputError
from .display import saying_how_to_go_on, show_pairs
from .options import (
    Changes,
    Force,
    folder_for,
    read_grid,
    read_scenario,
    study_runner,
    with_engine,
)

if TYPE_CHECKING:
    from ..scenario.scenario import Scenario


@with_engine("local")
def compare(
    engine: dict[str, Any],
    scenarios: Annotated[
        list[str],
        typer.Argument(
            metavar="SCENARIO...",
            help="The scenarios, as TOML files or presets. Write LABEL=SCENARIO to give one a "
            "label, which is otherwise its name. Give at least two, or one with `--vary`.",
        ),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=V1,V2",
            help="Run each scenario with each of these values of a key, as in "
            "`--vary algorithm.name=md-nmsaf,md-apm`. Repeat the option to run every combination "
            "of several keys.",
        ),
    ] = None,
    match: Annotated[
        str | None,
        typer.Option(
            metavar="rate|msd",
            help="Choose fair step sizes for all runs but the first. With `rate`, each error falls "
            "as fast at the start as that of the first run. With `msd`, each ends at the same "
            "steady-state error. By default every run keeps its own step size.",
        ),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Choose the error that the figure shows: `msd`, `emse` or `mse`, or for the nodes "
            "without faults `sound_msd` or `sound_mse`. The default is the MSD, or the MSE if a "
            "run has no true target, and it leaves out any faulty nodes.",
        ),
    ] = None,
    x: Annotated[
        str,
        typer.Option(
            "--x",
            metavar="NAME",
            help="Choose the figure's x axis: `sample`, `round`, `bytes` on air, `message_bytes` "
            "or `energy`. The default is `sample`.",
            show_default=False,
        ),
    ] = "sample",
    theory: Annotated[
        bool,
        typer.Option(
            "--theory", help="Add the predicted curve of each run that the theory covers."
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write to this folder. The default is `results/NAME-compare`, where NAME is the "
            "first scenario's preset, or its file name without the extension.",
        ),
    ] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Compare scenarios on the same signals, in a figure and table.

    All scenarios run with the seed of the first, and `--set` changes each of them. The command
    prints the table. The folder gets the table as `compare.csv` and `table.tex`, the learning
    curves as `figure.pdf`, `figure.svg` and `figure.png`, `report.html`, the index `compare.json`,
    and each run's results under `runs/`.

    If the command is interrupted, give it again. It reuses the finished runs that took a second or
    more.
    """
    sources, grid = [_label_and_source(text) for text in scenarios], read_grid(vary or [])
    if match and "algorithm.step_size" in grid:
        raise InputError(
            "--match chooses the step sizes, so --vary cannot set them too; leave one of them out"
        )
    labelled = _labelled(sources, changes, grid)
    from ..report.learning_curves import column_named, measure_named
    from ..studies.comparison.folder import FILES
    from ..studies.comparison.labelled_runs import match_named, run_labelled
    from ..studies.finished_runs import writing_study

    measure, x = measure and measure_named(measure), column_named(x)
    match, folder = match_named(match), folder_for(out, sources[0][1], "-compare")
    with (
        saying_how_to_go_on(),
        study_runner(engine) as runner,
        writing_study(folder, FILES, force, runner),
    ):
        comparison = run_labelled(labelled, match, runner, show=True)
        print(comparison, end="\n\n")
        comparison.save(folder, force=True, measure=measure, x=x, theory=theory)
    files = {"Figure": "figure.pdf", "Table": "table.tex", "Report": "report.html"}
    show_pairs({name: folder / file for name, file in files.items()})


def _label_and_source(text: str) -> tuple[str | None, str]:
    """Split ``LABEL=SCENARIO``. Either part may hold an equals sign, so look for a real file."""
    splits = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == "="]
    choices = [(None, text), *splits]
    return next((choice for choice in choices if Path(choice[1]).is_file()), choices[-1])


def _labelled(
    sources: list[tuple[str | None, str]], changes: list[str] | None, grid: dict[str, list[Any]]
) -> dict[str, "Scenario"]:
    from ..report.run import algorithm_label
    from ..studies.sweep.folder import label as setting_label
    from ..studies.sweep.grid import grid_points

    stems, labelled = [Path(source).stem for _, source in sources], {}
    for (given, source), stem in zip(sources, stems, strict=True):
        base = read_scenario(source, changes)
        name = given or (stem if stems.count(stem) == 1 else source) * (len(sources) > 1)
        for setting, scenario in grid_points(base, grid) if grid else [({}, base)]:
            named = {"algorithm.name", "algorithm.strategy"} & set(setting)
            others = {key: value for key, value in setting.items() if key not in named}
            parts = name, algorithm_label(scenario) * bool(named), setting_label(others)
            if (label := ", ".join(filter(None, parts))) in labelled:
                raise InputError(f"two runs are both labelled {label}; write LABEL=SCENARIO")
            labelled[label] = scenario
    if len(labelled) < 2:
        raise InputError(
            "compare needs two scenarios or more, or one with values to vary, "
            "such as --vary algorithm.name=md-nmsaf,md-apm"
        )
    return labelled
