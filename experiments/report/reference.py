"""What a report sets a run beside: the theory, and the same scenario with one thing changed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from .run import ReportedRun

NO_COOPERATION, FULL_EXCHANGE = "no_cooperation", "full_exchange"
BEST_ALONE, ALWAYS_ON, THEORY = "best_alone", "always_on", "theory"
DIVERGES = "it diverges"  # one reason why a reference is missing


class Reference(NamedTuple):
    curves: pd.DataFrame  # named as in a run's curves; the costs may be missing
    figures: Mapping[str, Any]  # named as in a run's summary
    hindrances: tuple[str, ...] = ()  # what held it back, so that it is easy to beat


References = dict[str, Reference | str]  # by name; a text says why that one is missing


def kept_references(run: ReportedRun) -> References:
    """Those that the run's own curves and summary hold."""
    references: References = {}
    for name in NO_COOPERATION, ALWAYS_ON, THEORY:
        if len((own := run.curves.filter(regex=f"^{name}_")).columns):
            curves = own.set_axis(own.columns.str.removeprefix(f"{name}_"), axis=1)
            figures = run.summary["baselines"].get(name, {})
            references[name] = Reference(curves.assign(sample=run.curves["sample"]), figures)
    return references
