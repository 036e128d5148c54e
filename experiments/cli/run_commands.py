"""The commands for a single run: ``run``, ``init``, ``check``, ``resume`` and ``report``."""

import json
import shlex
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...support.errors import InputError, printable, some
from .display import complain, show_pairs
from .options import (
    Changes,
    Force,
    ScenarioName,
    folder_for,
    out_option,
    read_scenario,
    with_engine,
)

if TYPE_CHECKING:
    from ..plan.plan import Plan
    from ..results.result import Result


@with_engine("ray")
def run(
    engine: dict[str, Any],
    scenario: ScenarioName,
    out: Annotated[Path | None, out_option()] = None,
    changes: Changes = None,
    force: Force = False,
) -> None:
    """Simulate a scenario, and write its results and its report.

    The command prints the main figures. The folder gets `report.html`, the figures in
    `summary.json`, the learning curves in `curves.csv` and `references.csv`, the tables `nodes.csv`
    and `links.csv`, the final weights, and `scenario.toml`, which repeats the run.

    While the run is under way, the folder also holds a checkpoint, from which `adaptnet resume` can
    finish it. If the run diverges, the results so far are written and the exit status is 3.
    """
    loaded, folder = read_scenario(scenario, changes), folder_for(out, scenario)
    from ..execution import one_run

    _conclude(lambda: one_run.run(loaded, out=folder, force=force, progress=True, **engine), folder)


@with_engine("ray")
def resume(
    engine: dict[str, Any],
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The results folder of the interrupted run.")
    ],
) -> None:
    """Finish an interrupted run from its checkpoint.

    The command writes the same files as `adaptnet run`, to the same folder, and the results equal
    those of a run that was never interrupted. You may choose another engine or number of actors.
    The command refuses to go on if the scenario or an input file has changed since the checkpoint.
    """
    from ..execution import one_run

    _conclude(lambda: one_run.resume(folder, progress=True, **engine), folder)


def _conclude(work: Callable[[], "Result"], folder: Path) -> None:
    from ..execution.one_run import is_unfinished
    from ..report.headlines import headlines
    from ..report.run import DIVERGED, divergence_in_words

    warnings.filterwarnings("ignore", DIVERGED)  # Divergence is reported below, as an error.
    try:
        result = work()
    except BaseException as error:
        if is_unfinished(folder) and not isinstance(error, InputError):
            complain(f"to go on: adaptnet resume {shlex.quote(str(folder))}")
        raise
    show_pairs(headlines(result) | {"Report": folder / "report.html"})
    if words := divergence_in_words(result):
        complain(f"error: {words}")
        raise typer.Exit(3)


def init(
    preset: Annotated[
        str,
        typer.Argument(
            metavar="PRESET",
            help="The name of the preset to print. Leave it out to list the presets.",
            show_default=False,
        ),
    ] = "",
    data: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Give the folder that holds the data set, if the preset reads one. Its path is "
            "written into the scenario. By default the scenario's paths begin with `DATA/`, for "
            "you to edit.",
        ),
    ] = None,
) -> None:
    """Print a preset as a commented scenario for you to edit.

    The command writes no file, so redirect its output, as in `adaptnet init paper-n7 > my.toml`.
    Some presets are templates for published data sets, which you download yourself and name with
    `--data`.
    """
    from ..scenario.document import DATA_FOLDER, presets

    known = presets()
    if not preset:
        show_pairs({name: text.partition("\n")[0].strip("# ") for name, text in known.items()})
        return
    if (text := known.get(preset.lower())) is None:
        raise InputError(f"there is no preset {preset}; choose from {', '.join(known)}")
    if data is not None:
        if not data.is_dir():
            raise InputError(f"{data} is not a folder; give the one that holds the data")
        text = text.replace(DATA_FOLDER, json.dumps(f"{data.resolve()}/", ensure_ascii=False)[:-1])
    sys.stdout.buffer.write(text.encode())


