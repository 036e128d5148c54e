"""Works out the weights of a scenario's links, from a rule or from a combination matrix."""

import numpy as np

from ...network.graph import Network
from ...network.weights import link_weights
from ...nodes.protocols.contract import Protocol
from ...support.errors import InputError, warn
from ..inputs.files import InputFiles
from ..inputs.networks.pairs import Square, read_combination
from ..scenario.scenario import Scenario
from ..scenario.sections import NetworkSection
from .names import node_numbers

_KEY = "network.combination_file"
# How far a column's sum may be from 1 if its weights were typed with two digits, or with all.
_ROUNDING, _EXACT = 0.02, 1e-9


def build_weights(
    scenario: Scenario, whole: Network, heard: Network, protocol: Protocol, files: InputFiles
) -> np.ndarray:
    """Return the weights of the links in ``heard``.

    If a link is not heard, its receiver adds that link's weight to the weight that it gives itself.
    """
    section = scenario.network
    weights = link_weights(heard, section.combination)
    if section.combination_file is None:
        return weights
    if protocol.is_central:
        warn("[network] combination_file: no effect, because a fusion centre combines no estimates")
    elif section.combination != NetworkSection().combination:
        warn("[network] combination: no effect, because combination_file gives the weights")
    matrix = files.read(read_combination, section.combination_file, role="combination")
    given = _on_links(matrix, whole)
    return np.where(heard.within, given[whole.find(heard.senders, heard.receivers)], weights)


def _on_links(matrix: Square, network: Network) -> np.ndarray:
    name, ids, entries = f"{_KEY}: {matrix.name}", network.ids, matrix.entries
    if (size := entries.shape[0]) != network.size:
        raise InputError(f"{name} is {size} × {size}, but the network has {network.size} nodes")
    nodes = np.arange(size) if matrix.ids is None else node_numbers(network.ids, matrix.ids, _KEY)
    senders, receivers = nodes[entries.row], nodes[entries.col]
    links, is_other = network.find(senders, receivers), senders != receivers
    for is_wrong, cause in (
        (links < 0, "no link goes from {} to {}"),
        (
            network.clusters[senders] != network.clusters[receivers],
            "{} is not in the cluster of {}",
        ),
    ):
        if len(wrong := np.flatnonzero(is_wrong & is_other)):
            first, more = wrong[0], f" ({len(wrong) - 1} more are like it)" * (len(wrong) > 1)
            ends = (f"node {ids[end[first]]}" for end in (senders, receivers))
            raise InputError(
                f"{name} has the weight {entries.data[first]:g} in row {entries.row[first] + 1}, "
                f"column {entries.col[first] + 1}, but {cause.format(*ends)}{more}"
            )
    sums, row_sums = (np.bincount(end, entries.data, size) for end in (receivers, senders))
    worst = abs(sums - 1).argmax()
    is_transposed = abs(row_sums - 1).max() < min(_ROUNDING, abs(sums[worst] - 1) / 10)
    if abs(sums[worst] - 1) > _ROUNDING or (is_transposed and abs(sums[worst] - 1) > _EXACT):
        raise InputError(
            f"{name}: the column of node {ids[worst]} sums to {sums[worst]:.6g}, and not 1. "
            "Column k must hold the weights that node k gives to itself and its neighbours"
            + ", but here the rows sum to 1, so transpose the matrix"
            * bool(is_transposed)
        )
    if abs(sums[worst] - 1) > _EXACT:
        warn(
            f"{name}: its columns are scaled to a sum of 1; the column of node {ids[worst]} "
            f"summed to {sums[worst]:.6g}"
        )
        values = entries.data / sums[receivers]
    else:
        values = entries.data
    return np.bincount(links[is_other], values[is_other], len(network.senders))
