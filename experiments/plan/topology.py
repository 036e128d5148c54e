"""Builds a scenario's network: its graph, the clusters that nodes are told, and the true ones."""

from collections.abc import Collection
from dataclasses import replace
from statistics import NormalDist
from typing import Any, NamedTuple

import networkx as nx
import numpy as np

from ...network import generators
from ...network.balanced import balanced_clusters
from ...network.build import in_order, make_network
from ...network.graph import Network
from ...network.partition import clusters_around_centres
from ...support.errors import InputError, held_warnings, some, warn
from ..inputs.checks import check_places
from ..inputs.files import InputFiles
from ..inputs.networks.clusters import is_partition, labels_in_order, read_clusters
from ..inputs.networks.in_memory import read_graph, with_text_ids
from ..inputs.networks.links import MeasuredLinks
from ..inputs.networks.pairs import Square, read_combination
from ..inputs.networks.positions import Positions, read_positions
from ..inputs.networks.topology import read_topology
from ..inputs.record import file_role
from ..inputs.tables.arrays import holds_array, is_mat, is_square, load_array
from ..inputs.tables.ids import IdColumn, UnknownIds, spelled_like, warn_of_case
from ..inputs.tables.paths import split_part
from ..inputs.tables.recognition import Source, describe
from ..scenario.communication import LinksSection
from ..scenario.scenario import Scenario
from ..scenario.sections import NetworkSection
from ..scenario.values import is_graph
from .radio import reach_gains

_LEAST_MODELLED_DELIVERY = 0.1
# All the keys that decide what is read. Scenarios that agree on these share one reading.
_FILE_KEYS = [
    *("file", "combination_file", "positions", "variable", "id_column", "coordinates", "units"),
    *("clusters", "cluster_file", "true_clusters", "true_cluster_file", "directed"),
]
_EACH = "each"
_CLUSTERINGS = {"farthest": clusters_around_centres, "balanced": balanced_clusters}


class GivenClusters(NamedTuple):
    """The values of ``clusters`` and ``cluster_file``, or of the two keys for true clusters."""

    key: str
    file_key: str
    value: int | list[str] | str | None
    file: Source | None
    in_file: list[Any] | dict[str, str] | None  # The file's labels, in node order or by id.


class _NetworkFiles(NamedTuple):
    """The contents of the files that ``[network]`` names."""

    positions: Positions | None
    graph: nx.Graph | None
    told: GivenClusters
    true: GivenClusters


def build_network(scenario: Scenario, measured: MeasuredLinks | None, files: InputFiles) -> Network:
    section = scenario.network
    positions, given, told, true = _files_of(section, files)
    graph = _graph(scenario, positions, measured, files) if given is None else given.copy()
    if section.generator is None and section.nodes is not None:
        _add_nodes(graph, section.nodes)
    warn_of_case("network", [*graph, *(measured.ids if measured else [])])
    if positions is not None:
        _place(graph, positions)
    network = _with_clusters(graph, told, true, section.clustering)
    if network.positions is not None and (positions is not None or given is not None):
        key = "network.file" if positions is None else "network.positions"
        check_places(key, network.ids, network.positions)
    return network


def _files_of(section: NetworkSection, files: InputFiles) -> _NetworkFiles:
    return files.read(_read_files, {key: getattr(section, key) for key in _FILE_KEYS})


def _read_files(keys: dict[str, Any]) -> _NetworkFiles:
    section = NetworkSection.model_construct(**keys)
    id_column, graph = IdColumn(section.id_column), None
    positions = _read_positions(section, id_column)
    # If a file of positions is given, it replaces the graph file's own, whose units then do not
    # matter.
    units = section.units if positions is None else "m"
    if is_graph(section.file):
        with file_role("network"):
            graph = read_graph(section.file, units)
        graph = graph.to_undirected() if section.directed is False else graph
    elif section.file is not None:
        is_taken = positions is not None and _is_variable_for_positions(section)
        variable = None if is_taken else section.variable
        with held_warnings() as said, file_role("network"):
            settings = id_column, units, positions is None, section.directed
            graph = read_topology(section.file, variable, *settings)
        # A combination matrix has a diagonal on purpose, so self-loops need no warning.
        has_weights = section.combination_file is not None
        for message in said:
            if not (has_weights and " 0 repeated edge" in message):
                warn(message)
    told, true = _given_clusters(section, id_column), _given_clusters(section, id_column, "true_")
    id_column.check_found()
    return _NetworkFiles(positions, graph, told, true)


def column_with_ids(section: NetworkSection, ids: Collection[str], files: InputFiles) -> str | None:
    """Return the column of the positions file that holds most of ``ids``, if there is one.

    Return None if the scenario already names the column.
    """
    positions = None if section.id_column else _files_of(section, files).positions
    if positions is None:
        return None
    wanted = set(ids)
    held = {
        name: len(wanted.intersection(column))
        for name, column in positions.columns.items()
        if len(set(column)) == len(column)
    }
    enough = max(min(len(wanted), len(positions.ids)) / 2, len(wanted.intersection(positions.ids)))
    return max(held, key=held.__getitem__) if max(held.values(), default=0) > enough else None


