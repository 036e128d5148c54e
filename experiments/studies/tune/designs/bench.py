"""Judging settings against a requirement, each at its own best step size and coupling.

A setting is judged by the modal theory where that applies, and otherwise by a simulation on one
seed. If there is a gateway, diffusion and silent nodes send it reports. The designs in which the
gateway does the learning are always simulated.
"""

import functools
import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .....nodes.protocols.gateway import COLLECTIONS
from .....support.units import decibels
from ....execution.many_runs import StudyRunner
from ....plan.plan import Plan
from ....plan.step_size import (
    Knob,
    is_set_by_forgetting,
    lowest_rung,
    mean_over_nodes,
    mean_step_size,
    memory_knob,
    rung_of,
    step_knob,
    value_of,
)
from ....report.front import accuracy_key
from ....results.result import Result
from ....scenario.scenario import Scenario
from ....scenario.values import split_plugin
from ....theory.coverage import drifts_apart, largest_step, why_not_modelled
from ....theory.messages import rounds_late
from ....theory.modal import rough_msd
from ....theory.modes import make_modes
from ..bench import PRACTICAL, SEEDS, UNCOUPLED, Attempt, Bench, Setting, name_of, period_of
from ..objectives import Objective
from ..search import couples
from .requirement import Requirement, Stretch, make_requirement, means_over

_USUAL_COUPLING = 0.01
_LEAST_PULL, _MOST_PULL = 1e-7, 1.0  # The pull is μη, the step size times the coupling.
# The theory assumes that neighbours' estimates are fresh, which holds only up to this pull.
_MOST_PULL_IN_A_PERIOD = 0.5
_USUAL_PERIOD, _MOST_ROUNDS_LATE = 16, 2
_PRICED_TURNS = 8
_FEWEST_PERIODS = 5  # At least this many periods must fit before the deadline.
_ALWAYS_QUICK = 60  # Up to this many nodes, the theory is as quick as any simulation.
_MOST_SEEDS, _UPDATES_IN_A_SET = 16, 2.5e7  # Short runs are noisy, so they get more seeds.
# With a gateway there are five kinds of design to measure, so each gets this share of the updates.
_SHARE_WITH_GATEWAY = 0.28
# Costs vary between slotframes and between read-outs, so they are averaged over this many.
_PRICED_SLOTFRAMES, _PRICED_READ_OUTS = 1000, 4
_GATEWAY_TRIALS = 2  # The search for a gateway's design runs at most this many trials.
# A tuning usually takes this many judgements and sets of seeds, from which its time is estimated.
_JUDGEMENTS, _SETS_RUN = 400, 4
_GATEWAY_JUDGEMENTS, _GATEWAY_SETS = 200, 9


class Gains(NamedTuple):
    """A step size and a pull, each as its rung on the ladder of values in ``plan.step_size``."""

    step: int
    pull: int  # The pull is μη.


class Judgement(NamedTuple):
    design: Setting  # A design is a setting together with its step size and coupling.
    error_db: float


def with_read_out(scenario: Scenario) -> Scenario:
    """Return the scenario with its gateway, if it has one, set to collect only reports."""
    if (section := scenario.gateway).node is None:
        return scenario
    changes = {"collects": None, "memory": None, "codec": section.codec or "float16"}
    return scenario.replace({f"gateway.{key}": value for key, value in changes.items()})


