"""What ``tune --error-db`` says, in the terminal and on its page."""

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
from ..bench import in_words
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
        "Setting": in_words(measured.design),
    }
    for name, row in rows.items():
        lines[name.capitalize()] = _design(choice, row)
    lines |= {name.capitalize(): f"left out: {why}" for name, why in choice.left_out.items()}
    if gateway := choice.bench.plan.blueprint.communication.gateway:
        lines["Read-out"] = _read_out(choice, gateway.turns.every)
    if choice.designs["battery_life_s"].notna().any():
        runs = (each.results[0] for each in choice.measured.values())
        lines["Not counted"] = "; ".join(left_out_of_life(runs))
    if choice.limit:
        lines["Limit"] = _limit(choice)
    lines |= cut_off(measured.results[0])
    if cautions := _cautions(choice, rows[kind]):
        lines["Caution"] = ". Also, ".join(cautions)
    return lines | {"Measured": _work(choice)}


def _requirement(choice: Choice) -> str:
    requirement, signals = choice.bench.requirement, choice.best.signals
    summary = choice.chosen.results[0].summary
    measure = "MSE" if choice.bench.plan.blueprint.signals.target is None else "MSD"
    words = f"an {measure} below {requirement.error_db:g} dB"
    words += " at the sound nodes" * ("sound" in accuracy_key([summary]))
    words += f" from {requirement.time_in_words(requirement.deadline)} on" * bool(
        requirement.deadline
    )
    if signals.records_desired:
        return f"{words}, on a recording"
    if signals.drift or signals.walk_variance:
        drift = signals.drift or f"walk_variance={signals.walk_variance:g}"
        return f"{words}, with a drift of {drift}"
    return f"{words}, with no drift"


def _read_out(choice: Choice, rounds: int) -> str:
    requirement, node = choice.bench.requirement, choice.best.gateway.node
    period = requirement.time_in_words(rounds * requirement.per_round)
    return (
        f"every design pays to bring the estimates to node {node} at least every {period}; "
        "nodes alone and diffusion do so by reports"
    )


def _answer(kind: str, rows: dict[str, Any]) -> str:
    best, alone = rows[kind], rows[ALONE]
    if not math.isfinite(best["error_db"]):
        return "no design meets the requirement: every step size that was tried diverges"
    gain = f"{alone['error_db'] - best['error_db']:.2f} dB"
    if not best["meets"]:
        way = kind if kind == DIFFUSION else f"sending {kind} to the gateway"
        how = (
            "by nodes alone" if kind == ALONE else f"by {way}, which gains {gain} over nodes alone"
        )
        level = f"{best['error_db']:.2f} dB"
        return f"no design meets the requirement; the best that can be had is {level}, {how}"
    if kind == ALONE:
        rest = " but their reports" * (len(rows.keys() - {ALONE, DIFFUSION}) > 0)
        return f"stay silent: nodes alone meet the requirement, and nothing need be sent{rest}"
    if kind != DIFFUSION:
        words = f"send {kind} to the gateway: no other design that meets the requirement costs less"
        return words + f", and it gains {gain} over nodes alone" * (not alone["meets"])
    return f"cooperate: that gains {gain} over nodes alone at their best step"


def _design(choice: Choice, row: dict[Any, Any]) -> str:
    if not math.isfinite(row["error_db"]):
        return "diverges"
    result = choice.measured[row["design"]].results[0]
    words = f"{'meets' if row['meets'] else 'misses'} it: {row['error_db']:.2f} dB"
    words += f" ± {row['error_margin_db']:.2f}" * math.isfinite(row["error_margin_db"])
    words += f" with {step_in_words(result.scenario)}"
    if row["design"] not in (ALONE, DIFFUSION):
        rounds = result.summary["gateway"]["every"] * choice.bench.requirement.per_round
        words += f" and a turn every {choice.bench.requirement.time_in_words(rounds)}"
        words += f" in {result.scenario.gateway.codec}"
    words += f", and {row['worst_node_db']:.2f} dB at the worst node"
    words += f"; {format_bytes(row['air_bytes'])} on air"
    words += f" and {format_joules(row['energy_j'])}" * bool(row["energy_j"])
    if math.isfinite(row["battery_life_s"]):
        life = BatteryLife.of(result)._replace(battery_life_s=row["battery_life_s"])
        words += f"; the first battery lasts {life} ({row['first_empty']})"
    return words


def _limit(choice: Choice) -> str:
    assert choice.limit
    cause, eased = choice.limit
    if not eased:
        return (
            "the noise, which is all that the input does not explain; a recording cannot tell "
            "that from a drift that is too quick to follow"
        )
    ordered = sorted(eased.items(), key=lambda item: item[0] != cause)
    ways = [f"{level:.1f} dB with {how}" for _, (how, level) in ordered]
    return f"the {cause}. This design would reach about {', or '.join(ways)}"


def _cautions(choice: Choice, row: dict[Any, Any]) -> list[str]:
    bench, found = choice.bench, []
    plan = bench.runner.plan(choice.best.replace({"radio.battery": None}), quiet=True)
    rate = bench.requirement.sample_rate
    if rate and row["battery_life_s"] * rate < bench.requirement.samples:
        found.append("the first battery is empty before this run ends, which the errors leave out")
    first = bench.judged_db(choice.chosen.design)
    if bench.requirement.split and row["meets"] and first > bench.requirement.error_db:
        more = ", so it was chosen for its accuracy, and a cheaper one may do for the rest"
        found.append(
            f"on the recording's first part this design misses, with {first:.2f} dB"
            + more * (row["design"] != ALONE)
        )
    if drifts_apart(plan):
        found.append(
            "links join targets that drift apart, so the error keeps growing after this run; "
            "tell the nodes their true clusters"
        )
    elif not why_not_modelled(plan) and (swing := swing_db(make_modes(plan))) > _NOTABLE_DB:
        found.append(
            f"the error is a mean between two turns, and {swing:.1f} dB higher just before one"
        )
    return found


def _work(choice: Choice) -> str:
    bench, results = choice.bench, choice.chosen.results
    requirement, summary = bench.requirement, results[0].summary
    words = (
        f"as means over {len(results)} seeds that took no part in the choice, each with "
        f"{counted(summary['trials'], 'trial')} of {requirement.samples:,} samples"
    )
    if requirement.sample_rate:
        words += f" ({requirement.time_in_words(requirement.samples)})"
    words += f" at {counted(summary['nodes'], 'node')}; "
    if requirement.split:
        words += (
            f"the designs were chosen on the recording's first {requirement.split:,} samples, and "
            "their errors are those of the rest, with 95% intervals over its parts; "
        )
    else:
        words += "± is the 95% interval over the seeds; "
    if reason := bench.why_no_theory:
        return f"{words}the search was by simulation, as the theory does not apply: {reason}"
    has_gateway = bench.scenario.gateway.node is not None
    return f"{words}the search was by theory" + ", and for the gateway by simulation" * has_gateway
