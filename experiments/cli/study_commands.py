"""The commands ``theory``, ``reproduce``, ``cost``, ``sweep``, ``tune`` and ``export``."""

import shlex
from pathlib import Path
from typing import Annotated, Any

import typer

from .display import saying_how_to_go_on, show_pairs, show_table
from .options import (
    Changes,
    Force,
    ScenarioName,
    folder_for,
    out_option,
    read_grid,
    read_scenario,
    study_runner,
    with_engine,
)

_MOST_SHOWN = 40  # Of a sweep with more points than this, only the Pareto front is printed.
# These columns of tune's table are printed, under these headings.
_TUNING_HEADINGS = {
    "design": "design",
    "setting": "setting",
    "meets": "meets",
    "step_size": "step size",
    "error_db": "error (dB)",
    "error_margin_db": "± (dB)",
    "steady_msd_db": "MSD (dB)",
    "steady_mse_db": "MSE (dB)",
    "steady_sound_msd_db": "MSD without faulty nodes (dB)",
    "steady_sound_mse_db": "MSE without faulty nodes (dB)",
    "worst_node_db": "worst node (dB)",
    "settled": "settled",
    "loss_db": "loss (dB)",
    "lateness": "time to converge (ratio)",
    "air_bytes": "bytes on air",
    "airtime_s": "airtime (s)",
    "energy_j": "energy (J)",
    "saving": "saving (ratio)",
}


def theory(
    scenario: ScenarioName,
    out: Annotated[Path | None, out_option("-theory")] = None,
    changes: Changes = None,
    force: Force = False,
    transient: Annotated[
        bool | None,
        typer.Option(
            help="Choose whether to predict the learning curve as well as the steady state. By "
            "default the curve is predicted unless that could take more than a minute."
        ),
    ] = None,
) -> None:
    """Predict the error and the largest step size from theory.

    The command simulates nothing. It prints the steady-state mean-square deviation (MSD) and excess
    mean-square error (EMSE), and the bounds on the step size. A number in brackets after a bound is
    that of its equation in the MD-NMSAF paper. If the theory does not cover the scenario, the
    command names the key that is the cause.

    The folder gets the figures in `summary.json`, the learning curve in `curves.csv` and `msd.png`,
    and `scenario.toml`.
    """
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-theory")
    from ..studies.prediction import predict

    prediction = predict(loaded, transient=transient, out=folder, force=force, progress=True)
    show_pairs(prediction.headlines() | {"Results": folder})


