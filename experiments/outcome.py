"""From a coordinator to a ``Result``, with the comparisons that put it in context."""

from dataclasses import replace
from typing import Any

from ..network.errors import warn
from .accounts import Accounts
from .coordinator import Coordinator
from .formats import strict
from .plan.plan import make_plan
from .result import FORMAT_VERSION, Result
from .theory.coverage import transient_seconds, why_not_modelled
from .theory.model import make_model
from .theory.transient import transient

_CHEAP_SECONDS = 5.0  # the most that the theory's curve may add to a run
_COMPARED = "steady_msd_db", "steady_mse_db", "mse_db"


def result_so_far(coordinator: Coordinator) -> Result:
    """The result at the coordinator's round. Its warnings are in the summary, not shown."""
    plan, accounts, found = coordinator.plan, Accounts(coordinator), coordinator.divergence
    summary = {
        "format_version": FORMAT_VERSION,
        "status": "diverged" if found else "complete" if coordinator.is_done else "interrupted",
        **accounts.summary(),
        "divergence": found and found._asdict() | {"node": plan.network.ids[found.node]},
        "warnings": [*plan.warnings, *accounts.warnings()],
    }
    curves = coordinator.curves.table(coordinator.tally.round)
    tables = curves, accounts.nodes, accounts.links
    return Result(plan.scenario, strict(summary), *tables, weights=accounts.weights)


def in_context(result: Result, coordinator: Coordinator) -> Result:
    """Show a run's own warnings and, if it is complete, add the theory and its baselines.

    Baselines run on the coordinator's engine, which is then no longer at the run's state.
    """
    plan = coordinator.plan
    for message in result.summary["warnings"][len(plan.warnings) :]:
        warn(message)
    if result.summary["status"] != "complete":
        return result
    twins: dict[str, dict[str, Any]] = {}
    if plan.blueprint.signals.target is None:
        twins["no_cooperation"] = {"exchange.every": 0}
    if result.nodes["off_share"].any():
        twins["always_on"] = {"life": None, "radio.battery": None}
    baselines, curves = dict(result.summary["baselines"]), result.curves
    if not why_not_modelled(plan) and transient_seconds(plan) < _CHEAP_SECONDS:
        curves = curves.assign(theory_msd_db=transient(make_model(plan), plan)["msd_db"])
    for name, changes in twins.items():
        scenario = plan.scenario.replace(changes | {"checkpoint_every": None})
        twin = Coordinator(make_plan(scenario, quiet=True), coordinator.engine)
        twin.finish()
        other = result_so_far(twin)
        baselines[name] = {key: other.summary[key] for key in _COMPARED}
        curves = curves.join(other.curves[["msd_db", "mse_db"]].add_prefix(f"{name}_"))
    return replace(result, summary=result.summary | {"baselines": baselines}, curves=curves)
