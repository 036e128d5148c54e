"""The tree of fewest expected transmissions, which is rebuilt whenever a node goes off or on."""

import numpy as np

from ...support.kernels.compiling import inlined, kernel
from .router import Router

_UNREACHED = 1 << 62


@inlined
def _push(heap: np.ndarray, count: int, cost: int, node: int) -> None:
    place = count
    while place and heap[(place - 1) >> 1, 0] > cost:
        above = (place - 1) >> 1
        heap[place, 0], heap[place, 1], place = heap[above, 0], heap[above, 1], above
    heap[place, 0], heap[place, 1] = cost, node


@inlined
def _pop(heap: np.ndarray, count: int) -> int:
    """Remove and return the cheapest node. ``count`` is the size of the heap afterwards."""
    node, cost, place = heap[0, 1], heap[count, 0], 0
    while 2 * place + 1 < count:
        below = 2 * place + 1
        below += below + 1 < count and heap[below + 1, 0] < heap[below, 0]
        if heap[below, 0] >= cost:
            break
        heap[place, 0], heap[place, 1], place = heap[below, 0], heap[below, 1], below
    heap[place, 0], heap[place, 1] = cost, heap[count, 1]
    return node


@kernel
def _grow(router: Router, root: int) -> None:
    """Grow the tree from ``root`` by Dijkstra's algorithm.

    If several parents are equally good, the first in node order is chosen.
    """
    links, routes, shared = router.map, router.state.routes, router.state.shared[0]
    routes[root].cost, count = 0, 1
    _push(router.heap, 0, 0, root)
    while count:
        count -= 1
        node = _pop(router.heap, count)
        if routes[node].has_route:
            continue
        routes[node].has_route, router.state.order[shared.reached] = 1, node
        shared.reached += 1
        for link in range(links.link_starts[node], links.link_starts[node + 1]):
            child, cost = routes[links.senders[link]], routes[node].cost + links.costs[link]
            is_better = cost < child.cost or (cost == child.cost and node < child.parent)
            if links.costs[link] and child.is_on and not child.has_route and is_better:
                child.parent, child.up_link, child.down_link = node, link, links.reverse[link]
                child.cost, child.hops = cost, routes[node].hops + 1
                _push(router.heap, count, cost, links.senders[link])
                count += 1


@kernel
def _count_subtrees(router: Router) -> None:
    state, clusters = router.state, router.map.clusters
    for place in range(state.shared[0].reached - 1, -1, -1):
        node = state.order[place]
        route, sums = state.routes[node], state.sums[node]
        route.size += 1
        if len(sums):
            sums[clusters[node]].members += 1
        for cluster in range(len(sums)):
            route.clusters += sums[cluster].members > 0
            if route.parent >= 0:
                state.sums[route.parent, cluster].members += sums[cluster].members
                state.sums[route.parent, cluster].branches += sums[cluster].members > 0
        if route.parent >= 0:
            parent = state.routes[route.parent]
            parent.size, parent.height = (
                parent.size + route.size,
                max(parent.height, route.height + 1),
            )
            route.next_sibling, parent.first_child = parent.first_child, node


@kernel
def build_tree(router: Router) -> None:
    """Build the tree over the nodes that are on.

    Without a gateway, each connected part of the network gets its own root.
    """
    state, gateway = router.state, router.map.gateway
    state.shared[0].is_built, state.shared[0].reached = 1, 0
    for node in range(len(state.routes)):
        route = state.routes[node]
        route.parent = route.up_link = route.down_link = route.first_child = route.next_sibling = -1
        route.has_route = route.hops = route.height = route.size = route.clusters = 0
        route.cost = _UNREACHED
        for cluster in range(state.sums.shape[1]):
            state.sums[node, cluster].members = state.sums[node, cluster].branches = 0
    for node in range(len(state.routes)):
        can_be_root = node == gateway or gateway < 0
        if can_be_root and state.routes[node].is_on and not state.routes[node].has_route:
            _grow(router, node)
    _count_subtrees(router)
    for cluster in range(len(state.cut_off)):
        state.cut_off[cluster] = 0
    for node in range(len(state.routes) if gateway >= 0 else 0):
        route = state.routes[node]
        state.cut_off[router.map.clusters[node]] += route.is_on and not route.has_route
