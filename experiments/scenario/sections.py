"""The keys of a scenario, section by section. ``docs/reference/scenario.md`` says what each means.

Those of ``[signals]`` have a file of their own. The keys of single algorithms and codecs are in
their entries of the registries.
"""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BaseModel, Field, create_model, model_validator

from ...messaging.codecs.registry import CODECS
from ...network.graph import MAX_NODES
from ...network.weights import Combination
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.protocols.contract import Protocol
from ...nodes.protocols.gateway import COLLECTIONS
from ...nodes.protocols.registry import PROTOCOLS
from ...support.registry import OTHERS, Key, keys_of
from ..inputs.tables.limits import MAX_TAPS
from .values import (
    Amount,
    AnyCase,
    Auto,
    Battery,
    Count,
    GraphSource,
    Id,
    Period,
    Positive,
    Probability,
    Section,
    Seed,
    Size,
    Source,
    TimeFormat,
    Whole,
    one_of,
    split_plugin,
)

SectionClass = TypeVar("SectionClass", bound=type[BaseModel])
Generator = Literal["ring", "grid", "random-geometric", "erdos-renyi", "small-world"]
RadioModel = Literal[
    "cc2420", "nrf52840", "6tisch", "sx1276", "sx1262", "lora", "first-order", "ideal", "custom"
]
Unit = Literal["m", "km", "cm", "mm", "ft", "degrees", "lat-lon", "lon-lat"]
Delay = Annotated[Count, Field(le=1000)]
SpreadingFactor = Annotated[Whole, Field(ge=7, le=12)]


def with_keys_of(entries: Collection[Any]) -> Callable[[SectionClass], SectionClass]:
    """Add the keys of all these entries to a section, whichever of them a scenario chooses."""

    def decorate(section: Any) -> Any:
        names = [entry.name for entry in entries if not isinstance(entry, Protocol)]
        fields: Any = {key.name: (_annotation(key, names), key.default) for key in keys_of(entries)}
        if taken := fields.keys() & section.model_fields.keys():
            raise ValueError(f"{section.__name__} has a key {min(taken)} of its own")
        name, module = section.__name__, section.__module__
        return create_model(name, __base__=section, __module__=module, **fields)

    return decorate


def _annotation(key: Key, names: list[str]) -> Any:
    limits = Field(ge=key.least, gt=key.above, le=key.most, lt=key.below)
    kind: Any = {Path: Source, int: Annotated[Whole, limits], float: Annotated[float, limits]}[
        key.type
    ]
    if key.default == "auto":
        kind = kind | Auto
    if key.by_entry:
        kind = kind | dict[Annotated[str, one_of([*names, OTHERS])], kind]
    return kind | None if key.default is None else kind


class NetworkSection(Section):
    edges: list[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = None
    file: GraphSource | None = None
    directed: bool | None = None
    variable: str | None = None
    generator: Annotated[Generator, AnyCase] | None = None
    nodes: Annotated[Size, Field(le=MAX_NODES)] | list[Id] | None = None
    positions: Source | None = None
    id_column: Id | None = None
    coordinates: Annotated[list[Id], Field(min_length=2, max_length=3)] | None = None
    units: Positive | Annotated[Unit, AnyCase] | None = None
    radius: Positive | None = None
    nearest: Size | None = None
    probability: Probability | None = None
    side: Positive = 100.0
    seed: Seed | None = None
    clusters: Size | list[Id] | str | None = None
    cluster_file: Source | None = None
    true_clusters: Size | list[Id] | str | None = None
    true_cluster_file: Source | None = None
    clustering: Annotated[Literal["farthest", "balanced"], AnyCase] = "farthest"
    combination: Annotated[Combination, AnyCase] = "uniform"
    combination_file: Source | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._at_most_one("edges", "file", "generator")
        self._at_most_one("radius", "nearest")
        if not isinstance(self.clusters, str):  # which names a column of that file
            self._at_most_one("clusters", "cluster_file")
        if not isinstance(self.true_clusters, str):
            self._at_most_one("true_clusters", "true_cluster_file")
        self._needs("coordinates", "positions")
        self._needs("directed", "file")
        self._needs("units", "positions", "file")
        for key in "radius", "nearest":
            self._needs(key, "positions", "generator")
            self._at_most_one(key, "edges", "file")
        if self.generator and not isinstance(self.nodes, int):
            raise ValueError("generator needs nodes, a count")
        return self


@with_keys_of([*ALGORITHMS.values(), *PROTOCOLS.values()])
class AlgorithmSection(Section):
    name: Annotated[str, one_of(ALGORITHMS, or_plugin=True)] = "md-nmsaf"
    strategy: Annotated[str, one_of(PROTOCOLS, or_plugin=True)] = next(iter(PROTOCOLS))
    taps: Annotated[Size, Field(le=MAX_TAPS)] = 16
    step_size: Positive | list[Amount] | dict[Id, Amount] = 0.015
    coupling: Amount = 0.01
    arithmetic: Annotated[Literal["float64", "float32", "fixed"], AnyCase] = "float64"
    compile: bool = True
    options: dict[str, Any] = {}

    @property
    def has_centres(self) -> bool:
        """Whether the strategy leaves each cluster's computing to a centre."""
        return self.strategy in PROTOCOLS and PROTOCOLS[self.strategy].is_central

    @property
    def own_classes(self) -> list[str]:
        """The name and the strategy, as far as they are a user's classes."""
        return [name for name in (self.name, self.strategy) if split_plugin(name)]


@with_keys_of(CODECS.values())
class ExchangeSection(Section):
    mode: Annotated[Literal["broadcast", "unicast"], AnyCase] = "broadcast"
    codec: Annotated[str, one_of(CODECS, or_plugin=True)] = "float64"
    every: Count = 1
    coupling_every: Count | None = None
    probability: Probability = 1.0
    min_change: Amount = 0.0
    max_change: Positive | None = None
    merge: bool = False
    catch_up: bool = False
    join: bool = False
    compile: bool = True
    options: dict[str, Any] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.codec in CODECS:
            CODECS[self.codec].check(dict(self))
        if self.max_change is not None and self.max_change <= self.min_change:
            raise ValueError("max_change should be more than min_change")
        return self


class LinkOverride(Section):
    sender: Id
    receiver: Id
    loss: Probability | None = None
    delay: Delay | None = None
    jitter: Delay | None = None


class LinksSection(Section):
    loss: Probability = 0.0
    burst_length: Annotated[float, Field(ge=1)] | None = None
    good_loss: Probability = 0.0
    bad_loss: Probability = 1.0
    delay: Delay = 0
    jitter: Delay = 0
    noise_variance: Annotated[Amount, Field(le=1e100)] = 0.0
    file: Source | None = None
    channel: Count | None = None
    hold: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    time_format: TimeFormat | None = None
    min_delivery: Probability | None = None
    best: Size | None = None
    reach: Positive | None = None
    reach_spreading_factor: SpreadingFactor | None = None
    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] = 3.0
    shadowing_db: Annotated[float, Field(gt=0, le=50)] = 4.0
    override: list[LinkOverride] = []

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._at_most_one("file", "reach")
        self._needs("reach_spreading_factor", "reach")
        if self.good_loss >= self.bad_loss:
            raise ValueError("good_loss should be less than bad_loss")
        return self


