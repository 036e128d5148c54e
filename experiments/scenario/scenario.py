"""The validated scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ...support.errors import InputError
from ...support.notebook import html_summary
from .description import by_section
from .document import Document, anchored, edited, read_document, tidy
from .error_messages import explain
from .layout import LayoutSection
from .sections import (
    AccessSection,
    AlgorithmSection,
    ExchangeSection,
    GatewaySection,
    LifeSection,
    LinksSection,
    NetworkSection,
    ProcessorSection,
    RadioSection,
    WatchSection,
)
from .signals import SignalsSection
from .values import Count, Section, Seed, Size, is_graph

FORMAT_VERSION = 1


class Scenario(Section):
    """What to simulate. Each section is a dictionary with the keys of the TOML file.

    A ``networkx.Graph``, a NumPy array or a pandas DataFrame stands wherever a file does. A
    scenario never changes; ``replace`` makes another.

    >>> scenario = Scenario(network={"generator": "ring", "nodes": 6}, algorithm={"taps": 8})
    >>> scenario.replace({"exchange.every": 10}).exchange.every
    10
    """

    format_version: Literal[1] = 1
    seed: Seed = 1
    samples: Size | None = None
    trials: Annotated[Size, Field(le=1_000_000)] | None = None
    score_from: Count | None = None
    checkpoint_every: Size | None = None
    network: NetworkSection = NetworkSection()
    signals: SignalsSection = SignalsSection()
    algorithm: AlgorithmSection = AlgorithmSection()
    exchange: ExchangeSection = ExchangeSection()
    links: LinksSection = LinksSection()
    gateway: GatewaySection = GatewaySection()
    access: AccessSection = AccessSection()
    radio: RadioSection = RadioSection()
    processor: ProcessorSection = ProcessorSection()
    life: LifeSection = LifeSection()
    watch: WatchSection = WatchSection()
    layout: LayoutSection | None = None

    def __init__(self, **sections: Any) -> None:
        if is_graph(sections.get("network")):
            sections["network"] = {"file": sections["network"]}
        document = anchored(tidy(sections), Path.cwd())
        if isinstance(version := document.get("format_version"), int) and version > FORMAT_VERSION:
            raise InputError(f"format_version {version} is from a later adaptnet; upgrade this one")
        try:
            super().__init__(**document)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Scenario":
        """Read a TOML file, or a preset such as ``"paper-n7"``."""
        return load_scenario(source, {})

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, named as ``section.key``. None restores a default."""
        return Scenario(**edited(as_document(self), changes))

    def _lines(self) -> dict[str, str]:
        """The keys that differ from their defaults, and those that say most in any case."""
        document, algorithm = as_document(self, defaults=False), self.algorithm
        chief = {key: getattr(algorithm, key) for key in ("name", "taps", "step_size")}
        return by_section(document | {"algorithm": chief | document.get("algorithm", {})})

    def __repr__(self) -> str:
        return f"Scenario({'; '.join(f'{name}: {keys}' for name, keys in self._lines().items())})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return html_summary("Scenario", self._lines(), notes=["Other keys have their defaults."])


def load_scenario(source: str | os.PathLike[str], changes: Mapping[str, Any]) -> Scenario:
    """Read a scenario and change it. Paths among the changes start from the working folder."""
    document = edited(read_document(source), changes)
    try:
        return Scenario(**document)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def as_scenario(scenario: Scenario | str | os.PathLike[str]) -> Scenario:
    if isinstance(scenario, Scenario):
        return scenario
    if isinstance(scenario, str | os.PathLike):
        return Scenario.load(scenario)
    raise InputError(f"expected a Scenario, a path or a preset, not {type(scenario).__name__}")


def is_set(scenario: Scenario, key: str) -> bool:
    """Whether ``section.key`` differs from its default."""
    table: Any = as_document(scenario, defaults=False)
    for name in key.split("."):
        table = table.get(name) if isinstance(table, dict) else None
    return table is not None


def as_document(section: BaseModel, defaults: bool = True) -> Document:
    """The keys that have a value, or without ``defaults`` those that differ from their default.

    Arrays and graphs are shared, not copied.
    """

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return as_document(value, defaults) if isinstance(value, BaseModel) else value

    document = {key: plain(value) for key, value in section if value is not None}
    if not defaults:
        for key, field in type(section).model_fields.items():
            if field.default is not None and document.get(key) == plain(field.default):
                del document[key]
    return document