def check(scenario: ScenarioName, changes: Changes = None) -> None:
    """Validate a scenario, and show how its files were read.

    The command runs no simulation and writes no file. It prints the network, each decision about an
    input file with the key that overrides it in brackets, and the size of a message. It also says
    whether the traffic fits on a shared channel, how much memory a run needs, and whether the
    theory covers the scenario.
    """
    loaded = read_scenario(scenario, changes)
    from ...support.machine import available_bytes
    from ...support.units import format_bytes
    from ..inputs.record import Decision
    from ..plan.fit import dwell_time, findings
    from ..plan.memory import ACTOR_BYTES
    from ..plan.plan import make_plan
    from ..theory.coverage import why_not_modelled
    from .inputs import what_was_read

    decisions: list[Decision] = []
    try:
        plan = make_plan(loaded, decisions=decisions)
    except InputError:
        if so_far := what_was_read(decisions):  # A wrong decision may have caused the error.
            show_pairs(so_far, has_lines=so_far)
        raise
    read = what_was_read(decisions, plan)
    network, blueprint, ids = plan.network, plan.blueprint, plan.network.ids
    lines = {
        "Graph": f"{network.size:,} nodes, {len(network.edges):,} edges "
        f"({(network.reverse < 0).sum()} one-way), {len(network.cluster_names)} clusters",
        "Edges": some((f"{ids[a]}–{ids[b]}" for a, b in network.edges), 24) or "none",
    }
    partitions = {"Cluster": (network.clusters, network.cluster_names)}
    if network.cluster_names == ids and network.size > 1:
        lines["Clusters"], partitions = f"one for each of {some(ids, 16)}", {}
    if network.true_clusters is not None:
        partitions["True cluster"] = network.truth
    for kind, (clusters, names) in partitions.items():
        for number, name in enumerate(names[:8]):
            lines[f"{kind} {name}"] = some((ids[k] for k in (clusters == number).nonzero()[0]), 16)
    show_pairs(
        lines
        | read
        | {
            "Algorithm": f"{loaded.algorithm.name}, {blueprint.algorithm.taps} taps"
            + f", as the exported C in {loaded.algorithm.arithmetic}" * bool(blueprint.arithmetic),
            "Protocol": blueprint.protocol.name,
            "Length": f"{plan.scenario.samples:,} samples in {plan.rounds:,} rounds, "
            f"{blueprint.trials} trials",
            **_messages(plan),
            **{finding.name: finding for finding in findings(blueprint, plan.round_seconds)},
            **dwell_time(blueprint.communication),
            "Memory": f"about {format_bytes(plan.memory)}, and {format_bytes(ACTOR_BYTES)} for "
            f"each Ray actor; {format_bytes(available_bytes())} is free",
            "Theory": f"does not apply, because {reason}"
            if (reason := why_not_modelled(plan))
            else "applies",
        },
        has_lines=read,
    )


def _messages(plan: "Plan") -> dict[str, str]:
    from ...messaging.routing.gateway import size_of
    from ...support.units import format_duration
    from ..plan.gateway import collected

    communication, section = plan.blueprint.communication, plan.scenario.gateway
    lines = {} if section.replaces_diffusion else {"Message": f"up to {communication.capacity} B"}
    if gateway := communication.gateway:

        def period(rounds: int) -> str:
            time = f" ({format_duration(rounds * plan.round_seconds)})"
            return f"every {rounds:,} round{'s' * (rounds > 1)}{time * (plan.round_seconds > 0)}"

        words = f"collects {collected(section.collects)}: "
        words += f"{size_of(gateway.up):,} B {period(gateway.turns.batch)}"
        if gateway.down.values:
            words += f", and answers with {size_of(gateway.down):,} B {period(gateway.turns.every)}"
        lines["Gateway"] = f"node {plan.network.ids[gateway.node]} {words}"
    return lines


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(
            metavar="DIR...",
            help="The folders that `run`, `sweep` or `compare` wrote. They all share one page.",
        ),
    ],
    out: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Write the page to this file. A name with no extension gets `.html`, "
            "and an existing folder gets a `report.html`. The default is `report.html` in the "
            "working folder.",
            show_default=False,
        ),
    ] = Path("report.html"),
    force: Force = False,
) -> None:
    """Write the report of saved runs, sweeps or comparisons.

    The report is one HTML page that works offline, and the command prints its path. Sweeps get a
    page that leads with the Pareto front. Several runs, or any mixture, get a page that compares
    them.

    For a single run, the command also simulates the references that the page draws, such as nodes
    that learn alone. It adds any curve that is not yet in a CSV file to the run's folder, or else
    writes that file beside the page.
    """
    from ..studies.saved import write_report_of

    print(printable(write_report_of(folders, out, force)))


COMMANDS = run, init, check, resume, report
