"""The cheapest ``[exchange]`` that keeps the accuracy.

A *form* is a setting without its period ``every``. Bytes fall as 1/``every``, and accuracy falls
slowly with it. So a form is tried at the period at which it would beat the best so far, and is
pushed further only if it passes there.
"""

import heapq
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from ....messaging.codecs.registry import CODECS
from ....support.errors import InputError
from ...execution.many_runs import Runner
from ...report.front import accuracy_key
from ...results.result import Result
from ...scenario.scenario import Scenario
from ..judging import Verdict, judge

Setting = dict[str, Any]

_MOST_LATENESS = 1.1  # a setting may take this many times as long to converge as the reference
_FRESH_SEEDS = 4
_LANES, _MOST_TRIALS = 480, 32  # small networks get more trials than the scenario asks for
_BACK_OFF = 0.96
_MAX_CHANGES = [float(f"{0.025 * 0.75**rung:.2g}") for rung in range(16)]
_SILENCE: Setting = {"every": 0}


@dataclass(frozen=True)
class Tuning:
    best: Scenario
    setting: Setting
    confirmed: dict[int, Verdict]  # by fresh seed
    compared: dict[str, Result]  # the best and three plain settings, on the first fresh seed
    tried: list[tuple[Setting, Verdict]]  # on the scenario's own seed


class Tuner:
    def __init__(self, scenario: Scenario, max_loss_db: float, runner: Runner) -> None:
        if not 0 <= max_loss_db < math.inf:
            raise InputError(f"--max-loss-db should be 0 or more, not {max_loss_db}")
        self.on_run: Callable[[int], None] = lambda _: None
        self._scenario, self._max_loss, self._runner = scenario, max_loss_db, runner
        self._plan = runner.plan(self._with({}))
        self._seeds = [(scenario.seed + 1000 * k) % 2**63 for k in range(1, _FRESH_SEEDS + 1)]
        self._references: dict[int, Result] = {}
        self._tried: list[tuple[Setting, Verdict]] = []
        self._best: Setting = {}
        self._fewest, self._runs = math.inf, 0

    def tune(self) -> Tuning:
        """The cheapest setting that passes on the scenario's seed and on each fresh one."""
        summary = self._reference(self._scenario.seed).summary
        if summary[accuracy_key([summary])] is None:
            raise InputError(
                "with float64 in every round this run diverges, or ends in a gap; "
                "lower algorithm.step_size or samples"
            )
        self._fewest = summary["air_bytes"]
        seeds = list(self._seeds)
        for setting in self._candidates():
            confirmed = {}
            for seed in seeds:
                confirmed[seed] = self._judge(setting, seed)
                if not self._is_good(confirmed[seed]):
                    # Try this seed first from now on: it is likely to fail the next setting too.
                    seeds.sort(key=lambda other: other != seed)
                    break
            else:
                break
        plain = {"float64": {}, "float32": {"codec": "float32"}, "no cooperation": _SILENCE}
        compared = {
            k: self._run(s, self._seeds[0]) for k, s in ({"tuned": setting} | plain).items()
        }
        return Tuning(self._with(setting), setting, confirmed, compared, self._tried)

    def _candidates(self) -> Iterator[Setting]:
        """What passed the search, cheapest first, and each again at ever shorter periods."""
        if self._is_good(self._try(_SILENCE)):
            yield _SILENCE
        self._search()
        longest = {
            str(_form(setting)): (verdict.air_bytes, number, setting)
            for number, (setting, verdict) in enumerate(self._tried)
            if setting["every"] and self._is_good(verdict)
        }
        queue = sorted(longest.values())
        while queue:
            air_bytes, number, setting = heapq.heappop(queue)
            yield setting
            if every := int(setting["every"] * _BACK_OFF):
                costlier = air_bytes * setting["every"] / every
                heapq.heappush(queue, (costlier, number, setting | {"every": every}))
        yield {}

    def _search(self) -> None:
        """Settle the codec, then how clusters hear each other, then ``max_change``."""
        communication = self._plan.blueprint.communication
        couples = communication.kinds[~communication.network.within].any()
        for name, entry in CODECS.items():
            for values in entry.candidates(communication.codec.taps):
                self._push({"codec": name} | values | ({"merge": True} if couples else {}))
        if couples:
            codec = {key: value for key, value in _form(self._best).items() if key != "merge"}
            self._push(codec | {"coupling_every": 0})
            self._push(codec)
        form = _form(self._best)
        for max_change in _MAX_CHANGES:
            self._push(form | {"max_change": max_change})
            if self._tried[-1][1].loss_db > 2 * self._max_loss + 0.5:
                break  # it now silences nearly every turn

    def _push(self, form: Setting) -> None:
        """Find the longest period at which ``form`` passes, if that beats the best so far."""
        longest = max(1, self._plan.rounds // 20)  # so that the steady state sees some messages
        probe = self._best.get("every", min(8, longest))
        good, bad = (probe, longest + 1) if self._passes(form, probe) else (0, probe)
        needed = max(1, math.ceil(self._tried[-1][1].air_bytes * probe / max(self._fewest, 1)))
        if needed > good:
            if needed >= bad or not self._passes(form, needed):
                return
            good = needed
        while bad - good > max(1, good // 20):
            every = min((good + bad) // 2, math.ceil(1.2 * good) + 1)
            good, bad = (every, bad) if self._passes(form, every) else (good, every)

    def _passes(self, form: Setting, every: int) -> bool:
        verdict = self._try(setting := form | {"every": every})
        if self._is_good(verdict) and verdict.air_bytes < self._fewest:
            self._fewest, self._best = verdict.air_bytes, setting
        return self._is_good(verdict)

    def _try(self, setting: Setting) -> Verdict:
        self._tried.append((setting, self._judge(setting, self._scenario.seed)))
        return self._tried[-1][1]

    def _is_good(self, verdict: Verdict) -> bool:
        return verdict.loss_db <= self._max_loss and verdict.lateness <= _MOST_LATENESS

    def _judge(self, setting: Setting, seed: int) -> Verdict:
        return judge(self._run(setting, seed), self._reference(seed))

    def _reference(self, seed: int) -> Result:
        if seed not in self._references:
            self._references[seed] = self._run({}, seed)
        return self._references[seed]

    def _with(self, setting: Setting) -> Scenario:
        """The scenario with this exchange. It keeps the keys that the user's radio decides."""
        exchange = self._scenario.exchange.model_dump(include={"mode", "catch_up"}) | setting
        return self._scenario.replace({"exchange": exchange})

    def _run(self, setting: Setting, seed: int) -> Result:
        scenario, plan = self._with(setting), self._plan
        trials = plan.blueprint.trials
        if plan.recordings.desired is None:
            trials = max(trials, min(_MOST_TRIALS, _LANES // plan.network.size))
        graph_seed = scenario.seed if scenario.network.seed is None else scenario.network.seed
        self._runs += 1
        self.on_run(self._runs)
        changes = {"seed": seed, "network.seed": graph_seed, "trials": trials}
        return self._runner.run(scenario.replace(changes))


def _form(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if key != "every"}
