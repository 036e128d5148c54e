"""What was sent and what became of it, by node and by link. Figures are means per trial."""

import math
from typing import Any

import numpy as np
import pandas as pd

from ...messaging.access import SECOND
from ...messaging.group_links import state_name
from ...messaging.inbox import DUE, FATE_COUNTS
from ...messaging.kinds import NAMES, Kind
from ...messaging.latency import latency_bin_edges
from ...messaging.ledger import CAUSES, COSTS, FATES, LINK_LEDGER, LOSSES, NODE_LEDGER, NODE_OFF
from ...messaging.mac.client import OUTCOME_COUNTS
from ...messaging.mac.state import LATENCIES, LATENCY_SUM, LINK_FRAMES, NODE_FRAMES
from ...messaging.message import HEADER_BYTES
from ...messaging.outbox import watches_change
from ...messaging.routing.gateway import ROUTED_KINDS, size_of
from ...messaging.routing.router import PREFIX
from ..coordinator.coordinator import Snapshot
from ..report.run import LOSS_CAUSES

TRAFFIC = [*(name for name in COSTS if not name.endswith("energy_j")), "energy_j"]
FATE_COLUMNS = [*FATES, "in_flight"]
# On a shared channel, these columns count the losses of each cause.
CAUSE_COLUMNS = {cause: LOSS_CAUSES[cause][0] for cause in CAUSES}
OUTCOME_COLUMNS = [*CAUSE_COLUMNS.values(), "late"]
HOPS = f"{PREFIX}hops"
NEEDED = [HOPS, NODE_FRAMES, LINK_FRAMES, LATENCIES, LATENCY_SUM] + [
    state_name(kind, name)
    for kind in NAMES
    for name in (NODE_LEDGER, LINK_LEDGER, FATE_COUNTS, DUE, OUTCOME_COUNTS)
]

# Tables are built from plain arrays, because pandas would take longer than a short run does.
Columns = dict[str, np.ndarray]


def sent_by_kind(snapshot: Snapshot) -> dict[str, Columns]:
    """Return what each node's radio spent on each kind of message, kinds within a cluster first."""
    communication = snapshot.plan.blueprint.communication
    between, *within = communication.kinds
    sent = {kind.name: _sent_by_node(snapshot, kind) for kind in (*within, between)}
    gateway, access = communication.gateway, communication.access
    are_used = gateway, gateway and gateway.down.values, access and access.slotframe
    for direction, name in enumerate(ROUTED_KINDS):
        if are_used[direction]:
            kind = communication.routed_kind + direction
            costs = snapshot.state[NODE_FRAMES][0, :, :, kind].mean(axis=0)
            if name != "control":
                np.add.at(costs, communication.network.senders, _routed(snapshot, direction)[0])
            sent[name] = _with_energy(costs)
    return sent


