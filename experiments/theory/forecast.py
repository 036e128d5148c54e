"""Predicts a plan's error by the paper's analysis if that applies, or else by the modal theory."""

import math
from collections.abc import Callable

import pandas as pd

from ..plan.plan import Plan
from . import bounds
from .coverage import check_modelled, is_the_papers
from .modal import modal_bounds, modal_steady_state, modal_transient
from .model import make_model
from .modes import make_modes
from .steady import Steady, steady_state
from .transient import transient

_USUAL_MODES = 12


def steady_error(plan: Plan) -> Steady:
    check_modelled(plan)
    if is_the_papers(plan):
        return steady_state(make_model(plan))
    return modal_steady_state(make_modes(plan), plan)


def learning_curve(
    plan: Plan, report: Callable[[int], None] = lambda _: None, patience: float = math.inf
) -> pd.DataFrame:
    """Return the predicted learning curve.

    The modal theory is also used if the paper's analysis would take over ``patience`` seconds.
    """
    check_modelled(plan)
    if is_the_papers(plan) and _papers_seconds(plan) < patience:
        return transient(make_model(plan), plan, report)
    return modal_transient(make_modes(plan), plan, report)


def curve_seconds(plan: Plan) -> float:
    """Return roughly the most seconds that the quicker learning curve takes on a laptop."""
    modes = min(plan.blueprint.algorithm.taps, _USUAL_MODES)
    modal = 0.2 + modes * plan.network.size**3 * 5e-8
    return min(modal, _papers_seconds(plan) if is_the_papers(plan) else math.inf)


def _papers_seconds(plan: Plan) -> float:
    nodes, taps = plan.network.size, plan.blueprint.algorithm.taps
    return plan.rounds * (4e-5 + (nodes * taps) ** 2 * (2 * nodes + taps + 100) * 7e-11)


def step_size_bounds(plan: Plan) -> tuple[dict[str, float], float]:
    """Return the bounds on the step size, and the step above which stability is uncertain.

    A bound that does not apply is NaN.
    """
    if not is_the_papers(plan):
        return modal_bounds(make_modes(plan), plan)
    model = make_model(plan)
    found = {
        "mean": bounds.mean_bound(model),
        "mean_square_paper": bounds.paper_bound(model),
        "mean_square": bounds.mean_square_bound(model),
        "any_input": bounds.sure_bound(model),
    }
    repeating = bounds.repeating_bound(model) if plan.blueprint.signals.ar.any() else math.inf
    return found | {"trusted": min(found["mean_square"], repeating)}, repeating
