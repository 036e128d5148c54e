"""A run's headline figures in words, for the terminal and the page alike."""

import math
from collections.abc import Mapping
from typing import Any

from ...support.errors import some
from ...support.units import format_bytes, format_duration, format_seconds, format_share
from ..plan.gateway import collected
from .battery import BatteryLife, Drain, left_out_of_life
from .run import (
    DROP_CAUSES,
    LEAST_MARGIN_DB,
    LOSS_CAUSES,
    ReportedRun,
    cost_is_lower_bound,
    has_faults,
    intervals_hold,
)
from .settling import NOT_SETTLED, is_under_way

_BASELINES = {
    "no_cooperation": "without cooperation",
    "last_value": "repeating the last value",
    "always_on": "with every node always on",
}


def headlines(run: ReportedRun) -> dict[str, str]:
    summary = run.summary
    lines = {
        "Status": _status(summary),
        "Size": f"{summary['nodes']:,} nodes, {summary['edges']:,} edges, "
        f"{summary['rounds']:,} rounds, {summary['trials']:,} trials",
    }
    lines |= (
        _accuracy(run) | learned_lines(run) | _traffic(summary) | _gateway(summary) | _energy(run)
    )
    lines |= firmware_lines(summary)
    if cost_is_lower_bound(run):
        lines |= {name: f"at least {lines[name]}" for name in ("Bytes", "Energy")}
    lines["Engine"] = _engine(summary["engine"])
    lines["Time"] = "{startup:.1f} s to start, {rounds:.1f} s in rounds".format(
        **summary["seconds"]
    )
    return lines


def _accuracy(run: ReportedRun) -> dict[str, str]:
    """Return the lines on accuracy. With faults, the first figures are those of the sound nodes."""
    summary, lines, first = run.summary, {}, run.scenario.score_from
    measure = "msd" if summary["steady_msd_db"] is not None else "mse"
    name = measure.upper()
    label = "Steady {}" if first is None else f"{{}} from sample {first:,}"
    prefix = "steady_sound" if has_faults(summary) else "steady"
    key, caveat = f"{prefix}_{measure}_db", f", {NOT_SETTLED}" * is_under_way(run)
    if faulty := summary.get("faulty_nodes"):
        lines["Faulty"] = _nodes(faulty)
    if summary[key] is not None:
        words = f"{summary[key]:.2f} dB"
        if (margin := summary[f"{prefix}_msd_margin_db"]) and margin > LEAST_MARGIN_DB:
            words += f" ± {max(margin, 0.01):.2f}" + " or more" * (not intervals_hold(run))
        if has_faults(summary):
            words += " at the sound nodes"
        if caveat:
            words += f", but {NOT_SETTLED}: the curve has not levelled off; raise samples"
        lines[label.format(name)] = words
    for baseline, figures in summary["baselines"].items():
        if figures.get(key) is not None:
            own_caveat = f", {NOT_SETTLED}" * (figures.get("settled") is False)
            if baseline == "no_cooperation":  # Nodes alone may do better at a far smaller step.
                own_caveat = f" at the same step size{own_caveat}"
            lines[f"… {_BASELINES[baseline]}"] = f"{figures[key]:.2f} dB{own_caveat}"
    everyone = " over all nodes" * has_faults(summary)
    if everyone and (figure := summary[f"steady_{measure}_db"]) is not None:
        lines["… with the faulty nodes"] = f"{figure:.2f} dB"
    if (excess := summary.get("steady_emse_db")) is not None:
        lines[label.format("EMSE")] = f"{excess:.2f} dB{everyone}{caveat}"
    return lines


def learned_lines(run: ReportedRun) -> dict[str, str]:
    summary = run.summary
    if not (learned := summary.get("learned")) or summary["status"] != "complete":
        return {}
    if run.links["weight"].isna().all():
        return {"Learned clusters": "none, because no estimate was heard in the run's last tenth"}
    caveat = f"; {NOT_SETTLED}, and nodes join only once they have converged" * is_under_way(run)
    sizes = run.nodes["learned_cluster"].value_counts()
    words = f"{learned['clusters']:,}, with {some(sizes, 8)} nodes"
    if summary["trials"] > 1:
        words += f"; {learned['share_of_trials']:.0%} of the trials learned exactly these"
    lines = {"Learned clusters": words + caveat}
    if (agreement := learned["agreement"]) is not None:
        index = f"not the same: the adjusted Rand index is {min(agreement, 0.99):.2f} out of 1"
        whose = ", among the sound nodes" * has_faults(summary)
        lines["… against the true ones"] = ("the same" if agreement == 1 else index) + whose
    singled_out = learned["singled_out"]
    verdicts = []
    if singled_out:
        verdicts.append(f"{_nodes(singled_out)}: faulty, or no listener has the same target")
    if others := [node for node in learned["distrusted"] if node not in singled_out]:
        verdicts.append(
            f"{_nodes(others)}: no sign of a fault, because the listeners trust no node"
        )
    return lines | {"Trusted by nobody": "; ".join(verdicts) + caveat if verdicts else "no node"}


def _nodes(ids: list[str]) -> str:
    return f"node{'s' * (len(ids) > 1)} {some(ids, 12)}"


