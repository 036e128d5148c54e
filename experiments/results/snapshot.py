"""A run at one round: all that its result is made from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...nodes.group import Divergence
from ...nodes.state import State
from ..plan.plan import Plan
from .curves import Curves
from .node_curves import NodeCurves


@dataclass
class Tally:
    """What the coordinator counts as a run goes."""

    round: int = 0
    socket_bytes: int = 0
    restarts: int = 0
    seconds: float = 0.0  # spent in rounds


@dataclass(frozen=True)
class Snapshot:
    plan: Plan
    tally: Tally
    curves: Curves
    node_curves: NodeCurves
    state: State  # the arrays that ``tabulate.NEEDED`` names
    divergence: Divergence | None
    engine: dict[str, Any]  # its entry in the summary
    hosts: dict[str, np.ndarray]  # columns that say where each node ran
    startup_seconds: float
