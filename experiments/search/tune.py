"""The cheapest ``[exchange]`` that keeps the accuracy.

Bytes fall as 1/``every``, and accuracy falls slowly with it. So each format of message is tried
only at the period at which it would beat the best so far, and pushed further only if it passes.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ...network.errors import InputError
from ..result import Result
from ..runner import Runner
from ..scenario.model import Scenario
from .front import accuracy_key
from .judging import Verdict, cautious_mean, judge

Setting = dict[str, Any]

LATEST = 1.1
_FRESH_SEEDS = 5
_SEARCH_LANES = 480  # nodes × trials that the search averages over, at least
_BACK_OFF = 0.95
_HOLDS = [0.03 * 0.8**rung for rung in range(16)]  # values of max_change
_FORMATS: list[Setting] = [
    *({"codec": "modulo", "bits": bits} for bits in (5, 4, 6, 8)),
    *({"codec": "uniform", "bits": bits} for bits in (8, 10, 12, 6)),
    *({"codec": "differential", "bits": b, "refresh": r} for b in (2, 3, 4) for r in (64, 4)),
    *({"codec": codec} for codec in ("float16", "float32", "float64")),
]


@dataclass(frozen=True)
class Tuning:
    best: Scenario
    setting: Setting
    seeds: list[int]  # on which it was confirmed
    verdicts: list[Verdict]  # one for each
    compared: dict[str, Result]  # the best and three plain settings, on the first fresh seed
    tried: list[tuple[Setting, Verdict]]


class Tuner:
    def __init__(self, scenario: Scenario, max_loss_db: float, runner: Runner) -> None:
        if not 0 <= max_loss_db < math.inf:
            raise InputError(f"--max-loss-db should be 0 or more, not {max_loss_db}")
        self._scenario, self._max_loss, self._runner = scenario, max_loss_db, runner
        self._plan = runner.plan(self._with({}))
        self._tried: list[tuple[Setting, Verdict]] = []
        self.on_run: Callable[[int], None] = lambda _: None
        self._runs = 0

    def tune(self) -> Tuning:
        self._reference = self._run({}, self._scenario.seed)
        if self._reference.summary[accuracy_key([self._reference.summary])] is None:
            raise InputError("with float64 in every round this run diverges, or measures nothing")
        self._best: tuple[float, Setting] = self._reference.summary["air_bytes"], {}
        if not self._passes({"every": 0}):
            self._search()
        return self._confirm()

    def _search(self) -> None:
        taps, protocol = self._scenario.algorithm.taps, self._plan.blueprint.protocol
        sparse = [{"codec": c, "keep": math.ceil(taps / 4)} for c in ("partial", "top-k")]
        couplings: list[Setting] = [{}]
        if protocol.kinds[~protocol.network.within].any():
            couplings = [{"merge": True}, {"coupling_every": 0}, {}]
        for form in _FORMATS + sparse:
            for coupling in couplings:
                self._push(form | coupling)
        plain = {key: value for key, value in self._best[1].items() if key != "every"}
        for hold in _HOLDS if plain else []:
            self._push(plain | {"max_change": float(f"{hold:.2g}")})

    def _push(self, form: Setting) -> None:
        """Find the longest period at which ``form`` passes, if that beats the best so far."""
        longest = max(1, self._plan.rounds // 20)  # so that the steady state sees some messages
        probe = self._best[1].get("every", min(8, longest))
        good = probe if self._passes(form | {"every": probe}) else 0
        bad = longest + 1 if good else probe
        needed = math.ceil(1.01 * self._tried[-1][1].air_bytes * probe / max(self._best[0], 1))
        if needed > good:
            if needed >= bad or not self._passes(form | {"every": max(needed, 1)}):
                return
            good = needed
        while bad - good > max(1, good // 25):
            every = min((good + bad) // 2, math.ceil(1.3 * good) + 1)
            good, bad = (every, bad) if self._passes(form | {"every": every}) else (good, every)

    def _passes(self, setting: Setting) -> bool:
        verdict = judge(self._run(setting, self._scenario.seed), self._reference)
        self._tried.append((setting, verdict))
        if (passes := self._is_good(verdict)) and verdict.air_bytes < self._best[0]:
            self._best = verdict.air_bytes, setting
        return passes

    def _is_good(self, verdict: Verdict) -> bool:
        return verdict.loss_db <= self._max_loss and verdict.lateness <= LATEST

    def _confirm(self) -> Tuning:
        """Take the first candidate that passes on seeds that the search never saw."""
        seeds = [(self._scenario.seed + 1000 * k) % 2**63 for k in range(1, _FRESH_SEEDS + 1)]
        references = [self._run({}, seed) for seed in seeds]
        for setting in self._candidates():
            results = [self._run(setting, seed) for seed in seeds]
            verdicts = list(map(judge, results, references))
            if self._is_good(cautious_mean(verdicts)):
                break
        compared = {
            "tuned": results[0],
            "float64": references[0],
            "float32": self._run({"codec": "float32"}, seeds[0]),
            "no cooperation": self._run({"every": 0}, seeds[0]),
        }
        return Tuning(self._with(setting), setting, seeds, verdicts, compared, self._tried)

    def _candidates(self) -> Iterator[Setting]:
        """The best setting, then ever more frequent versions of it, then the plain ones."""
        setting = self._best[1]
        if setting == {"every": 0}:
            yield setting
            self._best = self._reference.summary["air_bytes"], {}
            self._search()
            setting = self._best[1]
        every = setting.get("every", 0)
        while every:
            yield setting | {"every": every}
            every = int(every * _BACK_OFF)
        yield {"codec": "float32"}
        yield {}

    def _with(self, setting: Setting) -> Scenario:
        """The mode stays the user's: it is a property of their radio stack."""
        return self._scenario.replace(
            {"exchange": {"mode": self._scenario.exchange.mode} | setting}
        )

    def _run(self, setting: Setting, seed: int) -> Result:
        scenario, plan = self._with(setting), self._plan
        trials = plan.blueprint.trials
        if plan.recordings.desired is None:
            trials = max(trials, min(32, _SEARCH_LANES // plan.network.size))
        graph_seed = scenario.seed if scenario.network.seed is None else scenario.network.seed
        changes = {"seed": seed, "network.seed": graph_seed, "trials": trials}
        self._runs += 1
        self.on_run(self._runs)
        return self._runner.run(scenario.replace(changes))
