"""The kinds of design in which nodes cooperate: diffusion, and the gateway's designs.

Each kind finds its cheapest setting that meets the requirement. If none does, it finds the cheapest
setting that is about as accurate as its most accurate one.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator

from .....nodes.protocols.gateway import COLLECTIONS
from .....support.errors import InputError
from ....plan.fit import findings
from ..bench import TIED_DB, UNCOUPLED, Attempt, Setting, name_of
from ..search import Search, couples, form_of, listening_choices
from .bench import DesignBench
from .measuring import Measured, measure

DIFFUSION = "diffusion"
_SPARE_DB = 0.05  # A design should beat the requirement by this much on the confirming seeds.
_WASTE_DB = 0.15  # If a design beats it by this much more, a cheaper design is tried.
_MOST_CONFIRMATIONS, _MOST_MEASUREMENTS = 3, 4
# The search first divides a gateway's period by _SHORTER, and bisects it to a ratio of _NEAR.
_SHORTER, _NEAR = 3, 1.15
_MOST_IN_VAIN = 2  # Shortening stops after this many periods in a row that gain nothing.
_HOPELESS_DB = 0.5  # A design that falls short by more than this is measured, but not confirmed.
_HALF_FLOOR_DB = -55  # Below this error, float16 is too coarse.


def contenders(bench: DesignBench) -> Iterator[tuple[str, "Contender | str"]]:
    """Yield each kind of design with its contender, or with the reason why it is impossible."""
    if bench.has_links_within or bench.can_couple:
        yield DIFFUSION, _Diffusion(bench)
    for name, collection in COLLECTIONS.items() if bench.scenario.gateway.node else ():
        if collection.protocol:
            try:
                yield name, _AtGateway(bench, name)
            except InputError as error:
                # Keep the cause, and drop the remedy that follows it.
                yield name, re.split(r";|\.(?: |$)", str(error))[0]


class Contender(ABC):
    _bench: DesignBench
    setting: Setting
    least_error_db: float  # The error of its most accurate setting, or of a clearly good one.

    @abstractmethod
    def _shift(self, change_db: float) -> bool:
        """Change the period so that the error changes by ``change_db``. Return whether it did."""

    def _aim_at(self, goal_db: float) -> None:
        is_in_reach = goal_db >= self.least_error_db
        self._bench.goal_db = goal_db if is_in_reach else self.least_error_db + TIED_DB

    def _measured(self, seeds: list[int], is_final: bool) -> Measured:
        return measure(self._bench, self._bench.judge(self.setting).design, seeds, is_final)

    def confirm(self, seeds: list[int]) -> None:
        """Adjust the setting for any error of the search that simulation on these seeds shows."""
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
        """Measure the design. If it misses the requirement, measure a costlier one on new seeds.

        A recording has only one later part to measure on, so there the most accurate design is
        tried next.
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


class _Diffusion(Contender):
    def __init__(self, bench: DesignBench) -> None:
        self._bench = bench
        bench.reference, self.least_error_db = self._most_accurate()
        self.setting = bench.reference
        if self.least_error_db < math.inf:
            self._explore(bench.requirement.error_db - _SPARE_DB)

    def _most_accurate(self) -> tuple[Setting, float]:
        """Return the most accurate setting and its error, or one that is clearly accurate enough.

        This also decides whether a coupling between clusters helps at all.
        """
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

    def _explore(self, goal_db: float) -> None:
        self._aim_at(goal_db)
        search = Search(self._bench)
        search.explore(chooses_links=True)
        self.setting = search.best

    def _shift(self, change_db: float) -> bool:
        before = self.setting
        self._aim_at(self._bench.judge(before).error_db + change_db)
        search = Search(self._bench)
        search.push(form_of(before), before["every"])
        if (
            self._bench.reference == search.best
        ) and change_db < 0:  # This form is not good enough.
            search.explore(chooses_links=True)
        self.setting = search.best
        return self.setting != before


