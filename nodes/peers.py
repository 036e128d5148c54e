"""What an actor does over its sockets in each pause of the round."""

from collections.abc import Callable, Mapping

import numpy as np

from ..messaging.exchange import CONSULT, TRANSPORT, Pause
from ..messaging.transport.connections import Parcel, PeerConnections
from .group import NodeGroup


def peers_of(group: NodeGroup) -> set[int]:
    """The neighbouring groups. The host of a shared medium is also a peer of every other."""
    return set(group.membership.reports).union(*(links.peers for links in group.links.values()))


def make_swaps(group: NodeGroup, connections: PeerConnections) -> dict[Pause, Callable[[], None]]:
    swaps = {}
    for kind, exchange in group.exchanges.items():
        peers = group.links[kind].peers
        outgoing, incoming = exchange.outgoing.buffers(peers), exchange.incoming.buffers(peers)
        swaps[TRANSPORT, kind] = _swap(group, connections, (TRANSPORT, kind), outgoing, incoming)
        swaps[CONSULT, kind] = _swap(group, connections, (CONSULT, kind), {}, {})
    return swaps


def _swap(
    group: NodeGroup,
    connections: PeerConnections,
    pause: Pause,
    outgoing: Mapping[int, memoryview],
    incoming: Mapping[int, memoryview],
) -> Callable[[], None]:
    """Trade these bundles. Any report to the medium, or answer from it, travels with them."""
    reports, answers = _parcels(group.membership.reports), _parcels(group.membership.answers)
    kind, is_turn = pause[1], pause[0] == TRANSPORT
    if group.membership.serve is None:
        exchange = group.exchanges[kind]
        hook = exchange.transport_hook if is_turn else exchange.consult_hook
        # The host answers only once all groups have sent, so after that wait the bundles are there.
        return connections.swapper(
            [*reports, *outgoing.items()], [*answers, *incoming.items()], hook
        )
    gather = connections.swapper([], [*reports, *incoming.items()])
    scatter = connections.swapper([*answers, *outgoing.items()], [])
    serve = group.membership.serve.for_python()

    def host() -> None:
        gather()
        serve(kind, is_turn, group.round)
        scatter()

    return host


def _parcels(words: Mapping[int, np.ndarray]) -> list[Parcel]:
    return [(peer, array.view(np.uint8).data) for peer, array in words.items()]
