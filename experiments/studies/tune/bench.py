"""Running a scenario with one setting after another, as both kinds of tuning do."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from ....support.errors import InputError, warn
from ....support.machine import cores
from ....support.progress import Progress
from ....support.units import format_seconds
from ...execution.many_runs import StudyRunner
from ...plan.fit import findings
from ...plan.plan import Plan
from ...results.result import Result
from ...scenario.scenario import Scenario, as_document
from .objectives import Objective

# Keys of [exchange], and those of other sections by their full names, such as "links.best".
Setting = dict[str, Any]

# What an engineer would deploy without tuning.
PRACTICAL_NAME, PRACTICAL = "float16, merged", {"codec": "float16", "merge": True}
UNCOUPLED = {"coupling_every": 0}
SEEDS = 4  # that confirm a setting, and as many again that measure it
TIED_DB = 0.05  # errors this near count as equal, and the cheaper setting wins

_SAMPLED_ROUNDS = 1000  # by which the time of a run is foreseen
_PLAN_SECONDS = 0.04  # that a run takes apart from its rounds


class Attempt(NamedTuple):
    setting: Setting
    figures: Mapping[str, float]  # for the table of all that was tried
    cost: float
    passes: bool


class Bench(ABC):
    """What ``Search`` tries settings on.

    The *reference* is a costly setting that is known to pass, and that the search is to beat.
    """

    plan: Plan  # of the reference, with all its links

    def __init__(self, scenario: Scenario, objective: Objective, runner: StudyRunner) -> None:
        if scenario.algorithm.has_centres:
            raise InputError("tune chooses how to send estimates, and a fusion centre sends none")
        self.scenario, self.objective, self.runner = scenario, objective, runner
        self.progress, self._runs, self._forecast = Progress(), 0, ""
        self.changes: dict[str, Any] = {}  # of the scenario, in every run
        self._ready: dict[str, Result] = {}  # runs that were done ahead of their turn
        self.common: Setting = {}  # what all settings have
        self.reference: Setting = {}
        self.given: Setting = as_document(scenario.exchange, defaults=False)  # the user's own
        self.given.pop("join", None)  # which every setting keeps
        self.contends = objective.counts_energy and scenario.access.protocol in ("csma", "aloha")
        if scenario.access.protocol != "none":
            self.common["catch_up"] = True
        if self.contends and scenario.access.listen is None:
            self.common["access.listen"] = "turns"

    @property
    def silence(self) -> Setting:
        return self.common | {"every": 0}

    @abstractmethod
    def attempt(self, setting: Setting) -> Attempt:
        """On the seed of the search."""

    @property
    @abstractmethod
    def longest_period(self) -> int:
        """The most rounds between turns that a run can judge."""

    def look_ahead(self, settings: Iterable[Setting]) -> None:  # noqa: B027
        """These may be attempted next, which a bench with spare cores can prepare."""

    def fitting_period(self, setting: Setting) -> int:
        """The fewest rounds between turns for which the shared channel has room."""
        if self.scenario.access.protocol == "none":
            return 1
        plan = self.plan_of(setting | {"every": 1})
        found = findings(plan.blueprint, plan.round_seconds)
        return math.ceil(max((each.slowing for each in found), default=1))

    def check_costs(self, result: Result) -> None:
        if not self.objective.cost(result) and result.summary["air_bytes"]:
            raise InputError(
                f"radio.model {self.scenario.radio.model!r} costs no {self.objective.name}; "
                "choose another, or --objective bytes"
            )

    def leave_batteries_out(self) -> None:
        warn("batteries empty within this run, which hides what is spent; tune leaves them out")
        self.changes["radio.battery"] = None

    def seconds_of_a_run(self, setting: Setting) -> float:
        """Foreseen from its first rounds."""
        plan = self.plan_of(setting)
        rounds = min(plan.rounds, max(_SAMPLED_ROUNDS, 2 * setting.get("every", 1)))
        short = {"samples": rounds * plan.samples_per_round, "score_from": None}
        seconds = self.run(setting, self.scenario.seed, short).summary["seconds"]["rounds"]
        return _PLAN_SECONDS + seconds * plan.rounds / rounds

    def announce(self, work: str, seconds_in_turn: float, seconds_at_once: float) -> None:
        """Say how long the work will take, some of which all cores can share."""
        seconds = max(1, float(f"{seconds_in_turn + seconds_at_once / min(cores(), SEEDS):.1g}"))
        self._forecast = f"about {format_seconds(seconds)} in all"
        self.progress.stage(f"Tuning will take about {format_seconds(seconds)}, {work}.")

    def scenario_with(self, setting: Setting) -> Scenario:
        """It keeps those keys of ``[exchange]`` that the user's radio decides."""
        exchange = self.scenario.exchange.model_dump(include={"mode", "catch_up", "join"})
        exchange |= exchange_part(setting)
        return self.scenario.replace({"exchange": exchange} | other_part(setting))

    def scenario_of(
        self, setting: Setting, seed: int, conditions: Mapping[str, Any] = {}
    ) -> Scenario:
        """As it is run. Every seed has the graph of the user's."""
        scenario = self.scenario
        graph_seed = scenario.seed if scenario.network.seed is None else scenario.network.seed
        changes = {"seed": seed, "network.seed": graph_seed} | self.changes | dict(conditions)
        return self.scenario_with(setting).replace(changes)

    def plan_of(self, setting: Setting, seed: int | None = None) -> Plan:
        seed = self.scenario.seed if seed is None else seed
        return self.runner.plan(self.scenario_of(setting, seed), quiet=True)

    def fresh_seeds(self, count: int) -> list[int]:
        return [(self.scenario.seed + 1000 * k) % 2**63 for k in range(1, count + 1)]

    def run(self, setting: Setting, seed: int, conditions: Mapping[str, Any] = {}) -> Result:
        if (name := name_of(setting, seed, conditions)) in self._ready:
            return self._ready[name]
        return self.run_all([(setting, seed, conditions)])[0]

    def run_ahead(
        self, runs: Iterable[tuple[Setting, int, Mapping[str, Any]]], are_needed: bool = True
    ) -> None:
        """Do these runs side by side, so that ``run`` finds them ready.

        Those that may not be needed are run only on spare cores. No answer depends on this.
        """
        if are_needed or self.runner.has_spare_cores:
            named = {name_of(*run): run for run in runs}
            self._ready = dict(zip(named, self.run_all(named.values()), strict=True))

    def run_all(self, runs: Iterable[tuple[Setting, int, Mapping[str, Any]]]) -> list[Result]:
        scenarios = (self.scenario_of(*run) for run in runs)
        return self.runner.map(scenarios, quiet=True, on_run=self._count)

    def _count(self) -> None:
        self._runs += 1
        if self._forecast:
            self.progress(self._runs, self._forecast)


def name_of(setting: Setting, seed: int = 0, conditions: Mapping[str, Any] = {}) -> str:
    return str([seed, *sorted(setting.items()), *sorted(conditions.items())])


def period_of(setting: Setting) -> int:
    """The rounds between the turns that bring a node what others have learned."""
    period: int = setting["gateway.every" if "gateway.collects" in setting else "every"]
    return period


def exchange_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." not in key}


def other_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." in key}


def in_full(setting: Setting) -> Setting:
    """With every key by its full name."""
    own = {f"exchange.{key}": value for key, value in exchange_part(setting).items()}
    return own | other_part(setting)


def in_words(setting: Setting) -> str:
    return ", ".join(f"{k}={'true' if value is True else value}" for k, value in setting.items())
