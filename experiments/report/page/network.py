"""The data of the network's map, as ``templates/network.js`` draws it.

A *mark* is a dot on the map, and a *frame* is a position of the time slider. A mark is usually one
node. To bound the size of the page, a large network has a mark for each cell of a grid, and fewer
frames.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ....support.units import decibels
from ..layout import layout
from ..run import ReportedRun
from ..style import COLOURS
from .charts import Chart
from .events import has_unscheduled_outages, spells
from .measures import has_target, mean_of_powers, rounded, sample_seconds
from .text import counted, short

_MOST_MARKS, _CELLS_A_SIDE = 900, 25
_MOST_LINKS, _MOST_FRAMES = 4000, 50
# These are the limits on marks × frames, and on links × frames.
_MOST_VALUES, _MOST_WEIGHTS = 12_000, 40_000
_COUNT_DIGITS = 9  # The tip shows a count in full, so it must not be rounded to a few digits.
_ENDS = ["sender", "receiver"]


class _Frames(NamedTuple):
    """The values at the slider's positions. All arrays but ``samples`` are frames × nodes."""

    samples: np.ndarray
    error_db: np.ndarray
    air_bytes: np.ndarray
    energy: np.ndarray
    off_shares: np.ndarray | None = None  # Only where nodes go off at random or to sleep.


