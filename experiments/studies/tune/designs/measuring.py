"""Measuring a design by simulation, on seeds that the search did not use."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from .....support.units import decibels
from ....coordinator.intervals import half_interval
from ....plan.life import with_self_discharge
from ....plan.step_size import mean_step_size
from ....report.battery import BatteryLife, Drain
from ....report.front import accuracy_key
from ....results.result import Result
from ..bench import Setting, period_of
from ..objectives import drains
from ..weak_nodes import worst_node
from .bench import DesignBench, powers_over

_FEWEST_SETS, _FEWEST_RANKED = 5, 32  # The least numbers of sets, and of seeds in all sets.
_BLOCKS = 6  # A recording's later part is cut into this many blocks, to give an interval.


class Measured(NamedTuple):
    design: Setting
    error_db: float
    margin_db: float  # This is half of the 95% interval.
    results: list[Result]  # There is one for each seed.


def seed_sets(bench: DesignBench) -> list[list[int]]:
    """Return sets of new seeds. If the theory applies, also move the search to a typical seed.

    A seed draws the target and the variances, so some seeds are half a dB harder than others. Where
    the theory can rank the seeds, each set gets a spread from the easiest to the hardest.
    """
    size = bench.seeds_in_a_set
    count = max(_FEWEST_SETS, _FEWEST_RANKED // size)
    seeds = bench.fresh_seeds(count * size + 1)
    if bench.why_no_theory:
        return [seeds[size * k : size * (k + 1)] for k in range(count)]
    alone = bench.judge(bench.silence).design
    powers = {seed: 10 ** (bench.predicted(alone, seed) / 10) for seed in seeds}
    mean = np.mean(list(powers.values()))
    bench.search_on(min(seeds, key=lambda seed: abs(powers[seed] - mean)))
    ranked = sorted((seed for seed in seeds if seed != bench.seed), key=powers.__getitem__)
    strata = [ranked[count * k : count * (k + 1)][:: -1 if k % 2 else 1] for k in range(size)]
    # The report draws the first seed of a set, so put one of middling difficulty first.
    strata.insert(0, strata.pop(size // 2))
    sets = [list(each) for each in zip(*strata, strict=True)]
    return sorted(sets, key=lambda each: abs(np.mean([powers[seed] for seed in each]) - mean))


def measure(bench: DesignBench, design: Setting, seeds: list[int], is_final: bool) -> Measured:
    """Simulate a design on these seeds, and return its error with a 95% interval.

    With a recording, the final measurement uses the later part, and all others use the first part.
    """
    requirement = bench.requirement
    if is_final and requirement.split:
        later = {"samples": requirement.samples, "score_from": requirement.split}
        results = bench.run_all((design, seed, later) for seed in seeds)
        levels = [result.summary[accuracy_key([result.summary])] for result in results]
        mean = np.mean([math.inf if level is None else 10 ** (level / 10) for level in levels])
        ends = np.linspace(requirement.split, requirement.samples, _BLOCKS + 1).tolist()
        blocks = list(pairwise(ends))
        values = np.mean([powers_over(blocks, result) for result in results], axis=0)
        values = values[values > 0]
    else:
        results = bench.run_all((design, seed, {}) for seed in seeds)
        powers = np.array(
            [powers_over(requirement.stretches(period_of(design)), r) for r in results]
        )
        values = powers[:, powers.mean(axis=0).argmax()]
        mean = values.mean()
    with np.errstate(invalid="ignore"):
        margin = decibels(1 + half_interval(values) / mean)
    return Measured(design, float(decibels(mean)), float(margin), results)


def row_of(bench: DesignBench, kind: str, measured: Measured) -> dict[str, object]:
    """Return the design's row in the table of designs. Its costs are those of a whole run."""
    results, requirement = measured.results, bench.requirement
    summaries = pd.DataFrame(result.summary for result in results)
    by_seed, (battery, *_) = zip(*(drains(bench.scenario, each) for each in results), strict=True)
    most_energy_j, rate, life = np.max(by_seed, axis=1).mean(), requirement.sample_rate, math.nan
    if rate and most_energy_j:
        life = battery / most_energy_j * requirement.samples / rate
        life = float(with_self_discharge(np.array(life), bench.scenario.radio.self_discharge))
    drain = Drain.of(results, int(np.sum(by_seed, axis=0).argmax())) if life > 0 else None
    node, excess_db = worst_node(results)
    return {
        "design": kind,
        "meets": measured.error_db <= requirement.error_db,
        "step_size": mean_step_size(results[0].scenario),
        "error_db": measured.error_db,
        "error_margin_db": measured.margin_db,
        "worst_node": node,
        "worst_node_db": measured.error_db + excess_db,
        **summaries[["air_bytes", "airtime_s", "energy_j"]].mean(),
        "most_energy_j": most_energy_j,
        "battery_life_s": life,
        "battery_life_is_upper_bound": BatteryLife.of(results[0]).battery_life_is_upper_bound,
        "first_empty": drain and str(drain),
    }