def _read_positions(section: NetworkSection, id_column: IdColumn) -> Positions | None:
    if section.positions is None:
        return None
    variable = section.variable if _is_variable_for_positions(section) else None
    with file_role("positions"):
        units, coordinates = section.units, section.coordinates
        return read_positions(section.positions, variable, id_column, units, coordinates)


def _is_variable_for_positions(section: NetworkSection) -> bool:
    """Return whether ``network.variable`` names the positions and not the graph.

    It names the graph if ``network.file`` is a MAT file whose path does not name a variable
    itself. The exception is a file that holds both, when the variable is not a square matrix.
    """
    if section.variable is None or not is_mat(section.file) or split_part(section.file)[1]:
        return True
    is_one_file = is_mat(section.positions) and section.positions == section.file
    return is_one_file and not is_square(load_array(section.file, section.variable).shape)


def _graph(
    scenario: Scenario,
    positions: Positions | None,
    measured: MeasuredLinks | None,
    files: InputFiles,
) -> nx.Graph:
    """Return the graph of a scenario that has no ``network.file``."""
    section = scenario.network
    if section.edges is not None:
        return with_text_ids(nx.MultiGraph(map(tuple, section.edges)))
    if section.generator is not None:
        seed = scenario.seed if section.seed is None else section.seed
        return with_text_ids(_generate(section, seed))
    if positions is not None and (section.radius or section.nearest or scenario.links.reach):
        return _by_distance(positions, scenario)
    if measured is not None:
        return _by_measurement(measured, positions, scenario.links.min_delivery or 0)
    if section.combination_file is not None and section.nodes is None:
        matrix = files.read(read_combination, section.combination_file, role="combination")
        return _by_weights(matrix)
    if positions is not None and positions.radius:
        return _by_distance(positions, scenario)
    if positions is not None:
        raise InputError(
            "network.positions does not say which nodes are linked; it needs radius, nearest, "
            "links.reach or links.file"
        )
    if section.nodes is None:
        raise InputError("[network] needs edges, file, generator or positions; or give links.file")
    return nx.Graph()


def _by_weights(matrix: Square) -> nx.Graph:
    ids, graph = matrix.nodes, nx.DiGraph()
    graph.add_nodes_from(ids)
    ends = zip(matrix.entries.row, matrix.entries.col, strict=True)
    graph.add_edges_from(
        (ids[sender], ids[receiver]) for sender, receiver in ends if sender != receiver
    )
    return graph


def _generate(section: NetworkSection, seed: int) -> nx.Graph:
    nodes = section.nodes
    assert isinstance(nodes, int)
    match section.generator:
        case "ring":
            return generators.ring(nodes)
        case "grid":
            return generators.grid(nodes, section.side)
        case "random-geometric":
            return generators.random_geometric(nodes, section.side, section.radius, seed)
        case "erdos-renyi":
            return generators.erdos_renyi(nodes, section.probability, seed)
    return generators.small_world(nodes, section.nearest, section.probability, seed)


def _by_distance(positions: Positions, scenario: Scenario) -> nx.Graph:
    section, links, kind = scenario.network, scenario.links, nx.Graph
    if section.nearest:
        pairs = generators.nearest_pairs(positions.coordinates, section.nearest)
    elif section.radius or not links.reach:
        radius = section.radius or positions.radius
        pairs = generators.pairs_within(positions.coordinates, radius or 0)
    elif np.ptp(ranges := _range(links) * reach_gains(scenario, positions.ids)):
        pairs, kind = generators.pairs_in_range(positions.coordinates, ranges), nx.DiGraph
    else:
        pairs = generators.pairs_within(positions.coordinates, ranges[0])
    graph = nx.empty_graph(positions.ids, kind)
    graph.add_edges_from(np.array(positions.ids)[pairs].tolist())
    return graph


def _range(links: LinksSection) -> float:
    least = _LEAST_MODELLED_DELIVERY if links.min_delivery is None else links.min_delivery
    return distance_at(least, links)


def distance_at(delivery: float, links: LinksSection) -> float:
    """Return the distance in metres at which the path-loss model falls to this ``delivery``."""
    assert links.reach is not None
    margin = links.shadowing_db * NormalDist().inv_cdf(min(max(delivery, 1e-9), 1 - 1e-9))
    return links.reach / 10 ** (margin / (10 * links.path_loss_exponent))


def _by_measurement(
    measured: MeasuredLinks, positions: Positions | None, min_delivery: float
) -> nx.Graph:
    graph = nx.empty_graph(measured.ids if positions is None else positions.ids, nx.DiGraph)
    good = measured.mean_delivery() >= min_delivery - 1e-9
    if weak := np.count_nonzero(~good):
        warn(f"links.file: left out {weak} links that deliver less than {min_delivery:g}")
    if unplaced := [name for name in measured.ids if name not in graph]:
        warn(f"links.file: left out {len(unplaced)} nodes with no position: {some(unplaced)}")
    links = zip(measured.senders, measured.receivers, good, strict=True)
    graph.add_edges_from([(a, b) for a, b, keep in links if keep and a in graph and b in graph])
    return graph


