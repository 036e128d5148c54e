"""Who hears whom, which is wider than who cooperates."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Hearing:
    """Directed pairs of nodes. A sender's frames interfere at its hearers, and keep them busy."""

    senders: np.ndarray
    hearers: np.ndarray
    powers: np.ndarray | None = None  # received, in any one unit; None if all are equal

    def around(self, by_node: np.ndarray) -> np.ndarray:
        """For each node, its own value plus those of all the nodes that it hears."""
        return by_node + np.bincount(self.hearers, by_node[self.senders], len(by_node))
