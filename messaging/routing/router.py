"""The routed network as its kernels see it: one trial of all the relays."""

from typing import NamedTuple

import numpy as np

from ...network.graph import Network
from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.records import WHOLE, make_records
from ..latency import LATENCY_BINS
from ..ledger import CAUSES
from ..outbox import MessageBuffer
from .gateway import Format, Gateway, Turns

_ROUTE = (
    *("is_on", "has_route"),  # a root has one too
    *("parent", "up_link", "down_link"),  # −1 for none
    *("cost", "hops"),  # to the root, in expected transmissions and in links
    *("height", "size", "clusters"),  # of its subtree: the levels below it, nodes and clusters
    *("first_child", "next_sibling"),  # −1 for none
    *("open_sums", "deadline"),  # how many of its sums wait for children, and until when
    *("routed_bytes", "forwarded", "dropped", "longest_queue"),
)
_QUEUE = (
    *("head", "length"),
    "link",  # for which these messages were queued
    *("fragment", "attempt", "got_through"),  # of the first; see ``mac.state``
    "backoff",  # how many more shared cells of TSCH it lets pass
)
_MESSAGE = (
    "kind",  # UP, DOWN or CONTROL
    *("bytes", "subject", "round"),
    "nodes",  # how many nodes it is from, or for
    *("created", "ready"),
    "is_open",  # whether it has no outcome on this hop yet
)
_SUM = (
    *("members", "branches"),  # of the cluster in the subtree, and the children that have any
    *("is_open", "heard", "nodes", "created"),
)
_SHARED = (
    *("is_built", "reached"),  # the tree, and how many nodes are in it
    *("backlog", "open_sums"),  # over all nodes
    "round",  # of the last turn of the sums
    "draws",
)
# From end to end, in each direction. A sum or an answer counts once for each of its nodes.
FLOWS = *CAUSES, "delivered", "no_route", "queue_full", "sent"
NO_ROUTE, QUEUE_FULL, SENT = range(len(CAUSES) + 1, len(FLOWS))
HOP_OUTCOMES = FLOWS[: len(CAUSES) + 1]

PREFIX = "routing."


class RouterState(NamedTuple):
    """Each array has the trials as its first axis, except in a trial's own view of it."""

    routes: np.ndarray  # by node
    order: np.ndarray  # the nodes of the tree, each after its parent
    # Directions × nodes. A queue belongs to the link between a node and its parent, so the parent
    # holds a node's queue of the direction DOWN.
    queues: np.ndarray
    messages: np.ndarray  # … × the queue's room
    payloads: np.ndarray  # … × bytes
    sums: np.ndarray  # nodes × clusters
    sum_values: np.ndarray  # … × the values and their count
    cut_off: np.ndarray  # by cluster: how many of its nodes are on, but have no route
    shared: np.ndarray
    flows: np.ndarray  # directions × FLOWS
    hops: np.ndarray  # links × directions × HOP_OUTCOMES
    latencies: np.ndarray  # directions × bins
    latency_sums: np.ndarray


class Centre(NamedTuple):
    """The gateway's computing, for all trials. Its kernels raise ``is_done`` if they succeed."""

    values: np.ndarray  # what has come, as ``unpack`` gives it; and then any answer
    is_done: np.ndarray
    read: BoundKernel = NO_KERNEL  # takes a trial, and a message's origin and round
    answer: BoundKernel = NO_KERNEL  # takes a trial, a cluster and the round of the turn
    compute: BoundKernel = NO_KERNEL  # takes the round; before answers that follow from no sum


class Map(NamedTuple):
    """What never changes, and is the same in every trial."""

    gateway: int  # −1 if the tree only keeps the time of TSCH
    turns: Turns
    up: Format
    down: Format
    is_summed: bool
    round_time: int
    hop_time: int
    lead: int  # a node's own message is ready so long after its turn,
    spread: int  # and then at a uniform time within this
    clusters: np.ndarray  # by node
    link_starts: np.ndarray  # of the links into each node
    senders: np.ndarray  # by link, as are the rest
    costs: np.ndarray
    reverse: np.ndarray
    delays: np.ndarray  # least and most rounds


class Router(NamedTuple):
    map: Map
    state: RouterState
    trial: int  # among the group's own
    trials: int
    stream: np.ndarray  # one key
    centre: Centre
    inbound: MessageBuffer  # with a lane for every node of the network in every trial
    outbound: MessageBuffer
    # Scratch:
    draft: np.ndarray  # one message
    draft_payload: np.ndarray
    heap: np.ndarray  # rows of cost and node
    news: np.ndarray  # one number: a node that has just been given something to send, or −1


def make_router_state(
    network: Network, gateway: Gateway | None, has_tree: bool, allocator: Allocator
) -> RouterState:
    """Without a tree the arrays are empty, and without a gateway they hold only keep-alives."""
    nodes, links = network.size * has_tree, len(network.senders) * bool(gateway)
    room, capacity = (gateway.queue, gateway.capacity) if gateway else (1, 0)
    clusters = len(network.cluster_names) if gateway else 0
    summed = gateway.up.values + 1 if gateway and gateway.is_summed else 0

    def records(name: str, fields: tuple[str, ...], *shape: int) -> np.ndarray:
        return make_records(allocator, PREFIX + name if has_tree else SCRATCH, fields, *shape)

    def array(name: str, dtype: type, *shape: int, columns: tuple[str, ...] = ()) -> np.ndarray:
        saved = PREFIX + name if has_tree and all(shape) else SCRATCH
        return allocator.by_portion(saved, WHOLE, *shape, dtype=dtype, columns=columns)

    directions = 2 * bool(gateway)
    return RouterState(
        routes=records("routes", _ROUTE, nodes),
        order=array("order", np.int64, nodes),
        queues=records("queues", _QUEUE, 2, nodes),
        messages=records("messages", _MESSAGE, 2, nodes, room),
        payloads=array("payloads", np.uint8, 2, nodes, room, capacity),
        sums=records("sums", _SUM, nodes, clusters),
        sum_values=array("sum_values", float, nodes, clusters, summed),
        cut_off=array("cut_off", np.int64, clusters),
        shared=records("shared", _SHARED, 1),
        flows=array("flows", np.int64, directions, len(FLOWS), columns=FLOWS),
        hops=array("hops", np.int64, links, 2, len(HOP_OUTCOMES), columns=HOP_OUTCOMES),
        latencies=array("latencies", np.int64, directions, LATENCY_BINS),
        latency_sums=array("latency_sums", float, directions, 1),
    )
