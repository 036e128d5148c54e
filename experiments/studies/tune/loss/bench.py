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

_MOST_LATENESS = 1.1  # A setting may take this many times as long to converge as the reference.
# If the scenario sets no trials, a small network gets more, up to this many nodes × trials.
_LANES, _MOST_TRIALS = 480, 32
_RUNS_IN_TURN, _RUNS_AT_ONCE = 110, 70  # A tuning usually takes about this many runs.


class LossBench(Bench):
    """A bench on which a setting passes if it loses little accuracy against the reference.

    Savings are also measured against the reference, which sends float64 in every round. On a shared
    channel, that much traffic could congest the channel and make every other setting look too good.
    There the reference sends merged float16 messages, as often as the channel has room for.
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
        # The search may change these keys too, and the reference has taken them for fairness.
        self.freedoms: Setting = {}
        if scenario.access.protocol != "none":
            self.reference_name, self.reference = PRACTICAL_NAME, self.common | PRACTICAL
            self.reference["every"] = self.fitting_period(self.reference)
        self.plan = plan = runner.plan(self.scenario_with(self.reference))
        if scenario.trials is None and plan.recordings.desired is None:
            trials = min(_MOST_TRIALS, _LANES // plan.network.size)
            self.changes["trials"] = max(plan.blueprint.trials, trials)

    @property
    def longest_period(self) -> int:
        return self.plan.rounds // 20  # The last tenth of the run must hold some messages.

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
        """Improve the reference with the choices that the search has, and return its result.

        The reference may drop the coupling or listen less, so that the saving is not overstated. It
        is judged on the scenario's own seed. Call this before any attempt.
        """
        seconds = self.seconds_of_a_run(self.reference)
        work = "It searches by simulation"
        self.announce(work, _RUNS_IN_TURN * seconds, _RUNS_AT_ONCE * seconds)
        seed = self.scenario.seed
        result = self.run(self.reference, seed)
        if self.objective.counts_energy and result.nodes["emptied_share"].any():
            self.leave_batteries_out()
            result = self.run(self.reference, seed)
        if result.summary[accuracy_key([result.summary])] is None:
            raise InputError(
                f"with the full exchange ({self.reference_in_words}), this run diverges, or ends "
                "in a gap of its recording; lower algorithm.step_size or samples"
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
        """Change the reference if that makes it more accurate, or cheaper and as accurate."""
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
        """Run the reference on further seeds. Call this before any attempt on those seeds."""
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
        """Return the baseline's cost over the result's, or NaN if the result costs nothing."""
        return self.objective.cost(baseline) / (self.objective.cost(result) or math.nan)