class AccessSection(Section):
    protocol: Annotated[Literal["none", "csma", "tdma", "aloha", "tsch"], AnyCase] = "none"
    spread: Amount | None = None
    listen: Annotated[Literal["always", "turns"], AnyCase] | None = None
    duty_cycle: Annotated[float, Field(ge=1e-6, le=1)] | None = None
    slotframe: Annotated[Whole, Field(ge=3, le=65_535)] = 101
    channels: Annotated[Size, Field(le=16)] = 16
    keep_alive: Annotated[Amount, Field(le=1e9)] = 10.0
    route_refresh: Annotated[Amount, Field(le=1e9)] = 60.0


class GatewaySection(Section):
    node: Id | None = None
    collects: Annotated[str, one_of(COLLECTIONS)] = next(iter(COLLECTIONS))
    every: Period | None = None
    memory: Period | None = None
    codec: Annotated[Literal["float64", "float32", "float16"], AnyCase] | None = None
    queue: Annotated[Size, Field(le=65_535)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        is_used = self._given("every", "memory", "codec", "queue") or self.replaces_diffusion
        if is_used and self.node is None:
            raise ValueError("needs node, the id of the node that is the gateway")
        return self

    @property
    def replaces_diffusion(self) -> bool:
        """Whether the nodes learn through the gateway, and send their neighbours no estimates."""
        return COLLECTIONS[self.collects].protocol is not None


class RadioSection(Section):
    model: Annotated[RadioModel, AnyCase] = "cc2420"
    bitrate: Positive | None = None
    send_power: Amount | None = None
    receive_power: Amount | None = None
    frame_payload: Size | None = None
    frame_overhead: Count | None = None
    ack_bytes: Count | None = None
    retries: Annotated[Count, Field(le=255)] | None = None
    spreading_factor: SpreadingFactor | dict[Id, SpreadingFactor] = 7
    bandwidth: Annotated[float, Field(ge=1000)] = 125e3
    coding_rate: Literal["4/5", "4/6", "4/7", "4/8"] = "4/5"
    preamble: Size = 8
    listen_power: Amount | None = None
    sleep_power: Amount | None = None
    wake_time: Annotated[Amount, Field(le=3600)] | None = None
    wake_power: Amount | None = None
    slot_energy: Amount | None = None
    battery: Battery | None = None
    self_discharge: Annotated[Amount, Field(lt=1)] = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (
            self.model == "custom"
            and len(self._given("bitrate", "send_power", "receive_power")) < 3
        ):
            raise ValueError("a custom radio needs bitrate, send_power and receive_power")
        return self


class ProcessorSection(Section):
    model: Annotated[Literal["none", "msp430", "cortex-m4", "custom"], AnyCase] = "none"
    power: Amount | None = None
    clock: Positive | None = None
    cycles: Positive | None = None
    operations: Amount | None = None
    core: Annotated[Literal["cortex-m4", "cortex-m0plus", "rv32"], AnyCase] | None = None
    cycles_per_instruction: Positive = 1.0
    sample_energy: Amount = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = self._given("power", "clock", "cycles")
        if len(given) < 3 and (self.model == "custom" or (self.model == "none" and given)):
            raise ValueError("your own processor needs power, clock and cycles; or name a model")
        return self


class Failure(Section):
    node: Id
    at: Count
    until: Count | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("until should come after at")
        return self


class LifeSection(Section):
    failures: list[Failure] = []
    mean_up: Size | None = None
    mean_down: Size | None = None
    sleep_period: Size | None = None
    awake_samples: Size | None = None
    sleep_together: bool = True
    reboots: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        for one, other in ("mean_up", "mean_down"), ("sleep_period", "awake_samples"):
            self._needs(one, other)
            self._needs(other, one)
        if (self.awake_samples or 0) > (self.sleep_period or 0):
            raise ValueError("awake_samples should be at most sleep_period")
        return self


class WatchSection(Section):
    nodes: Annotated[list[Id], Field(min_length=1, max_length=64)] | None = None
    taps: Annotated[list[Count], Field(min_length=1, max_length=64)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._needs("taps", "nodes")
        return self
