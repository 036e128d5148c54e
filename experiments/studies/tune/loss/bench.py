"""Judging settings by what they lose against a full exchange."""

import math
from collections.abc import Iterable

from .....support.errors import InputError
from ....execution.many_runs import StudyRunner
from ....report.front import accuracy_key
from ....results.result import Result
from ....scenario.scenario import Scenario
from ...judging import judge
from ..bench import PRACTICAL, PRACTICAL_NAME, TIED_DB, UNCOUPLED, Attempt, Bench, Setting, in_words
from ..objectives import Objective
from ..search import couples, listening_choices

_MOST_LATENESS = 1.1  # a setting may take this many times as long to converge as the reference
_LANES, _MOST_TRIALS = 480, 32  # if the scenario gives no trials, a small network gets more
_RUNS_IN_TURN, _RUNS_AT_ONCE = 110, 70  # as a tuning usually takes


class LossBench(Bench):
    """The reference is the setting whose accuracy is to be kept, and against which savings count.

    It is float64 in every round. On a shared channel that may drown in its own traffic, which would
    flatter every other setting. There it is float16, merged, as often as the channel has room for.
    """

    def __init__(
        self, scenario: Scenario, max_loss_db: float, objective: Objective, runner: StudyRunner
    ) -> None:
        if not 0 <= max_loss_db < math.inf:
            raise InputError(f"--max-loss-db (max_loss_db) should be 0 or more, not {max_loss_db}")
        super().__init__(scenario, objective, runner)
        if scenario.gateway.replaces_diffusion:
            raise InputError(
                "--max-loss-db (max_loss_db) tunes what neighbours send each other, and here they "
                "learn through the gateway; give a requirement by --error-db (error_db)"
            )
        self.max_loss_db, self._references = max_loss_db, dict[int, Result]()
        self.reference_name = "float64"
        self.freedoms: Setting = {}  # those of the answer's that the reference is better for
        if scenario.access.protocol != "none":
            self.reference_name, self.reference = PRACTICAL_NAME, self.common | PRACTICAL
            self.reference["every"] = self.fitting_period(self.reference)
        self.plan = plan = runner.plan(self.scenario_with(self.reference))
        if scenario.trials is None and plan.recordings.desired is None:
            trials = min(_MOST_TRIALS, _LANES // plan.network.size)
            self.changes["trials"] = max(plan.blueprint.trials, trials)

    @property
    def longest_period(self) -> int:
        return self.plan.rounds // 20  # the steady state must see some messages

    @property
    def reference_in_words(self) -> str:
        return self.baseline_in_words(self.reference_name)

    def baseline_in_words(self, name: str) -> str:
        every = self.reference.get("every", 1)
        words = f"{name}, every {f'{every} rounds' if every > 1 else 'round'}"
        others = {key: value for key, value in self.freedoms.items() if key not in UNCOUPLED}
        words += ", no coupling" * (len(others) < len(self.freedoms))
        return words + f", {in_words(others)}" * bool(others)

    def choose_reference(self) -> Result:
        """Give it the answer's freedoms, on the scenario's own seed. Call this before all else."""
        seconds = self.seconds_of_a_run(self.reference)
        self.announce("all by simulation", _RUNS_IN_TURN * seconds, _RUNS_AT_ONCE * seconds)
        seed = self.scenario.seed
        result = self.run(self.reference, seed)
        if self.objective.counts_energy and result.nodes["emptied_share"].any():
            self.leave_batteries_out()
            result = self.run(self.reference, seed)
        if result.summary[accuracy_key([result.summary])] is None:
            raise InputError(
                f"with {self.reference_in_words}, this run diverges, or ends in a gap; "
                "lower algorithm.step_size or samples"
            )
        self.check_costs(result)
        self._references[seed] = self._most_accurate = result
        if couples(self) and self.plan.network.within.any() and self._takes(UNCOUPLED):
            self.common |= UNCOUPLED
            self.plan = self.runner.plan(self.scenario_with(self.reference), quiet=True)
        choices = listening_choices(self, self.reference) if self.objective.counts_energy else []
        for key, values, is_in_order in choices:
            for value in values:
                if not self._takes({key: value}) and is_in_order:
                    break
        return self._references[seed]

    def _takes(self, freedom: Setting) -> bool:
        """The reference takes what makes it more accurate, or cheaper and as accurate."""
        seed = self.scenario.seed
        result = self.run(self.reference | freedom, seed)
        loss = judge(result, self._most_accurate).loss_db
        is_cheaper = self.objective.cost(result) < self.objective.cost(self._references[seed])
        if is_better := loss < (TIED_DB if is_cheaper else -TIED_DB):
            self.reference, self.freedoms = self.reference | freedom, self.freedoms | freedom
            self._references[seed] = result
            self._most_accurate = result if loss < 0 else self._most_accurate
        return is_better

    def run_references(self, seeds: list[int]) -> None:
        """Call this before any attempt on these further seeds."""
        results = self.run_all((self.reference, seed, {}) for seed in seeds)
        self._references |= dict(zip(seeds, results, strict=True))

    def attempt(self, setting: Setting, seed: int | None = None) -> Attempt:
        seed = self.scenario.seed if seed is None else seed
        reference = self._references[seed]
        result = reference if setting == self.reference else self.run(setting, seed)
        verdict = judge(result, reference)
        passes = verdict.loss_db <= self.max_loss_db and verdict.lateness <= _MOST_LATENESS
        return Attempt(setting, verdict._asdict(), self.objective.cost(result), passes)

    def look_ahead(self, settings: Iterable[Setting]) -> None:
        self.run_ahead(((each, self.scenario.seed, {}) for each in settings), are_needed=False)

    def saving(self, result: Result, baseline: Result) -> float:
        """How many times less ``result`` costs; NaN if it costs nothing."""
        return self.objective.cost(baseline) / (self.objective.cost(result) or math.nan)
