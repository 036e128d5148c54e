"""What both kinds of tuning share: running one scenario with one setting after another."""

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

# A setting maps keys to values. Keys of [exchange] have their short names, such as "every", and all
# others have their full names, such as "links.best".
Setting = dict[str, Any]

# This is the setting that an engineer would deploy without tuning.
PRACTICAL_NAME, PRACTICAL = "float16, merged", {"codec": "float16", "merge": True}
UNCOUPLED = {"coupling_every": 0}
SEEDS = 4  # This many seeds confirm a setting, and as many other seeds then measure it.
TIED_DB = 0.05  # Errors this close count as equal, and the cheaper setting wins.

_SAMPLED_ROUNDS = 1000  # The time of a run is estimated from this many rounds.
_PLAN_SECONDS = 0.04  # A run takes about this long apart from its rounds.


class Attempt(NamedTuple):
    setting: Setting
    figures: Mapping[str, float]  # These go into tried.csv.
    cost: float
    passes: bool


class Bench(ABC):
    """A bench runs and judges the settings that ``Search`` proposes.

    The *reference* is a costly setting that is known to pass. The search looks for a cheaper one.
    """

    plan: Plan  # This is the plan of the reference, with all its links.

    def __init__(self, scenario: Scenario, objective: Objective, runner: StudyRunner) -> None:
        if scenario.algorithm.has_centres:
            raise InputError("tune chooses how to send estimates, and a fusion centre sends none")
        self.scenario, self.objective, self.runner = scenario, objective, runner
        self.progress, self._runs, self._forecast = Progress(), 0, ""
        self.changes: dict[str, Any] = {}  # Every run applies these changes to the scenario.
        self._ready: dict[str, Result] = {}  # These runs were done before they were needed.
        self.common: Setting = {}  # Every setting includes these keys.
        self.reference: Setting = {}
        # This is the user's own setting. It omits ``join``, because every setting keeps that key.
        self.given: Setting = as_document(scenario.exchange, defaults=False)
        self.given.pop("join", None)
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
        """Judge a setting on the seed of the search."""

    @property
    @abstractmethod
    def longest_period(self) -> int:
        """The longest period between turns, in rounds, that a run is long enough to judge."""

    def look_ahead(self, settings: Iterable[Setting]) -> None:  # noqa: B027
        """Note that these settings may be attempted next, so that spare cores can run them now."""

    def fitting_period(self, setting: Setting) -> int:
        """Return the shortest period, in rounds, at which the traffic fits on the channel."""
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
        warn(
            "batteries empty within this run, and a dead node's costs would be too low, so tune "
            "runs without batteries"
        )
        self.changes["radio.battery"] = None

    def seconds_of_a_run(self, setting: Setting) -> float:
        """Estimate the seconds that a whole run takes, from its first rounds."""
        plan = self.plan_of(setting)
        rounds = min(plan.rounds, max(_SAMPLED_ROUNDS, 2 * setting.get("every", 1)))
        short = {"samples": rounds * plan.samples_per_round, "score_from": None}
        seconds = self.run(setting, self.scenario.seed, short).summary["seconds"]["rounds"]
        return _PLAN_SECONDS + seconds * plan.rounds / rounds

    def announce(self, work: str, seconds_in_turn: float, seconds_at_once: float) -> None:
        """Tell the user how long tuning will take, and how it works.

        ``seconds_in_turn`` is the work that must run in sequence, and ``seconds_at_once`` the work
        that the cores can share.
        """
        seconds = max(1, float(f"{seconds_in_turn + seconds_at_once / min(cores(), SEEDS):.1g}"))
        self._forecast = f"about {format_seconds(seconds)} in all"
        self.progress.stage(f"Tuning will take about {format_seconds(seconds)}. {work}.")

    def scenario_with(self, setting: Setting) -> Scenario:
        """Return the scenario with this setting.

        The setting replaces ``[exchange]``, except for the keys that describe the user's system.
        """
        exchange = self.scenario.exchange.model_dump(include={"mode", "catch_up", "join"})
        exchange |= exchange_part(setting)
        return self.scenario.replace({"exchange": exchange} | other_part(setting))

    def scenario_of(
        self, setting: Setting, seed: int, conditions: Mapping[str, Any] = {}
    ) -> Scenario:
        """Return the scenario that is run for this setting and seed, always on the user's graph."""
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
        """Do these runs in parallel, so that ``run`` finds them ready.

        If ``are_needed`` is false, they are run only where there are spare cores. This changes the
        time that tuning takes, but never its answer.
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
    """Return the rounds between the messages that bring a node what others have learned."""
    period: int = setting["gateway.every" if "gateway.collects" in setting else "every"]
    return period


def exchange_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." not in key}


def other_part(setting: Setting) -> Setting:
    return {key: value for key, value in setting.items() if "." in key}


def in_full(setting: Setting) -> Setting:
    """Return the setting with the full name, ``section.key``, of every key."""
    own = {f"exchange.{key}": value for key, value in exchange_part(setting).items()}
    return own | other_part(setting)


def in_words(setting: Setting) -> str:
    return ", ".join(f"{k}={'true' if value is True else value}" for k, value in setting.items())