class DesignBench(Bench):
    """A bench on which a setting passes if some step size and coupling let it reach ``goal_db``."""

    def __init__(
        self,
        scenario: Scenario,
        error_db: float,
        within: str | float | None,
        objective: Objective,
        runner: StudyRunner,
        quiet: bool = False,
    ) -> None:
        super().__init__(with_read_out(scenario), objective, runner)
        self.common["algorithm.coupling"] = scenario.algorithm.coupling or _USUAL_COUPLING
        self.usual: Setting = PRACTICAL | {"every": self.fitting_period(self.common | PRACTICAL)}
        if split_plugin(scenario.exchange.codec):
            self.usual |= {
                key: self.given[key] for key in ("codec", "options") if key in self.given
            }
        self.plan = runner.plan(self.scenario_with(self.common | self.usual), quiet)
        self.requirement: Requirement = make_requirement(error_db, within, self.plan)
        self.goal_db, self.seed = self.requirement.error_db, scenario.seed
        self.tried: list[dict[str, Any]] = []
        first = round(self.requirement.stretches(0)[0][0])
        samples, split = self.requirement.samples, self.requirement.split
        self.changes = {
            "samples": split or samples,
            "score_from": first if split else self.requirement.deadline,
            "checkpoint_every": None,
        }
        # This counts the updates of all nodes in one trial.
        self._updates = samples / self.requirement.per_round * self.plan.network.size
        self._trials, self._updates_in_a_set = self.plan.blueprint.trials, _UPDATES_IN_A_SET
        if scenario.gateway.node is not None:
            self._updates_in_a_set *= _SHARE_WITH_GATEWAY
        if scenario.trials is None and not split:  # A long run needs few trials to average noise.
            seeds = SEEDS if scenario.gateway.node is None else 2 * SEEDS
            enough = max(2, round(self._updates_in_a_set / seeds / self._updates))
            self._trials = self.changes["trials"] = min(self._trials, enough)
        self.has_links_within = bool(self.plan.network.within.any())
        self.can_couple = couples(self)
        if self.has_links_within and (not self.can_couple or self._coupling_joins_drifts()):
            self.leave_uncoupled()
        self._knob = self._find_knob()
        self.why_no_theory = self._why_no_theory()
        step = rung_of(self._knob.start)
        self._start = Gains(
            step, rung_of(self._step_size(step) * self.common["algorithm.coupling"])
        )
        self._starts: dict[int, Gains] = {}  # These are the latest best gains, by period.
        self._gateway_starts: dict[str, int] = {}  # These are the latest best rungs, by design.
        self._errors: dict[str, float] = {}
        self._costs: dict[str, float] = {}

    def _coupling_joins_drifts(self) -> bool:
        """Return whether the coupling, and nothing else, joins targets that drift apart.

        The harm of such a coupling grows without end, though it may show only after the run.
        """
        uncoupled = self.plan_of(self.common | self.usual | UNCOUPLED)
        return drifts_apart(self.plan) and not drifts_apart(uncoupled)

    def leave_uncoupled(self) -> None:
        self.common |= UNCOUPLED
        self.usual.pop("merge", None)
        self.plan = self.plan_of(self.common | self.usual)

    def _find_knob(self) -> Knob:
        knob = step_knob(self.scenario, self.plan.blueprint.algorithm.entry)
        return Knob(1, 1, 1, lambda _: {}) if isinstance(knob, str) else knob

    def _why_no_theory(self) -> str | None:
        plan = self._theory_plan(
            self.common | self.usual | {"every": self._usual_period}, self.seed
        )
        if reason := why_not_modelled(plan, roughly=True):
            return reason
        if rounds_late(plan.blueprint.communication) > _MOST_ROUNDS_LATE:
            return why_not_modelled(plan)
        is_quick = plan.network.size <= max(
            _ALWAYS_QUICK, math.sqrt(plan.rounds * plan.blueprint.trials / 2)
        )
        return None if is_quick else "it would be slower than simulation for so many nodes"

    @property
    def _usual_period(self) -> int:
        period: int = max(self.usual["every"], _USUAL_PERIOD)
        return period

    @property
    def longest_period(self) -> int:
        requirement = self.requirement
        return (
            (requirement.split or requirement.deadline) // requirement.per_round // _FEWEST_PERIODS
        )

    @property
    def seeds_in_a_set(self) -> int:
        """The number of seeds that confirm a design, and also the number that measure it."""
        updates = self._updates * self._trials
        wanted = (
            SEEDS if self.requirement.split else 2 * round(self._updates_in_a_set / updates / 2)
        )
        return min(max(wanted, SEEDS), _MOST_SEEDS)

    def prepare(self) -> None:
        """Check that the radio has the cost to be minimised, and say how long tuning will take."""
        usual = self.common | self.usual
        priced = self._priced(usual)
        self.check_costs(priced)
        life, rate = priced.summary["battery_life_s"], self.requirement.sample_rate
        is_short = life is not None and rate and life * rate < 2 * self.requirement.samples
        if is_short or priced.nodes["emptied_share"].any():
            self.leave_batteries_out()
        usual |= {"every": self._usual_period}
        seconds, runs = self.seconds_of_a_run(usual), _SETS_RUN * self.seeds_in_a_set
        if self.plan.blueprint.communication.gateway:
            runs += _GATEWAY_SETS * self.seeds_in_a_set
            runs += _GATEWAY_JUDGEMENTS * _GATEWAY_TRIALS // max(self._trials, _GATEWAY_TRIALS)
        if self.why_no_theory:
            work = f"It searches by simulation, as the theory does not apply: {self.why_no_theory}"
            self.announce(work, _JUDGEMENTS * seconds / 2, (_JUDGEMENTS / 2 + runs) * seconds)
        else:
            self.predicted(usual, self.seed)  # The first call fills caches, so it is not timed.
            began = time.perf_counter()
            self.predicted(usual, self.seed)
            work = "It searches by theory, and confirms the answer by simulation"
            self.announce(work, _JUDGEMENTS * (time.perf_counter() - began), runs * seconds)

    def attempt(self, setting: Setting) -> Attempt:
        design, error_db = self.judge(setting, enough=self.goal_db)
        cost = self._cost(setting, design) if design else math.inf
        if design:
            row = {"error_db": error_db, self.objective.column: cost}
            self.tried.append(
                design
                | row
                | {"judged_by": "simulation" if self._is_simulated(design) else "theory"}
            )
        return Attempt(setting, {"error_db": error_db}, cost, error_db <= self.goal_db)

    def _is_simulated(self, setting: Setting) -> bool:
        return bool(self.why_no_theory) or "gateway.collects" in setting

    def _errors_of(
        self, designs: list[Setting], errors: Callable[[list[Setting]], list[float]]
    ) -> list[float]:
        if new := [each for each in designs if name_of(each) not in self._errors]:
            self._errors.update(zip(map(name_of, new), errors(new), strict=True))
        return [self._errors[name_of(each)] for each in designs]

    def _judge_at_gateway(self, setting: Setting, enough: float) -> Judgement:
        """Judge a gateway's design at its best step size, or its best memory if it keeps sums."""
        knob, collects = self._knob, setting["gateway.collects"]
        start = self._start.step if not self._starts else self._starts[max(self._starts)].step
        if COLLECTIONS[collects].fades:
            knob = memory_knob(self.plan_of(setting, self.seed))
            start = rung_of(knob.start)

        def errors(rungs: Sequence[int]) -> list[float]:
            designs = [setting | knob.changes(value_of(rung)) for rung in rungs]
            return self._errors_of(designs, self._simulated)

        stride = 2 if collects in self._gateway_starts else 8
        start, bounds = self._gateway_starts.get(collects, start), (knob.least, knob.most)
        rung, error = lowest_rung(errors, start, bounds, stride=stride, finest=2, enough=enough)
        self._gateway_starts[collects] = rung if error < math.inf else start
        return Judgement(setting | knob.changes(value_of(rung)), error)

    def judge(self, setting: Setting, enough: float = -math.inf) -> Judgement:
        """Judge a setting at its best gains, or at the first gains whose error is ``enough``.

        If the setting cannot be judged, the design is empty and the error is infinite.
        """
        if "gateway.collects" in setting:
            return self._judge_at_gateway(setting, enough)
        every, is_coupled = setting["every"], self._is_coupled(setting)
        if every and not (is_coupled or self.has_links_within):
            return Judgement({}, math.inf)
        errors: Callable[[list[Setting]], list[float]] = self._simulated
        steps, pulls = (self._knob.least, self._knob.most), (_LEAST_PULL, _MOST_PULL)
        if not self.why_no_theory:
            plan = self._theory_plan(setting, self.seed)
            if why_not_modelled(plan, roughly=True):
                return Judgement({}, math.inf)
            errors = self._theory_of(plan)
            steps = steps[0], max(steps[0], largest_step(plan))
            pulls = _LEAST_PULL, _MOST_PULL_IN_A_PERIOD / max(every, 1)

        def errors_at(field: str, others: Gains, rungs: Sequence[int]) -> list[float]:
            designs = [self._design(setting, others._replace(**{field: rung})) for rung in rungs]
            return self._errors_of(designs, errors)

        nearest = min(
            self._starts, key=lambda k: abs(math.log((k or 1e9) / (every or 1e9))), default=None
        )
        gains = self._start if nearest is None else self._starts[nearest]
        gains = gains._replace(pull=min(gains.pull, rung_of(pulls[1])))
        stride, finest = 2 if nearest else 8, 2 if self.why_no_theory else 1
        while True:
            before, at_step = gains, functools.partial(errors_at, "step", gains)
            step, error = lowest_rung(
                at_step, gains.step, steps, stride=stride, finest=finest, enough=enough
            )
            gains, stride = gains._replace(step=step), 2
            if is_coupled:
                at_pull = functools.partial(errors_at, "pull", gains)
                pull, error = lowest_rung(at_pull, gains.pull, pulls, finest=4, enough=enough)
                gains = gains._replace(pull=pull)
            if gains.pull == before.pull:
                break
        if error < math.inf:
            self._starts[every] = gains
        return Judgement(self._design(setting, gains), error)

    def _is_coupled(self, setting: Setting) -> bool:
        return bool(self.can_couple and setting["every"] and setting.get("coupling_every") != 0)

    def _step_size(self, rung: int) -> float:
        """Return the step size μ at this rung, which also scales the coupling."""
        is_turned = self._knob.changes(1) and not is_set_by_forgetting(self.scenario)
        return value_of(rung) if is_turned else mean_step_size(self.scenario) or 1

    def _design(self, setting: Setting, gains: Gains) -> Setting:
        step = self._knob.changes(value_of(gains.step))
        if not setting["every"]:
            return {"every": 0} | {k: v for k, v in setting.items() if k == "access.listen"} | step
        if self._is_coupled(setting):
            coupling = float(f"{value_of(gains.pull) / self._step_size(gains.step):.2g}")
            return setting | step | {"algorithm.coupling": coupling}
        unused = "coupling_every", "merge", "algorithm.coupling"
        design = {key: value for key, value in setting.items() if key not in unused} | step
        return design | ({"algorithm.coupling": 0.0} if self.can_couple else {})

    def _theory_plan(self, setting: Setting, seed: int) -> Plan:
        return self.plan_of(setting | {"radio.battery": None}, seed)

    def _theory_of(self, plan: Plan) -> Callable[[list[Setting]], list[float]]:
        """Return a function that predicts errors for designs that change only the plan's gains."""
        modes, section = make_modes(plan, roughly=True), plan.scenario.algorithm
        ends = plan.row_ends(plan.rounds) * plan.samples_per_round
        stretches = self.requirement.stretches(plan.scenario.exchange.every)

        def error_db(design: Setting) -> float:
            step = mean_over_nodes(design.get("algorithm.step_size", section.step_size))
            faster = step / mean_step_size(plan.scenario)
            tighter = design.get("algorithm.coupling", section.coupling) / (section.coupling or 1)
            step_size, coupling = faster * modes.step_size, faster * tighter * modes.coupling
            msd = rough_msd(replace(modes, step_size=step_size, coupling=coupling), plan)
            return float(decibels(means_over(stretches, ends, msd).max()))

        return lambda designs: list(map(error_db, designs))

    def predicted(self, design: Setting, seed: int) -> float:
        return self._theory_of(self._theory_plan(design, seed))([design])[0]

    def judged_db(self, design: Setting) -> float:
        """Return the error that ``judge`` found for a design."""
        return self._errors[name_of(design)]

    def search_on(self, seed: int) -> None:
        self.seed, self._errors, self._costs = seed, {}, {}

    def _simulated(self, designs: list[Setting]) -> list[float]:
        is_quick = "gateway.collects" in designs[0]  # There are three such searches to pay for.
        fewer = {"trials": min(self._trials, _GATEWAY_TRIALS)} if is_quick else {}
        results = self.run_all((design, self.seed, fewer) for design in designs)
        self._costs.update(
            zip(map(name_of, designs), map(self.objective.cost, results), strict=True)
        )
        stretches = self.requirement.stretches(period_of(designs[0]))
        return [float(decibels(powers_over(stretches, result).max())) for result in results]

    def _cost(self, setting: Setting, design: Setting) -> float:
        if self._is_simulated(design):
            return self._costs[name_of(design)]
        if (name := name_of(setting)) not in self._costs:
            priced = self._priced(setting)
            share = priced.summary["samples"] / self.requirement.samples
            self._costs[name] = self.objective.cost(priced) / share
        return self._costs[name]

    @property
    def _least_priced(self) -> int:
        """The number of samples over which the costs of TSCH and of the read-out average out."""
        communication = self.plan.blueprint.communication
        access, gateway, rounds = communication.access, communication.gateway, 0
        if access and (frame := access.slotframe):
            rounds = _PRICED_SLOTFRAMES * frame.slots * frame.slot_time // access.round_time
        elif gateway:
            rounds = _PRICED_READ_OUTS * gateway.turns.every
        return rounds * self.requirement.per_round

    def _priced(self, setting: Setting) -> Result:
        """Run a few whole periods, with a step too small to diverge, to measure only the costs."""
        period = max(setting["every"], 1) * self.requirement.per_round
        turns = max(setting.get("refresh", _PRICED_TURNS), -(-self._least_priced // period))
        samples = min(period * turns, self.changes["samples"])
        short: Mapping[str, Any] = {"samples": samples, "trials": 1, "score_from": None}
        return self.run(setting | self._knob.changes(self._knob.least), self.seed, short)


def powers_over(stretches: list[Stretch], result: Result) -> np.ndarray:
    """Return a run's mean error power over each stretch.

    The powers are infinite if the run diverged, or if none of the stretches holds a sample.
    """
    if result.summary["status"] != "complete":
        return np.full(len(stretches), math.inf)
    curves, column = result.curves, accuracy_key([result.summary]).removeprefix("steady_")
    powers = means_over(
        stretches, curves["sample"].to_numpy(), 10 ** (curves[column].to_numpy(float) / 10)
    )
    return np.nan_to_num(powers, nan=math.inf if np.isnan(powers).all() else 0, posinf=math.inf)
