"""A group's side of the routed network: its nodes' messages for the gateway, and the answers."""

from typing import NamedTuple

import numpy as np

from ...support.kernels.allocator import SCRATCH, Allocator, Portion
from ...support.kernels.compiling import inlined
from ..message import SILENT
from ..outbox import MessageBuffer
from ..transport.bundles import Bundles
from ..transport.swap import HOOK_WORDS
from .gateway import TURNS, UP, Format, Gateway, Turns, head_start, pack, size_of, unpack


class Mail(NamedTuple):
    """One round's messages for some nodes, and the bundles that carry them between groups."""

    up: MessageBuffer
    down: MessageBuffer
    up_bundles: Bundles
    down_bundles: Bundles


class Post(NamedTuple):
    kind: int  # The medium is consulted under this kind's number.
    has_own_time: bool  # If this is true, a busy medium is also consulted between turns.
    turns: Turns
    up: Format
    down: Format
    subjects: np.ndarray  # This is the subject in the header of each lane's messages.
    head_starts: np.ndarray  # by lane
    mail: Mail
    hook: np.ndarray  # This works like the hooks of an ``Exchange``.


def make_mail(
    gateway: Gateway | None, nodes: np.ndarray, parts: np.ndarray, allocator: Allocator
) -> Mail:
    """Return empty mail for these nodes.

    ``parts`` gives the bundle in which each node's messages travel. If it is empty, no bundles are
    made.
    """
    trials, portion = len(allocator.layout.trials), Portion(nodes, slice(None))
    sizes = [size_of(gateway.up), size_of(gateway.down)] if gateway else [0, 0]
    owners = np.repeat(parts, trials)
    count = parts.max(initial=-1) + 1 if gateway else 0
    lanes = [np.flatnonzero(owners == part) for part in range(count)]
    up, down = (
        MessageBuffer(
            allocator.by_portion(SCRATCH, portion, 1, size, dtype=np.uint8),
            allocator.by_portion(SCRATCH, portion, 1, dtype=np.int64),
        )
        for size in sizes
    )
    return Mail(up, down, *(Bundles.of(lanes, size) for size in sizes))


def make_post(
    gateway: Gateway | None,
    clusters: np.ndarray,
    mail: Mail,
    allocator: Allocator,
    *,
    kind: int,
    has_own_time: bool,
) -> Post:
    layout, turns = allocator.layout, gateway.turns if gateway else Turns()
    is_summed = gateway is not None and gateway.is_summed
    early = [head_start(turns, node) for node in layout.nodes.tolist()] if gateway else []
    return Post(
        kind=kind,
        has_own_time=has_own_time,
        turns=turns,
        up=gateway.up if gateway else Format(),
        down=gateway.down if gateway else Format(),
        subjects=layout.each_trial(clusters[layout.nodes] if is_summed else layout.nodes),
        head_starts=layout.each_trial(np.array(early, np.int64)),
        mail=mail,
        hook=np.zeros(HOOK_WORDS, np.int64),
    )


@inlined
def has_turn(post: Post, lane: int, n: int) -> bool:
    """Return whether a lane may send in round ``n``, and clear the message of its last turn."""
    post.mail.up.lengths[lane, 0] = SILENT
    return post.head_starts[lane] == -(n + 1) % post.turns.batch


@inlined
def send_up(post: Post, lane: int, values: np.ndarray, n: int) -> None:
    message = post.mail.up.messages[lane, 0]
    pack(post.up, UP, post.subjects[lane], n // post.turns.batch, values, message)
    post.mail.up.lengths[lane, 0] = size_of(post.up)


@inlined
def take_answer(post: Post, lane: int, values: np.ndarray, n: int) -> int:
    """Read an answer into ``values`` and return the turn that it is for, or −1 if none has come."""
    if post.mail.down.lengths[lane, 0] != size_of(post.down):
        return -1
    post.mail.down.lengths[lane, 0], latest = SILENT, (n + 1) // post.turns.every - 1
    return latest - (latest - unpack(post.down, post.mail.down.messages[lane, 0], values)) % TURNS
