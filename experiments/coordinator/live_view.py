"""What a run shows while it goes on: its error, its bytes, and its busiest nodes."""

import numpy as np

from ...support.progress import Progress
from ...support.units import format_bytes
from .coordinator import Coordinator

_BUSIEST = 5
_LONGEST_ID = 16
_HOST_HEADINGS = {"actor": "Actor", "process": "Process", "host": "Machine"}


def show_progress(progress: Progress, coordinator: Coordinator) -> None:
    if progress.is_shown and coordinator.tally.round:
        progress(coordinator.tally.round, _figures(coordinator), _busiest_nodes(coordinator))


def _figures(coordinator: Coordinator) -> str:
    """Return the line of figures. Its error is the curves' newest row, not a steady figure."""
    last, figures = coordinator.curves.table(coordinator.tally.round).iloc[-1], []
    measure = "mse" if coordinator.plan.blueprint.signals.target is None else "msd"
    if np.isfinite(level := last[f"{measure}_db"]):
        figures.append(f"{measure.upper()} now {level:.1f} dB")
    bound = "at least " * (coordinator.plan.blueprint.communication.relays is not None)
    figures.append(f"{bound}{format_bytes(last['air_bytes'])} on air")
    if written := coordinator.tally.socket_bytes:
        figures.append(f"{format_bytes(written)} over sockets for all trials")
    return ", ".join(figures)


def _busiest_nodes(coordinator: Coordinator) -> list[list[str]]:
    ids, hosts = coordinator.plan.network.ids, coordinator.engine.hosts()
    sent, spent = coordinator.node_curves.latest_costs
    shown = [name for name in _HOST_HEADINGS if name in hosts]
    if "host" in shown and len(set(hosts["host"])) == 1:
        shown.remove("host")
    rows = [["Busiest nodes", "On air", "Energy", *(_HOST_HEADINGS[name] for name in shown)]]
    for k in np.lexsort((-spent, -sent))[:_BUSIEST]:
        name = ids[k] if len(ids[k]) <= _LONGEST_ID else f"{ids[k][: _LONGEST_ID - 1]}…"
        costs = format_bytes(sent[k]), f"{spent[k]:.3g} J"
        rows.append([name, *costs, *(str(hosts[column][k]) for column in shown)])
    return rows
