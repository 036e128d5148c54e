"""Connecting a group to the shared medium, and consulting the medium for routed messages."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import NO_KERNEL, BoundKernel, call
from ..support.kernels.compiling import kernel
from .communication import Communication
from .exchange import CONSULT, DAMAGED, Exchange, Pause
from .group_links import GroupLinks
from .mac.client import IS_BUSY, IS_DAMAGED, Client, make_client, make_traffic, no_client
from .mac.host import hosting_group, make_host, serve
from .mac.wire import REPORT_HEAD, answer_words
from .routing.gateway import is_any_turn
from .routing.post import Mail, Post, make_mail, make_post
from .routing.router import Centre
from .transport.bundles import read_bundles, write_bundles
from .transport.swap import has_swapped

_NONE = np.zeros(0, np.int64)


class Membership(NamedTuple):
    """A group's client and post, with the buffers that pass over sockets to any other groups."""

    client: Client
    post: Post
    # The keys of these four dictionaries are the groups at the other end.
    reports: dict[int, np.ndarray]
    answers: dict[int, np.ndarray]
    up_mail: dict[int, memoryview]
    down_mail: dict[int, memoryview]
    serve: BoundKernel | None = None  # Only the medium's host has this.


def join_medium(
    communication: Communication,
    links: dict[int, GroupLinks],
    exchanges: dict[int, Exchange],
    awake: np.ndarray,
    make_centre: Callable[[], Centre],
    allocator: Allocator,
) -> Membership:
    layout, gateway, serving = allocator.layout, communication.gateway, None
    if communication.medium is None:
        post = _post(communication, make_mail(None, _NONE, _NONE, allocator), allocator)
        return Membership(no_client(), post, reports={}, answers={}, up_mail={}, down_mail={})
    hosting, is_alone = hosting_group(communication, layout.owners), not layout.owners.any()
    own_parts = _NONE if is_alone else np.zeros_like(layout.nodes)
    mail = make_mail(gateway, layout.nodes if gateway else _NONE, own_parts, allocator)
    far, peers = mail, [hosting]
    if layout.group == hosting:
        if gateway and not is_alone:
            far = make_mail(gateway, np.arange(len(layout.owners)), layout.owners, allocator)
            mail, peers = _within(far, mail, hosting), list(range(layout.owners.max() + 1))
        host = make_host(communication, far, make_centre(), allocator)
        serving, desk = BoundKernel(serve, host), host.desk
        reports = dict(enumerate(np.split(desk.reports, desk.report_starts[1:-1])))
        answers = dict(enumerate(np.split(desk.answers, desk.answer_starts[1:-1])))
        own = reports.pop(hosting), answers.pop(hosting)
    else:
        room = answer_words(communication, layout.owners, len(layout.trials))[layout.group]
        own = np.zeros(REPORT_HEAD + layout.lanes, np.int64), np.zeros(room, np.int64)
        reports, answers = {hosting: own[0]}, {hosting: own[1]}
    traffic = {
        kind: make_traffic(links[kind], each.buffer.lengths, each.channel, each.inbox, each.ledger)
        for kind, each in exchanges.items()
    }
    at_once = serving if serving and not reports else NO_KERNEL
    up_mail, down_mail = (
        (
            {peer: room for peer, room in each.buffers(peers).items() if peer != layout.group}
            for each in (far.up_bundles, far.down_bundles)
        )
        if gateway and not is_alone
        else ({}, {})
    )
    return Membership(
        client=make_client(communication, links, traffic, awake, allocator, own, at_once),
        post=_post(communication, mail, allocator),
        reports=reports,
        answers=answers,
        up_mail=up_mail,
        down_mail=down_mail,
        serve=serving,
    )


def _within(whole: Mail, own: Mail, group: int) -> Mail:
    """Return the mail of the hosting group's own nodes.

    Its bundles are views of the group's part of the host's bundles, so they need no socket.
    """
    up, down = (
        mine._replace(data=all.data[all.offsets[group] : all.offsets[group + 1]])
        for mine, all in (
            (own.up_bundles, whole.up_bundles),
            (own.down_bundles, whole.down_bundles),
        )
    )
    return own._replace(up_bundles=up, down_bundles=down)


def _post(communication: Communication, mail: Mail, allocator: Allocator) -> Post:
    phase = communication.medium and communication.medium.routed
    return make_post(
        communication.gateway,
        communication.network.clusters,
        mail,
        allocator,
        kind=communication.routed_kind,
        has_own_time=bool(phase and phase.length),
    )


@kernel
def route(post: Post, medium: Client, n: int) -> Iterator[Pause]:
    """Give the host the nodes' messages for the gateway, and collect any answers that have come."""
    is_turn, mail = is_any_turn(post.turns, n), post.mail
    if not (is_turn or (post.has_own_time and medium.flags[IS_BUSY])):
        return
    write_bundles(mail.up_bundles, mail.up, n)
    call(medium.report, post.kind, is_turn, n)
    if medium.has_remote_groups and not has_swapped(post.hook):
        yield CONSULT, post.kind
    call(medium.take_answer, post.kind, is_turn, n)
    if medium.flags[IS_DAMAGED] or not read_bundles(mail.down_bundles, mail.down, n):
        yield DAMAGED, post.kind
