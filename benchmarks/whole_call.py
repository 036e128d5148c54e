"""Time the whole call ``run(…).summary`` on the local engine.

The call is compared with the time of its own rounds and with NumPy scripts. It is also timed on
large networks.
"""

from statistics import fmean

from baselines import numpy_nlms, numpy_nmsaf
from timing import against_numpy, compare, paper, per_update, ring, seconds, side_by_side

from adaptnet.experiments import Scenario, run
from adaptnet.experiments.plan.plan import Plan, make_plan
from adaptnet.support.machine import cores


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


def large_networks() -> None:
    large, small = side_by_side(per_update(grid(10_000)), per_update(grid(1000)), times=3)
    compare("A grid of 10,000 nodes, against 1,000", large, small, "µs", large / small)


if __name__ == "__main__":
    print(f"The local engine on {cores()} cores; µs are per node, round and trial")
    against_its_rounds()
    plans = [
        ring({"trials": trials, "samples": samples})
        for samples in (6000, 30_000)
        for trials in (10, 100)
    ]
    against_numpy("MD-NLMS, ring of 15", numpy_nlms, plans)
    sizes = (10, 30_000), (100, 10_000), (1, 30_000), (1, 120_000)
    plans = [paper({"trials": trials, "samples": samples}) for trials, samples in sizes]
    against_numpy("MD-NMSAF, paper-n15", numpy_nmsaf, plans)
    large_networks()