def _traffic(summary: Mapping[str, Any]) -> dict[str, str]:
    addressed = summary["deliveries"] + summary["losses"]
    lost = f", {summary['losses'] / addressed:.1%} lost" if summary["losses"] else ""
    causes = summary.get("losses_by_cause") or {}
    some_stayed = any(causes.get(cause) for cause in ("access_failure", "replaced", "expired"))
    sent = "handed to the radio" if some_stayed else "sent"
    lines = {"Messages": f"{summary['transmissions']:,.0f} {sent}{lost}"}
    if silenced := summary.get("silenced_share"):
        lines["Messages"] += f"; nodes kept silent in {format_share(silenced)} of their turns"
    if lost and causes:
        lines["… lost"] = _shares(
            {LOSS_CAUSES[name][1]: n / addressed for name, n in causes.items()}
        )
    if (latency := summary.get("latency_s")) and latency["mean"] is not None:
        mean, p95 = (format_duration(latency[key]) for key in ("mean", "p95"))
        lines["Latency"] = f"{mean} on average from hand-over to the radio, 95% within {p95}"
        if summary["late"]:
            lines["Latency"] += f"; {summary['late'] / addressed:.1%} came after their round"
    on_air, payload = (format_bytes(summary[key]) for key in ("air_bytes", "payload_bytes"))
    lines["Bytes"] = f"{on_air} on air, {payload} payload"
    if summary["channel_load"] is not None:
        lines["Channel load"] = f"{summary['channel_load']:.2%} at the busiest node"
    if summary.get("duty_cycle") is not None:
        lines["Duty cycle"] = f"{format_share(summary['duty_cycle'])} at the busiest sender"
        if summary["held_back"]:
            lines["Duty cycle"] += f"; the limit delayed {summary['held_back']:,.0f} messages"
    return lines


def _gateway(summary: Mapping[str, Any]) -> dict[str, str]:
    if not (gateway := summary.get("gateway")):
        return {}
    lines = {"Gateway": f"node {gateway['node']} collects {collected(gateway['collects'])}"}
    lines["… to the gateway"] = flow_in_words(gateway)
    if gateway["answers"]:
        lines["… from the gateway"] = flow_in_words(gateway["answers"])
    if gateway["read_out_msd_db"] is not None:
        lines["… its copy of the weights"] = f"{gateway['read_out_msd_db']:.2f} dB MSD at the end"
    return lines


def flow_in_words(flow: Mapping[str, Any]) -> str:
    """Describe what became of the messages in one direction, from sender to destination."""
    if flow["delivery"] is None:
        return "all messages are still on their way" if flow["sent"] else "nothing was sent"
    words = f"{math.floor(1000 * flow['delivery']) / 10:g}% delivered"
    if flow["latency_s"]["mean"]:
        mean, p95 = (format_duration(flow["latency_s"][key]) for key in ("mean", "p95"))
        words += f", after {mean} on average and 95% within {p95}"
    settled = flow["sent"] - flow["queued"]
    dropped = _shares({DROP_CAUSES[cause]: n / settled for cause, n in flow["dropped"].items()})
    return words + f"; dropped: {dropped}" * bool(dropped)


def _energy(run: ReportedRun) -> dict[str, str]:
    summary, life = run.summary, BatteryLife.of(run)
    total, states = summary["energy_j"], summary.get("energy_by_state_j", {})
    lines = {"Energy": f"{total:.4g} J, with {format_seconds(summary['airtime_s'])} of airtime"}
    if total and states:
        lines["… by state"] = _shares({state: joules / total for state, joules in states.items()})
    if life.battery_life_s is not None:
        lines["Battery life"] = f"the first battery is empty after {life}"
        lines["… first to empty"] = str(Drain.of([run]))
        lines["… not counted"] = "; ".join(left_out_of_life([run]))
    return lines


def firmware_lines(summary: Mapping[str, Any]) -> dict[str, str]:
    if not (firmware := summary.get("firmware")):
        return {}
    words = "the exported C, in float32"
    if firmware["arithmetic"] == "fixed":
        words = f"the exported C, in fixed point; {firmware['saturations']:,} values saturated"
    lines = {"Arithmetic": words}
    if firmware["core"]:
        cycles = firmware["cycles_per_instruction"]
        lines["… computing"] = (
            f"{firmware['instructions_per_round']:,.0f} instructions a round at the busiest node "
            f"({firmware['core']}), counted as "
            + (
                "one cycle each, which is a lower bound"
                if cycles == 1
                else f"{cycles:g} cycles each"
            )
        )
    return lines


def _shares(shares: Mapping[str, float]) -> str:
    """Return the shares in words, the largest first. Shares of zero are left out."""
    ranked = sorted(shares, key=shares.__getitem__, reverse=True)
    return ", ".join(f"{format_share(shares[name])} {name}" for name in ranked if shares[name])


def _status(summary: Mapping[str, Any]) -> str:
    if found := summary["divergence"]:
        return "diverged at node {node} in round {round} of trial {trial}".format(**found)
    return str(summary["status"])


def _engine(engine: Mapping[str, Any]) -> str:
    if engine["name"] == "local":
        return "local"
    machines = f" on {len(engine['machines'])} machines" if len(engine["machines"]) > 1 else ""
    restarts = f", {engine['restarts']} restarts" if engine["restarts"] else ""
    if engine["name"] == "batch":
        tasks = sum(engine["machines"].values())
        return f"batch: {tasks} Ray task{'s' * (tasks > 1)}{machines}{restarts}"
    written = format_bytes(engine["socket_bytes"])
    actors = "1 Ray actor" if engine["actors"] == 1 else f"{engine['actors']} Ray actors"
    return f"{actors}{machines}, {written} over sockets{restarts}"
