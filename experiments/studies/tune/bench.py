"""Running a scenario with one setting after another, and judging each against the reference."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ....support.errors import InputError, warn
from ...execution.many_runs import StudyRunner
from ...plan.fit import findings
from ...report.front import accuracy_key
from ...results.result import Result
from ...scenario.scenario import Scenario, as_document
from ..judging import Verdict, judge
from .objectives import Objective

# Keys of [exchange], and those of other sections by their full names, such as "links.best".
Setting = dict[str, Any]

# What an engineer would deploy without tuning.
PRACTICAL_NAME, PRACTICAL = "float16, merged", {"codec": "float16", "merge": True}

_MOST_LATENESS = 1.1  # a setting may take this many times as long to converge as the reference
_LANES, _MOST_TRIALS = 480, 32  # small networks get more trials than the scenario asks for


class Attempt(NamedTuple):
    setting: Setting
    verdict: Verdict
    cost: float
    passes: bool


class Bench:
    """The *reference* is the setting whose accuracy is to be kept, and against which savings count.

    It is float64 in every round. On a shared channel that may drown in its own traffic, which would
    flatter every other setting. There it is float16, merged, as often as the channel has room for.
    """

    def __init__(
        self, scenario: Scenario, max_loss_db: float, objective: Objective, runner: StudyRunner
    ) -> None:
        if not 0 <= max_loss_db < math.inf:
            raise InputError(f"--max-loss-db (max_loss_db) should be 0 or more, not {max_loss_db}")
        if scenario.algorithm.strategy == "fusion":
            raise InputError("tune chooses how to send estimates, and a fusion centre sends none")
        self.scenario, self.max_loss_db, self.objective = scenario, max_loss_db, objective
        self.on_run: Callable[[int], None] = lambda _: None
        self.runner, self._runs, self._changes = runner, 0, dict[str, Any]()
        self._references: dict[int, Result] = {}
        self._ready: dict[str, Result] = {}  # runs that were done ahead of their turn
        self.common: Setting = {}  # what all settings have
        self.reference: Setting = {}
        self.reference_name = "float64"
        self.given: Setting = as_document(scenario.exchange, defaults=False)  # the user's own
        if scenario.access.protocol != "none":
            self.common, self.reference_name = {"catch_up": True}, PRACTICAL_NAME
            self.reference = self.common | PRACTICAL
            plan = runner.plan(self.scenario_with(self.reference), quiet=True)
            found = findings(plan.blueprint, plan.round_seconds)
            self.reference["every"] = math.ceil(max((f.slowing for f in found), default=1))
        self.plan = runner.plan(self.scenario_with(self.reference))

    @property
    def reference_in_words(self) -> str:
        every = self.reference.get("every", 1)
        return f"{self.reference_name}, every {f'{every} rounds' if every > 1 else 'round'}"

    def check_reference(self) -> Result:
        """The reference on the scenario's own seed. Call this before any other run."""
        result = self.run(self.reference, self.scenario.seed)
        if self.objective.counts_energy and result.nodes["emptied_share"].any():
            warn("batteries empty within this run, which hides what is spent; tune leaves them out")
            self._changes = {"radio.battery": None}
            result = self.run(self.reference, self.scenario.seed)
        if result.summary[accuracy_key([result.summary])] is None:
            raise InputError(
                f"with {self.reference_in_words}, this run diverges, or ends in a gap; "
                "lower algorithm.step_size or samples"
            )
        if not self.objective.cost(result) and result.summary["air_bytes"]:
            raise InputError(
                f"radio.model {self.scenario.radio.model!r} costs no {self.objective.name}; "
                "choose another, or --objective bytes"
            )
        self._references[self.scenario.seed] = result
        return result

    def run_references(self, seeds: list[int]) -> None:
        """Call this before any attempt on these further seeds."""
        results = self._run_all((self.reference, seed) for seed in seeds)
        self._references |= dict(zip(seeds, results, strict=True))

    def attempt(self, setting: Setting, seed: int) -> Attempt:
        result = self.run(setting, seed)
        verdict = judge(result, self._references[seed])
        passes = verdict.loss_db <= self.max_loss_db and verdict.lateness <= _MOST_LATENESS
        return Attempt(setting, verdict, self.objective.cost(result), passes)

    def scenario_with(self, setting: Setting) -> Scenario:
        """It keeps those keys of ``[exchange]`` that the user's radio decides."""
        exchange = self.scenario.exchange.model_dump(include={"mode", "catch_up"})
        exchange |= exchange_part(setting)
        return self.scenario.replace({"exchange": exchange} | other_part(setting))

    def saving(self, result: Result, baseline: Result) -> float:
        """How many times less ``result`` costs; NaN if it costs nothing."""
        return self.objective.cost(baseline) / (self.objective.cost(result) or math.nan)

    def run(self, setting: Setting, seed: int, conditions: Mapping[str, Any] = {}) -> Result:
        setting = setting | dict(conditions)
        if (name := _name(setting, seed)) in self._ready:
            return self._ready[name]
        return self._run_all([(setting, seed)])[0]

    def run_ahead(self, runs: Iterable[tuple[Setting, int]], are_needed: bool = True) -> None:
        """Run these settings on these seeds side by side, so that ``run`` finds them ready.

        Those that may not be needed are run only on spare cores. No answer depends on this.
        """
        if are_needed or self.runner.has_spare_cores:
            named = {_name(*run): run for run in runs}
            self._ready = dict(zip(named, self._run_all(named.values()), strict=True))

    def _run_all(self, runs: Iterable[tuple[Setting, int]]) -> list[Result]:
        scenarios = (self._scenario_of(*run) for run in runs)
        return self.runner.map(scenarios, quiet=True, on_run=self._count)

    def _scenario_of(self, setting: Setting, seed: int) -> Scenario:
        scenario, plan = self.scenario_with(setting), self.plan
        trials = plan.blueprint.trials
        if plan.recordings.desired is None:
            trials = max(trials, min(_MOST_TRIALS, _LANES // plan.network.size))
        graph_seed = scenario.seed if scenario.network.seed is None else scenario.network.seed
        changes = {"seed": seed, "network.seed": graph_seed, "trials": trials} | self._changes
        return scenario.replace(changes)

    def _count(self) -> None:
        self._runs += 1
        self.on_run(self._runs)


def _name(setting: Setting, seed: int) -> str:
    return str([seed, *sorted(setting.items())])


def exchange_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." not in key}


def other_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." in key}
