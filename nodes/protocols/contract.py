"""What a protocol is: an entry of the registry, and the parts from which it makes a round."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...messaging.communication import Communication
from ...messaging.exchange import Exchange
from ...messaging.group_links import GroupLinks
from ...support.kernels.allocator import Allocator
from ...support.kernels.bound import BoundKernel
from ...support.registry import Key
from ..algorithms.contract import AlgorithmSettings
from ..diffusion import Step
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
    awake: np.ndarray
    meter: Meter
    step: Step  # with the estimates and the filters
    update: BoundKernel  # the algorithm
    weigh: Callable[..., BoundKernel] | None  # makes the kernel of a user's ``combination``
    links: dict[int, GroupLinks]
    exchanges: dict[int, Exchange]
    offered: dict[int, np.ndarray]  # by lane: what the node means to send
    falsifiers: dict[int, BoundKernel]  # each turns that into what it does send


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

    @property
    def is_central(self) -> bool:
        return self.without_centre is not None
