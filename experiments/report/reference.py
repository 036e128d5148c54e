"""The references that a report compares a run with: the theory, and variants of its scenario."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from .run import ReportedRun

NO_COOPERATION, FULL_EXCHANGE = "no_cooperation", "full_exchange"
BEST_ALONE, ALWAYS_ON, THEORY = "best_alone", "always_on", "theory"
DIVERGES = "it diverges"  # This is one of the reasons why a reference can be missing.


class Reference(NamedTuple):
    """The curves and figures of one reference."""

    curves: pd.DataFrame  # The columns are named as in a run's curves. The costs may be missing.
    figures: Mapping[str, Any]  # The keys are those of a run's summary.
    hindrances: tuple[str, ...] = ()  # These held the reference back, and make it easy to beat.


# Each name maps to its reference, or to a text that says why the reference is missing.
References = dict[str, Reference | str]


def kept_references(run: ReportedRun) -> References:
    """Return the references that the run's own curves and summary hold."""
    references: References = {}
    for name in NO_COOPERATION, ALWAYS_ON, THEORY:
        if len((own := run.curves.filter(regex=f"^{name}_")).columns):
            curves = own.set_axis(own.columns.str.removeprefix(f"{name}_"), axis=1)
            figures = run.summary["baselines"].get(name, {})
            references[name] = Reference(curves.assign(sample=run.curves["sample"]), figures)
    return references
