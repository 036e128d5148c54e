"""Who hears whom in a scenario."""

import numpy as np

from ...network.generators import pairs_within
from ...network.graph import Network
from ...network.hearing import Hearing
from ..inputs.networks.links import MeasuredLinks
from ..scenario.sections import LinksSection
from .topology import distance_at

_FAINTEST_DELIVERY = 0.01  # under the path-loss model, a node is heard as far as this
_NEAREST = 1e-3  # of the reach; nodes that are closer hear each other as if they were so far apart


def build_hearing(
    section: LinksSection, network: Network, measured: MeasuredLinks | None
) -> Hearing:
    """The network's links, and every other pair that was measured or that path loss lets hear."""
    pairs = np.column_stack([network.senders, network.receivers])
    if measured is not None:
        numbers = {name: number for number, name in enumerate(network.ids)}
        ends = zip(measured.senders, measured.receivers, strict=True)
        known = [(numbers[a], numbers[b]) for a, b in ends if a in numbers and b in numbers]
        pairs = np.concatenate([pairs, np.array(known, np.int64).reshape(-1, 2)])
    elif section.reach is not None and network.positions is not None:
        near = pairs_within(network.positions, distance_at(_FAINTEST_DELIVERY, section))
        pairs = np.concatenate([pairs, near, near[:, ::-1]])
    senders, hearers = np.divmod(np.unique(pairs @ [network.size, 1]), network.size)
    if section.reach is None or network.positions is None:
        return Hearing(senders, hearers)
    lengths = np.linalg.norm(network.positions[senders] - network.positions[hearers], axis=1)
    ratios = np.maximum(lengths / section.reach, _NEAREST)
    return Hearing(senders, hearers, ratios**-section.path_loss_exponent)
