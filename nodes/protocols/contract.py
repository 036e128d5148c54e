"""Defines a protocol's entry in the registry, and the parts from which it builds a round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ...messaging.exchange import Exchange
from ...messaging.group_links import GroupLinks
from ...messaging.routing.gateway import Gateway
from ...messaging.routing.post import Post
from ...messaging.routing.router import Centre
from ...network.graph import Network
from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import BoundKernel
from ...support.registry import Key
from ..algorithms.contract import AlgorithmSettings
from ..diffusion import Step
from ..life import Life, LifeSettings
from ..meter import Meter
from ..signals.sampling import Samples
from ..stages import RoundStage
from ..trust import TrustSettings
from ..user.protocol import ProtocolClass


@dataclass(frozen=True)
class Parts:
    """The parts of a group from which a protocol builds its stages.

    The dictionaries are keyed by kind of message.
    """

    algorithm: AlgorithmSettings
    communication: Communication
    link_weights: np.ndarray
    trust: TrustSettings | None
    own: ProtocolClass | None
    allocator: Allocator
    samples: Samples
    life: Life
    life_settings: LifeSettings
    post: Post  # The messages to and from a gateway.
    meter: Meter
    step: Step  # It includes the estimates and the filters.
    update: BoundKernel  # The kernel of the algorithm.
    weigh: Callable[..., BoundKernel] | None  # It makes the kernel of a user's ``combination``.
    links: dict[int, GroupLinks]
    exchanges: dict[int, Exchange]
    offered: dict[int, np.ndarray]  # The values that each lane means to send.
    falsifiers: dict[int, BoundKernel]  # Each turns those values into what is really sent.


@dataclass(frozen=True)
class CentreParts:
    """The parts of the medium's host from which a collection builds the gateway's computing."""

    centre: Centre  # It has no kernels yet.
    gateway: Gateway
    algorithm: AlgorithmSettings
    network: Network
    allocator: Allocator


Stages = Callable[[Parts], list[RoundStage]]
# A function that returns warnings. It takes the values of the entry's keys, the communication, and
# the weights of its links.
Doubts = Callable[[Mapping[str, Any], Communication, np.ndarray], Iterable[str]]


@dataclass(frozen=True)
class Protocol:
    """A protocol's entry in the registry. A scenario chooses one by ``algorithm.strategy``."""

    name: str
    stages: Sequence[Stages]  # They are in the order in which the round runs them.
    label: str  # A legend shows this after the algorithm's name.
    # If true, a node adapts and then sends the result. If false, it sends w.
    adapts_first: bool = True
    learns_at_combined: bool = False  # Whether Δ is computed at the combined estimate.
    has_theory: bool = False
    is_the_papers: bool = False
    # This is set if a centre in each cluster does the computing. It is the protocol that the nodes
    # follow when they send the centre nothing.
    without_centre: "Protocol | None" = None
    # The next five fields are for a protocol that is a class with ``send`` and ``receive``.
    kind: type | None = None
    keys: Sequence[Key] = ()  # Its keys in [algorithm], which the class gets as arguments.
    # More arguments for the class. An array has a value for each node.
    arguments: Callable[[AlgorithmSettings], dict[str, Any]] = lambda algorithm: {}
    doubts: Doubts = lambda values, communication, weights: ()  # It returns warnings.
    own: ProtocolClass | None = None  # The class that one run uses, built in or a user's.
    collection: "Collection | None" = None  # What a gateway collects in this run.

    @property
    def is_central(self) -> bool:
        return self.without_centre is not None


@dataclass(frozen=True)
class Collection:
    """What a gateway collects. A scenario chooses one by ``gateway.collects``."""

    name: str
    stages: Stages  # The nodes' part, which ends the round.
    centre: Callable[[CentreParts], Centre]  # The gateway's part.
    values: Callable[[AlgorithmSettings], int]  # The number of values in a message up the tree.
    # If this is set, it replaces the scenario's protocol for the rest of the round, and the gateway
    # sends an answer to each cluster.
    protocol: Protocol | None = None
    is_summed: bool = False  # whether relays add up the messages of a cluster
    # Whether a message has ``values`` values for each round that it covers.
    is_by_round: bool = False
    fades: bool = False  # whether ``gateway.memory`` applies
    least_width: int = 2  # the bytes that a value needs
    # A node's multiplications in a round. This is set only if the node does not keep running its
    # algorithm.
    multiplications: Callable[[AlgorithmSettings], int] | None = None
