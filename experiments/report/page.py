"""The report: one HTML file with no script and no outside reference."""

from collections.abc import Mapping
from typing import Any

import jinja2
import pandas as pd

from ...support.units import format_seconds, format_share
from ..scenario.export import to_toml
from .battery import SHELF_LIFE, BatteryLife
from .front import accuracy_key, on_front, summaries_of
from .graph import MOST_DRAWN, draw_network
from .headlines import headlines
from .plots import AXES, accuracy_plot, link_weight_plot, pareto_plot
from .power import power_plot
from .run import ReportedRun, intervals_hold, shares_a_channel, with_bound
from .settling import NOT_SETTLED, settled
from .style import COLOURS, data_uri, figure_of, panels

_MOST_ROWS, _MOST_DETAILED, _MOST_CHARACTERS = 500, 4, 20_000
_HEADINGS = {
    "node": "Node",
    "cluster": "Cluster",
    "true_cluster": "True cluster",
    "learned_cluster": "Learned cluster",
    "faulty": "Faulty",
    "steady_msd_db": "MSD (dB)",
    "steady_mse_db": "MSE (dB)",
    "steady_sound_msd_db": "MSD of sound nodes (dB)",
    "steady_sound_mse_db": "MSE of sound nodes (dB)",
    "settled": "Settled",
    "transmissions": "Sent",
    "deliveries": "Received",
    "losses": "Lost",
    "collisions": "… in collisions",
    "air_bytes": "Bytes on air",
    "energy_j": "Energy (J)",
    "channel_load": "Channel load",
    "duty_cycle": "Duty cycle",
    "battery_life_s": "Battery life",
    "listening_life_s": "… if always listening",
    "host": "Machine",
}
_LIFE_HEADINGS = {
    "node": "Node",
    "failures": "Scheduled failures (samples)",
    "emptied_at_sample": "Battery empty at sample",
    "emptied_share": "… in this share of trials",
    "off_share": "Share of time off",
    "steady_msd_db": "MSD (dB)",
    "energy_j": "Energy (J)",
}


def report_page(
    results: Mapping[str, ReportedRun], conclusions: Mapping[str, str] | None = None
) -> str:
    """The page for one run, or for several compared, with a study's conclusions at its top."""
    results = {with_bound(name, run): run for name, run in results.items()}
    names, summaries = list(results), summaries_of(results.values())
    front = on_front(summaries)
    key = accuracy_key(summaries)
    # With many runs, the front comes first and the rest are left out of the curves.
    ranked = [name for _, name in sorted(zip(front, names, strict=True), key=lambda p: not p[0])]
    drawn = {name: results[name] for name in names if name in ranked[: len(COLOURS)]}
    compared = pd.DataFrame(summaries).assign(name=names, front=["yes" * on for on in front])
    lives = map(BatteryLife.of, results.values())
    compared["life"] = [life.battery_life_s and str(life) for life in lives]
    headings = {"name": "Run", "status": "Status", "front": "On the front"}
    headings |= {
        k: _HEADINGS[k] for k in (key, "settled", "transmissions", "air_bytes", "energy_j")
    }
    headings["life"] = "Battery life"
    several = len(results) > 1
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return environment.get_template("report.html").render(
        title=f"{len(results)} runs compared" if several else names[0],
        conclusions=conclusions,
        comparison=several and _table(compared, headings),
        pareto=several and data_uri(pareto_plot(names, summaries)),
        curves=data_uri(accuracy_plot(drawn, list(AXES))),
        intervals_hold=all(map(intervals_hold, drawn.values())),
        left_out=len(results) - len(drawn),
        runs=[_details(name, results[name]) for name in ranked[:_MOST_DETAILED]],
    )


def _details(name: str, result: ReportedRun) -> dict[str, Any]:
    graph = None
    if len(result.nodes) <= MOST_DRAWN:
        (axes,) = panels(1, width=7.6, height=5)
        figure_of(axes).subplots_adjust(right=0.8)
        draw_network(axes, result.nodes, result.links)
        graph = data_uri(figure_of(axes))
    failures: dict[str, list[str]] = {}
    for failure in result.scenario.life.failures:
        failures.setdefault(failure.node, []).append(f"{failure.at} to {failure.until or 'end'}")
    were_off = result.nodes[result.nodes["off_share"] > 0].sort_values("emptied_at_sample")
    were_off = were_off.assign(failures=were_off["node"].map(failures).map("; ".join, "ignore"))
    if not were_off["emptied_share"].any():
        were_off = were_off.drop(columns="emptied_share")
    scenario, caveats = to_toml(result.scenario), {}
    if settled(result) is False:
        caveats = {k: f"{name}, {NOT_SETTLED}" for k, name in _HEADINGS.items() if "steady" in k}
    headings = _HEADINGS | caveats
    life_headings = {key: caveats.get(key, name) for key, name in _LIFE_HEADINGS.items()}
    has_access = shares_a_channel(result)
    if not has_access:
        headings = headings | {"battery_life_s": "Battery life, upper bound"}
    return {
        "name": name,
        "headlines": headlines(result),
        "warnings": result.summary["warnings"],
        "graph": graph,
        "weights": result.link_weights is not None and data_uri(link_weight_plot(result)),
        "life": len(were_off) and _table(were_off, life_headings),
        "power": has_access and result.summary["energy_j"] and data_uri(power_plot(result)),
        "nodes": _table(result.nodes, headings),
        "outlasts_shelf": result.nodes.filter(["battery_life_s"]).gt(SHELF_LIFE).any(axis=None),
        "scenario": scenario[:_MOST_CHARACTERS] + "…" * (len(scenario) > _MOST_CHARACTERS),
    }


def _table(frame: pd.DataFrame, headings: dict[str, str]) -> dict[str, Any]:
    columns = [name for name in headings if name in frame and frame[name].notna().any()]
    rows = frame[columns].head(_MOST_ROWS).to_dict("records")
    return {
        "headings": [headings[name] for name in columns],
        "rows": [[_cell(name, row[name]) for name in columns] for row in rows],
        "more": max(0, len(frame) - _MOST_ROWS),
    }


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return "–"
    if column in ("settled", "faulty"):
        return "yes" if value else "no"
    if column.endswith(("_share", "_load")):
        return f"{value:.1%}"
    if column == "duty_cycle":
        return format_share(value)
    if column.endswith("_life_s"):
        return format_seconds(value)
    if column.endswith("_db"):
        return f"{value:.2f}"
    return f"{value:,.0f}" if value >= 1000 else f"{value:.4g}"
