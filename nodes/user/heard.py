"""What a node has heard in one exchange, gathered for a protocol's ``receive``."""

from typing import NamedTuple

import numpy as np

from ...messaging.exchange import Exchange
from ...messaging.group_links import GroupLinks
from ...messaging.message import SILENT, slot_of
from ...messaging.outbox import has_turn
from ...messaging.routine import is_certain
from ...support.kernels.compiling import inlined
from ...support.kernels.maths import is_number
from ...support.kernels.memory import aligned
from ...support.kernels.packs import WIDTH, load, padded, store, where
from ..diffusion import Neighbours

ROWS, COLUMNS, IS_SENT = range(3)


class Heard(NamedTuple):
    """The messages of one exchange from a node's cluster. Row 0 is the node's own."""

    values: np.ndarray  # A row for each message, padded with zeros to the longest.
    places: np.ndarray  # 0 for the node itself. All its neighbours, heard or not, count from 1.
    weights: np.ndarray  # α for each row. Row 0 includes the weights of unheard neighbours.
    sent: bool  # Whether the node's own message was sent.


class Listener(NamedTuple):
    exchange: Exchange
    cluster: Neighbours
    length: int  # the most values in a message
    is_truthful: bool
    # The next four arrays have an entry for each lane.
    offered: np.ndarray  # What ``send`` returned.
    sends_false: np.ndarray
    last: np.ndarray  # the last message that went out, as it was decoded
    last_sizes: np.ndarray
    # The remaining fields are scratch for one lane's ``Heard``.
    shape: np.ndarray  # ROWS, COLUMNS and IS_SENT
    values: np.ndarray  # row after row
    places: np.ndarray
    weights: np.ndarray
    sources: np.ndarray  # each row's place in the inbox


def make_listener(
    links: GroupLinks,
    exchange: Exchange,
    cluster: Neighbours,
    offered: np.ndarray,
    sends_false: np.ndarray,
    shape: tuple[int, int],
    is_whole: bool,
) -> Listener:
    """Return the arrays for gathering what the nodes hear in one exchange.

    ``shape`` is the largest shape that ``Heard.values`` can have. ``is_whole`` says whether every
    message of the codec carries all the values.
    """
    (rows, length), is_truthful = shape, exchange.values is offered
    # If each message carries all the values, a truthful node's decoder already holds its last
    # message.
    is_held = is_truthful and is_whole
    return Listener(
        exchange=exchange,
        cluster=cluster,
        length=length,
        is_truthful=is_truthful,
        offered=offered,
        sends_false=sends_false,
        last=exchange.inbox.values if is_held else links.by_sender("last_sent", padded(length)),
        last_sizes=links.by_sender("last_sizes", dtype=np.int32),
        shape=np.zeros(3, np.int64),
        values=aligned(rows * length + WIDTH),
        places=np.zeros(rows, np.int64),
        weights=np.zeros(rows),
        sources=np.zeros(rows, np.uint32),
    )


@inlined
def _note_sent(listener: Listener, lane: int) -> None:
    """Record a lane's last message as it was decoded, or its true values if it sent false ones."""
    inbox = listener.exchange.inbox
    is_decoded = inbox.fresh[lane] > listener.sends_false[lane]
    for m in range(0, listener.last.shape[1], WIDTH):
        own = load(listener.offered, lane, m)
        decoded = load(inbox.values, lane, m) if is_decoded else own
        store(listener.last, where(is_number(decoded), decoded, own), lane, m)
    listener.last_sizes[lane] = (inbox.sizes if is_decoded else listener.exchange.outbox.sizes)[
        lane
    ]


@inlined
def is_plain(listener: Listener) -> bool:
    """Return whether every node has heard all values of all neighbours, and none were false."""
    return listener.is_truthful and is_certain(listener.exchange.routine)


@inlined
def gather_plainly(listener: Listener, lane: int) -> None:
    """Do what ``gather`` does in a third of the time. The exchange must satisfy ``is_plain``."""
    cluster, inbox, width = listener.cluster, listener.exchange.inbox, listener.length
    first, is_sent, others = cluster.starts[lane], inbox.fresh[lane], 0.0
    own, count = inbox.values if is_sent else listener.offered, cluster.starts[lane + 1] - first
    for m in range(0, width, WIDTH):
        store(listener.values, load(own, lane, m), m)
    for i in range(count):
        sender, weight = cluster.senders[first + i], cluster.weights[cluster.places[first + i]]
        listener.places[i + 1], listener.weights[i + 1], others = i + 1, weight, others + weight
        for m in range(0, width, WIDTH):
            store(listener.values, load(inbox.values, sender, m), (i + 1) * width + m)
    listener.places[0], listener.weights[0] = 0, 1 - others
    listener.last_sizes[lane] = width * is_sent
    listener.shape[ROWS], listener.shape[COLUMNS], listener.shape[IS_SENT] = (
        count + 1,
        width,
        is_sent,
    )


def gather(listener: Listener, lane: int, n: int) -> None:
    """Fill the scratch for one lane, using its own values for any that a message did not carry."""
    exchange, cluster, inbox = listener.exchange, listener.cluster, listener.exchange.inbox
    lengths, width = exchange.buffer.lengths, exchange.outbox.sizes[lane]
    is_turn = has_turn(exchange.outbox.schedule, n)
    is_sent = is_turn and lengths[lane, slot_of(n, lengths.shape[1])] > SILENT
    if is_sent:
        _note_sent(listener, lane)
    own = listener.offered[lane]
    if is_sent or not width:
        own, width = listener.last[lane], listener.last_sizes[lane]

    count, first, others = 1, cluster.starts[lane], 0.0
    for i in range(first, cluster.starts[lane + 1]):
        row = cluster.rows[cluster.places[i]]
        if inbox.fresh[row]:
            source, weight = inbox.source_rows[row], cluster.weights[cluster.places[i]]
            listener.sources[count], listener.weights[count] = source, weight
            listener.places[count] = i - first + 1
            count, others, width = count + 1, others + weight, max(width, inbox.sizes[source])
    listener.places[0], listener.weights[0], width = 0, 1 - others, width or listener.length

    # The last pack of each row spills into the next row, which then overwrites the excess.
    for m in range(0, width, WIDTH):
        store(listener.values, load(own, m), m)
    for row in range(1, count):
        for m in range(0, width, WIDTH):
            value = load(inbox.heard, listener.sources[row], m)
            store(listener.values, where(is_number(value), value, load(own, m)), row * width + m)
    listener.shape[ROWS], listener.shape[COLUMNS], listener.shape[IS_SENT] = count, width, is_sent
