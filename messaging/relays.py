"""Raw samples on their way to a fusion centre: who relays them, and what that costs."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Relays:
    """Every turn is the same. Costs have the columns of ``ledger.COSTS``, padded to a pack."""

    every: int  # rounds whose samples share a message
    centres: np.ndarray  # for each node, the one that does its cluster's computing
    node_costs: np.ndarray
    link_costs: np.ndarray  # for all the network's links
