"""The network that a scenario describes."""

from statistics import NormalDist
from typing import Any

import networkx as nx
import numpy as np

from ...network import generators
from ...network.build import in_order, make_network, with_text_ids
from ...network.files.clusters import labels_in_order, read_clusters
from ...network.files.in_memory import read_graph
from ...network.files.links import MeasuredLinks
from ...network.files.positions import Positions, read_positions
from ...network.files.topology import read_topology
from ...network.graph import Network
from ...network.partition import with_found_clusters
from ...support.errors import InputError, some, warn
from ...support.tables.text import extension
from ..scenario.scenario import Scenario
from ..scenario.sections import LinksSection, NetworkSection
from ..scenario.values import is_graph

_LEAST_MODELLED_DELIVERY = 0.1


def build_network(scenario: Scenario, measured: MeasuredLinks | None) -> Network:
    section = scenario.network
    positions = None if section.positions is None else read_positions(section.positions)
    graph = _graph(scenario, positions, measured)
    if section.generator is None and section.nodes is not None:
        _add_nodes(graph, section.nodes)
    if positions is not None:
        _place(graph, positions)
    if isinstance(section.clusters, int):
        if section.clusters > len(graph):
            raise InputError(f"network.clusters asks for more than the {len(graph)} nodes")
        return with_found_clusters(make_network(graph, [0] * len(graph)), section.clusters)
    return make_network(graph, _labels(section, graph))


def _graph(
    scenario: Scenario, positions: Positions | None, measured: MeasuredLinks | None
) -> nx.Graph:
    section = scenario.network
    if section.edges is not None:
        return with_text_ids(nx.MultiGraph(map(tuple, section.edges)))
    if is_graph(section.file):
        return read_graph(section.file)
    if section.file is not None:
        return read_topology(section.file, section.variable)
    if section.generator is not None:
        seed = scenario.seed if section.seed is None else section.seed
        return with_text_ids(_generate(section, seed))
    if positions is not None and (section.radius or section.nearest or scenario.links.reach):
        return _by_distance(positions, section, scenario.links)
    if measured is not None:
        return _by_measurement(measured, positions, scenario.links.min_delivery or 0)
    if positions is not None:
        raise InputError("network.positions needs radius, nearest, links.reach or links.file")
    if section.nodes is None:
        raise InputError("[network] needs edges, file, generator or positions; or give links.file")
    return nx.Graph()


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


def _by_distance(positions: Positions, section: NetworkSection, links: LinksSection) -> nx.Graph:
    if section.nearest:
        pairs = generators.nearest_pairs(positions.coordinates, section.nearest)
    else:
        pairs = generators.pairs_within(positions.coordinates, section.radius or _range(links))
    graph = nx.empty_graph(positions.ids)
    graph.add_edges_from(np.array(positions.ids)[pairs].tolist())
    return graph


def _range(links: LinksSection) -> float:
    least = _LEAST_MODELLED_DELIVERY if links.min_delivery is None else links.min_delivery
    return distance_at(least, links)


def distance_at(delivery: float, links: LinksSection) -> float:
    """The metres at which the path-loss model's delivery has fallen so far."""
    assert links.reach is not None
    margin = links.shadowing_db * NormalDist().inv_cdf(min(max(delivery, 1e-9), 1 - 1e-9))
    return links.reach / 10 ** (margin / (10 * links.path_loss_exponent))


def _by_measurement(
    measured: MeasuredLinks, positions: Positions | None, min_delivery: float
) -> nx.Graph:
    graph = nx.empty_graph(measured.ids if positions is None else positions.ids, nx.DiGraph)
    ends = np.append(measured.times[1:], 0.0)
    ends[measured.starts[1:] - 1] = duration = measured.duration or 1.0
    delivered = np.append(0, np.cumsum(measured.delivery * (ends - measured.times) / duration))
    good = np.diff(delivered[measured.starts]) >= min_delivery - 1e-9
    if weak := np.count_nonzero(~good):
        warn(f"links.file: left out {weak} links that deliver less than {min_delivery:g}")
    if unplaced := [name for name in measured.ids if name not in graph]:
        warn(f"links.file: left out {len(unplaced)} nodes with no position: {some(unplaced)}")
    links = zip(measured.senders, measured.receivers, good, strict=True)
    graph.add_edges_from([(a, b) for a, b, keep in links if keep and a in graph and b in graph])
    return graph


def _add_nodes(graph: nx.Graph, nodes: int | list[str]) -> None:
    """Add the nodes that have no edge. A count names them 0 to N−1 unless it is met already."""
    if nodes == len(graph):
        return
    names = [str(number) for number in range(nodes)] if isinstance(nodes, int) else nodes
    if strangers := set(graph) - set(names):
        raise InputError(f"network.nodes lacks {some(in_order(strangers))}; list every node's id")
    graph.add_nodes_from(names)


def _place(graph: nx.Graph, positions: Positions) -> None:
    if unplaced := set(graph) - set(positions.ids):
        raise InputError(f"network.positions has no row for node {some(in_order(unplaced))}")
    if unused := [name for name in positions.ids if name not in graph]:
        warn(f"network.positions: {len(unused)} rows match no node: {some(unused)}")
    columns: dict[str, Any] = {**positions.columns, "position": positions.coordinates}
    for attribute, values in columns.items():
        nx.set_node_attributes(graph, dict(zip(positions.ids, values, strict=True)), attribute)


def _labels(section: NetworkSection, graph: nx.Graph) -> list[Any]:
    """Each node's cluster, in node order."""
    ids, given, key, file = in_order(graph), section.clusters, "clusters", section.cluster_file
    if isinstance(file, np.ndarray) or (file and extension(file) == ".npy"):
        given, key = labels_in_order(file), "cluster_file"
    if isinstance(given, list):
        if len(given) != len(ids):
            raise InputError(
                f"network.{key} has {len(given)} labels, but the network has {len(ids)} nodes. "
                "A node with no edge must be listed in network.nodes."
            )
        return given
    if file is not None:
        source, labels = str(file), read_clusters(file)
        if unused := [name for name in labels if name not in graph]:
            warn(f"{source}: {len(unused)} rows match no node: {some(unused)}")
    elif isinstance(given, str):
        source, labels = f"network.clusters = {given!r}", _attribute(graph, given)
    else:
        return [0] * len(ids)
    if missing := [name for name in ids if labels.get(name, "") == ""]:
        raise InputError(f"{source} gives no cluster for node {some(missing)}")
    return [labels[name] for name in ids]


def _attribute(graph: nx.Graph, wanted: str) -> dict[str, Any]:
    names = {str(name).lower(): name for _, data in graph.nodes(data=True) for name in data}
    if (name := names.get(wanted.strip().lower())) is None:
        raise InputError(
            f"network.clusters: the nodes have no column or attribute {wanted!r}; "
            f"they have {some(names, 12) or 'none'}. For a file, use network.cluster_file."
        )
    return nx.get_node_attributes(graph, name)
