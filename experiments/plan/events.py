"""What happens to single nodes in a run: faults, and moves to another true cluster."""

import math

import numpy as np

from ...network.graph import Network
from ...nodes.signals.model import NEVER, Fault, Move
from ...support.errors import InputError, some, warn
from ..inputs.tables.ids import clean_ids
from ..scenario.signals import SignalsSection
from .names import node_numbers

_USUAL_VALUES = {"gain": 0.5, "offset": 1, "stuck": math.nan, "noisy": 1, "false-estimates": -1}


def build_faults(section: SignalsSection, network: Network, samples: int) -> tuple[Fault, ...]:
    """Those that begin within the run."""
    nodes = node_numbers(network, [fault.node for fault in section.faults], "signals.faults")
    _warn_of_late_ones("faults", [f.node for f in section.faults if f.at >= samples])
    return tuple(
        Fault(
            node,
            fault.kind,
            fault.at,
            fault.until or NEVER,
            _USUAL_VALUES[fault.kind] if fault.value is None else fault.value,
        )
        for node, fault in zip(nodes.tolist(), section.faults, strict=True)
        if fault.at < samples
    )


def build_moves(
    section: SignalsSection, network: Network, target: np.ndarray | None, samples: int
) -> tuple[Move, ...]:
    """A node that moves gets the target of the first node of its new cluster."""
    (clusters, names), moves = network.truth, []
    nodes = node_numbers(network, [move.node for move in section.moves], "signals.moves")
    _warn_of_late_ones("moves", [move.node for move in section.moves if move.at >= samples])
    for node, move in zip(nodes.tolist(), section.moves, strict=True):
        name = move.cluster if move.cluster in names else clean_ids([move.cluster])[0]
        if name not in names:
            raise InputError(
                f"signals.moves: there is no true cluster {name}; there are {some(names)}. "
                "Name them in network.true_clusters."
            )
        assert target is not None
        if move.at < samples:
            cluster = names.index(name)
            moves.append(Move(node, move.at, cluster, target[(clusters == cluster).argmax()]))
    return tuple(sorted(moves, key=lambda move: move.first))


def _warn_of_late_ones(key: str, nodes: list[str]) -> None:
    if nodes:
        warn(f"[signals] {key}: no effect at node {some(nodes)}, because the run ends before it")
