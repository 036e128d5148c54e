"""The search for cheap settings that pass on a bench.

A *form* is a setting without its period, ``every``. The cost of a form, beyond that of silence, is
about proportional to 1/``every``, and its accuracy worsens slowly as ``every`` grows. So a form is
tried at the period at which it would be cheaper than the best setting so far. Longer periods are
tried only if it passes there.
"""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from ....messaging.access import SECOND
from ....messaging.codecs.registry import CODECS
from ...plan.access import MOST_ROUNDS_LATE
from .bench import UNCOUPLED, Attempt, Bench, Setting, name_of, other_part

_BACK_OFF = 0.96
_BEST_LINKS = 12, 8, 6, 5, 4, 3, 2, 1
_SPREAD_STEPS = 8  # access.spread is halved or doubled at most this many times.


class Search:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._tried = bench, dict[str, Attempt]()
        self._reference_cost = self._least = bench.attempt(bench.reference).cost
        self._best: Setting = {}
        self._floor = self._try(bench.silence).cost

    @property
    def tried(self) -> list[Attempt]:
        return list(self._tried.values())

    @property
    def best(self) -> Setting:
        """The cheapest setting that sends anything and has passed."""
        return self._best or self._bench.reference

    def candidates(self) -> Iterator[Setting]:
        """Yield the settings that passed, and copies with shorter periods, cheapest first."""
        longest = {
            str(form_of(setting)): (cost, number, setting)
            for number, (setting, _, cost, passes) in enumerate(self.tried)
            if setting["every"] and passes
        }
        queue = sorted(longest.values())
        while queue and queue[0][0] < self._reference_cost:
            cost, number, setting = heapq.heappop(queue)
            yield setting
            if every := int(setting["every"] * _BACK_OFF):
                costlier = self._floor + (cost - self._floor) * setting["every"] / every
                heapq.heappush(queue, (costlier, number, setting | {"every": every}))

    def explore(self, chooses_links: bool) -> None:
        """Choose the codec, the coupling and the links in turn, each given the earlier choices."""
        bench = self._bench
        merging = {"merge": True} if couples(bench) else {}
        if chooses_links:
            # Listening is most of the cost, so it is searched first. It is searched again at the
            # end, when the messages have become short.
            self.push({"codec": "float16"} | merging)
            self._search_listening()
        self._search_codecs(merging)
        if merging:
            form = form_of(self.best, "merge")
            self.push(form | UNCOUPLED)
            self.push(form)
            if UNCOUPLED.keys() <= self.best.keys():  # Some codecs work only within a cluster.
                self._search_codecs(UNCOUPLED)
        if chooses_links:
            self._search_listening()
        if given := form_of(bench.given, "mode", "catch_up"):
            self.push(given | other_part(self.best))

    def _search_codecs(self, coupling: Setting) -> None:
        """Try every codec. Spare cores make the first attempt for all remaining codecs at once."""
        bench, listening, probe = self._bench, other_part(self.best), None
        left = [
            bench.common | {"codec": name} | values | coupling | listening
            for name, entry in CODECS.items()
            for values in entry.candidates(bench.plan.blueprint.algorithm.taps)
        ]
        while left:
            if probe != (probe := self._first_period()):
                bench.look_ahead(form | {"every": probe} for form in left)
            self.push(left.pop(0))

    def _search_listening(self) -> None:
        """Choose how long nodes listen, and to how many neighbours."""
        for key, values, is_in_order in listening_choices(self._bench, self.best):
            misses = 0
            for value in values:
                self.push(form_of(self.best) | {key: value})
                misses = 0 if self._best.get(key) == value else misses + 1
                if is_in_order and misses == 2:
                    break

    def _first_period(self) -> int:
        shortest: int = self._bench.reference.get("every", 1)
        period: int = self._best.get("every", min(8 * shortest, self._longest_period()))
        return period

    def _longest_period(self) -> int:
        shortest: int = self._bench.reference.get("every", 1)
        return max(shortest, self._bench.longest_period)

    def push(self, form: Setting, probe: int | None = None) -> Attempt:
        """Find the longest period at which ``form`` passes, if it is then the cheapest so far.

        The form is first tried at the period ``probe``. The last attempt is returned.
        """
        last = self._try_period(form, probe := probe or self._first_period())
        good, bad = (probe, self._longest_period() + 1) if last.passes else (0, probe)
        if self._least <= self._floor or last.cost == math.inf:
            return last
        needed = max(1, math.ceil((last.cost - self._floor) / (self._least - self._floor) * probe))
        if needed > good:
            if needed >= bad or not (last := self._try_period(form, needed)).passes:
                return last
            good = needed
        growth = 1.1
        while bad - good > max(1, good // 20):
            every = min(max(math.isqrt(good * bad), good + 1), math.ceil(growth * good))
            last = self._try_period(form, every)
            good, bad, growth = (every, bad, min(growth**2, 4)) if last.passes else (good, every, 4)
        return last

    def _try_period(self, form: Setting, every: int) -> Attempt:
        attempt = self._try(self._bench.common | form | {"every": every})
        if attempt.passes and attempt.cost < self._least:
            self._least, self._best = attempt.cost, attempt.setting
        return attempt

    def _try(self, setting: Setting) -> Attempt:
        if (name := name_of(setting)) not in self._tried:
            self._tried[name] = self._bench.attempt(setting)
        return self._tried[name]


def couples(bench: Bench) -> bool:
    """Return whether the bench's plan sends any message between clusters."""
    communication = bench.plan.blueprint.communication
    return bool(communication.is_used[~communication.network.within].any())


def listening_choices(bench: Bench, setting: Setting) -> Iterator[tuple[str, list[float], bool]]:
    """Yield each key that affects listening, its values to try, and whether those are ordered.

    Ordered values are given up after two misses in a row. A key that the user has set is left out.
    """
    scenario, communication = bench.scenario, bench.plan.blueprint.communication
    access = communication.access
    if access and bench.contends and scenario.access.spread is None and access.phases:
        default = max(phase.spread for phase in access.phases.values()) / SECOND
        widest = MOST_ROUNDS_LATE * access.round_time / SECOND
        first = setting.get("access.spread", default)
        for factor in 0.5, 2.0:
            spreads = [float(f"{first * factor**n:.2g}") for n in range(1, _SPREAD_STEPS + 1)]
            yield "access.spread", [each for each in spreads if each < widest], True
    if scenario.links.best is None:
        most = np.bincount(communication.network.receivers[communication.is_used]).max(initial=0)
        yield "links.best", [count for count in _BEST_LINKS if count < most], False


def form_of(setting: Setting, *also_without: str) -> Setting:
    return {key: value for key, value in setting.items() if key not in ("every", *also_without)}
