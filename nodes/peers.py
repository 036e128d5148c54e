"""What an actor does over its sockets in each pause of the round."""

from collections.abc import Callable, Mapping

import numpy as np

from ..messaging.exchange import CONSULT, TRANSPORT, Pause
from ..messaging.routing.gateway import is_any_turn
from ..messaging.transport.connections import Parcel, PeerConnections
from .group import NodeGroup

_Bundles = Mapping[int, memoryview]  # by peer


def peers_of(group: NodeGroup) -> set[int]:
    """Return the neighbouring groups. The host of a shared medium is a peer of every group."""
    return set(group.membership.reports).union(*(links.peers for links in group.links.values()))


def make_swaps(group: NodeGroup, connections: PeerConnections) -> dict[Pause, Callable[[], None]]:
    swaps, membership = {}, group.membership

    def swap(pause: Pause, outgoing: _Bundles, incoming: _Bundles, hook: np.ndarray) -> None:
        swaps[pause] = _swap(group, connections, pause, (outgoing, incoming), hook)

    for kind, exchange in group.exchanges.items():
        peers = group.links[kind].peers
        outgoing, incoming = exchange.outgoing.buffers(peers), exchange.incoming.buffers(peers)
        swap((TRANSPORT, kind), outgoing, incoming, exchange.transport_hook)
        swap((CONSULT, kind), {}, {}, exchange.consult_hook)
    mail = membership.up_mail, membership.down_mail
    outgoing, incoming = mail if membership.serve is None else mail[::-1]
    swap((CONSULT, membership.post.kind), outgoing, incoming, membership.post.hook)
    return swaps


def _swap(
    group: NodeGroup,
    connections: PeerConnections,
    pause: Pause,
    bundles: tuple[_Bundles, _Bundles],
    hook: np.ndarray,
) -> Callable[[], None]:
    """Return a function that trades these bundles with the peers.

    Reports to the medium, and its answers, travel together with the bundles.
    """
    reports, answers = _parcels(group.membership.reports), _parcels(group.membership.answers)
    kind, (outgoing, incoming), post = pause[1], bundles, group.membership.post
    if kind != post.kind and not group.membership.client.kinds >> kind & 1:
        return connections.swapper(outgoing.items(), incoming.items(), hook)
    if group.membership.serve is None:
        # The host answers only after all groups have sent, so the bundles have arrived by then.
        return connections.swapper(
            [*reports, *outgoing.items()], [*answers, *incoming.items()], hook
        )
    gather = connections.swapper([], [*reports, *incoming.items()])
    scatter = connections.swapper([*answers, *outgoing.items()], [])
    serve = group.membership.serve.for_python()

    def host() -> None:
        gather()
        is_turn = (
            is_any_turn(post.turns, group.round) if kind == post.kind else pause[0] == TRANSPORT
        )
        serve(kind, is_turn, group.round)
        scatter()

    return host


def _parcels(words: Mapping[int, np.ndarray]) -> list[Parcel]:
    return [(peer, array.view(np.uint8).data) for peer, array in words.items()]
