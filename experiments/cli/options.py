"""The arguments and options that several commands share, and the functions that parse them."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...support.errors import InputError

if TYPE_CHECKING:
    from ..execution.many_runs import StudyRunner
    from ..scenario.scenario import Scenario

ScenarioName = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="The scenario, as a TOML file or the name of a preset such as paper-n7. "
        "`adaptnet init` lists the presets.",
    ),
]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="SECTION.KEY=VALUE",
        help="Change a key of the scenario, as in `--set exchange.every=10`. The value is read as "
        "TOML, or else as text, and an empty value restores the default. Repeat the option to "
        "change several keys.",
    ),
]
Force = Annotated[
    bool,
    typer.Option(
        "--force", help="Overwrite earlier output, which the command otherwise refuses to do."
    ),
]

# Each option has its type, the name of its value, and its help.
_ENGINE_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "engine": (
        str,
        "ray|local",
        "Choose where the nodes run. With `ray` they are Ray actors that exchange messages over "
        "sockets. With `local` they all run in this process, which starts sooner. Both give the "
        "same results. The default is `ray`.",
    ),
    "actors": (
        int,
        "K",
        "Share the nodes among K Ray actors. By default each node has its own actor. If that many "
        "would not fit in memory, each core gets one.",
    ),
    "address": (
        str,
        "HOST:PORT",
        "Join the Ray cluster whose head has this address. The default is the environment variable "
        "RAY_ADDRESS. If neither is set, the engines that need Ray start a private one on this "
        "machine.",
    ),
    "ports": (
        str,
        "LOW-HIGH",
        "Let the actors listen for each other only on these TCP ports, such as 20000-20100. By "
        "default they use any free port.",
    ),
    "deadline": (
        float,
        "SECONDS",
        "Replace an actor that has not answered for this many seconds. The default is 60.",
    ),
    "max_restarts": (
        int,
        "N",
        "Replace lost actors or tasks at most N times, and then stop with an error. The default "
        "is 3.",
    ),
}
_STUDY_ENGINES = (
    str,
    "local|batch|ray",
    "Choose where the runs take place. `local` uses the cores of this machine. `batch` makes each "
    "run a Ray task, and so uses every core of a cluster. `ray` does one run after another on Ray "
    "actors. All give the same results. The default is `local`, or `ray` if you give `--actors` "
    "or `--address`.",
)


def out_option(suffix: str = "") -> Any:
    """Return the option ``--out`` of a command whose default folder has this suffix."""
    return typer.Option(
        metavar="DIR",
        help=f"Write to this folder. The default is `results/NAME{suffix}`, where NAME is the "
        "preset, or the scenario's file name without its extension.",
    )


def with_engine(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add the engine's options to a command, which gets their values as the dict ``engine``."""

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {k: v for k in _ENGINE_OPTIONS if (v := arguments.pop(k)) is not None}
            given.setdefault("engine", "ray" if {"actors", "address"} & set(given) else default)
            given["engine"] = given["engine"].lower()
            if "ports" in given:
                given["ports"] = _port_range(given["ports"])
            command(engine=given, **arguments)

        own = [p for p in inspect.signature(command).parameters.values() if p.name != "engine"]
        flags = _ENGINE_OPTIONS | ({"engine": _STUDY_ENGINES} if default == "local" else {})
        for name, (kind, metavar, text) in flags.items():
            option = typer.Option(f"--{name.replace('_', '-')}", metavar=metavar, help=text)
            flag = inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
            own.append(flag.replace(annotation=Annotated[kind | None, option]))
        wrapper.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
        return wrapper

    return decorate


def study_runner(engine: dict[str, Any]) -> "StudyRunner":
    from ..engines.interface import EngineOptions
    from ..execution.many_runs import StudyRunner

    return StudyRunner(EngineOptions(**engine))


def _port_range(text: str) -> range:
    low, _, high = text.replace(":", "-").partition("-")
    if not (low.isdecimal() and (high or low).isdecimal()):
        raise InputError(f"--ports should be a range such as 20000-20100, not {text!r}")
    return range(int(low), int(high or low) + 1)


def split_assignment(text: str, flag: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key.strip() and equals):
        raise InputError(f"{flag} {text}: should be KEY=VALUE, such as exchange.every=10")
    return key.strip(), value


def read_grid(vary: list[str]) -> dict[str, list[Any]]:
    from ..scenario.document import key_path, parse_values

    pairs = [split_assignment(text, "--vary") for text in vary]
    grid = {".".join(key_path(key)): parse_values(values) for key, values in pairs}
    if len(grid) < len(pairs) or not all(grid.values()):
        raise InputError("--vary should name each key once, with at least one value")
    return grid


def read_scenario(name: str, changes: list[str] | None) -> "Scenario":
    from ..scenario.document import parse_value
    from ..scenario.scenario import load_scenario

    pairs = (split_assignment(text, "--set") for text in changes or [])
    return load_scenario(name, {key: parse_value(value) for key, value in pairs})


def folder_for(out: Path | None, name: str, suffix: str = "") -> Path:
    return out or Path("results", Path(name).stem + suffix)
