"""The search for cheap settings that keep the accuracy, on the scenario's own seed.

A *form* is a setting without its period ``every``. What it costs beyond silence falls about as
1/``every``, and accuracy falls slowly with it. So a form is tried at the period at which it would
beat the best so far, and is pushed further only if it passes there.
"""

import heapq
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ....messaging.access import SECOND
from ....messaging.codecs.registry import CODECS
from ...plan.access import MOST_ROUNDS_LATE
from .bench import Attempt, Bench, Setting, other_part

_BACK_OFF = 0.96
_MAX_CHANGES = [float(f"{0.025 * 0.75**rung:.2g}") for rung in range(16)]
_BEST_LINKS = 12, 8, 6, 5, 4, 3, 2, 1
_SPREAD_STEPS = 8  # halvings or doublings


class Search:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._tried = bench, dict[str, Attempt]()
        self._common, access = bench.common, bench.scenario.access
        self._contends = bench.objective.counts_energy and access.protocol in ("csma", "aloha")
        if self._contends and access.listen is None:
            self._common = self._common | {"access.listen": "turns"}
        self._reference_cost = self._least = bench.objective.cost(bench.check_reference())
        self._best: Setting = {}
        self.silence = self._common | {"every": 0}
        self._floor = self._try(self.silence).cost

    @property
    def tried(self) -> list[Attempt]:
        return list(self._tried.values())

    def candidates(self) -> Iterator[Setting]:
        """What passes, cheapest first, and each again at ever shorter periods."""
        if self._try(self.silence).passes:
            yield self.silence
        self._search()
        longest = {
            str(_form(setting)): (cost, number, setting)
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

    def _search(self) -> None:
        """Settle one thing after another, each with the best of those before it."""
        if counts_energy := self._bench.objective.counts_energy:
            # Listening is most of the cost, so it comes first, and again once messages are short.
            self._push(self._common | {"codec": "float16"} | self._merging())
            self._search_listening()
        self._search_codecs()
        if self._merging():
            form = _form(self._best, "merge")
            self._push(form | {"coupling_every": 0})
            self._push(form)
        if counts_energy:
            self._search_listening()
        else:  # it saves no listening, and mostly during convergence, which a battery long outlasts
            self._search_max_change()
        if given := _form(self._bench.given, "mode", "catch_up"):
            self._push(given | other_part(self._best))

    def _search_max_change(self) -> None:
        form = _form(self._best)
        for max_change in _MAX_CHANGES:
            last = self._push(form | {"max_change": max_change})
            if last.verdict.loss_db > 2 * self._bench.max_loss_db + 0.5:
                break  # it now silences nearly every turn

    def _merging(self) -> Setting:
        communication = self._bench.plan.blueprint.communication
        return {"merge": True} if communication.kinds[~communication.network.within].any() else {}

    def _search_codecs(self) -> None:
        listening = other_part(self._best)
        self._push_each(
            {"codec": name} | values | self._merging() | listening
            for name, entry in CODECS.items()
            for values in entry.candidates(self._bench.plan.blueprint.algorithm.taps)
        )

    def _search_listening(self) -> None:
        """For how long nodes listen, and to how many. What the user has set stays."""
        scenario, blueprint = self._bench.scenario, self._bench.plan.blueprint
        access = blueprint.communication.access
        if access and self._contends and scenario.access.spread is None and access.phases:
            default = max(phase.spread for phase in access.phases.values()) / SECOND
            widest = MOST_ROUNDS_LATE * access.round_time / SECOND
            for factor in 0.5, 2.0:
                first = self._best.get("access.spread", default)
                spreads = [float(f"{first * factor**n:.2g}") for n in range(1, _SPREAD_STEPS + 1)]
                self._descend("access.spread", [each for each in spreads if each < widest])
        if scenario.links.best is None:
            most = np.bincount(blueprint.communication.network.receivers).max(initial=0)
            for count in _BEST_LINKS:
                if count < most:
                    self._push(_form(self._best) | {"links.best": count})

    def _descend(self, key: str, values: list[float]) -> None:
        """Try these values in order, until two in a row bring nothing."""
        misses = 0
        for value in values:
            self._push(_form(self._best) | {key: value})
            misses = 0 if self._best.get(key) == value else misses + 1
            if misses == 2:
                break

    def _periods(self) -> tuple[int, int]:
        """The period at which a form is tried first, and the longest at which it can be."""
        shortest: int = self._bench.reference.get("every", 1)
        # The steady state must see some messages.
        longest = max(shortest, self._bench.plan.rounds // 20)
        return self._best.get("every", min(8 * shortest, longest)), longest

    def _push_each(self, forms: Iterable[Setting]) -> None:
        """Push these in turn. Spare cores make the first try of all that are left, at once."""
        left, probe, seed = list(forms), None, self._bench.scenario.seed
        while left:
            if probe != (probe := self._periods()[0]):
                tries = ((self._common | form | {"every": probe}, seed) for form in left)
                self._bench.run_ahead(tries, are_needed=False)
            self._push(left.pop(0))

    def _push(self, form: Setting) -> Attempt:
        """Find the longest period at which ``form`` passes, if that beats the best so far.

        Gives the last attempt.
        """
        probe, longest = self._periods()
        last = self._try_period(form, probe)
        good, bad = (probe, longest + 1) if last.passes else (0, probe)
        if self._least <= self._floor:
            return last
        needed = max(1, math.ceil((last.cost - self._floor) / (self._least - self._floor) * probe))
        if needed > good:
            if needed >= bad or not (last := self._try_period(form, needed)).passes:
                return last
            good = needed
        while bad - good > max(1, good // 20):
            every = min((good + bad) // 2, math.ceil(1.2 * good) + 1)
            last = self._try_period(form, every)
            good, bad = (every, bad) if last.passes else (good, every)
        return last

    def _try_period(self, form: Setting, every: int) -> Attempt:
        attempt = self._try(self._common | form | {"every": every})
        if attempt.passes and attempt.cost < self._least:
            self._least, self._best = attempt.cost, attempt.setting
        return attempt

    def _try(self, setting: Setting) -> Attempt:
        if (name := str(sorted(setting.items()))) not in self._tried:
            self._tried[name] = self._bench.attempt(setting, self._bench.scenario.seed)
        return self._tried[name]


def _form(setting: Setting, *also_without: str) -> Setting:
    return {key: value for key, value in setting.items() if key not in ("every", *also_without)}
