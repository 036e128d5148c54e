"""The commands that predict, run many times, or export what those have chosen."""

from pathlib import Path
from typing import Annotated, Any

import typer

from .display import saying_how_to_go_on, show_pairs, show_table
from .options import (
    Changes,
    Force,
    Out,
    ScenarioName,
    folder_for,
    read_grid,
    read_scenario,
    study_runner,
    with_engine,
)

_MOST_SHOWN = 40


def theory(
    scenario: ScenarioName,
    out: Out = None,
    changes: Changes = None,
    force: Force = False,
    transient: Annotated[
        bool | None, typer.Option(help="Whether to predict the curve; by default, if it is quick.")
    ] = None,
) -> None:
    """Predict a scenario's MSD and step-size bounds without running it."""
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-theory")
    from ..studies.prediction import predict

    prediction = predict(loaded, transient=transient, out=folder, force=force, progress=True)
    show_pairs(prediction.headlines() | {"Results": folder})


@with_engine("local")
def reproduce(
    engine: dict[str, Any],
    items: Annotated[list[str] | None, typer.Argument(help="fig2 … fig9, table1, or all.")] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Fewer trials, shorter runs.")] = False,
    out: Out = None,
    force: Force = False,
) -> None:
    """Redraw the paper's figures and table, and test its claims."""
    from ..studies.paper import settings
    from ..studies.paper.reproduce import reproduce

    folder = folder_for(out, "paper", "-quick" * quick)
    with study_runner(engine) as runner:
        claims = reproduce(
            items or [], settings.QUICK if quick else settings.FULL, folder, runner, force
        )
    if len(claims):
        show_table(claims[["item", "claim", "measured", "verdict"]])
    if quick:
        print("Quick runs are short and noisy; leave out --quick for verdicts to rely on.")
    show_pairs({"Results": folder})


@with_engine("local")
def cost(
    engine: dict[str, Any],
    scenario: ScenarioName,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write cost.csv here.")] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Count each algorithm's operations, and measure its time and bytes."""
    loaded = read_scenario(scenario, changes)
    from ...support.formats import write_csv
    from ...support.storage import reserve_folder
    from ..studies.cost import measure_costs

    if out:
        reserve_folder(out, ["cost.csv"], force)
    with study_runner(engine) as runner:
        table, codec = measure_costs(loaded, runner)
    if out:
        write_csv(out / "cost.csv", table)
    headings = {
        "algorithm": "algorithm",
        "multiplications": "× a round",
        "additions": "+ a round",
        "multiplications_per_sample": "× a sample",
        "bank_multiplications_per_sample": "bank's × a sample",
        "microseconds_per_sample": "µs a sample",
        "air_bytes_per_sample": "air bytes a sample",
        "status": "status",
    }
    show_table(table[list(headings)].rename(columns=headings))
    show_pairs({"Codec": codec})


@with_engine("local")
def sweep(
    engine: dict[str, Any],
    scenario: ScenarioName,
    vary: Annotated[list[str], typer.Option(metavar="KEY=V1,V2", help="May be repeated.")],
    out: Out = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Run a grid over any keys, skipping the points that are done."""
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-sweep")
    from ..report.front import accuracy_key, summaries_of
    from ..studies.sweep.grid import sweep
    from ..studies.sweep.overview import mostly_silent

    grid = read_grid(vary)
    with saying_how_to_go_on(" without --force" * force):
        swept = sweep(loaded, grid, out=folder, force=force, progress=True, **engine)
    table, fresh = swept.table, swept.newly_run
    key = accuracy_key(summaries_of(swept.results.values()))
    shown = table if len(table) <= _MOST_SHOWN else table[table["pareto"]]
    silence = ["silenced_share"] * bool(table["silenced_share"].any())
    bound = ["cost_is_lower_bound"] * bool(table["cost_is_lower_bound"].any())
    costs = "air_bytes", "energy_j", *bound
    show_table(shown[[*grid, "status", key, "settled", *silence, *costs, "pareto"]])
    lines = {"Points": f"{fresh} run, {len(table) - fresh} already done"}
    if moving := table["settled"].eq(False).sum():
        lines["Not settled"] = f"{moving}, whose curves have not levelled off; raise samples"
    if silent := mostly_silent(table):
        lines["Mostly silent"] = f"{silent}, whose few bytes may just mean little cooperation"
    show_pairs(lines | {"Results": folder})


@with_engine("local")
def tune(
    engine: dict[str, Any],
    scenario: ScenarioName,
    error_db: Annotated[
        float | None, typer.Option(metavar="E", help="The error to stay below, such as -38.")
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(
            metavar="T", help='From when on: a time such as "6 h", or a count of samples.'
        ),
    ] = None,
    max_loss_db: Annotated[
        float | None,
        typer.Option(
            metavar="X", help="In their place: the accuracy to give up, at the same step."
        ),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="bytes|airtime|energy|lifetime", help="By default bytes, or airtime with LoRa."
        ),
    ] = None,
    out: Out = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Find the cheapest design for an accuracy: should the nodes talk at all, and how?"""
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-tune")
    from ..studies.tune.answer import tune

    with saying_how_to_go_on():
        asked: dict[str, Any] = {"error_db": error_db, "within": within, "max_loss_db": max_loss_db}
        tuned = tune(
            loaded, objective=objective, out=folder, force=force, progress=True, **asked | engine
        )
    shown = "setting|design|meets|step|_db|settled|lateness|air|^energy|^saving"
    show_table(tuned.table.filter(regex=shown))
    show_pairs(tuned.conclusions | {"Scenario": folder / "best.toml"})


def export(
    scenario: ScenarioName,
    out: Out = None,
    arithmetic: Annotated[
        str | None,
        typer.Option(
            metavar="float32|fixed", help="By default the scenario's, or float32 for float64."
        ),
    ] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Write a design's node as C for a mote, with a self-test, its memory and its instructions."""
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-firmware")
    from ..studies.firmware import export, in_words

    figures = export(loaded, folder, arithmetic, force=force, progress=True)
    show_pairs(in_words(figures) | {"Source": folder / "node.h"})


COMMANDS = theory, reproduce, cost, sweep, tune, export
