"""The keys that describe the nodes: ``[network]``, ``[algorithm]``, ``[life]`` and ``[watch]``.

Here and in the files of the other sections, the text below each key is its entry in
``docs/reference/scenario.md``, which ``make docs`` generates. The text is Markdown, and its links
start from that page. The keys of single algorithms, protocols and codecs are in the registries.
"""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...network.graph import MAX_NODES
from ...network.weights import Combination
from ...nodes.algorithms.registry import ALGORITHMS
from ...nodes.protocols.registry import PROTOCOLS
from ..inputs.tables.limits import MAX_TAPS
from .values import (
    Amount,
    AnyCase,
    Count,
    GraphSource,
    Id,
    Positive,
    Probability,
    Section,
    Seed,
    Size,
    Source,
    one_of,
    split_plugin,
    with_keys_of,
)

Generator = Literal["ring", "grid", "random-geometric", "erdos-renyi", "small-world"]
Unit = Literal["m", "km", "cm", "mm", "ft", "degrees", "lat-lon", "lon-lat"]


class NetworkSection(Section):
    """The nodes, the links between them, and the clusters that they form.

    The graph comes from `edges`, from `file`, from `generator`, or from `positions` together with
    `radius`, `nearest` or `links.reach`. If none of these is given, it comes from `links.file` or
    `combination_file`.
    """

    edges: list[Annotated[list[Id], Field(min_length=2, max_length=2)]] | None = None
    """The edges of the graph, each as a pair of ids."""
    file: GraphSource | None = None
    """A file that holds the [topology](formats.md#topologies)."""
    directed: bool | None = None
    """Whether each edge of `file` goes one way only. By default the file decides."""
    variable: str | None = None
    """The variable of a `.mat` file that holds the graph, or else the positions. By default
    adaptnet looks for it.
    """
    generator: Annotated[Generator, AnyCase] | None = None
    """The kind of graph to generate. It needs `nodes`."""
    nodes: Annotated[Size, Field(le=MAX_NODES)] | list[Id] | None = None
    """With `generator`, the number of nodes. Otherwise it lists all the ids, or gives their count,
    so that you can add nodes that have no edge.
    """
    positions: Source | None = None
    """A file with the [position](formats.md#positions) of each node. With `edges` or
    `file`, it only places the nodes, and links none.
    """
    id_column: Id | None = None
    """The column or attribute that holds the ids, in each of the network's files that has it. By
    default adaptnet looks for it.
    """
    coordinates: Annotated[list[Id], Field(min_length=2, max_length=3)] | None = None
    """The columns of `positions` that hold the coordinates, by name or by number. By default
    adaptnet looks for them.
    """
    units: Positive | Annotated[Unit, AnyCase] | None = None
    """The [unit of the coordinates](formats.md#units). A number gives the metres in one
    unit. By default it is the unit that the file states, or else metres.
    """
    radius: Positive | None = None
    """Nodes up to this many metres apart are linked. By default, `random-geometric` takes a radius
    at which the graph is likely to be connected.
    """
    nearest: Size | None = None
    """Each node is linked to this many of its nearest neighbours. For `small-world` the default is
    4.
    """
    probability: Probability | None = None
    """For `erdos-renyi`, the probability of each edge; by default the graph is likely to be
    connected. For `small-world`, the probability that an edge is rewired; the default is 0.1.
    """
    side: Positive = 100.0
    """The width in metres of a `grid` or `random-geometric` network."""
    seed: Seed | None = None
    """The seed of a generated graph. By default it is the scenario's seed."""
    clusters: Size | list[Id] | str | None = None
    """The clusters that the nodes are told they belong to. Give a list of labels in node order, a
    number of clusters for adaptnet to find, the name of a column or attribute, or `"each"` to put
    each node in a cluster of its own. By default all nodes form one cluster.
    """
    cluster_file: Source | None = None
    """A file with the [cluster label](formats.md#clusters) of each node. `clusters` may
    then name the column that holds the labels.
    """
    true_clusters: Size | list[Id] | str | None = None
    """The clusters that really share a target, for studies in which the nodes [are not told
    them](../guides/learning.md#true-clusters-moves-and-faults). It takes the same forms as
    `clusters`. By default the true clusters are those that the nodes are told.
    """
    true_cluster_file: Source | None = None
    """A file with the true cluster of each node, in the same form as `cluster_file`."""
    clustering: Annotated[Literal["farthest", "balanced"], AnyCase] = "farthest"
    """How the clusters are found when `clusters` is a number. `farthest` picks centres that lie far
    apart, and gives each node to the centre that is the fewest hops away, so the sizes of the
    clusters can differ widely.

    `balanced` cuts the graph in two repeatedly, into connected clusters of about equal size with
    few links between them. It counts a link in either direction. A part of the graph that is too
    small to be a cluster joins the nearest cluster, or the smallest if there are no positions.
    """
    combination: Annotated[Combination, AnyCase] = "uniform"
    """The rule for the weights α with which a node combines its neighbours' estimates. With
    `adaptive`, the nodes [learn whom to trust](../guides/learning.md).
    """
    combination_file: Source | None = None
    """A [matrix of the weights α](formats.md#combination-matrices), in place of a rule. Row
    m, column k is the weight that node k gives to node m.
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._at_most_one("edges", "file", "generator")
        self._at_most_one("radius", "nearest")
        if not isinstance(self.clusters, str):  # Text names a column of the file.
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
    """How each node learns from its own data, and how it combines that with what it hears. [The
    method](method.md) has the equations.
    """

    name: Annotated[str, one_of(ALGORITHMS, or_plugin=True)] = "md-nmsaf"
    """The algorithm that each node runs. Your own class may be an
    [algorithm](../guides/extending.md) or a whole [protocol](../guides/protocols.md).
    """
    strategy: Annotated[str, one_of(PROTOCOLS, or_plugin=True)] = next(iter(PROTOCOLS))
    """What the nodes send and how they combine it: one of the classic
    [strategies](method.md#strategies), a [protocol from the
    literature](../guides/protocols.md#built-in-protocols), or your own protocol that builds on the
    algorithm in `name`.
    """
    taps: Annotated[Size, Field(le=MAX_TAPS)] = 16
    """The number of weights that each node estimates, M. With `signals.regressor_file`, the default
    is the length of the file's regressors.
    """
    step_size: Positive | list[Amount] | dict[Id, Amount] = 0.015
    """The step size μ. Give one number, a list in node order, or a table by id."""
    coupling: Amount = 0.01
    """The strength η with which a node is pulled towards its neighbours in other clusters."""
    arithmetic: Annotated[Literal["float64", "float32", "fixed"], AnyCase] = "float64"
    """The arithmetic of the nodes. With `float32` or `fixed`, [the exported
    C](firmware.md#simulating-the-c) runs them.
    """
    compile: bool = True
    """Whether your own algorithm or protocol is compiled. With `false` it runs in Python, which is
    slower but lets you debug it.
    """
    options: dict[str, Any] = {}
    """The arguments for your own class, by name."""

    @property
    def has_centres(self) -> bool:
        """Whether the strategy leaves each cluster's computing to a centre."""
        return self.strategy in PROTOCOLS and PROTOCOLS[self.strategy].is_central

    @property
    def own_classes(self) -> list[str]:
        """The values of ``name`` and ``strategy`` that are a user's classes."""
        return [name for name in (self.name, self.strategy) if split_plugin(name)]


class Failure(Section):
    node: Id
    """The id of the node that fails."""
    at: Count
    """The sample at which the node goes off."""
    until: Count | None = None
    """The sample at which the node comes back. By default it stays off."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.until is not None and self.until <= self.at:
            raise ValueError("until should come after at")
        return self


class LifeSection(Section):
    """When [nodes are off](../guides/deployments.md#node-life): by failure, by random churn, or
    asleep.

    Times are in samples. A node is nevertheless on or off for a whole round, according to its state
    at the round's last sample. Churn keeps its share of time off even if a mean is shorter than a
    round. You get a warning if whole rounds would miss or distort a failure or a sleep cycle.
    """

    failures: list[Failure] = []
    """The nodes that fail at set times, such as `[{ node = 3, at = 5000, until = 8000 }]`."""
    mean_up: Size | None = None
    """The mean time for which a node stays on, under random churn. It needs `mean_down`."""
    mean_down: Size | None = None
    """The mean time for which a node stays off, under random churn."""
    sleep_period: Size | None = None
    """The length of a sleep cycle. It needs `awake_samples`."""
    awake_samples: Size | None = None
    """The time for which a node is awake in each sleep cycle."""
    sleep_together: bool = True
    """Whether all nodes sleep at the same time. Otherwise each has its own phase."""
    reboots: bool = False
    """Whether a node that was off through a failure or churn [comes back with no
    memory](../guides/deployments.md#reboots).
    """

    @model_validator(mode="after")
    def _check(self) -> Self:
        for one, other in ("mean_up", "mean_down"), ("sleep_period", "awake_samples"):
            self._needs(one, other)
            self._needs(other, one)
        if (self.awake_samples or 0) > (self.sleep_period or 0):
            raise ValueError("awake_samples should be at most sleep_period")
        return self


class WatchSection(Section):
    """The weights that the result [follows over time](results.md#by-node-and-by-weight)."""

    nodes: Annotated[list[Id], Field(min_length=1, max_length=64)] | None = None
    """The ids of the nodes to follow. By default none is followed."""
    taps: Annotated[list[Count], Field(min_length=1, max_length=64)] | None = None
    """The taps to follow, counted from 0. By default they are the first 8."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._needs("taps", "nodes")
        return self
