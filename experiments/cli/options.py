"""The arguments that commands share, and their reading."""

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
    str, typer.Argument(metavar="SCENARIO", help="A TOML file, or a preset such as paper-n7.")
]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a key. May be repeated."),
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The folder to write; by default in results/.")
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite earlier results.")]

_ENGINE_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "engine": (str, "ray|local", "Ray actors, or this process alone.  [default: ray]"),
    "actors": (int, "K", "Pack the nodes into K actors; by default one a node."),
    "address": (str, "HOST:PORT", "Join this Ray cluster; by default RAY_ADDRESS, if set."),
    "ports": (str, "LOW-HIGH", "The ports on which actors listen for each other."),
    "deadline": (float, "SECONDS", "When a silent actor is taken as hung.  [default: 60]"),
    "max_restarts": (int, "N", "How often to replace lost actors or tasks.  [default: 3]"),
}
_STUDY_ENGINES = (
    str,
    "local|batch|ray",
    "This process, a Ray task for each run, or Ray actors for one run after another.  "
    "[default: local]",
)


def with_engine(default: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command the engine's flags. It gets their values as the dictionary ``engine``."""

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
