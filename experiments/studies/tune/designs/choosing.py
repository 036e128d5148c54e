"""A design of each kind for a requirement: search, confirm on fresh seeds, measure on others."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from ....scenario.scenario import Scenario
from ..bench import TIED_DB, UNCOUPLED, Setting
from ..search import Search, couples, form_of, listening_choices
from .bench import DesignBench
from .limits import Limit, what_limits
from .measuring import Measured, measure, row_of, seed_sets

ALONE, DIFFUSION = "alone", "diffusion"
_SPARE_DB = 0.05  # by which a design should beat the requirement on the seeds that confirm it
_WASTE_DB = 0.15  # with more to spare, a cheaper design is tried
_MOST_CONFIRMATIONS, _MOST_MEASUREMENTS = 3, 4


@dataclass(frozen=True)
class Choice:
    bench: DesignBench
    designs: pd.DataFrame  # a row for each kind
    measured: dict[str, Measured]  # by kind, the best first
    best: Scenario
    limit: Limit | None  # if no design meets the requirement

    @property
    def kind(self) -> str:
        """That of the best design."""
        return next(iter(self.measured))

    @property
    def chosen(self) -> Measured:
        return self.measured[self.kind]


def choose_design(bench: DesignBench) -> Choice:
    bench.prepare()
    confirming, *held_out = seed_sets(bench)
    settings = {ALONE: bench.silence}
    found = {ALONE: measure(bench, bench.judge(bench.silence).design, held_out[0], is_final=True)}
    if bench.has_links_within or bench.can_couple:
        diffusion = _Diffusion(bench)
        if diffusion.least_error_db < math.inf:
            diffusion.confirm(confirming)
            found[DIFFUSION] = diffusion.measure(iter(held_out))
            settings[DIFFUSION] = diffusion.setting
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
    )


def _scenario_of(bench: DesignBench, design: Setting) -> Scenario:
    """It runs for as long as it was judged, and keeps its graph on any seed."""
    scenario, requirement = bench.scenario, bench.requirement
    changes: Setting = {"samples": requirement.samples}
    if requirement.split or (scenario.score_from or 0) >= requirement.samples:
        changes["score_from"] = requirement.split
    if scenario.network.generator and scenario.network.seed is None:
        changes["network.seed"] = scenario.seed
    return bench.scenario_with(design).replace(changes)


class _Diffusion:
    """The cheapest exchange that meets the requirement, or else that is as accurate as any."""

    def __init__(self, bench: DesignBench) -> None:
        self._bench = bench
        bench.reference, self.least_error_db = self._most_accurate()
        self.setting = bench.reference
        if self.least_error_db < math.inf:
            self._explore(bench.requirement.error_db - _SPARE_DB)

    def _most_accurate(self) -> tuple[Setting, float]:
        """Or one that is clearly accurate enough. It settles whether a coupling helps at all."""
        bench = self._bench
        best = bench.common | bench.usual
        least = bench.judge(best).error_db

        def takes(setting: Setting, gain_db: float = TIED_DB) -> bool:
            nonlocal best, least
            if is_better := (error_db := bench.judge(setting).error_db) < least - gain_db:
                best, least = setting, error_db
            return is_better

        if couples(bench) and takes(
            form_of(best, "merge") | UNCOUPLED | {"every": best["every"]}, -TIED_DB
        ):
            bench.leave_uncoupled()
        if least > bench.requirement.error_db - 1:
            exact = form_of(best, "options") | {"codec": "float32"}
            takes(exact | {"every": bench.fitting_period(exact)})
            for key, values, _ in listening_choices(bench, best):
                for value in values if key == "links.best" else []:
                    takes(best | {key: value})
            while 2 * best["every"] <= bench.longest_period:
                if not takes(best | {"every": 2 * best["every"]}):
                    break
        return best, least

    def _aim_at(self, goal_db: float) -> None:
        is_in_reach = goal_db >= self.least_error_db
        self._bench.goal_db = goal_db if is_in_reach else self.least_error_db + TIED_DB

    def _explore(self, goal_db: float) -> None:
        self._aim_at(goal_db)
        search = Search(self._bench)
        search.explore(chooses_links=True)
        self.setting = search.best

    def _shift(self, change_db: float) -> bool:
        """Give the setting the period at which its error differs by so much. Says if it changed."""
        before = self.setting
        self._aim_at(self._bench.judge(before).error_db + change_db)
        search = Search(self._bench)
        search.push(form_of(before), before["every"])
        if (self._bench.reference == search.best) and change_db < 0:  # its form falls short
            search.explore(chooses_links=True)
        self.setting = search.best
        return self.setting != before

    def _measured(self, seeds: list[int], is_final: bool) -> Measured:
        return measure(self._bench, self._bench.judge(self.setting).design, seeds, is_final)

    def confirm(self, seeds: list[int]) -> None:
        """Make up for the judge's bias, as simulation on these seeds shows it."""
        passed, has_failed = None, False
        for _ in range(_MOST_CONFIRMATIONS):
            spare = self._bench.requirement.error_db - self._measured(seeds, False).error_db
            if spare < 0 and passed:
                self.setting = passed
                return
            if spare >= 0 and (spare < _SPARE_DB + _WASTE_DB or passed or has_failed):
                return
            passed, has_failed = self.setting if spare >= 0 else None, spare < 0
            if not self._shift(spare - _SPARE_DB):
                return

    def measure(self, seed_sets: Iterator[list[int]]) -> Measured:
        """A design that misses on its final seeds gives way to a costlier one, on yet other seeds.

        A recording has only one later part, so there the most accurate design comes next.
        """
        requirement = self._bench.requirement
        for left in reversed(range(_MOST_MEASUREMENTS)):
            measured = self._measured(next(seed_sets), True)
            spare = requirement.error_db - measured.error_db
            is_last_chance = requirement.split is not None or left == 1
            if (
                spare >= 0
                or not left
                or not self._shift(-math.inf if is_last_chance else spare - 2 * _SPARE_DB)
            ):
                break
        return measured
