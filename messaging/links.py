"""The links of one group that carry one kind of message, and the arrays that go with them."""

from typing import Any

import numpy as np

from ..network.graph import Network
from ..support.kernels.lanes import distinct
from ..support.kernels.store import SCRATCH, SavedArray, Share, Store
from .message import kind_name


def state_name(kind: int, name: str) -> str:
    """What a checkpoint calls the array ``name`` of one kind of message."""
    return f"{kind_name(kind)}.{name}"


class GroupLinks:
    """Those of the network's ``carrying`` links that start or end at a node of the group.

    Its methods make arrays in the group's ``store``, and take the options of ``Store.by_share``.
    """

    def __init__(self, network: Network, carrying: np.ndarray, kind: int, store: Store) -> None:
        self.kind, self.store, self.layout = kind, store, store.layout
        layout = store.layout
        self.numbers = layout.links[carrying[layout.links]]
        self.senders = network.senders[self.numbers]
        self.receivers = network.receivers[self.numbers]
        ends = layout.owners[np.concatenate([self.senders, self.receivers])]
        self.peers: list[int] = distinct(ends[ends != layout.group]).tolist()  # other groups
        # A checkpoint has a row for each carrying link, which the receiver's group saves.
        rows = np.searchsorted(np.flatnonzero(carrying), self.numbers)
        self.share = Share(rows, layout.owners[self.receivers] == layout.group)

    def border(self, group: int, other: int) -> np.ndarray:
        """The lanes of ``group`` that have a link to or from the group ``other``."""
        near = np.concatenate([self.senders, self.receivers])
        far = np.concatenate([self.receivers, self.senders])
        owners = self.layout.owners
        return self.layout.lanes_of(
            distinct(near[(owners[near] == group) & (owners[far] == other)])
        )

    def by_sender(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """An array with a row for each own lane."""
        return self._make(name, self.store.own, *shape, **options)

    def by_known_lane(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """An array with a row for each own lane, and then for each remote one."""
        share = Share(self.layout.known, slice(len(self.layout.nodes)))
        return self._make(name, share, *shape, **options)

    def by_path(self, name: str | None, *shape: int, **options: Any) -> np.ndarray:
        """An array with a row for each path."""
        return self._make(name, self.share, *shape, **options)

    def by_decoder(
        self, name: str | None, *shape: int, saves_own: bool = True, **options: Any
    ) -> np.ndarray:
        """An array with the rows of the inbox: one for each own lane, then one for each path.

        The lanes' rows are saved apart, as ``own_`` and the name, unless ``saves_own`` is false.
        """
        both = Share(np.concatenate([self.layout.nodes, self.numbers]), slice(None))
        array, lanes = self._make(SCRATCH, both, *shape, **options), self.layout.lanes
        if name is not None:
            self.store.save(state_name(self.kind, name), SavedArray(array[lanes:], self.share))
            if saves_own:
                own = SavedArray(array[:lanes], self.store.own)
                self.store.save(state_name(self.kind, f"own_{name}"), own)
        return array

    def _make(self, name: str | None, share: Share, *shape: int, **options: Any) -> np.ndarray:
        return self.store.by_share(name and state_name(self.kind, name), share, *shape, **options)