@with_engine("local")
def reproduce(
    engine: dict[str, Any],
    items: Annotated[
        list[str] | None,
        typer.Argument(
            help="The items of the paper to reproduce: any of `fig2` to `fig9`, `table1`, or "
            "`all`. The default is `all`."
        ),
    ] = None,
    quick: Annotated[
        bool,
        typer.Option(
            "--quick",
            help="Use fewer trials and shorter runs. The curves are then noisier, and the "
            "verdicts less reliable.",
        ),
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write to this folder. The default is `results/paper`, or `results/paper-quick` "
            "with `--quick`.",
        ),
    ] = None,
    force: Force = False,
) -> None:
    """Redraw the MD-NMSAF paper's figures, and test its claims.

    The command runs the experiments of the paper that introduced the MD-NMSAF algorithm, and prints
    whether each of its claims holds. The folder gets each figure and table as PNG, PDF and CSV, and
    the claims with their tests and verdicts in `claims.csv`.
    """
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
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write the table to `cost.csv` in this folder. By default no file is written.",
        ),
    ] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Count each algorithm's operations, time and bytes.

    The command runs the scenario once with each built-in algorithm that suits it, and prints a
    table. The table has the multiplications and additions, the time that the simulation takes on
    this computer, and the bytes on air. Each of these is for the whole network in one trial, not
    for one node. The codec's multiplications, which are printed below the table, are for one
    message at one node.

    The command writes `cost.csv` only if you give `--out`.
    """
    loaded = read_scenario(scenario, changes)
    from ...support.formats import write_csv
    from ...support.storage import reserve_folder
    from ..studies.cost import measure_costs

    if out:
        reserve_folder(out, ["cost.csv"], force)
    with study_runner(engine) as runner:
        table, notes = measure_costs(loaded, runner)
    if out:
        write_csv(out / "cost.csv", table)
    headings = {
        "algorithm": "algorithm",
        "multiplications": "mult. per round",
        "additions": "add. per round",
        "multiplications_per_sample": "mult. per sample",
        "bank_multiplications_per_sample": "filter bank mult. per sample",
        "microseconds_per_sample": "µs per sample",
        "air_bytes_per_sample": "bytes on air per sample",
        "status": "status",
    }
    shown = table[list(headings)].astype({"multiplications": float, "additions": float})
    show_table(shown.rename(columns=headings))
    show_pairs(notes, is_prose=notes)


@with_engine("local")
def sweep(
    engine: dict[str, Any],
    scenario: ScenarioName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=V1,V2",
            help="Run the scenario with each of these values of a key, as in "
            "`--vary exchange.every=1,4,16`. Repeat the option to run every combination of "
            "several keys.",
        ),
    ],
    out: Annotated[Path | None, out_option("-sweep")] = None,
    changes: Changes = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Discard the points that the folder holds, and run every point again."
        ),
    ] = False,
) -> None:
    """Run a scenario with every combination of some values.

    Each combination is called a point. The command prints a table of the points, and marks those on
    the Pareto front, which no cheaper point matches in accuracy. If there are more than 40 points,
    it prints only the front. The folder gets the whole table in `sweep.csv`, `pareto.png`,
    `report.html`, the index `sweep.json`, and each point's results under `points/`.

    Points that the folder already holds are not run again, unless you give `--force`. So you can
    continue an interrupted sweep, or add values, by giving the command again.
    """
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
        lines["Not settled"] = (
            f"The curves of {moving} of the points have not levelled off; raise samples."
        )
    if silent := mostly_silent(table):
        lines["Mostly silent"] = (
            f"In {silent} of the points, the nodes skip most of their turns to send. Few bytes "
            "may then just mean little cooperation."
        )
    show_pairs(lines | {"Results": folder})


@with_engine("local")
def tune(
    engine: dict[str, Any],
    scenario: ScenarioName,
    error_db: Annotated[
        float | None,
        typer.Option(
            metavar="E",
            help="Require an error below E dB, such as -38. The error is the mean-square deviation "
            "(MSD), or the mean-square error (MSE) if there is no true target.",
        ),
    ] = None,
    within: Annotated[
        str | None,
        typer.Option(
            metavar="T",
            help='Require that error from this time on. Give a duration such as "6 h", or a number '
            "of samples. The default is the scenario's `score_from`. Without that key, it is the "
            "start of the run's last tenth, or the start of a recording.",
        ),
    ] = None,
    max_loss_db: Annotated[
        float | None,
        typer.Option(
            metavar="X",
            help="Keep the step size, and give up at most X dB of steady-state accuracy against a "
            "full exchange. That baseline sends float64 in every round, or on a shared channel "
            "merged float16 messages as often as they fit.",
        ),
    ] = None,
    objective: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Choose the cost to minimise: `bytes` on air, `airtime`, the network's `energy`, "
            "or with `lifetime` the largest share of its battery that any node spends. The "
            "default is `bytes`, or `airtime` with a LoRa radio.",
        ),
    ] = None,
    out: Annotated[Path | None, out_option("-tune")] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Find the cheapest design that reaches a given accuracy.

    Give either `--error-db` or `--max-loss-db`. With `--error-db`, the search covers the step size,
    the coupling, the codec, the period between messages, the links that nodes listen to, what a
    gateway collects, and sending nothing at all. With `--max-loss-db`, it keeps the step size and
    looks only for a cheaper exchange.

    The command prints its conclusions, and writes the chosen scenario to `best.toml`. Apply the
    answer with `adaptnet run DIR/best.toml`. The folder also gets `report.html`, the details in
    `tune.json`, the report's curves in `learning_curves.csv`, every setting of the search in
    `tried.csv`, and with `--error-db` a row for each kind of design in `designs.csv`.

    If the command is interrupted, give it again. It reuses the finished runs that took a second or
    more.
    """
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-tune")
    from ..studies.tune.answer import tune

    with saying_how_to_go_on():
        asked: dict[str, Any] = {"error_db": error_db, "within": within, "max_loss_db": max_loss_db}
        tuned = tune(
            loaded, objective=objective, out=folder, force=force, progress=True, **asked | engine
        )
    show_table(tuned.table.filter(_TUNING_HEADINGS).rename(columns=_TUNING_HEADINGS))
    best = folder / "best.toml"
    next_steps = {
        "Report": folder / "report.html",
        "Scenario": best,
        "To apply it": f"adaptnet run {shlex.quote(str(best))}",
    }
    show_pairs(tuned.conclusions | next_steps, is_prose=tuned.conclusions)


def export(
    scenario: ScenarioName,
    out: Annotated[Path | None, out_option("-firmware")] = None,
    arithmetic: Annotated[
        str | None,
        typer.Option(
            metavar="float32|fixed",
            help="Choose the number format of the C. Use `fixed` for a core with no floating-point "
            "unit. The default is the scenario's `algorithm.arithmetic`, or `float32` if that is "
            "float64.",
        ),
    ] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Write a scenario's node as C for a microcontroller.

    The folder gets the C99 source in `node.h`, `node.c` and the headers that those include, a
    self-test in `selftest.c`, and the node's costs in `export.json`. The command prints the RAM
    that one node needs. If the extra `firmware` is installed, it also prints the flash, the stack
    and the instructions per round on a Cortex-M4F, a Cortex-M0+ and an RV32IMC core.
    """
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario, "-firmware")
    from ..studies.firmware import export, in_words

    figures = export(loaded, folder, arithmetic, force=force, progress=True)
    show_pairs(in_words(figures) | {"Source": folder / "node.h"})


COMMANDS = theory, reproduce, cost, sweep, tune, export
