"""The command that compares scenarios, and the labels that it gives them."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...support.errors import InputError
from .display import saying_how_to_go_on, show_pairs
from .options import (
    Changes,
    Force,
    Out,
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
        typer.Argument(metavar="SCENARIO...", help="Files or presets, also as LABEL=SCENARIO."),
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=V1,V2", help="Run each with these values. May be repeated."),
    ] = None,
    match: Annotated[
        str | None,
        typer.Option(
            metavar="rate|msd",
            help="Choose step sizes for the first one's initial rate, or its steady MSD.",
        ),
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(metavar="msd|emse|mse|sound_msd|sound_mse", help="What the figure shows."),
    ] = None,
    x: Annotated[
        str, typer.Option("--x", metavar="sample|round|bytes|energy", help="The figure's x axis.")
    ] = "sample",
    theory: Annotated[bool, typer.Option("--theory", help="Draw the theory's curves too.")] = False,
    out: Out = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Run scenarios on the same signals, and write a paper's figure and table."""
    sources, grid = [_label_and_source(text) for text in scenarios], read_grid(vary or [])
    if match and "algorithm.step_size" in grid:
        raise InputError("--match chooses the step sizes, so --vary cannot; leave one of them out")
    labelled = _labelled(sources, changes, grid)
    from ..report.learning_curves import column_named, measure_named
    from ..studies.comparison.folder import FILES
    from ..studies.comparison.labelled_runs import match_named, run_labelled
    from ..studies.finished_runs import writing_study

    figure = {"measure": measure and measure_named(measure), "x": column_named(x), "theory": theory}
    match, folder = match_named(match), folder_for(out, sources[0][1], "-compare")
    with (
        saying_how_to_go_on(),
        study_runner(engine) as runner,
        writing_study(folder, FILES, force, runner),
    ):
        comparison = run_labelled(labelled, match, runner, show=True)
        print(comparison, end="\n\n")
        comparison.save(folder, force=True, **figure)
    files = {"Figure": "figure.pdf", "Table": "table.tex", "Report": "report.html"}
    show_pairs({name: folder / file for name, file in files.items()})


def _label_and_source(text: str) -> tuple[str | None, str]:
    """A label may have an equals sign, and so may the name of a file."""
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
