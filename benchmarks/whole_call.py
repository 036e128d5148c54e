"""The whole call ``run(…).summary``: against its rounds, against NumPy, and on large networks."""

from collections.abc import Callable
from statistics import fmean

import numpy as np
from baselines import numpy_nlms, numpy_nmsaf
from timing import compare, paper, per_update, seconds, side_by_side

from adaptnet.experiments import Scenario, run
from adaptnet.experiments.plan.plan import Plan, make_plan
from adaptnet.support.machine import cores


def ring(trials: int, samples: int) -> Plan:
    scenario = Scenario(
        samples=samples,
        trials=trials,
        network={"generator": "ring", "nodes": 15, "clusters": 1},
        signals={"ar": [0.9]},
        algorithm={"name": "md-nlms", "taps": 16, "step_size": 0.1},
    )
    return make_plan(scenario, quiet=True)


def grid(nodes: int) -> Plan:
    network = {"generator": "grid", "nodes": nodes, "clusters": 4}
    return make_plan(Scenario(network=network, samples=4000, trials=1), quiet=True)


def against_its_rounds() -> None:
    summaries = []
    (whole,) = side_by_side(
        lambda: seconds(lambda: summaries.append(run("paper-n15", engine="local").summary))
    )
    rounds = fmean(summary["seconds"]["rounds"] for summary in summaries[1:])
    compare("paper-n15, the whole call against its rounds", whole, rounds, "s", whole / rounds)


def against_numpy(name: str, script: Callable[[Plan], np.ndarray], plans: list[Plan]) -> None:
    """Both do the same work, signals included. The first plan shows that they agree."""
    ours = run(plans[0].scenario, "local").summary["steady_msd_db"]
    theirs = 10 * np.log10(script(plans[0])[-plans[0].rounds // 10 :].mean())
    print(f"{name}: steady MSD {ours:.1f} dB, NumPy {theirs:.1f} dB")
    for plan in plans:
        own, other = side_by_side(per_update(plan), per_update(plan, script))
        size = f"  trials = {plan.blueprint.trials}, samples = {plan.scenario.samples:,}"
        compare(f"{size}, against NumPy", own, other, "µs", other / own)


def large_networks() -> None:
    large, small = side_by_side(per_update(grid(10_000)), per_update(grid(1000)), times=3)
    compare("A grid of 10,000 nodes, against 1,000", large, small, "µs", large / small)


if __name__ == "__main__":
    print(f"The local engine on {cores()} cores; µs are per node, round and trial")
    against_its_rounds()
    against_numpy("MD-NLMS, ring of 15", numpy_nlms, [ring(10, 30_000), ring(100, 10_000)])
    sizes = (100, 10_000), (1, 30_000), (1, 120_000)
    plans = [paper({"trials": trials, "samples": samples}) for trials, samples in sizes]
    against_numpy("MD-NMSAF, paper-n15", numpy_nmsaf, plans)
    large_networks()
