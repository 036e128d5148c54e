"""What became of the gateway's messages from end to end, and each node's place in the tree."""

from typing import Any

import numpy as np

from ...messaging.access import SECOND
from ...messaging.ledger import DELIVERED
from ...messaging.routing.gateway import DOWN, PLAIN_ROUND, UP
from ...messaging.routing.router import FLOWS, PREFIX, SENT
from ...nodes.protocols.gateway import COLLECTIONS
from ...nodes.protocols.gateway.estimates import READ_OUT
from ...nodes.signals.target import TARGET
from ...support.units import decibels
from ..coordinator.coordinator import Snapshot
from ..report.run import DROP_CAUSES
from .traffic import Columns, latency

_ARRAYS = "routes", "messages", "sums", "flows", "latencies", "latency_sums"
NEEDED = [READ_OUT, *(PREFIX + name for name in _ARRAYS)]


def _records(snapshot: Snapshot, name: str) -> dict[str, np.ndarray]:
    """Return the fields of one of the router's arrays, each with the trials as its first axis."""
    fields, table = snapshot.plan.state_columns[PREFIX + name], snapshot.state[PREFIX + name][0]
    return dict(zip(fields, np.moveaxis(table, -1, 0), strict=True))


def node_columns(snapshot: Snapshot) -> Columns:
    """Return the nodes' routing columns. The tree is that of the first trial, at its end."""
    if snapshot.plan.blueprint.communication.gateway is None:
        return {}
    routes = _records(snapshot, "routes")
    ids, has_route = np.array([*snapshot.plan.network.ids, np.nan], object), routes["has_route"][0]
    return {
        "parent": ids[np.where(has_route, routes["parent"][0], -1)],
        "hops": np.where(has_route, routes["hops"][0], np.nan),
        "forwarded": routes["forwarded"].mean(axis=0),
        "dropped": routes["dropped"].mean(axis=0),
        "longest_queue": routes["longest_queue"].max(axis=0),
    }


def summary(snapshot: Snapshot) -> dict[str, Any]:
    """Return the summary's ``gateway`` entry, whose counts are means per trial.

    A message that sums the reports of several nodes, or answers several, counts once for each.
    """
    plan, gateway = snapshot.plan, snapshot.plan.blueprint.communication.gateway
    if gateway is None:
        return {}
    collects = plan.scenario.gateway.collects
    figures: dict[str, Any] = {
        "node": plan.network.ids[gateway.node],
        "collects": collects,
        "every": gateway.turns.every,
        "memory": gateway.memory if COLLECTIONS[collects].fades else None,
        **_flow(snapshot, UP, gateway.node),
        "answers": _flow(snapshot, DOWN, gateway.node) if gateway.down.values else None,
        "read_out_msd_db": None,
    }
    if READ_OUT in snapshot.state and plan.blueprint.signals.target is not None:
        errors = snapshot.state[READ_OUT][0] - snapshot.state[TARGET].swapaxes(0, 1)
        figures["read_out_msd_db"] = decibels((errors**2).sum(axis=2).mean())
    return {"gateway": figures}


@np.errstate(invalid="ignore")
def _flow(snapshot: Snapshot, direction: int, gateway: int) -> dict[str, Any]:
    plan, state, messages = snapshot.plan, snapshot.state, _records(snapshot, "messages")
    flows = state[f"{PREFIX}flows"][0, :, direction].mean(axis=0)
    queued = (messages["nodes"] * messages["is_open"] * (messages["kind"] == direction)).sum()
    if direction == UP:
        queued += np.delete(_records(snapshot, "sums")["nodes"], gateway, axis=1).sum()
    dropped = {cause: flows[FLOWS.index(cause)] for cause in DROP_CAUSES}
    second = SECOND if plan.blueprint.communication.access else PLAIN_ROUND / plan.round_seconds
    bins, sums = (state[PREFIX + name][0, :, direction] for name in ("latencies", "latency_sums"))
    times = latency(bins, sums, second)
    if not plan.blueprint.communication.access:  # The latency is then a whole number of rounds.
        times["p95"] = np.round(times["p95"] / plan.round_seconds) * plan.round_seconds
    return {
        "sent": flows[SENT],
        "delivered": flows[DELIVERED],
        "dropped": dropped,
        "queued": queued / plan.blueprint.trials,
        "delivery": flows[DELIVERED] / (flows[DELIVERED] + sum(dropped.values())),
        "latency_s": times,
    }
