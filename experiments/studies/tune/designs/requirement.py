"""A requirement: an error to stay below from a deadline on, and the parts of a run to judge."""

import math
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real

import numpy as np

from .....support.errors import InputError
from .....support.units import Duration, format_duration, parse_duration
from ....plan.plan import Plan

_PAST_THE_DEADLINE = 1.5, 200  # These are the least and the most deadlines that a run lasts.
_AROUND = 0.05  # The first stretch reaches this share of the deadline to either side of it.
_MOST_LATER_STRETCHES = 3
_MOST_SAMPLES = 2**40

Stretch = tuple[float, float]  # A stretch of a run is given by its first and its last sample.


@dataclass(frozen=True)
class Requirement:
    error_db: float
    deadline: int  # It is counted in samples.
    samples: int  # A run of this length can show whether the requirement is met.
    per_round: int
    sample_rate: float | None
    split: int | None  # In a recording, the part that is reported starts at this sample.

    def time_in_words(self, samples: float) -> str:
        if self.sample_rate:
            return format_duration(samples / self.sample_rate)
        return f"{samples:,.0f} samples"

    def stretches(self, every: int) -> list[Stretch]:
        """Return the stretches that judge a design, whose error is the highest of their means.

        The first stretch lies around the deadline, and holds a whole number of periods. A recording
        has one stretch, which ends at ``split``.
        """
        if self.split is not None:
            return [(min(self.deadline, self.split / 2), self.split)]
        period = max(every, 1) * self.per_round
        half = max(1, round(2 * _AROUND * self.deadline / period)) * period / 2
        count = min(
            max(1, 2 * (self.samples - self.deadline) // self.deadline), _MOST_LATER_STRETCHES
        )
        ends = np.linspace(self.deadline, self.samples, count + 1).tolist()
        return [(self.deadline - half, self.deadline + half), *pairwise(ends)]


def means_over(stretches: list[Stretch], ends: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """Return a curve's mean over each stretch, leaving out rows that have no value.

    ``ends`` has the last sample of each of the curve's rows.
    """
    firsts, lasts = np.array(stretches).T[:, :, None]
    weights = (np.minimum(ends, lasts) - np.maximum(np.append(0, ends[:-1]), firsts)).clip(0)
    weights *= ~np.isnan(powers)
    with np.errstate(invalid="ignore"):
        return np.where(weights > 0, weights * powers, 0).sum(axis=1) / weights.sum(axis=1)


def make_requirement(error_db: float, within: str | float | None, plan: Plan) -> Requirement:
    """Validate and build the requirement.

    Without ``within``, the deadline is the sample from which the scenario's own run is scored.
    """
    if isinstance(error_db, bool) or not isinstance(error_db, Real) or not math.isfinite(error_db):
        raise InputError(f"--error-db (error_db) should be a number such as -38, not {error_db!r}")
    per_round, scenario = plan.samples_per_round, plan.scenario
    samples, is_recorded = plan.rounds * per_round, scenario.signals.records_input
    if within is not None:
        deadline = _deadline(within, plan)
    elif is_recorded:
        deadline = scenario.score_from or 0
    else:
        deadline = max(plan.blueprint.meter.steady_from, 1) * per_round
    split = None
    if is_recorded:
        split = _split(deadline, samples, plan)
    elif within is not None:
        least, most = (per_round * math.ceil(k * deadline / per_round) for k in _PAST_THE_DEADLINE)
        samples = min(max(samples, least), most)
    return Requirement(
        error_db=float(error_db),
        deadline=deadline,
        samples=samples,
        per_round=per_round,
        sample_rate=plan.recordings.sample_rate,
        split=split,
    )


def _deadline(within: str | float, plan: Plan) -> int:
    name, rate = f"--within (within) is {within!r}", plan.recordings.sample_rate
    try:
        time = Duration(float(within), is_in_samples=True)
    except (TypeError, ValueError):
        try:
            time = parse_duration(str(within))
        except ValueError as error:
            raise InputError(f"{name}, but {error}, or a count of samples") from None
    if (samples := time.samples(rate)) is None:
        raise InputError(
            f"{name}, but nothing says how long a sample lasts; give signals.sample_rate, or give "
            "the deadline as a count of samples"
        )
    if not round(samples, 6) >= (per_round := plan.samples_per_round):
        length = f"{per_round} sample{'s' * (per_round > 1)}"
        length += f", or {format_duration(plan.round_seconds)}" if rate else ""
        raise InputError(
            f"{name}, which is shorter than one round ({length}); give a later deadline"
        )
    if samples > _MOST_SAMPLES:
        raise InputError(f"{name}, which is too long to simulate; give an earlier deadline")
    return round(samples)


def _split(deadline: int, samples: int, plan: Plan) -> int:
    """Return the sample at which a recording is cut into a part to choose on and one to report.

    This is the scenario's ``score_from`` if the deadline is no later. Otherwise it is half way from
    the deadline to the end.
    """
    if (given := plan.scenario.score_from) and deadline <= given:
        return given
    if samples - deadline < 4 * plan.samples_per_round:
        raise InputError(
            f"the deadline is at sample {deadline:,}, but the recording ends at {samples:,}; give "
            "an earlier --within (within), so that there is a part to choose on and one to report"
        )
    return (deadline + samples) // 2
