"""The routed network in the form that kernels use, with all the relays of one trial."""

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
    *("is_on", "has_route"),  # A root also counts as having a route.
    *("parent", "up_link", "down_link"),  # −1 for none
    # These measure the path to the root, in expected transmissions and in links.
    *("cost", "hops"),
    # These count the levels below the node, and the nodes and clusters in its subtree.
    *("height", "size", "clusters"),
    *("first_child", "next_sibling"),  # −1 for none
    # These say how many of the node's sums wait for children, and until when.
    *("open_sums", "deadline"),
    *("routed_bytes", "forwarded", "dropped", "longest_queue"),
)
_QUEUE = (
    *("head", "length"),
    "link",  # The messages were queued for this link.
    # These describe the sending of the first message. See ``mac.state``.
    *("fragment", "attempt", "got_through"),
    "backoff",  # The queue lets this many more of TSCH's shared cells pass.
)
_MESSAGE = (
    "kind",  # UP, DOWN or CONTROL
    *("bytes", "subject", "round"),
    "nodes",  # The message is from this many nodes, or for this many.
    *("created", "ready"),
    "is_open",  # This is true until the message has an outcome on this hop.
)
_SUM = (
    # These count the cluster's nodes in the subtree, and the children whose subtrees have any.
    *("members", "branches"),
    *("is_open", "heard", "nodes", "created"),
)
_SHARED = (
    *("is_built", "reached"),  # These say whether the tree is built, and how many nodes are in it.
    *("backlog", "open_sums"),  # These count the queued messages and the open sums of all nodes.
    "round",  # This is the round of the last turn of the sums.
    "draws",
)
# These count what becomes of messages from end to end, in each direction. A sum or an answer counts
# once for each of its nodes.
FLOWS = *CAUSES, "delivered", "no_route", "queue_full", "sent"
NO_ROUTE, QUEUE_FULL, SENT = range(len(CAUSES) + 1, len(FLOWS))
HOP_OUTCOMES = FLOWS[: len(CAUSES) + 1]

PREFIX = "routing."


class RouterState(NamedTuple):
    """The state of all relays.

    The first axis of each array is the trial, except in the view that a single trial gets.
    """

    routes: np.ndarray  # by node
    order: np.ndarray  # the nodes of the tree, each after its parent
    # The queues have the shape directions × nodes. A queue belongs to the link between a node and
    # its parent, so a node's queue for the direction DOWN is held by its parent.
    queues: np.ndarray
    messages: np.ndarray  # directions × nodes × the length of a full queue
    payloads: np.ndarray  # directions × nodes × the length of a full queue × bytes
    sums: np.ndarray  # nodes × clusters
    sum_values: np.ndarray  # nodes × clusters × the values, followed by their count of nodes
    cut_off: np.ndarray  # This counts each cluster's nodes that are on but have no route.
    shared: np.ndarray
    flows: np.ndarray  # directions × FLOWS
    hops: np.ndarray  # links × directions × HOP_OUTCOMES
    latencies: np.ndarray  # directions × bins
    latency_sums: np.ndarray


class Centre(NamedTuple):
    """The gateway's computing, for all trials. A kernel sets ``is_done`` when it succeeds."""

    # This holds a received message as ``unpack`` writes it, and afterwards any answer.
    values: np.ndarray
    is_done: np.ndarray
    read: BoundKernel = NO_KERNEL  # This takes a trial, and a message's origin and round.
    answer: BoundKernel = NO_KERNEL  # This takes a trial, a cluster and the turn's round.
    # This takes the round's number. It runs before any answers that are not made from a sum.
    compute: BoundKernel = NO_KERNEL


class Map(NamedTuple):
    """The router's constants, which are the same in every trial."""

    gateway: int  # This is −1 if there is no gateway, and the tree only synchronises TSCH's clocks.
    turns: Turns
    up: Format
    down: Format
    is_summed: bool
    round_time: int
    hop_time: int
    lead: int  # A node's own message is ready no sooner than this long after its turn.
    spread: int  # A uniform random wait of up to this length is added to ``lead``.
    clusters: np.ndarray  # by node
    link_starts: np.ndarray  # This is where the links into each node start.
    senders: np.ndarray  # This field and the following ones are indexed by link.
    costs: np.ndarray
    reverse: np.ndarray
    delays: np.ndarray  # These are the shortest and the longest delay, in rounds.


class Router(NamedTuple):
    map: Map
    state: RouterState
    trial: int  # This is the index among the group's own trials.
    trials: int
    stream: np.ndarray  # This holds the key of one random stream.
    centre: Centre
    inbound: MessageBuffer  # This has a lane for every node of the network in every trial.
    outbound: MessageBuffer
    # The remaining fields are scratch space.
    draft: np.ndarray  # one message
    draft_payload: np.ndarray
    heap: np.ndarray  # rows of cost and node
    # This holds one number: a node that has just been given something to send, or −1.
    news: np.ndarray


def make_router_state(
    network: Network, gateway: Gateway | None, has_tree: bool, allocator: Allocator
) -> RouterState:
    """Return the initial state of all relays.

    Without a tree, the arrays are empty. Without a gateway, they hold only keep-alives.
    """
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
