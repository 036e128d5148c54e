"""What an actor does over its sockets in each pause of the round."""

from collections.abc import Callable, Mapping

import numpy as np

from ..messaging.exchange import CONSULT, TRANSPORT, Pause
from ..messaging.transport.sockets import PeerConnections
from .group import NodeGroup


def make_swaps(
    group: NodeGroup, neighbours: PeerConnections, medium: PeerConnections
) -> dict[Pause, Callable[[], None]]:
    """``medium`` joins the host of a shared medium to every other group.

    Bundles travel while a group waits for the medium's answer, so it seldom waits twice.
    """
    swaps = {}
    for kind, exchange in group.exchanges.items():
        peers, consult = group.links[kind].peers, None
        if group.membership.reports:
            swaps[CONSULT, kind] = _consultation(group, medium, kind, is_turn=False)
            consult = _consultation(group, medium, kind, is_turn=True)
        outgoing, incoming = exchange.outgoing.buffers(peers), exchange.incoming.buffers(peers)
        swaps[TRANSPORT, kind] = neighbours.swapper(outgoing, incoming, consult)
    return swaps


def _consultation(
    group: NodeGroup, connections: PeerConnections, kind: int, is_turn: bool
) -> Callable[[], None]:
    reports, answers = _as_bytes(group.membership.reports), _as_bytes(group.membership.answers)
    if group.membership.serve is None:
        return connections.swapper(reports, answers)
    gather, scatter = connections.swapper({}, reports), connections.swapper(answers, {})
    serve = group.membership.serve.for_python()

    def host() -> None:
        gather()
        serve(kind, is_turn, group.round)
        scatter()

    return host


def _as_bytes(words: Mapping[int, np.ndarray]) -> dict[int, memoryview]:
    return {peer: array.view(np.uint8).data for peer, array in words.items()}
