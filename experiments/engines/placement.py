"""How many actors to start, and on which machines."""

from typing import NamedTuple

import numpy as np

from ...network.partition import split
from ...support.errors import InputError, warn
from ...support.units import format_bytes
from ..plan.memory import ACTOR_BYTES
from ..plan.plan import Plan

_HEADROOM = 0.8  # of free memory that actors may take


class Machine(NamedTuple):
    id: str
    host: str
    cores: float
    memory: float


def most_actors(plan: Plan) -> int:
    """One for each node, or for each fusion centre."""
    has_centres = plan.blueprint.communication.relays is not None
    return len(plan.network.cluster_names) if has_centres else plan.network.size


def assign_nodes(plan: Plan, actors: int) -> np.ndarray:
    """The actor of each node."""
    if plan.blueprint.communication.relays:
        return plan.network.clusters * actors // most_actors(plan)
    return split(plan.network, actors)


def count_actors(plan: Plan, wanted: int | None, memory: float, cores: float) -> int:
    """One actor for each node if ``memory`` allows, and else one for each core."""
    size, room = most_actors(plan), int((_HEADROOM * memory - plan.memory) // ACTOR_BYTES)
    if wanted is None and size > room:
        count = max(1, min(int(cores), room))
        warn(f"{size:,} actors would not fit in memory, so the nodes are packed into {count}")
        return count
    count = min(wanted or size, size)
    if count > max(room, 1):
        raise InputError(
            f"{count} actors need about {format_bytes(count * ACTOR_BYTES + plan.memory)} of "
            f"memory, but {format_bytes(memory)} is free; lower --actors"
        )
    return count


def assign_machines(actors: int, machines: list[Machine]) -> list[Machine]:
    """A machine for each actor: runs of neighbouring actors, in proportion to the cores."""
    shares = np.cumsum([machine.cores for machine in machines])
    places = np.searchsorted(shares, (np.arange(actors) + 0.5) / actors * shares[-1])
    return [machines[place] for place in places]
