"""Whether late messages will do harm, with or without catching up."""

import math

from ...messaging.communication import Communication
from ...nodes.algorithms.contract import AlgorithmSettings
from ...nodes.algorithms.lms import MD_LMS
from ...nodes.algorithms.rls import MD_RLS
from ...support.errors import warn

# Of a node's memory. On the presets, cooperation stops paying between this and five times as much.
_MOST_LATENESS = 0.1


def warn_of_late_messages(algorithm: AlgorithmSettings, communication: Communication) -> None:
    """Catching up takes a neighbour to have moved as the receiver did, which holds only briefly."""
    if communication.relays:
        return
    quality, access = communication.quality, communication.access
    late = int((quality.delay + quality.jitter)[communication.kinds > 0].max(initial=0))
    if not communication.catches_up:
        if late:
            warn(
                "links have a delay, and late messages slow convergence; "
                "set exchange.catch_up = true"
            )
        return
    if access and access.phases:
        late += max(max(p.spread, p.cycle) for p in access.phases.values()) // access.round_time
    memory = _memory(algorithm)
    if late > max(1, _MOST_LATENESS * memory):
        warn(
            f"messages can be {late:,} rounds late, and a node forgets in about "
            f"{math.ceil(memory):,}; catching up can then be worse than no cooperation, or "
            "diverge: compare with exchange.every = 0, or lower algorithm.step_size"
        )


def _memory(algorithm: AlgorithmSettings) -> float:
    """The rounds in which the quickest node's own steps take an error to 1/e, with white input."""
    if algorithm.entry is MD_RLS:
        rate = 1 - algorithm.values["forgetting"]
    else:
        is_normalised = algorithm.entry.direction is not MD_LMS.direction
        gain = algorithm.row_count / algorithm.taps if is_normalised else algorithm.input_power
        rate = float((algorithm.step_size * gain).max())
    return 1 / rate if rate else math.inf
