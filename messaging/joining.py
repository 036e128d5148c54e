"""A group's place at the shared medium."""

from typing import NamedTuple

import numpy as np

from ..support.kernels.allocator import Allocator
from ..support.kernels.bound import NO_KERNEL, BoundKernel
from .communication import Communication
from .exchange import Exchange
from .group_links import GroupLinks
from .mac.client import Client, make_client, make_traffic, no_client
from .mac.host import hosting_group, make_host, serve
from .mac.wire import REPORT_HEAD, answer_words


class Membership(NamedTuple):
    """The client, with what must pass over sockets if there are other groups."""

    client: Client
    reports: dict[int, np.ndarray]  # by the group at the other end
    answers: dict[int, np.ndarray]
    serve: BoundKernel | None = None  # at the host


def join_medium(
    communication: Communication,
    links: dict[int, GroupLinks],
    exchanges: dict[int, Exchange],
    awake: np.ndarray,
    allocator: Allocator,
) -> Membership:
    if communication.access is None:
        return Membership(no_client(), {}, {})
    layout, serving = allocator.layout, None
    hosting = hosting_group(communication, layout.owners)
    if layout.group == hosting:
        host = make_host(communication, allocator)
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
    client = make_client(communication, links, traffic, awake, allocator, own, at_once)
    return Membership(client, reports, answers, serving)
