"""The ``Scenario`` class, which holds a validated scenario, and functions to load and read it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from ...support.errors import InputError
from ...support.notebook import html_summary
from .communication import AccessSection, ExchangeSection, GatewaySection, LinksSection
from .description import by_section
from .document import Document, anchored, edited, read_document, tidy
from .error_messages import explain
from .hardware import ProcessorSection, RadioSection
from .layout import LayoutSection
from .sections import AlgorithmSection, LifeSection, NetworkSection, WatchSection
from .signals import SignalsSection
from .values import Count, Section, Seed, Size, is_graph

if TYPE_CHECKING:
    import networkx as nx

FORMAT_VERSION = 1

Keys = Mapping[str, Any]
_NO_KEYS: Keys = {}


class Scenario(Section):
    """A description of what to simulate: the network, the signals, the algorithm and the radio.

    The arguments are the top-level keys and the sections of a scenario's TOML file. Give each
    section as a dictionary. Keys may be in any case, and a key that is left out has its default.
    The manual's reference of keys lists them all.

    Wherever a key takes a file, it also takes the data itself: a ``networkx.Graph``, a NumPy array
    or a pandas DataFrame. Relative paths start from the working folder. A scenario cannot be
    changed, but ``replace`` returns a changed copy.

    Parameters
    ----------
    format_version : int, default 1
        The version of the scenario format.
    seed : int, default 1
        The seed of every random stream: the signals, the target, the links and the nodes' life.
    samples : int, optional
        The number of input samples at each node. The default is 20,000, or all of a recording.
    trials : int, optional
        The number of Monte Carlo trials. The default is 10. It is 1 if the desired signal is
        recorded and not thinned, and a ``regressor_file`` that holds trials sets it too.
    score_from : int, optional
        The sample from which the steady-state figures are averaged. By default they are averaged
        over the last tenth of the run.
    checkpoint_every : int, optional
        The number of rounds between checkpoints. By default one is taken about every 30 seconds.
    network : dict or networkx.Graph, default {}
        The nodes, their links, their clusters and the combination weights. A run needs a network. A
        graph is short for ``{"file": graph}``.
    signals : dict, default {}
        The input, the noise and the target that the nodes estimate, or recordings of them.
    algorithm : dict, default {}
        The adaptive filter, with its taps, its step size and its strategy of cooperation.
    exchange : dict, default {}
        How often nodes send their estimates, and with which codec.
    links : dict, default {}
        The loss and the delay of the links.
    gateway : dict, default {}
        The node that collects data from the others, and what it collects.
    access : dict, default {}
        The protocol by which nodes share the radio channel, such as CSMA or TSCH.
    radio : dict, default {}
        The radio's model, which sets the airtime and the energy of a frame, and the battery.
    processor : dict, default {}
        The processor's model, which sets the energy of computing and sensing.
    life : dict, default {}
        When nodes fail, sleep and reboot.
    watch : dict, default {}
        The nodes and taps whose weights are recorded over time.
    layout : dict, optional
        How to read the input files, where adaptnet does not recognise their layout by itself.

    Attributes
    ----------
    format_version, seed, samples, trials, score_from, checkpoint_every : int or None
        The values that were given. The scenario of a ``Result`` also has the numbers of samples and
        trials that the run chose.
    network, signals, algorithm, exchange, links, gateway, access, radio, processor, life, watch
        The sections. Each has its keys as attributes, as in ``scenario.algorithm.step_size``.
    layout : section or None
        The ``layout`` section, or None if it was not given.

    Raises
    ------
    InputError
        If a key is unknown or a value is not allowed. The message suggests a similar key if there
        is one. Files are not read until the scenario is used.

    Examples
    --------
    >>> from adaptnet.experiments import Scenario
    >>> scenario = Scenario(network={"generator": "ring", "nodes": 6}, algorithm={"taps": 8})
    >>> scenario.network.nodes, scenario.exchange.every
    (6, 1)
    """

    format_version: Literal[1] = 1
    """The version of the scenario format in which the file is written."""
    seed: Seed = 1
    """The seed of every random draw: the signals, their variances, the target, the losses on links
    and the times at which nodes are off.
    """
    samples: Size | None = None
    """The length of the run, in input samples for each node. By default it is 20,000, or the whole
    of a recording.
    """
    trials: Annotated[Size, Field(le=1_000_000)] | None = None
    """The number of Monte Carlo trials. By default it is 10, or the number of trials in
    `signals.regressor_file`. If d is recorded, the default is 1, unless `signals.reference_one_in`
    picks from it at random. You get a warning if nothing differs between the trials.
    """
    score_from: Count | None = None
    """The sample from which the steady figures are averaged. By default they cover the last tenth
    of the run.
    """
    checkpoint_every: Size | None = None
    """The number of rounds between checkpoints. By default one is written about every 30 s."""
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

    def __init__(
        self,
        *,
        format_version: int = 1,
        seed: int = 1,
        samples: int | None = None,
        trials: int | None = None,
        score_from: int | None = None,
        checkpoint_every: int | None = None,
        network: "Keys | nx.Graph" = _NO_KEYS,
        signals: Keys = _NO_KEYS,
        algorithm: Keys = _NO_KEYS,
        exchange: Keys = _NO_KEYS,
        links: Keys = _NO_KEYS,
        gateway: Keys = _NO_KEYS,
        access: Keys = _NO_KEYS,
        radio: Keys = _NO_KEYS,
        processor: Keys = _NO_KEYS,
        life: Keys = _NO_KEYS,
        watch: Keys = _NO_KEYS,
        layout: Keys | None = None,
        **other_spellings: Any,
    ) -> None:
        # Python would refuse any other keyword with a bare TypeError. ``other_spellings`` takes it,
        # so that a key in another case works and an unknown key gets a hint. Pydantic leaves that
        # argument out of the signature that users see.
        arguments, defaults = locals(), Scenario.__init__.__kwdefaults__ or {}
        sections = {key: arguments[key] for key in defaults if arguments[key] is not defaults[key]}
        sections |= other_spellings
        if is_graph(sections.get("network")):
            sections["network"] = {"file": sections["network"]}
        document = anchored(tidy(sections), Path.cwd())
        if isinstance(version := document.get("format_version"), int) and version > FORMAT_VERSION:
            raise InputError(f"format_version {version} is from a later adaptnet; upgrade adaptnet")
        try:
            super().__init__(**document)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Scenario":
        """Read a scenario from a TOML file or from a preset.

        Parameters
        ----------
        source : str or path-like
            The path of a TOML file, or the name of a preset such as ``"paper-n7"``. If a file has
            the name of a preset, the file is read. Paths inside a file start from that file's
            folder. ``adaptnet init`` lists the presets.

        Returns
        -------
        Scenario
            The validated scenario.

        Raises
        ------
        InputError
            If there is no such file or preset, or if its text is not a valid scenario.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario
        >>> Scenario.load("paper-n7").algorithm.name
        'md-nmsaf'
        """
        return load_scenario(source, {})

    def replace(self, changes: Mapping[str, Any]) -> "Scenario":
        """Return a copy of this scenario with some keys changed.

        Parameters
        ----------
        changes : dict
            The new values, by key. Write a key in a section as ``"section.key"``. The name of a
            section alone replaces that whole section. The value None restores a default.

        Returns
        -------
        Scenario
            The changed copy. This scenario stays as it is.

        Raises
        ------
        InputError
            If a key is unknown or a value is not allowed.

        Examples
        --------
        >>> from adaptnet.experiments import Scenario
        >>> sparse = Scenario.load("paper-n7").replace({"exchange.every": 10, "trials": 4})
        >>> sparse.exchange.every
        10
        >>> sparse.replace({"exchange.every": None}).exchange.every
        1
        """
        return Scenario(**edited(as_document(self), changes))

    def _lines(self) -> dict[str, str]:
        """Return a line for each section, with its changed keys and the algorithm's main keys."""
        document, algorithm = as_document(self, defaults=False), self.algorithm
        chief = {key: getattr(algorithm, key) for key in ("name", "taps", "step_size")}
        return by_section(document | {"algorithm": chief | document.get("algorithm", {})})

    def __repr__(self) -> str:
        return f"Scenario({'; '.join(f'{name}: {keys}' for name, keys in self._lines().items())})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return html_summary("Scenario", self._lines(), notes=["Other keys have their defaults."])


def load_scenario(source: str | os.PathLike[str], changes: Mapping[str, Any]) -> Scenario:
    """Read a scenario and apply ``changes``, whose paths start from the working folder."""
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
    """Return whether the key ``section.key`` differs from its default."""
    table: Any = as_document(scenario, defaults=False)
    for name in key.split("."):
        table = table.get(name) if isinstance(table, dict) else None
    return table is not None


def as_document(section: BaseModel, defaults: bool = True) -> Document:
    """Return the keys that have a value, as nested dictionaries.

    If ``defaults`` is false, keys that have their default value are left out too. Arrays and graphs
    are shared with the scenario, not copied.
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