class _AtGateway(Contender):
    """A design in which the gateway does the learning.

    Its messages also serve as the read-out, so its period is at most that of the read-out.
    """

    def __init__(self, bench: DesignBench, collects: str) -> None:
        self._bench, read_out = bench, bench.plan.blueprint.communication.gateway
        assert read_out is not None
        # A recording may be in any unit and far from zero, so float16 may be too coarse for it.
        is_fine = (
            bench.requirement.error_db < _HALF_FLOOR_DB or bench.scenario.signals.records_input
        )
        codec = "float32" if is_fine or COLLECTIONS[collects].least_width > 2 else "float16"
        self._form = {key: value for key, value in bench.common.items() if key == "access.listen"}
        self._form |= {"gateway.collects": collects, "gateway.codec": codec}
        self._longest = max(1, min(read_out.turns.every, bench.longest_period))
        self._attempts: dict[str, Attempt] = {}
        self._errors: dict[
            int, float
        ] = {}  # The error at each period, with the codec of ``_form``.
        self.setting, self.least_error_db = self._with(self._longest), math.inf
        self._find(bench.requirement.error_db - _SPARE_DB)

    def _find(self, goal_db: float) -> None:
        self._find_period(goal_db)
        is_summed = COLLECTIONS[self._form["gateway.collects"]].is_summed
        if is_summed and self._form["gateway.codec"] == "float16":
            self._try_float32(goal_db)

    def _try_float32(self, goal_db: float) -> None:
        """Try float32, since sums of weights lose more to rounding the more often they are sent."""
        coarse = self._form, self._errors, self.setting, self.least_error_db
        period, before = self.setting["gateway.every"], self._standing(goal_db)
        if before[0] > goal_db:  # Rounding may be why a shorter period did not help.
            period = max((each for each in self._errors if each < period), default=period)
        error_db, longest = self._error_db(period), self._longest
        self._form, self._errors = self._form | {"gateway.codec": "float32"}, {}
        if self._fits(period) and self._error_db(period) < error_db - 2 * TIED_DB:
            self._longest = min(longest, _SHORTER * period)
            self._find_period(goal_db)
            if self._standing(goal_db) < before:
                return
        self._longest = longest
        self._form, self._errors, self.setting, self.least_error_db = coarse

    def _standing(self, goal_db: float) -> tuple[float, float]:
        """Return a key that ranks settings: first by how far they miss the goal, then by cost."""
        attempt = self._attempt(self.setting["gateway.every"])
        return max(attempt.figures["error_db"], goal_db), attempt.cost

    def confirm(self, seeds: list[int]) -> None:
        if self.least_error_db <= self._bench.requirement.error_db + _HOPELESS_DB:
            super().confirm(seeds)

    def _with(self, period: int) -> Setting:
        return self._form | {"gateway.every": period}

    def _attempt(self, period: int) -> Attempt:
        if (name := name_of(setting := self._with(period))) not in self._attempts:
            self._bench.goal_db = -math.inf
            self._attempts[name] = self._bench.attempt(setting)
        return self._attempts[name]

    def _error_db(self, period: int) -> float:
        return self._errors.setdefault(period, self._attempt(period).figures["error_db"])

    def _fits(self, period: int) -> bool:
        plan = self._bench.plan_of(self._with(period))
        found = findings(plan.blueprint, plan.round_seconds)
        return not any(each.mend for each in found if each.name == "Relays")

    def _find_period(self, goal_db: float) -> None:
        """Shorten the period until the design meets the goal or stops improving, and then bisect.

        One period that gains nothing does not end the search. That period may fill the routing
        tree's cells, and a still shorter one may gain again.
        """
        period, least, in_vain = self._longest, math.inf, 0
        while goal_db < (error_db := self._error_db(period)):
            in_vain = 0 if error_db <= least - TIED_DB else in_vain + 1
            period, least = period // _SHORTER or period - 1, min(least, error_db)
            if in_vain == _MOST_IN_VAIN or not period or not self._fits(period):
                break
        self.least_error_db = min(self._errors.values())
        is_in_reach = goal_db >= self.least_error_db
        self._aim_at(goal_db)
        goal_db = self._bench.goal_db
        good = max(each for each, error_db in self._errors.items() if error_db <= goal_db)
        bad = min((each for each in self._errors if each > good), default=good)
        while is_in_reach and bad > max(good + 1, _NEAR * good):
            middle = max(good + 1, math.isqrt(good * bad))
            good, bad = (middle, bad) if self._error_db(middle) <= goal_db else (good, middle)
        self.setting = self._with(good)

    def _shift(self, change_db: float) -> bool:
        before = self.setting
        self._find(self._error_db(before["gateway.every"]) + change_db)
        return self.setting != before
