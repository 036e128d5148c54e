"""How a whole network communicates."""

from dataclasses import dataclass

import numpy as np

from ..network.graph import Hearing, Network
from ..network.quality import LinkQuality
from ..network.radio import Radio
from .access import Access
from .codecs.contract import CodecSettings
from .message import HEADER_BYTES, PSI
from .outbox import Schedule


@dataclass(frozen=True)
class Relays:
    """Raw samples on their way to fusion centres: who relays them, and what that costs.

    Costs are turns × nodes or links × the columns of ``ledger.COSTS``, padded to a pack. The first
    turn stands for every whole one. The second carries the samples that are left when the run ends.
    """

    every: int  # rounds whose samples share a message
    rounds: int  # of the run
    centres: np.ndarray  # for each node, the one that does its cluster's computing
    node_costs: np.ndarray
    link_costs: np.ndarray  # for all the network's links


@dataclass(frozen=True)
class Communication:
    """The network, with all that its nodes agree on in order to exchange messages."""

    network: Network
    quality: LinkQuality
    radio: Radio
    unicast: bool
    codec: CodecSettings
    schedules: dict[int, Schedule]  # by kind of message
    kinds: np.ndarray  # the one kind of message that each link carries, or 0 for none
    seed: int
    catches_up: bool  # whether a receiver adds its own progress to a late message
    hearing: Hearing
    access: Access | None = None  # without it, all nodes send at one instant and never collide
    relays: Relays | None = None  # to fusion centres; then no estimate is sent

    @property
    def capacity(self) -> int:
        """The size of the longest message."""
        return HEADER_BYTES + self.codec.max_bytes

    @property
    def most_rounds_late(self) -> int:
        """How long after its own round a message can be used."""
        return self.quality.longest_delay + (self.access.most_rounds if self.access else 0)

    @property
    def is_merged(self) -> bool:
        """Whether neighbours in other clusters take the ψ message for w."""
        return bool((self.kinds[~self.network.within] == PSI).any())

    def links_of(self, kind: int) -> np.ndarray:
        return np.flatnonzero(self.kinds == kind)

    def link_powers(self) -> np.ndarray:
        """The watts to send over each link. A broadcast goes as far as its farthest receiver."""
        senders, lengths = self.network.senders, self.network.lengths
        powers = self.radio.power_to_reach(np.zeros(len(senders)) if lengths is None else lengths)
        if self.unicast:
            return powers
        farthest = np.zeros((self.network.size, PSI + 1))
        np.maximum.at(farthest, (senders, self.kinds), powers)
        return farthest[senders, self.kinds]
