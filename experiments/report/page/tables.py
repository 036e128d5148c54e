"""The tables of a page, as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from ....support.errors import some
from ....support.units import format_bytes, format_joules, format_seconds, format_share
from ..battery import SHELF_LIFE, left_out_of_life, life_and_drain
from ..front import on_front, summaries_of
from ..run import (
    ReportedRun,
    computing_is_guessed,
    intervals_hold,
    measure_label,
    shares_a_channel,
)
from ..settling import NOT_SETTLED, settled
from .measures import sample_seconds, shared_measure, steady
from .text import SHELF_LIFE_NOTE, in_db, short

MOST_ROWS = 200
_NOTHING = "–"
_HEADINGS = {
    "node": "Node",
    "cluster": "Cluster",
    "true_cluster": "True cluster",
    "learned_cluster": "Learned cluster",
    "faulty": "Faulty",
    "steady_msd_db": "MSD (dB)",
    "steady_mse_db": "MSE (dB)",
    "transmissions": "Sent",
    "deliveries": "Received",
    "losses": "Lost",
    "air_bytes": "On air",
    "energy_j": "Energy",
    "channel_load": "Channel load",
    "duty_cycle": "Duty cycle",
    "battery_life_s": "Battery life",
    "listening_life_s": "… if always listening",
    "actor": "Actor",
}
_TREE_HEADINGS = {
    "node": "Node",
    "parent": "Parent",
    "hops": "Hops",
    "forwarded": "Forwarded",
    "dropped": "Dropped",
    "longest_queue": "Longest queue",
    "up_air_bytes": "Up",
    "down_air_bytes": "Down",
}
_OFF_HEADINGS = {
    "node": "Node",
    "failures": "Scheduled failures",
    "emptied_at": "Battery empty at",
    "emptied_share": "… in this share of trials",
    "off_share": "Share of time off",
}


class Table(NamedTuple):
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    more: int = 0  # The number of rows that are left out.
    notes: Sequence[str] = ()


def amount(value: float) -> str:
    """Return a count as text. It is a mean over trials, so it need not be whole."""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def node_table(run: ReportedRun) -> Table:
    headings = dict(_HEADINGS)
    if settled(run) is False:
        headings |= {
            key: f"{name}, {NOT_SETTLED}" for key, name in headings.items() if "_db" in key
        }
    if not shares_a_channel(run):
        headings["battery_life_s"] = "Battery life, upper bound"
    outlasts = run.nodes.filter(["battery_life_s"]).gt(SHELF_LIFE).any(axis=None)
    notes = [SHELF_LIFE_NOTE] * bool(outlasts)
    return _table(run.nodes, headings)._replace(notes=notes + _life_notes([run]))


def _life_notes(runs: Iterable[ReportedRun]) -> list[str]:
    runs = [run for run in runs if run.summary["battery_life_s"] is not None]
    return [f"Battery life leaves out: {'; '.join(left_out_of_life(runs))}."] if runs else []


def tree_table(run: ReportedRun) -> Table:
    """Return the table of the routing tree, with the busiest relay first."""
    nodes = run.nodes.sort_values("forwarded", ascending=False, kind="stable")
    return _table(nodes, _TREE_HEADINGS)


def off_table(run: ReportedRun) -> Table | None:
    """Return the table of the nodes that were off and when, or None if all stayed on."""
    off = run.nodes[run.nodes["off_share"] > 0].sort_values("emptied_at_sample")
    if off.empty:
        return None
    seconds = sample_seconds(run)

    def moment(sample: float) -> str:
        return format_seconds(sample * seconds) if seconds else f"sample {sample:,.0f}"

    failures: dict[str, list[str]] = {}
    for failure in run.scenario.life.failures:
        until = moment(failure.until) if failure.until else "the end"
        failures.setdefault(failure.node, []).append(f"{moment(failure.at)} to {until}")
    off = off.assign(
        failures=off["node"].map(failures).map(some, "ignore"),
        emptied_at=off["emptied_at_sample"].map(moment, "ignore"),
        emptied_share=off["emptied_share"].where(off["emptied_share"] > 0),
    )
    return _table(off, _OFF_HEADINGS)


def actor_table(run: ReportedRun) -> Table | None:
    """Return the table of where each node ran, or None if the run was not on Ray."""
    if "actor" not in run.nodes:
        return None
    groups = run.nodes.groupby(["actor", "host", "process"])["node"]
    rows = [[*map(str, place), some(map(short, nodes), 8)] for place, nodes in groups]
    headings = ["Actor", "Machine", "Process", "Nodes"]
    return Table(headings, rows[:MOST_ROWS], max(0, len(rows) - MOST_ROWS))


def folder_table(runs: Iterable[str], folders: Mapping[str, str]) -> Table | None:
    """Return the folder of each of a sweep's points, numbered as in the table of points."""
    rows = [[f"{n}. {name}", folders[name]] for n, name in enumerate(runs, 1) if name in folders]
    note = "The folders are relative to this report."
    shown = rows[:MOST_ROWS]
    return Table(["Point", "Folder"], shown, len(rows) - len(shown), [note]) if rows else None