def network_map(run: ReportedRun) -> Chart | None:
    if not run.summary["rounds"]:
        return None
    nodes, index = run.nodes, pd.Index(run.nodes["node"])
    ends = np.array([index.get_indexer(run.links[end]) for end in _ENDS])
    places = nodes[["x", "y"]].to_numpy(float)
    if not (is_placed := not np.isnan(places).any() and np.ptp(places, axis=0).any()):
        places = _lying_flat(layout(len(nodes), ends.T))
    places = places - places.min(axis=0)
    extent = places.max() or 1.0
    marks = _marks(places / extent)
    count = marks.max() + 1
    frames = _frames(run, min(_MOST_FRAMES, _MOST_VALUES // count))
    links = _links(run, marks[ends], frames.samples)

    def by_mark(values: np.ndarray) -> Any:
        return pd.DataFrame(values.T).groupby(marks)

    with np.errstate(all="ignore"):
        errors = decibels(by_mark(10 ** (frames.error_db / 10)).mean().to_numpy().T)
        sent = by_mark(frames.air_bytes).sum(min_count=1).to_numpy().T
        shares = sent / nodes["air_bytes"].groupby(marks).sum().to_numpy()
    battery, charges = nodes.get("battery_j", run.scenario.radio.battery), None
    if run.scenario.radio.battery and not np.isnan(battery := np.asarray(battery, float)).all():
        charges = by_mark(_charges(frames.energy, battery)).min().to_numpy().T
    off = None if frames.off_shares is None else by_mark(frames.off_shares).mean().to_numpy().T
    data = {
        "measure": "MSD" if has_target(run) else "MSE",
        "samples": frames.samples.tolist(),
        "sampleSeconds": sample_seconds(run),
        "metres": extent if is_placed else None,
        "places": rounded(by_mark(places.T / extent).mean().to_numpy().round(3)),
        "isMerged": bool(count < len(nodes)),
        **_names(run, marks),
        **_clusters(run, index, marks, frames.samples),
        "spells": _spells(run, marks, frames.samples),
        "offShares": None if off is None else rounded(off.round(2)),
        "errors": rounded(errors.round(1)),
        "energy": rounded(by_mark(frames.energy).max().to_numpy().T, 3),
        "charges": None if charges is None else rounded(charges),
        "sentShares": rounded(shares.round(2)),
        "links": links,
        "tree": _tree(run, index, marks),
    }
    return Chart("The network", data, _notes(run, data))


def _lying_flat(places: np.ndarray) -> np.ndarray:
    """Return the places, rotated so that the network is wider than it is high."""
    centred = places - places.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]


def _marks(places: np.ndarray) -> np.ndarray:
    """Return the number of the mark that stands for each node."""
    if len(places) <= _MOST_MARKS:
        return np.arange(len(places))
    cells = np.minimum(places * _CELLS_A_SIDE, _CELLS_A_SIDE - 1).astype(int)
    return np.unique(cells @ [_CELLS_A_SIDE, 1], return_inverse=True)[1]


def _frames(run: ReportedRun, most: int) -> _Frames:
    """Return at most ``most`` frames. An error is the mean of the rows since the previous frame.

    A result that has no history by node gets a single frame, with its steady errors.
    """
    nodes, history = run.nodes, run.node_history
    measure = "msd_db" if has_target(run) else "mse_db"
    errors = run.node_curves if has_target(run) else history
    if history is None or errors is None or not len(history):
        last = nodes[[f"steady_{measure}", "air_bytes", "energy_j"]].to_numpy(float).T
        return _Frames(np.array([run.summary["samples"]]), *last[:, None])

    def rows(table: pd.DataFrame, column: str) -> np.ndarray:
        return table[column].to_numpy().reshape(-1, len(nodes))

    samples = rows(history, "sample")[:, 0]
    bounds = np.linspace(0, len(samples), min(most, len(samples)) + 1).astype(int)
    costs = (rows(history, column)[bounds[1:] - 1] for column in ("air_bytes", "energy_j"))
    levels = mean_of_powers(rows(errors, measure), bounds[:-1])
    frames = _Frames(samples[bounds[1:] - 1], levels, *costs)
    if has_unscheduled_outages(run.scenario) and "scored_share" in history:
        return frames._replace(off_shares=1 - rows(history, "scored_share")[bounds[1:] - 1])
    return frames


def _charges(energy: np.ndarray, battery: np.ndarray) -> np.ndarray:
    """Return the share of each battery that is left. It is 0 only if empty in every trial."""
    left = 1 - energy / battery
    return np.where(left > 1e-9, left.clip(0.001).round(3), np.where(np.isnan(left), np.nan, 0))


def _names(run: ReportedRun, marks: np.ndarray) -> dict[str, Any]:
    """Return each mark's name and number of nodes. A merged mark is named after its first node."""
    _, firsts, sizes = np.unique(marks, return_index=True, return_counts=True)
    return {
        "names": [short(name) for name in run.nodes["node"].iloc[firsts]],
        "sizes": sizes.tolist(),
    }


def _clusters(
    run: ReportedRun, index: pd.Index, marks: np.ndarray, samples: np.ndarray
) -> dict[str, Any]:
    """Return rows of the marks' clusters, and the row that each frame shows.

    A merged mark has the cluster of its first node. Clusters that do not change have one row.
    """
    is_learned = "learned_cluster" in run.nodes
    labels = run.nodes["learned_cluster" if is_learned else "cluster"].to_numpy()[None]
    if is_learned:
        labels = labels.astype(int)
    if _has_cluster_history(run):
        labels = _learned_clusters(run, index, samples)
    rows, frames = np.unique(labels, axis=0, return_inverse=True) if is_learned else (labels, [0])
    firsts = np.unique(marks, return_index=True)[1]
    names, numbers = np.unique(rows[:, firsts], return_inverse=True)
    # The map draws a node in grey if it has learned to join no other node.
    alone = [np.flatnonzero(np.bincount(row)[row[firsts]] == 1) for row in rows if is_learned]
    return {
        "clusters": numbers.reshape(len(rows), -1).tolist(),
        "clusterRows": np.broadcast_to(np.ravel(frames), len(samples)).tolist(),
        "alone": [each.tolist() for each in alone] or None,
        "clusterNames": [short(name) for name in names],
        "clusterKind": "Learned cluster" if is_learned else "Cluster",
        "colours": COLOURS,
    }


def _has_cluster_history(run: ReportedRun) -> bool:
    table = run.link_weights
    return table is not None and "sender_cluster" in table and len(table) > 0


def _learned_clusters(run: ReportedRun, index: pd.Index, samples: np.ndarray) -> np.ndarray:
    """Return the learned clusters as frames × nodes."""
    assert run.link_weights is not None
    periods, ends = pd.factorize(run.link_weights["sample"], sort=True)
    # A node that is on no link of the table is alone at all times, so it keeps its final number.
    clusters = np.tile(run.nodes["learned_cluster"].astype(int), (len(ends), 1))
    for end in _ENDS:
        nodes = index.get_indexer(run.link_weights[end])
        clusters[periods, nodes] = run.link_weights[f"{end}_cluster"]
    return clusters[_periods(ends, samples)]


def _periods(ends: pd.Index, samples: np.ndarray) -> np.ndarray:
    """Return the period of ``link_weights`` in which each frame falls, given the periods' ends."""
    return np.minimum(ends.searchsorted(samples), len(ends) - 1)


def _spells(run: ReportedRun, marks: np.ndarray, samples: np.ndarray) -> list[dict[str, Any]]:
    """Return the faults and scheduled outages, each with the first and last frame that shows it.

    A frame shows a spell that covers the frame's newest sample. A spell that falls between two
    frames is shown in the later frame, so that it can still be found.
    """
    found = []
    for spell in spells(run):
        first, after = samples.searchsorted([spell.first, spell.end], "right").tolist()
        found.append(
            {
                "mark": int(marks[spell.node]),
                "kind": spell.kind,
                "name": spell.name.capitalize(),
                "samples": [spell.first, spell.end],
                "frames": [first, max(first, after - 1)],
            }
        )
    return found


def _tree(run: ReportedRun, index: pd.Index, marks: np.ndarray) -> dict[str, Any] | None:
    """Return the routes to the gateway, with the number of messages that each hop carried up."""
    if not (gateway := run.summary.get("gateway")):
        return None
    parents = index.get_indexer(run.nodes["parent"])
    table = pd.DataFrame({"child": marks, "parent": marks[parents]})
    table["load"] = run.nodes["up_transmissions"]
    table = table[(parents >= 0) & (table["child"] != table["parent"])]
    loads = table.groupby(["child", "parent"], as_index=False).sum()
    return {
        "gateway": int(marks[index.get_loc(gateway["node"])]),
        "children": loads["child"].tolist(),
        "parents": loads["parent"].tolist(),
        "loads": rounded(loads["load"], _COUNT_DIGITS),
    }


def _links(run: ReportedRun, ends: np.ndarray, samples: np.ndarray) -> dict[str, Any]:
    """Return the busiest directed links. ``ends`` has the two marks of each of the run's links."""
    table = run.links.assign(sender=ends[0], receiver=ends[1])[ends[0] != ends[1]]
    totals = table.groupby(_ENDS)[["air_bytes", "deliveries", "losses"]].sum()
    count = len(totals)
    totals = totals.nlargest(_MOST_LINKS, "air_bytes")
    links = {
        "senders": totals.index.get_level_values(0).tolist(),
        "receivers": totals.index.get_level_values(1).tolist(),
        "bytes": rounded(totals["air_bytes"], 3),
        "delivered": rounded(totals["deliveries"], _COUNT_DIGITS),
        "lost": rounded(totals["losses"] / (totals["losses"] + totals["deliveries"]), 3),
        "leftOut": count - len(totals),
    }
    if run.link_weights is not None and len(run.link_weights) and count:
        links |= _weights(run.link_weights, run.links, ends, totals.index, samples)
    return links


def _weights(
    history: pd.DataFrame,
    links: pd.DataFrame,
    ends: np.ndarray,
    drawn: pd.Index,
    samples: np.ndarray,
) -> dict[str, Any]:
    """Return rows of the drawn links' learned weights, and the row that each frame shows."""
    by_link = history.pivot(index=_ENDS, columns="sample", values="weight")
    rows = pd.MultiIndex.from_frame(links[_ENDS]).get_indexer(by_link.index)
    weights = by_link.groupby(list(ends[:, rows])).mean().reindex(drawn)
    periods = _periods(weights.columns, samples)
    # If there are too many weights, neighbouring frames share the last frame's row.
    step = math.ceil(len(periods) * len(drawn) / _MOST_WEIGHTS)
    shared = periods[::-step].repeat(step)[: len(periods)][::-1]
    kept, frames = np.unique(shared, return_inverse=True)
    return {
        "weights": rounded(weights.to_numpy()[:, kept].T, 2),
        "weightRows": frames.tolist(),
    }


def _notes(run: ReportedRun, data: dict[str, Any]) -> list[str]:
    notes = ["On a two-way link, the half next to a node shows what is sent to that node."]
    if len(data["samples"]) > 1:
        notes.append(
            "A link's traffic before the end of the run is an estimate: its total, scaled by the "
            "share of its bytes that the sender had sent by then."
        )
        if run.link_weights is not None and not _has_cluster_history(run):
            notes.append(
                "The clusters are those at the end of the run, because this result holds no "
                "earlier ones."
            )
    else:
        notes.append("The map shows one time only, because this result has no history by node.")
    if data["offShares"]:
        notes.append(
            "The white part of a node is the share of its latest samples that it missed, because "
            "it was off or had no data."
        )
    elif has_unscheduled_outages(run.scenario):
        notes.append("Random outages and sleep are not shown, because this result has no record.")
    if data["tree"]:
        notes.append("The tree shows the routes at the end of the first trial.")
    if run.summary["trials"] > 1:
        notes.append("Values are means over the trials.")
    if data["isMerged"]:
        notes.append(
            f"The {run.summary['nodes']:,} nodes are merged into {len(data['names']):,} areas. "
            "An area shows its mean error and its most drained node, and is marked as faulty or "
            "off if any of its nodes is. Links inside an area are not drawn."
        )
    if left_out := data["links"]["leftOut"]:
        notes.append(f"The {counted(left_out, 'link')} with the fewest bytes are not drawn.")
    if data["metres"] is None:
        notes.append("The layout is made up, because the nodes have no positions.")
    notes.append("The keys ← and → choose a node, and ↑ and ↓ choose one of its links.")
    return notes
