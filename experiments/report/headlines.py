"""A run's headline figures in words, for the terminal and the page alike."""

from collections.abc import Mapping
from typing import Any

from ...support.units import format_bytes, format_seconds

_BASELINES = {
    "no_cooperation": "without cooperation",
    "last_value": "repeating the last value",
    "always_on": "with every node always on",
}


def headlines(summary: Mapping[str, Any]) -> dict[str, str]:
    lines = {
        "Status": _status(summary),
        "Size": f"{summary['nodes']:,} nodes, {summary['edges']:,} edges, "
        f"{summary['rounds']:,} rounds, {summary['trials']:,} trials",
    }
    has_msd = summary["steady_msd_db"] is not None
    key, name = ("steady_msd_db", "MSD") if has_msd else ("steady_mse_db", "MSE")
    if summary[key] is not None:
        margin = summary["steady_msd_margin_db"]
        lines[f"Steady {name}"] = f"{summary[key]:.2f} dB" + (f" ± {margin:.2f}" if margin else "")
    for baseline, figures in summary["baselines"].items():
        if figures.get(key) is not None:
            lines[f"… {_BASELINES[baseline]}"] = f"{figures[key]:.2f} dB"
    addressed = summary["deliveries"] + summary["losses"]
    lost = f", {summary['losses'] / addressed:.1%} lost" if summary["losses"] else ""
    lines["Messages"] = f"{summary['transmissions']:,.0f} sent{lost}"
    on_air, payload = (format_bytes(summary[key]) for key in ("air_bytes", "payload_bytes"))
    lines["Bytes"] = f"{on_air} on air, {payload} payload"
    lines["Energy"] = (
        f"{summary['energy_j']:.4g} J in {format_seconds(summary['airtime_s'])} of airtime"
    )
    if summary["channel_load"] is not None:
        lines["Channel load"] = f"{summary['channel_load']:.2%} at the busiest node"
    if summary["battery_life_s"] is not None:
        lines["Battery life"] = (
            f"{format_seconds(summary['battery_life_s'])} for the first to empty"
        )
    lines["Engine"] = _engine(summary["engine"])
    lines["Time"] = "{startup:.1f} s to start, {rounds:.1f} s in rounds".format(
        **summary["seconds"]
    )
    return lines


def _status(summary: Mapping[str, Any]) -> str:
    if found := summary["divergence"]:
        return "diverged at node {node} in round {round} of trial {trial}".format(**found)
    return str(summary["status"])


def _engine(engine: Mapping[str, Any]) -> str:
    if engine["name"] == "local":
        return "local"
    machines = f" on {len(engine['machines'])} machines" if len(engine["machines"]) > 1 else ""
    restarts = f", {engine['restarts']} restarts" if engine["restarts"] else ""
    written = format_bytes(engine["socket_bytes"])
    return f"{engine['actors']} Ray actors{machines}, {written} over sockets{restarts}"
