"""The conclusions of ``tune --error-db`` in words, for the terminal and for the report."""

import math
from typing import Any

from .....support.units import format_bytes, format_joules
from ....plan.step_size import step_in_words
from ....report.battery import BatteryLife, left_out_of_life
from ....report.front import accuracy_key
from ....report.page.text import counted
from ....theory.coverage import drifts_apart, why_not_modelled
from ....theory.modal import swing_db
from ....theory.modes import make_modes
from ..bench import in_full, in_words
from ..weak_nodes import cut_off
from .choosing import ALONE, Choice
from .contenders import DIFFUSION

_NOTABLE_DB = 0.3


def conclusions(choice: Choice) -> dict[str, str]:
    rows = {row["design"]: row for row in choice.designs.to_dict("records")}
    kind, measured = choice.kind, choice.chosen
    lines = {
        "Answer": _answer(kind, rows),
        "Requirement": _requirement(choice),
        "Setting": in_words(in_full(measured.design)),
    }
    for name, row in rows.items():
        lines[name.capitalize()] = _design(choice, row)
    for name, why in choice.left_out.items():
        lines[name.capitalize()] = f"This design was left out: {why}."
    if gateway := choice.bench.plan.blueprint.communication.gateway:
        lines["Read-out"] = _read_out(choice, gateway.turns.every)
    if choice.designs["battery_life_s"].notna().any():
        runs = (each.results[0] for each in choice.measured.values())
        lines["Not counted"] = f"The battery lives leave out {'; '.join(left_out_of_life(runs))}."
    if choice.limit:
        lines["Limit"] = _limit(choice)
    lines |= cut_off(measured.results[0])
    if cautions := _cautions(choice, rows[kind]):
        lines["Caution"] = " ".join(cautions)
    return lines | {"Measured": _work(choice)}


def _requirement(choice: Choice) -> str:
    requirement, signals = choice.bench.requirement, choice.best.signals
    summary = choice.chosen.results[0].summary
    measure = "MSE" if choice.bench.plan.blueprint.signals.target is None else "MSD"
    words = f"The {measure}" + " of the nodes without faults" * ("sound" in accuracy_key([summary]))
    words += f" must stay below {requirement.error_db:g} dB"
    if requirement.deadline:
        words += f" from {requirement.time_in_words(requirement.deadline)} on"
    if signals.records_desired:
        return f"{words}. The signals are a recording."
    if signals.drift:
        return f"{words}. The target drifts by {signals.drift}."
    if signals.walk_variance:
        return f"{words}. The target drifts, with walk_variance={signals.walk_variance:g}."
    return f"{words}. The target does not drift."


def _read_out(choice: Choice, rounds: int) -> str:
    requirement, node = choice.bench.requirement, choice.best.gateway.node
    period = requirement.time_in_words(rounds * requirement.per_round)
    return (
        f"Every design pays for bringing the estimates to the gateway, node {node}, at least "
        f"every {period}. Nodes alone and diffusion do so by sending reports."
    )


def _answer(kind: str, rows: dict[str, Any]) -> str:
    best, alone = rows[kind], rows[ALONE]
    if not math.isfinite(best["error_db"]):
        return "No design meets the requirement, because every step size that was tried diverges."
    gain = _gain(alone["error_db"] - best["error_db"])
    if not best["meets"]:
        words = f"No design meets the requirement. The best reaches {best['error_db']:.2f} dB"
        if kind == ALONE:
            return f"{words}, with nodes that learn alone."
        way = kind if kind == DIFFUSION else f"sending {kind} to the gateway"
        return f"{words}, by {way}. {gain}"
    if kind == ALONE:
        rest = " but their reports to the gateway" * (len(rows.keys() - {ALONE, DIFFUSION}) > 0)
        return (
            "The nodes can stay silent. They meet the requirement by learning alone, so they "
            f"need not send anything{rest}."
        )
    if kind == DIFFUSION:
        return f"The nodes should cooperate by diffusion. {gain}"
    return (
        f"The nodes should send {kind} to the gateway. No other design that meets the requirement "
        "costs less." + f" {gain}" * (not alone["meets"])
    )


def _gain(gain_db: float) -> str:
    if not math.isfinite(gain_db):
        return "Nodes that learn alone diverge."
    return (
        f"The error is then {abs(gain_db):.2f} dB {'lower' if gain_db >= 0 else 'higher'} than "
        "that of nodes that learn alone at their best step size."
    )


