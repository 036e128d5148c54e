"""The data of the network's map, as ``templates/network.js`` draws it.

Its size is bounded: a large network is merged into the cells of a grid, and has fewer frames.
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
from .measures import has_target, mean_of_powers, rounded, sample_seconds
from .text import counted, short

_MOST_MARKS, _CELLS_A_SIDE = 900, 25
_MOST_LINKS, _MOST_FRAMES = 4000, 50
_MOST_VALUES, _MOST_WEIGHTS = 12_000, 40_000  # marks × frames, and links × frames
_ENDS = ["sender", "receiver"]


class _Frames(NamedTuple):
    """The slider's positions. All but ``samples`` are frames × nodes."""

    samples: np.ndarray
    error_db: np.ndarray
    air_bytes: np.ndarray
    energy: np.ndarray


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
    data = {
        "measure": "MSD" if has_target(run) else "MSE",
        "samples": frames.samples.tolist(),
        "sampleSeconds": sample_seconds(run),
        "metres": extent if is_placed else None,
        "places": rounded(by_mark(places.T / extent).mean().to_numpy().round(3)),
        "isMerged": bool(count < len(nodes)),
        **_names(run, marks),
        "errors": rounded(errors.round(1)),
        "energy": rounded(by_mark(frames.energy).max().to_numpy().T, 3),
        "charges": None if charges is None else rounded(charges),
        "sentShares": rounded(shares.round(2)),
        "links": links,
        "tree": _tree(run, index, marks),
    }
    return Chart("The network", data, _notes(run, data))


def _lying_flat(places: np.ndarray) -> np.ndarray:
    """Turned so that they are wider than high."""
    centred = places - places.mean(axis=0)
    return centred @ np.linalg.eigh(centred.T @ centred)[1][:, ::-1]


def _marks(places: np.ndarray) -> np.ndarray:
    """For each node, the number of the mark that stands for it."""
    if len(places) <= _MOST_MARKS:
        return np.arange(len(places))
    cells = np.minimum(places * _CELLS_A_SIDE, _CELLS_A_SIDE - 1).astype(int)
    return np.unique(cells @ [_CELLS_A_SIDE, 1], return_inverse=True)[1]


def _frames(run: ReportedRun, most: int) -> _Frames:
    """Errors are means over a frame's rows. A result with no history has one frame, its end."""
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
    return _Frames(samples[bounds[1:] - 1], levels, *costs)


def _charges(energy: np.ndarray, battery: np.ndarray) -> np.ndarray:
    """The share of each battery that is left. It is 0 only once it is empty in every trial."""
    left = 1 - energy / battery
    return np.where(left > 1e-9, left.clip(0.001).round(3), np.where(np.isnan(left), np.nan, 0))


def _names(run: ReportedRun, marks: np.ndarray) -> dict[str, Any]:
    """A merged mark is named after its first node, and has that node's cluster."""
    nodes = run.nodes
    _, firsts, sizes = np.unique(marks, return_index=True, return_counts=True)
    has_learned = "learned_cluster" in nodes
    clusters, names = pd.factorize(
        nodes["learned_cluster" if has_learned else "cluster"], sort=True
    )
    shown, clusters = np.unique(clusters[firsts], return_inverse=True)
    is_faulty = nodes["node"].isin(run.summary.get("faulty_nodes", []))
    return {
        "names": [short(name) for name in nodes["node"].iloc[firsts]],
        "sizes": sizes.tolist(),
        "clusters": clusters.tolist(),
        "clusterNames": [short(names[number]) for number in shown],
        "clusterKind": "Learned cluster" if has_learned else "Cluster",
        "colours": COLOURS,
        "faulty": np.unique(marks[is_faulty]).tolist(),
    }


def _tree(run: ReportedRun, index: pd.Index, marks: np.ndarray) -> dict[str, Any] | None:
    """The links between marks that lead to the gateway, with the messages that each took up."""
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
        "loads": rounded(loads["load"], 3),
    }


def _links(run: ReportedRun, ends: np.ndarray, samples: np.ndarray) -> dict[str, Any]:
    """The busiest directed links between marks. ``ends`` has the marks of each row of the table."""
    table = run.links.assign(sender=ends[0], receiver=ends[1])[ends[0] != ends[1]]
    totals = table.groupby(_ENDS)[["air_bytes", "deliveries", "losses"]].sum()
    count = len(totals)
    totals = totals.nlargest(_MOST_LINKS, "air_bytes")
    links = {
        "senders": totals.index.get_level_values(0).tolist(),
        "receivers": totals.index.get_level_values(1).tolist(),
        "bytes": rounded(totals["air_bytes"], 3),
        "delivered": rounded(totals["deliveries"], 3),
        "lost": rounded((totals["losses"] / (totals["losses"] + totals["deliveries"])).round(3)),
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
    """Rows of the drawn links' learned weights, and which row belongs to each frame."""
    by_link = history.pivot(index=_ENDS, columns="sample", values="weight")
    rows = pd.MultiIndex.from_frame(links[_ENDS]).get_indexer(by_link.index)
    weights = by_link.groupby(list(ends[:, rows])).mean().reindex(drawn)
    periods = np.minimum(weights.columns.searchsorted(samples), len(weights.columns) - 1)
    # If there are too many weights, neighbouring frames share the row of the last of them.
    step = math.ceil(len(periods) * len(drawn) / _MOST_WEIGHTS)
    shared = periods[::-step].repeat(step)[: len(periods)][::-1]
    kept, frames = np.unique(shared, return_inverse=True)
    return {
        "weights": rounded(weights.to_numpy()[:, kept].T.round(2)),
        "weightRows": frames.tolist(),
    }


def _notes(run: ReportedRun, data: dict[str, Any]) -> list[str]:
    notes = ["Of a two-way link, the half at a node shows what that node is sent."]
    if len(data["samples"]) > 1:
        notes.append(
            "A link's traffic over time is an estimate: its total, scaled by the share that its "
            "sender had sent by then."
        )
    else:
        notes.append("The map shows one time only, as this result keeps no more by node.")
    if data["tree"]:
        notes.append("The tree is that of the first trial, as the run ends.")
    if run.summary["trials"] > 1:
        notes.append("Values are means over the trials.")
    if data["isMerged"]:
        notes.append(
            f"The {run.summary['nodes']:,} nodes are merged into {len(data['names']):,} areas, "
            "each with its mean error and its most drained node. Links within one are not drawn."
        )
    if left_out := data["links"]["leftOut"]:
        notes.append(f"The {counted(left_out, 'link')} with the fewest bytes are not drawn.")
    if data["metres"] is None:
        notes.append("The places are made up, as the nodes have no positions.")
    return notes
