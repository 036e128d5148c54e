"""The links of one group that carry one kind of message, and the arrays that go with them."""

from typing import Any

import numpy as np

from ..network.graph import Network
from ..support.kernels.allocator import SCRATCH, Allocator, Portion, SavedArray
from ..support.kernels.lanes import distinct


def state_name(kind: str, name: str) -> str:
    """Return the name under which a checkpoint keeps the array ``name`` of one kind of message."""
    return f"{kind}.{name}"


class GroupLinks:
    """The links that carry one kind of message and that start or end at a node of the group.

    ``carrying`` marks the network's links that carry the kind, and ``kind`` is the kind's name. The
    methods make arrays with the group's ``allocator``, and take the same options as
    ``Allocator.by_portion``.
    """

    def __init__(
        self, network: Network, carrying: np.ndarray, kind: str, allocator: Allocator
    ) -> None:
        self.kind, self.allocator, self.layout = kind, allocator, allocator.layout
        layout = allocator.layout
        self.numbers = layout.links[carrying[layout.links]]
        self.senders = network.senders[self.numbers]
        self.receivers = network.receivers[self.numbers]
        ends = layout.owners[np.concatenate([self.senders, self.receivers])]
        # These are the other groups at the far ends of the links.
        self.peers: list[int] = distinct(ends[ends != layout.group]).tolist()
        # A checkpoint has a row for each carrying link, and the receiver's group saves that row.
        rows = np.searchsorted(np.flatnonzero(carrying), self.numbers)
        self.portion = Portion(rows, layout.owners[self.receivers] == layout.group, self.receivers)

    def border(self, group: int, other: int) -> np.ndarray:
        """Return the lanes of ``group`` that have a link to or from the group ``other``."""
        near = np.concatenate([self.senders, self.receivers])
        far = np.concatenate([self.receivers, self.senders])
        owners = self.layout.owners
        return self.layout.lanes_of(
            distinct(near[(owners[near] == group) & (owners[far] == other)])
        )

    def by_sender(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """Return an array with a row for each of the group's own lanes."""
        return self._make(name, self.allocator.own, *shape, **options)

    def by_known_lane(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """Return an array with a row for each own lane, and then for each remote lane."""
        portion = Portion(self.layout.known, slice(len(self.layout.nodes)))
        return self._make(name, portion, *shape, **options)

    def by_path(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """Return an array with a row for each path."""
        return self._make(name, self.portion, *shape, **options)

    def by_decoder(
        self, name: str | None, *shape: int, saves_own: bool = True, **options: Any
    ) -> np.ndarray:
        """Return an array with the inbox's rows: one for each own lane, then one for each path.

        Checkpoints save the lanes' rows separately, with ``own_`` before the name. If ``saves_own``
        is false, those rows are not saved.
        """
        both = Portion(np.concatenate([self.layout.nodes, self.numbers]), slice(None))
        array, lanes = self._make(SCRATCH, both, *shape, **options), self.layout.lanes
        if name is not None:
            self.allocator.save(
                state_name(self.kind, name), SavedArray(array[lanes:], self.portion)
            )
            if saves_own:
                own = SavedArray(array[:lanes], self.allocator.own)
                self.allocator.save(state_name(self.kind, f"own_{name}"), own)
        return array

    def _make(self, name: str | None, portion: Portion, *shape: int, **options: Any) -> np.ndarray:
        return self.allocator.by_portion(
            name and state_name(self.kind, name), portion, *shape, **options
        )
