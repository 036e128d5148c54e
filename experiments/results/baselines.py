"""What a run is compared with: the theory, and the same scenario with one thing changed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from ...support.later import later, with_fields
from ..plan.plan import Plan, make_plan
from ..theory.coverage import transient_seconds, why_not_modelled
from ..theory.model import make_model
from ..theory.transient import transient
from .references import CHEAP_THEORY_SECONDS
from .result import Result

_COMPARED = "steady_msd_db", "steady_mse_db", "mse_db", "settled"
_COMPARED_WITH_FAULTS = *_COMPARED, "steady_sound_msd_db", "steady_sound_mse_db"


def with_baselines(result: Result, plan: Plan, run: Callable[[Plan], Result]) -> Result:
    """A complete result, with the theory's curve and the baselines, which ``run`` simulates."""
    variants: dict[str, dict[str, Any]] = {}
    has_faults = bool(plan.blueprint.signals.faults)
    # In each of these cases, cooperation may well do harm.
    if (
        plan.blueprint.signals.target is None
        or has_faults
        or plan.network.true_clusters is not None
    ):
        variants["no_cooperation"] = {"exchange.every": 0}
    if plan.blueprint.life.can_be_off and result.nodes["off_share"].any():
        variants["always_on"] = {"life": None, "radio.battery": None}
    baselines, curves = dict(result.summary["baselines"]), result.curves
    own_columns = len(curves.columns)
    for name, changes in variants.items():
        scenario = plan.scenario.replace(changes | {"checkpoint_every": None})
        other = run(make_plan(scenario, quiet=True))
        keys = _COMPARED_WITH_FAULTS if has_faults else _COMPARED
        baselines[name] = {key: other.summary[key] for key in keys}
        curves = curves.join(
            other.curves.filter(regex="^(sound_)?ms[de]_db").add_prefix(f"{name}_")
        )
    if not why_not_modelled(plan) and transient_seconds(plan) < CHEAP_THEORY_SECONDS:
        curves = later(partial(_with_theory, curves, own_columns, plan))
    return with_fields(result, summary=result.summary | {"baselines": baselines}, curves=curves)


def _with_theory(curves: pd.DataFrame, place: int, plan: Plan) -> pd.DataFrame:
    """It takes many times as long as the rounds, so it waits until the curves are read."""
    predicted = transient(make_model(plan), plan)["msd_db"]
    curves.insert(place, "theory_msd_db", predicted)
    return curves