def _routed(snapshot: Snapshot, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the costs and the outcomes of one direction's routed messages, by link.

    The costs count only messages and their bytes. Frames, airtime and energy are counted elsewhere.
    """
    gateway = snapshot.plan.blueprint.communication.gateway
    assert gateway is not None
    outcomes = np.zeros((0, len(CAUSES) + 1))
    if HOPS in snapshot.state:  # A network of one node has no links, and so lacks this array.
        outcomes = snapshot.state[HOPS][0, :, :, direction].mean(axis=0)
    size = size_of((gateway.up, gateway.down)[direction])
    each = {"transmissions": 1, "payload_bytes": size - HEADER_BYTES, "message_bytes": size}
    return np.outer(outcomes.sum(axis=1), [each.get(name, 0) for name in COSTS]), outcomes


def _sent_by_node(snapshot: Snapshot, kind: Kind) -> Columns:
    costs = snapshot.state[state_name(kind.name, NODE_LEDGER)].mean(axis=1)
    if NODE_FRAMES in snapshot.state:
        costs += snapshot.state[NODE_FRAMES][0, :, :, kind.number].mean(axis=0)
    return _with_energy(costs)


def link_columns(snapshot: Snapshot) -> Columns:
    state, communication = snapshot.state, snapshot.plan.blueprint.communication
    network, count = communication.network, len(communication.network.senders)
    columns = FATE_COLUMNS + (OUTCOME_COLUMNS if communication.access else [])
    costs, fates = np.zeros((count, len(COSTS))), np.zeros((count, len(columns)))
    kinds = np.full(count, "none", object)
    for kind, links in ((kind.name, kind.links) for kind in communication.kinds):
        kinds[links] = np.where(kinds[links] == "none", kind, kinds[links] + f"+{kind}")
        costs[links] += state[state_name(kind, LINK_LEDGER)].mean(axis=1)
        counts = state[state_name(kind, FATE_COUNTS)]
        parts = [counts, (state[state_name(kind, DUE)] >= snapshot.tally.round).sum(axis=2)]
        if communication.access:
            outcomes = state[state_name(kind, OUTCOME_COUNTS)].copy()
            # The medium knows nothing of a receiver that is off when a delayed message is due.
            outcomes[..., NODE_OFF] += counts[..., LOSSES] - outcomes[..., : len(CAUSES)].sum(
                axis=2
            )
            parts.append(outcomes)
        fates[links] += np.dstack(parts).mean(axis=1)
    for direction, kind in enumerate(ROUTED_KINDS[: 2 * bool(communication.gateway)]):
        messages, outcomes = _routed(snapshot, direction)
        links, lost = np.flatnonzero(outcomes.any(axis=1)), outcomes[:, : len(CAUSES)]
        kinds[links] = np.where(kinds[links] == "none", kind, kinds[links] + f"+{kind}")
        costs += messages
        fates[:, :2] += np.column_stack([outcomes[:, -1], lost.sum(axis=1)])
        if communication.access:
            fates[:, len(FATE_COLUMNS) : -1] += lost
    if communication.medium:
        costs += state[LINK_FRAMES][0].mean(axis=0)
    ids = np.array(network.ids, object)
    ends = {"sender": ids[network.senders], "receiver": ids[network.receivers], "kind": kinds}
    return ends | _with_energy(costs) | dict(zip(columns, fates.T, strict=True))


def link_table(columns: Columns) -> pd.DataFrame:
    return pd.DataFrame(columns).astype(dict.fromkeys(["sender", "receiver", "kind"], "str"))


def silenced_share(snapshot: Snapshot, nodes: Columns) -> float:
    """Return the share of the turns in which ``min_change`` or ``max_change`` kept nodes silent.

    Turns that ``probability`` skips, or in which a node is off, count by their expected number.
    """
    communication, turns = snapshot.plan.blueprint.communication, 0.0
    for kind in communication.sent:
        if watches_change(schedule := kind.schedule):
            senders = np.unique(communication.network.senders[kind.links])
            awake = (1 - nodes["off_share"][senders]).sum()
            turns += awake * schedule.probability * math.ceil(snapshot.tally.round / schedule.every)
    sent = nodes["transmissions"].sum()
    sent -= sum(
        nodes[name].sum() for name in ("up_transmissions", "down_transmissions") if name in nodes
    )
    return max(0.0, 1 - sent / turns) if turns > 0 else 0.0


def contention(snapshot: Snapshot, nodes: Columns) -> dict[str, Any]:
    """Return the summary's figures on the shared channel."""
    if snapshot.plan.blueprint.communication.access is None:
        none = dict.fromkeys(["losses_by_cause", "late", "held_back", "latency_s"])
        return {"collisions": 0.0, "access_failures": 0.0} | none
    return {
        **{name: nodes[name].sum(dtype=float) for name in ("collisions", "access_failures")},
        "losses_by_cause": {cause: nodes[name].sum() for cause, name in CAUSE_COLUMNS.items()},
        **{name: nodes[name].sum(dtype=float) for name in ("late", "held_back")},
        "latency_s": latency(snapshot.state[LATENCIES][0], snapshot.state[LATENCY_SUM]),
    }


def latency(bins: np.ndarray, sums: np.ndarray, second: float = SECOND) -> dict[str, float]:
    """Return the mean latency and its 95th percentile, in seconds.

    ``bins`` and ``sums`` hold each trial's histogram and sum. ``second`` is a second in their unit.
    """
    counts = np.cumsum(bins.sum(axis=0))
    if not counts[-1]:
        return {"mean": np.nan, "p95": np.nan}
    place = np.searchsorted(counts, 0.95 * counts[-1])
    return {
        "mean": sums.sum() / counts[-1] / second,
        "p95": latency_bin_edges()[place : place + 2].mean() / second,
    }


def _with_energy(costs: np.ndarray) -> Columns:
    columns = dict(zip(COSTS, costs.T, strict=True))
    columns["energy_j"] = columns["send_energy_j"] + columns["receive_energy_j"]
    return {name: columns[name] for name in (*TRAFFIC, *COSTS)}
