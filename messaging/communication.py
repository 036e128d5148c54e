"""The description of how a whole network communicates."""

from dataclasses import dataclass

import numpy as np

from ..network.graph import Hearing, Network
from ..network.quality import LinkQuality
from ..network.radio import Radio
from .access import Access, Phase
from .codecs.contract import CodecSettings
from .kinds import Kind
from .routing.gateway import ETX_UNIT, PLAIN_ROUND, ROUTE_BYTES, Gateway

_LEAST_DELIVERY = 0.01  # A link that delivers a smaller share of frames carries no route.


@dataclass(frozen=True)
class Relays:
    """The cost of relaying raw samples to fusion centres, for each node and link.

    An array of costs has the shape turns × (nodes or links) × the columns of ``ledger.COSTS``,
    padded to a pack. The first turn gives the cost of every full turn. The second gives the cost of
    the last turn, which carries the samples that are left over when the run ends.
    """

    every: int  # One message carries the samples of this many rounds.
    rounds: int  # This is the length of the run.
    centres: np.ndarray  # For each node, this is the node that does the computing for its cluster.
    node_costs: np.ndarray
    link_costs: np.ndarray  # This covers all the links of the network.


@dataclass(frozen=True)
class Communication:
    """The network, with everything that its nodes must agree on to exchange messages."""

    network: Network
    quality: LinkQuality
    radio: Radio
    unicast: bool
    # These are the kinds of message, in the order in which a round sends them.
    kinds: tuple[Kind, ...]
    seed: int
    catches_up: bool  # If this is true, a receiver adds its own progress to a late message.
    hearing: Hearing
    listened: np.ndarray  # These are the links that ``links.best`` keeps for the exchange.
    # This is false if the messages may be something other than estimates.
    can_catch_up: bool = True
    # Noise of this variance is added to each value that a receiver decodes.
    noise_variance: float = 0.0
    # Without this, all nodes send at the same instant and their frames never collide.
    access: Access | None = None
    # If this is set, raw samples go to fusion centres, and no estimates are sent.
    relays: Relays | None = None
    gateway: Gateway | None = None
    # A message that comes from outside the simulation may be this many rounds late.
    unplanned_lateness: int = 0

    @property
    def heard(self) -> Network:
        """The network with only the links that the exchange uses."""
        return self.network.of(self.listened)

    @property
    def medium(self) -> Access | None:
        """The settings of the medium that the host runs, or None if no medium is needed.

        With a gateway but no shared channel, the medium only routes the gateway's messages.
        """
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
        """The kind number of the messages that go up the tree to the gateway.

        The next number is for messages that go down the tree, and the one after that is for TSCH's
        control messages.
        """
        return len(self.kinds) + 1

    @property
    def route_costs(self) -> np.ndarray:
        """Each link's expected transmissions (ETX), multiplied by ``ETX_UNIT``.

        The cost is 0 for a link that no route may use.
        """
        delivery = 1 - self.quality.trace.mean_loss()[: len(self.network.senders)]
        if self.radio.ack_bytes or not self.gateway or self.gateway.down.values:
            delivery = delivery * np.append(delivery, 0.0)[self.network.reverse]
        costs = np.rint(ETX_UNIT / np.maximum(delivery, _LEAST_DELIVERY)).astype(np.int64)
        return costs * (delivery >= _LEAST_DELIVERY)

    @property
    def routed_capacity(self) -> int:
        """The size of the longest routed message, including TSCH's control messages."""
        return max(ROUTE_BYTES, self.gateway.capacity if self.gateway else 0)

    @property
    def exchanges(self) -> tuple[Kind, ...]:
        """The kinds of message that go to a node's own cluster."""
        return self.kinds[1:]

    @property
    def coupling(self) -> Kind:
        """The kind of message from which a node learns the weights of other clusters."""
        return self.kinds[self.is_merged]

    @property
    def sent(self) -> list[Kind]:
        """The kinds of message that have turns, and so are actually sent."""
        return [kind for kind in self.kinds if kind.schedule.every]

    @property
    def carried(self) -> np.ndarray:
        """For each link, a mask with a bit for each kind of message that the link carries."""
        return np.sum([kind.heard_on * (1 << kind.number) for kind in self.kinds], axis=0)

    @property
    def is_used(self) -> np.ndarray:
        """For each link, whether it carries anything."""
        return self.carried > 0

    @property
    def codec(self) -> CodecSettings:
        """The codec of the first exchange. Other kinds' codecs can differ only in their length."""
        return self.exchanges[0].codec

    @property
    def capacity(self) -> int:
        """The size of the longest message."""
        return max(kind.capacity for kind in (*self.exchanges, *self.sent))

    @property
    def most_rounds_late(self) -> int:
        """The greatest number of rounds by which a message can be late and still be used."""
        planned = self.quality.longest_delay + (self.access.most_rounds if self.access else 0)
        return max(planned, self.unplanned_lateness)

    @property
    def is_merged(self) -> bool:
        """Whether neighbours in other clusters use the ψ message in place of a w message."""
        return bool(self.exchanges[0].heard_on[~self.network.within].any())

    def link_powers(self, is_routed: bool = False) -> np.ndarray:
        """Return the watts needed to send over each link.

        A broadcast uses the power that reaches its farthest receiver.
        """
        senders, lengths = self.network.senders, self.network.lengths
        powers = self.radio.power_to_reach(np.zeros(len(senders)) if lengths is None else lengths)
        for kind in () if self.unicast or is_routed else self.kinds:
            farthest = np.zeros(self.network.size)
            np.maximum.at(farthest, senders[kind.heard_on], powers[kind.heard_on])
            powers = np.where(kind.heard_on, farthest[senders], powers)
        return powers