def study_table(
    runs: Mapping[str, ReportedRun], columns: Mapping[str, Sequence[str]], has_front: bool
) -> Table:
    """Return a table with a row for each run. The study's own ``columns`` follow the accuracy."""
    measure, summaries = shared_measure(runs.values()), summaries_of(runs.values())
    shown = list(runs.values())[:MOST_ROWS]
    finished = [run if run.summary["status"] == "complete" else None for run in shown]
    table: dict[str, Sequence[str]] = {"Run": list(runs)}
    if has_front:
        table["Run"] = [f"{number}. {name}" for number, name in enumerate(runs, 1)]
        table["On the front"] = ["yes" if is_on else _NOTHING for is_on in on_front(summaries)]
    table[measure_label(measure)] = [_accuracy(run, measure) for run in shown]
    table |= columns
    # A run that stopped early shows no costs, because they cannot be compared with a whole run's.
    for heading, in_words in _STUDY_COSTS.items():
        cells = [in_words(run) if run else _NOTHING for run in finished]
        if set(cells) != {_NOTHING}:
            table[heading] = cells
    rows = list(zip(*table.values(), strict=False))
    return Table(list(table), rows, len(runs) - len(rows), _life_notes(runs.values()))


def _accuracy(run: ReportedRun, measure: str) -> str:
    if not (figure := steady(run.summary, measure)):
        return _NOTHING if run.summary["status"] == "complete" else run.summary["status"]
    words = in_db(figure.level, 2)
    if figure.margin:
        words += f" ± {max(figure.margin, 0.01):.2f}" + " or more" * (not intervals_hold(run))
    return words + f", {NOT_SETTLED}" * (settled(run) is False)


def _lost(run: ReportedRun) -> str:
    losses = run.summary["losses"]
    return format_share(losses / (losses + run.summary["deliveries"])) if losses else _NOTHING


def _energy(run: ReportedRun) -> str:
    return format_joules(run.summary["energy_j"]) + ", computing guessed" * computing_is_guessed(
        run
    )


_STUDY_COSTS = {
    "On air": lambda run: format_bytes(run.summary["air_bytes"]),
    "Lost": _lost,
    "Energy": _energy,
    "Battery life": life_and_drain,
}


def _table(frame: pd.DataFrame, headings: Mapping[str, str]) -> Table:
    columns = [name for name in headings if name in frame and frame[name].notna().any()]
    rows = frame[columns].head(MOST_ROWS).to_dict("records")
    return Table(
        [headings[name] for name in columns],
        [[_cell(name, row[name]) for name in columns] for row in rows],
        len(frame) - len(rows),
    )


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return short(value, 120)
    if pd.isna(value):
        return _NOTHING
    if column == "faulty":
        return "yes" if value else "no"
    if column.endswith(("_share", "_load", "_cycle")):
        return format_share(value)
    if column.endswith("_db"):
        return in_db(value, 2).removesuffix(" dB")
    units = {"s": format_seconds, "bytes": format_bytes, "j": format_joules}
    return units.get(column.rpartition("_")[2], amount)(value)
