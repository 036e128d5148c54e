"""Choosing a design of each kind: search on one seed, confirm on new seeds, measure on others."""

import math
from dataclasses import dataclass

import pandas as pd

from ....scenario.scenario import Scenario
from ..bench import TIED_DB, Setting
from .bench import DesignBench
from .contenders import contenders
from .limits import Limit, what_limits
from .measuring import Measured, measure, row_of, seed_sets

ALONE = "alone"


@dataclass(frozen=True)
class Choice:
    bench: DesignBench
    designs: pd.DataFrame  # It has a row for each kind of design.
    measured: dict[str, Measured]  # The keys are the kinds, with the best first.
    best: Scenario
    limit: Limit | None  # It is set only if no design meets the requirement.
    left_out: dict[str, str]  # This has the reason for each kind that the scenario cannot have.

    @property
    def kind(self) -> str:
        """The kind of the best design."""
        return next(iter(self.measured))

    @property
    def chosen(self) -> Measured:
        return self.measured[self.kind]


def choose_design(bench: DesignBench) -> Choice:
    bench.prepare()
    confirming, *held_out = seed_sets(bench)
    settings = {ALONE: bench.silence}
    found = {ALONE: measure(bench, bench.judge(bench.silence).design, held_out[0], is_final=True)}
    left_out = {}
    for name, contender in contenders(bench):
        if isinstance(contender, str):
            left_out[name] = contender
        elif contender.least_error_db < math.inf:
            contender.confirm(confirming)
            found[name] = contender.measure(iter(held_out))
            settings[name] = contender.setting
    designs = pd.DataFrame(row_of(bench, kind, measured) for kind, measured in found.items())
    good = designs[designs["meets"]]
    if not (meets := len(good) > 0):
        good = designs[designs["error_db"] <= designs["error_db"].min() + TIED_DB]
    kind = str(good["design"].iloc[good[bench.objective.column].argmin()])
    bench.runner.warn_of(found[kind].results[0])
    return Choice(
        bench=bench,
        designs=designs,
        measured={kind: found[kind]} | found,
        best=_scenario_of(bench, found[kind].design),
        limit=None if meets else what_limits(bench, settings[kind], found[kind].error_db),
        left_out=left_out,
    )


def _scenario_of(bench: DesignBench, design: Setting) -> Scenario:
    """Return the design's scenario, with the length that was judged and the graph's seed fixed."""
    scenario, requirement = bench.scenario, bench.requirement
    changes: Setting = {"samples": requirement.samples}
    if requirement.split or (scenario.score_from or 0) >= requirement.samples:
        changes["score_from"] = requirement.split
    if scenario.network.generator and scenario.network.seed is None:
        changes["network.seed"] = scenario.seed
    return bench.scenario_with(design).replace(changes)