def _add_nodes(graph: nx.Graph, nodes: int | list[str]) -> None:
    """Add the nodes that have no edge.

    If ``nodes`` is a count N, the ids are 0 to N−1, unless the graph already has N nodes.
    """
    if nodes == len(graph):
        return
    names = [str(number) for number in range(nodes)] if isinstance(nodes, int) else nodes
    if strangers := set(graph) - set(names):
        raise InputError(f"network.nodes lacks {some(in_order(strangers))}; list every node's id")
    graph.add_nodes_from(names)


def _place(graph: nx.Graph, positions: Positions) -> None:
    ids = spelled_like("network.positions", positions.ids, graph)
    if unplaced := set(graph) - set(ids):
        problem = f"network.positions has no row for node {some(in_order(unplaced))}"
        raise UnknownIds(f"{problem}; if another column has the ids, set network.id_column", graph)
    if unused := [name for name in ids if name not in graph]:
        warn(f"network.positions: {len(unused)} rows match no node: {some(unused)}")
    columns: dict[str, Any] = {**positions.columns, "position": positions.coordinates}
    for attribute, values in columns.items():
        nx.set_node_attributes(graph, dict(zip(ids, values, strict=True)), attribute)


def _given_clusters(
    section: NetworkSection, id_column: IdColumn, prefix: str = ""
) -> GivenClusters:
    keys = f"{prefix}clusters", f"{prefix}cluster_file"
    value, file = (getattr(section, key) for key in keys)
    column = value if isinstance(value, str) else None
    in_file: list[Any] | dict[str, str] | None = None
    with file_role(f"{prefix}cluster"):
        if file is not None and holds_array(file):
            in_file = labels_in_order(file, column)
        elif file is not None:
            in_file = read_clusters(file, column, id_column)
    return GivenClusters(f"network.{keys[0]}", f"network.{keys[1]}", value, file, in_file)


def _with_clusters(
    graph: nx.Graph, told: GivenClusters, true: GivenClusters, clustering: str
) -> Network:
    network = _clustered(graph, told, clustering)
    if true.value is None and true.file is None:
        return network
    truth = _clustered(graph, true, clustering)
    return replace(network, true_clusters=truth.clusters, true_cluster_names=truth.cluster_names)


def _clustered(graph: nx.Graph, given: GivenClusters, clustering: str) -> Network:
    if not isinstance(count := given.value, int):
        return make_network(graph, _labels(graph, given))
    if count > len(graph):
        raise InputError(
            f"{given.key} asks for more clusters than the {len(graph)} nodes of the network"
        )
    network = make_network(graph, [0] * len(graph))
    clusters: np.ndarray = _CLUSTERINGS[clustering](network, count)
    return replace(network, clusters=clusters, cluster_names=[str(c) for c in range(count)])


def _labels(graph: nx.Graph, given: GivenClusters) -> list[Any]:
    """Return each node's cluster, in node order."""
    ids = in_order(graph)
    found, key = (given.value, given.key) if given.file is None else (given.in_file, given.file_key)
    if isinstance(found, list):
        if len(found) != len(ids):
            raise InputError(
                f"{key} has {len(found)} labels, but the network has {len(ids)} nodes. "
                "A node with no edge must be listed in network.nodes."
            )
        return found
    if isinstance(found, dict):
        source = describe(given.file) if given.file is not None else key
        if is_partition(given.file) and len(found) == len(ids) and found.keys() != set(ids):
            found = dict(zip(graph, found.values(), strict=True))
        labels = dict(zip(spelled_like(source, list(found), ids), found.values(), strict=True))
        if unused := [name for name in labels if name not in graph]:
            warn(f"{source}: {len(unused)} rows match no node: {some(unused)}")
    elif isinstance(found, str):
        source, labels = f"{key} = {found!r}", _named(graph, found, given)
    else:
        return [0] * len(ids)
    if missing := [name for name in ids if labels.get(name, "") == ""]:
        is_other_column = isinstance(found, dict) and len(missing) == len(ids)
        mend = "; if another column has these ids, set network.id_column" * is_other_column
        raise InputError(f"{source} gives no cluster for node {some(missing)}{mend}")
    return [labels[name] for name in ids]


def _named(graph: nx.Graph, word: str, given: GivenClusters) -> dict[str, Any]:
    """Return the labels in the node attribute called ``word``, or a label per node for "each"."""
    names = {str(name).lower(): name for _, data in graph.nodes(data=True) for name in data}
    if (wanted := word.strip().lower()) in names:
        return nx.get_node_attributes(graph, names[wanted])
    if wanted == _EACH:
        return {node: node for node in graph}
    raise InputError(
        f"{given.key}: the nodes have no column or attribute {word!r}; they have "
        f"{some(names, 12) or 'none'}. To read clusters from a file, use {given.file_key}. To "
        f'give each node a cluster of its own, write "{_EACH}".'
    )
