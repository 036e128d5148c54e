"""How a whole network communicates."""

from dataclasses import dataclass

import numpy as np

from ..network.graph import Hearing, Network
from ..network.quality import LinkQuality
from ..network.radio import Radio
from .access import Access, Phase
from .codecs.contract import CodecSettings
from .kinds import Kind
from .routing.gateway import ETX_UNIT, PLAIN_ROUND, ROUTE_BYTES, Gateway

_LEAST_DELIVERY = 0.01  # a link that is worse carries no route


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
    kinds: tuple[Kind, ...]  # of message, in the order of the round
    seed: int
    catches_up: bool  # whether a receiver adds its own progress to a late message
    hearing: Hearing
    listened: np.ndarray  # the links that ``links.best`` leaves to the exchange
    can_catch_up: bool = True  # not if the messages need not be estimates
    noise_variance: float = 0.0  # added to each value that a receiver decodes
    access: Access | None = None  # without it, all nodes send at one instant and never collide
    relays: Relays | None = None  # to fusion centres; then no estimate is sent
    gateway: Gateway | None = None
    unplanned_lateness: int = 0  # in rounds, where messages come from outside the simulation

    @property
    def heard(self) -> Network:
        """The network as the exchange has it."""
        return self.network.of(self.listened)

    @property
    def medium(self) -> Access | None:
        """What the medium's host runs. Without a shared channel, it only routes for a gateway."""
        if self.access or not self.gateway:
            return self.access
        return Access(
            protocol="none",
            sleeps=False,
            duty_cycle=1.0,
            duty_credit=0,
            round_time=PLAIN_ROUND,
            phases={},
            first_slots={},
            most_rounds=0,
            routed=Phase(0, PLAIN_ROUND),
        )

    @property
    def routed_kind(self) -> int:
        """The number of messages up the tree. Those down it, and then TSCH's own, come next."""
        return len(self.kinds) + 1

    @property
    def route_costs(self) -> np.ndarray:
        """Each link's expected transmissions (ETX), or 0 if no route may use it."""
        delivery = 1 - self.quality.trace.mean_loss()[: len(self.network.senders)]
        if self.radio.ack_bytes or not self.gateway or self.gateway.down.values:
            delivery = delivery * np.append(delivery, 0.0)[self.network.reverse]
        costs = np.rint(ETX_UNIT / np.maximum(delivery, _LEAST_DELIVERY)).astype(np.int64)
        return costs * (delivery >= _LEAST_DELIVERY)

    @property
    def routed_capacity(self) -> int:
        """The size of the longest message on the tree, or of TSCH's own."""
        return max(ROUTE_BYTES, self.gateway.capacity if self.gateway else 0)

    @property
    def exchanges(self) -> tuple[Kind, ...]:
        """The kinds that go to a node's own cluster."""
        return self.kinds[1:]

    @property
    def coupling(self) -> Kind:
        """The kind from which a node learns the weights of other clusters."""
        return self.kinds[self.is_merged]

    @property
    def sent(self) -> list[Kind]:
        """The kinds that have turns."""
        return [kind for kind in self.kinds if kind.schedule.every]

    @property
    def carried(self) -> np.ndarray:
        """For each link, a bit for each kind that it carries."""
        return np.sum([kind.heard_on * (1 << kind.number) for kind in self.kinds], axis=0)

    @property
    def is_used(self) -> np.ndarray:
        """For each link, whether it carries anything."""
        return self.carried > 0

    @property
    def codec(self) -> CodecSettings:
        """That of the first exchange. The other kinds differ at most in their length."""
        return self.exchanges[0].codec

    @property
    def capacity(self) -> int:
        """The size of the longest message."""
        return max(kind.capacity for kind in (*self.exchanges, *self.sent))

    @property
    def most_rounds_late(self) -> int:
        """How long after its own round a message can be used."""
        planned = self.quality.longest_delay + (self.access.most_rounds if self.access else 0)
        return max(planned, self.unplanned_lateness)

    @property
    def is_merged(self) -> bool:
        """Whether neighbours in other clusters take the ψ message for w."""
        return bool(self.exchanges[0].heard_on[~self.network.within].any())

    def link_powers(self, is_routed: bool = False) -> np.ndarray:
        """The watts to send over each link. A broadcast goes as far as its farthest receiver."""
        senders, lengths = self.network.senders, self.network.lengths
        powers = self.radio.power_to_reach(np.zeros(len(senders)) if lengths is None else lengths)
        for kind in () if self.unicast or is_routed else self.kinds:
            farthest = np.zeros(self.network.size)
            np.maximum.at(farthest, senders[kind.heard_on], powers[kind.heard_on])
            powers = np.where(kind.heard_on, farthest[senders], powers)
        return powers
