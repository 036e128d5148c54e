"""The instances of a user's class in a group: one for each lane."""

import functools
from collections.abc import Mapping

import numpy as np

from ...messaging.communication import Communication
from ...support.compiler.declaration import Declaration, declare
from ...support.compiler.instances import Instances
from ...support.kernels.allocator import Allocator
from ...support.kernels.streams import Purpose
from ...support.plugins import Plugin
from ..algorithms.contract import AlgorithmSettings

# A checkpoint stores each attribute of the class under its name with one of these prefixes.
STATE_PREFIX, PROTOCOL_PREFIX = "algorithm.", "protocol."


def most_neighbours(communication: Communication) -> int:
    """Return the largest number of neighbours that any node has in its own cluster."""
    return int(communication.heard.neighbourhoods().max()) - 1


def declare_for(
    plugin: Plugin,
    algorithm: AlgorithmSettings,
    communication: Communication,
    by_node: Mapping[str, np.ndarray],
    nodes: np.ndarray,
    keys: np.ndarray,
) -> Declaration:
    """Declare the class at these nodes, passing the sizes and ``by_node`` values it asks for."""
    shared = {"taps": algorithm.taps, "rows": algorithm.row_count}
    shared["neighbours"] = most_neighbours(communication)
    own = {"step_size": algorithm.step_size, "input_power": algorithm.input_power}
    own["node"] = np.arange(communication.network.size)
    return declare(plugin, shared, own | dict(by_node), nodes, keys)


def make_instances(
    plugin: Plugin,
    algorithm: AlgorithmSettings,
    communication: Communication,
    allocator: Allocator,
    *,
    is_compiled: bool,
    prefix: str = STATE_PREFIX,
    by_node: Mapping[str, np.ndarray] = {},
) -> Instances:
    layout, nodes = allocator.layout, allocator.layout.nodes
    keys = layout.streams(communication.seed, Purpose.OWN_CLASS, prefix == STATE_PREFIX, nodes)
    longest = max(algorithm.row_count * algorithm.taps, *(k.length for k in communication.kinds))
    return Instances(
        plugin,
        declare_for(plugin, algorithm, communication, by_node, layout.each_trial(nodes), keys),
        lambda name, *shape, dtype: allocator.by_lane(prefix + name, *shape, dtype=dtype),
        count=layout.lanes,
        is_compiled=is_compiled,
        occasion=functools.partial(layout.occasion, ids=communication.network.ids),
        largest=longest * (1 + most_neighbours(communication)),
    )
