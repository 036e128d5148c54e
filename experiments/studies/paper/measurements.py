"""The data of each figure, as tidy tables."""

import itertools
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ....support.units import decibels
from ...execution.many_runs import StudyRunner
from ...scenario.scenario import Scenario
from ...theory.bounds import mean_bound, mean_square_bound, paper_bound
from ...theory.model import make_model
from ...theory.steady import steady_state
from ...theory.transient import transient
from ..cost import measure_costs
from .settings import INPUTS, RIVALS, Effort, large_network, small_network

PRESETS = "paper-n7", "paper-n15"
_IN_TABLE_ONE = "md-lms", "md-nlms", "md-apa", "md-apm", "md-apmcc", "md-nsaf", "md-nmsaf"
_SUBBANDS = 2, 4, 8
_SHARES_OF_BOUND = 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 1.05, 1.3


def fig2(runner: StudyRunner, _: Effort) -> pd.DataFrame:
    """Return the two networks, with a row for each directed link and the ids of its nodes."""
    tables = []
    for preset in PRESETS:
        network = runner.plan(Scenario.load(preset)).network
        ids, clusters = np.array(network.ids), np.array(network.cluster_names)[network.clusters]
        links = {"sender": ids[network.senders], "receiver": ids[network.receivers]}
        tables.append(pd.DataFrame(links).assign(cluster=clusters[network.senders]))
    return pd.concat(tables, keys=PRESETS, names=["network"]).reset_index("network")


def fig3(runner: StudyRunner, _: Effort) -> pd.DataFrame:
    """Return each node's input and noise variance."""
    tables = []
    for preset in PRESETS:
        plan = runner.plan(Scenario.load(preset))
        signals = plan.blueprint.signals
        variances = {
            "input_variance": signals.input_variance,
            "noise_variance": signals.noise_variance,
        }
        tables.append(pd.DataFrame(variances, plan.network.ids))
    return pd.concat(tables, keys=PRESETS, names=["network", "node"]).reset_index()


def fig4(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return the steady MSD against the step size and the number of subbands."""
    cases = list(itertools.product(INPUTS, _SUBBANDS, effort.steady_steps))
    return _steady(runner, cases, effort.steady_rounds, effort.trials)


def fig5(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return a learning curve for each number of subbands."""
    cases = itertools.product(INPUTS, _SUBBANDS, [0.005])
    return _transients(runner, cases, effort.transient_rounds, effort.trials)


def fig6(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return a learning curve for each step size."""
    cases = itertools.product(INPUTS, [8], [0.01, 0.02, 0.03])
    return _transients(runner, cases, effort.transient_rounds // 4, effort.trials)


def fig7(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return the steady MSD up to and beyond the bounds on the step size."""
    tables = []
    for input in INPUTS:
        model = make_model(runner.plan(small_network(input, 4, 1.0, 1, 1)))
        start = decibels((model.target**2).sum(axis=1).mean())
        real, paper = mean_square_bound(model), paper_bound(model)
        steps = sorted([*(share * real for share in _SHARES_OF_BOUND), 0.98 * paper])
        cases = [(input, 4, step) for step in steps]
        table = _steady(runner, cases, effort.bound_rounds, effort.trials)
        table["initial_msd_db"] = start
        tables.append(
            table.assign(mean_bound=mean_bound(model), paper_bound=paper, real_bound=real)
        )
    return pd.concat(tables)


def fig8(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return the learning curves of MD-NMSAF and its rivals."""
    return _rivals(runner, effort, flips=False)


def fig9(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    """Return the curves of MD-NMSAF and its rivals, for a target that changes sign halfway."""
    return _rivals(runner, effort, flips=True)


def table1(runner: StudyRunner, effort: Effort) -> pd.DataFrame:
    scenario = large_network("AR(1)", "MD-NMSAF", effort.comparison_samples // 4, effort.trials)
    # One step size serves all algorithms here, and it must be small enough for MD-LMS.
    slow = scenario.replace({"algorithm.step_size": 0.002})
    return measure_costs(slow, runner, _IN_TABLE_ONE).table


def _steady(
    runner: StudyRunner, cases: list[tuple[str, int, float]], rounds: int, trials: int
) -> pd.DataFrame:
    table = pd.DataFrame(cases, columns=["input", "subbands", "step_size"])
    scenarios = [small_network(*case, rounds, trials) for case in cases]
    summaries = pd.DataFrame(result.summary for result in runner.map(scenarios))
    theory = [steady_state(make_model(runner.plan(s))).msd.mean() for s in scenarios]
    return table.assign(
        status=summaries["status"],
        msd_db=summaries["steady_msd_db"].astype(float),
        settled=summaries["settled"],
        theory_msd_db=np.where(np.isfinite(theory), decibels(np.array(theory)), np.nan),
    )


def _transients(
    runner: StudyRunner, cases: Iterable[tuple[str, int, float]], rounds: int, trials: int
) -> pd.DataFrame:
    scenarios = {case: small_network(*case, rounds, trials) for case in cases}
    tables = {}
    for (case, scenario), result in zip(
        scenarios.items(), runner.map(scenarios.values()), strict=True
    ):
        plan = runner.plan(scenario)
        theory = transient(make_model(plan), plan)["msd_db"]
        tables[case] = result.curves[["round", "sample", "msd_db"]].assign(theory_msd_db=theory)
    return _stacked(tables, ["input", "subbands", "step_size"])


def _rivals(runner: StudyRunner, effort: Effort, flips: bool) -> pd.DataFrame:
    half = effort.comparison_samples
    change = {"samples": 2 * half, "signals.flip_at": half} if flips else {}
    cases = list(itertools.product(INPUTS, RIVALS))
    results = runner.map(
        large_network(*case, half, effort.trials).replace(change) for case in cases
    )
    columns = ["sample", "message_bytes", "air_bytes", "msd_db"]
    tables = {
        case: result.curves[columns].assign(settled=result.summary["settled"])
        for case, result in zip(cases, results, strict=True)
    }
    return _stacked(tables, ["input", "algorithm"])


def _stacked(tables: dict[tuple, pd.DataFrame], names: list[str]) -> pd.DataFrame:
    return pd.concat(tables, names=names).reset_index(names)