def _design(choice: Choice, row: dict[Any, Any]) -> str:
    if not math.isfinite(row["error_db"]):
        return "This design diverges."
    result = choice.measured[row["design"]].results[0]
    words = f"This design {'meets' if row['meets'] else 'misses'} the requirement. "
    words += f"With {step_in_words(result.scenario)}"
    if row["design"] not in (ALONE, DIFFUSION):
        rounds = result.summary["gateway"]["every"] * choice.bench.requirement.per_round
        words += f", and sending {result.scenario.gateway.codec} to the gateway"
        words += f" every {choice.bench.requirement.time_in_words(rounds)}"
    words += f", its error is {row['error_db']:.2f}"
    words += f" ± {row['error_margin_db']:.2f}" * math.isfinite(row["error_margin_db"])
    words += f" dB, and {row['worst_node_db']:.2f} dB at the worst node. "
    words += f"In one run, the whole network puts {format_bytes(row['air_bytes'])} on air"
    words += f" and spends {format_joules(row['energy_j'])}" * bool(row["energy_j"])
    if math.isfinite(row["battery_life_s"]):
        life = BatteryLife.of(result)._replace(battery_life_s=row["battery_life_s"])
        words += f". The first battery to empty is that of {row['first_empty']}. It lasts {life}"
    return f"{words}."


def _limit(choice: Choice) -> str:
    assert choice.limit
    cause, eased = choice.limit
    if choice.bench.requirement.split is not None:
        return (
            "The noise limits the accuracy. Here noise means all of the desired signal that the "
            "input does not explain. In a recording, it cannot be told apart from a drift that is "
            "too quick to follow."
        )
    if not eased:
        return "What limits the accuracy is not known, because the runs that would show it diverge."
    ordered = sorted(eased.items(), key=lambda item: item[0] != cause)
    ways = [f"{level:.1f} dB with {how}" for _, (how, level) in ordered]
    return (
        f"The {cause} limits the accuracy. The best design would reach about {', or '.join(ways)}."
    )


def _cautions(choice: Choice, row: dict[Any, Any]) -> list[str]:
    bench, found = choice.bench, []
    plan = bench.runner.plan(choice.best.replace({"radio.battery": None}), quiet=True)
    rate = bench.requirement.sample_rate
    if rate and row["battery_life_s"] * rate < bench.requirement.samples:
        found.append(
            "The first battery is empty before the run ends, but the errors were measured as if no "
            "battery ran out."
        )
    first = bench.judged_db(choice.chosen.design)
    if bench.requirement.split and row["meets"] and first > bench.requirement.error_db:
        more = " It was therefore chosen for its accuracy, and a cheaper one may do for the rest."
        found.append(
            "On the first part of the recording, this design misses the requirement, with "
            f"{first:.2f} dB." + more * (row["design"] != ALONE)
        )
    if drifts_apart(plan):
        found.append(
            "Some links join nodes whose targets drift apart, so the error keeps growing after "
            "the run ends. Set network.clusters to the true clusters."
        )
    elif not why_not_modelled(plan) and (swing := swing_db(make_modes(plan))) > _NOTABLE_DB:
        found.append(
            "The error is a mean over the time between two exchanges. Just before an exchange, it "
            f"is {swing:.1f} dB higher."
        )
    return found


def _work(choice: Choice) -> str:
    bench, results = choice.bench, choice.chosen.results
    requirement, summary = bench.requirement, results[0].summary
    words = (
        f"The figures are means over {len(results)} seeds that took no part in the choice, each "
        f"with {counted(summary['trials'], 'trial')} of {requirement.samples:,} samples"
    )
    if requirement.sample_rate:
        words += f" ({requirement.time_in_words(requirement.samples)})"
    words += f" at {counted(summary['nodes'], 'node')}. "
    if requirement.split:
        words += (
            f"The designs were chosen on the recording's first {requirement.split:,} samples, and "
            "their errors were measured on the rest. Each ± is the 95% interval over blocks of "
            "that rest. "
        )
    else:
        words += "Each ± is the 95% interval over the seeds. "
    if reason := bench.why_no_theory:
        return f"{words}The search was by simulation, as the theory does not apply: {reason}."
    gateway = ", and by simulation for the gateway's designs"
    return f"{words}The search was by theory{gateway * (bench.scenario.gateway.node is not None)}."
