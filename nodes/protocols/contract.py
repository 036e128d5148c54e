"""What a protocol is: an entry of the registry, and the parts from which it makes a round."""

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
    """What a group has, for a protocol to make its stages from. Dictionaries are by kind."""

    algorithm: AlgorithmSettings
    communication: Communication
    link_weights: np.ndarray
    trust: TrustSettings | None
    own: ProtocolClass | None
    allocator: Allocator
    samples: Samples
    life: Life
    life_settings: LifeSettings
    post: Post  # to and from a gateway
    meter: Meter
    step: Step  # with the estimates and the filters
    update: BoundKernel  # the algorithm
    weigh: Callable[..., BoundKernel] | None  # makes the kernel of a user's ``combination``
    links: dict[int, GroupLinks]
    exchanges: dict[int, Exchange]
    offered: dict[int, np.ndarray]  # by lane: what the node means to send
    falsifiers: dict[int, BoundKernel]  # each turns that into what it does send


@dataclass(frozen=True)
class CentreParts:
    """What the medium's host has, for a collection to make the gateway's computing from."""

    centre: Centre  # with no kernels yet
    gateway: Gateway
    algorithm: AlgorithmSettings
    network: Network
    allocator: Allocator


Stages = Callable[[Parts], list[RoundStage]]
# Takes the values of the entry's keys, the communication and the weights of its links.
Doubts = Callable[[Mapping[str, Any], Communication, np.ndarray], Iterable[str]]


@dataclass(frozen=True)
class Protocol:
    """An entry of the registry. A scenario chooses one by ``algorithm.strategy``."""

    name: str
    stages: Sequence[Stages]  # in the order of the round
    label: str  # after the algorithm's name, in a legend
    adapts_first: bool = True  # and sends what it has adapted; if not, it sends w
    learns_at_combined: bool = False  # whether Δ is worked out after combining, at what that made
    has_theory: bool = False
    is_the_papers: bool = False
    # If a centre in each cluster does its computing: what nodes do when they send it nothing.
    without_centre: "Protocol | None" = None
    # The rest is for a protocol that is a class with ``send`` and ``receive``.
    kind: type | None = None
    keys: Sequence[Key] = ()  # in [algorithm]; the class gets them as arguments
    # More arguments for the class. An array has a value for each node.
    arguments: Callable[[AlgorithmSettings], dict[str, Any]] = lambda algorithm: {}
    doubts: Doubts = lambda values, communication, weights: ()  # to warn of
    own: ProtocolClass | None = None  # that class, or a user's, as one run has it
    collection: "Collection | None" = None  # what a gateway gets from this run

    @property
    def is_central(self) -> bool:
        return self.without_centre is not None


@dataclass(frozen=True)
class Collection:
    """What a gateway collects. A scenario chooses one by ``gateway.collects``."""

    name: str
    stages: Stages  # the nodes' part, which ends the round
    centre: Callable[[CentreParts], Centre]  # the gateway's part
    values: Callable[[AlgorithmSettings], int]  # in a message up the tree
    # The rest of the round, in place of the scenario's. The gateway then answers each cluster.
    protocol: Protocol | None = None
    is_summed: bool = False  # whether relays add up the messages of a cluster
    is_by_round: bool = False  # whether a message has so many values for each round that it covers
    fades: bool = False  # whether ``gateway.memory`` applies
    least_width: int = 2  # the bytes that a value needs
    # A node's multiplications in a round, if it does not go on running its algorithm.
    multiplications: Callable[[AlgorithmSettings], int] | None = None
