"""Measure the accuracy of nodes that learn their clusters, on paper-n15.

They are compared with nodes that are told their clusters, both without faults and with them. Some
of the conditions are chosen because learning does less well in them.
"""

from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from timing import paper, simulate

from adaptnet.experiments import Result
from adaptnet.experiments.report.settling import samples_to_reach

SEEDS = range(11, 16)  # These took no part in choosing the rule, which used seeds 1 to 3.
AUTO = {"algorithm.window": "auto"}
HIDDEN = {"network.clusters": None, "network.true_clusters": [0] * 5 + [1] * 5 + [2] * 5}
LEARNED = HIDDEN | {"network.combination": "adaptive"}
HARSH = {"exchange.codec": "float16", "exchange.every": 10, "links.loss": 0.2}
HARSH |= {"access.protocol": "csma", "signals.sample_rate": 20}
COMPLETE = {"network.edges": None, "network.file": nx.complete_graph(15)}
CONDITIONS = {
    "everything sent": {},
    "float16, every 10th, 20% loss, CSMA": HARSH,
    "unrelated targets": {"signals.cluster_offsets": [0, -2, 1]},
    "every node hears every other": COMPLETE,
    "the same with μ = 0.1": COMPLETE | {"algorithm.step_size": 0.1},
}
RIVALS = {"alone": {"exchange.every": 0}, "known": {}, "all alike": HIDDEN, "learned": LEARNED}
FAULTS = [
    *({"kind": kind} for kind in ("gain", "offset", "stuck", "noisy", "false-estimates")),
    {"kind": "false-estimates", "value": 1.002},
]


def results(changes: dict[str, Any]) -> list[Result]:
    return [simulate(paper(AUTO | changes | {"seed": seed})) for seed in SEEDS]


def without_faults() -> pd.DataFrame:
    rows = [
        {
            "condition": condition,
            "rival": rival,
            "MSD, dB": result.summary["steady_msd_db"],
            "to −20 dB": samples_to_reach(result.curves, -20),
            "air MB": result.summary["air_bytes"] / 1e6,
            "found": np.nan if rival != "learned" else result.summary["learned"]["agreement"] == 1,
        }
        for condition, changes in CONDITIONS.items()
        for rival, own in RIVALS.items()
        for result in results(changes | own)
    ]
    return pd.DataFrame(rows).groupby(["condition", "rival"], sort=False).mean()


def msd_without(result: Result, node: int) -> float:
    return 10 * np.log10((10 ** (result.nodes["steady_msd_db"].drop(node) / 10)).mean())


def with_faults() -> pd.DataFrame:
    """Give each node a fault in turn, and return a table of the errors of the other 14 nodes.

    The loss is the rise in their MSD, against the same 14 nodes in a run with no fault.
    """
    rows, before = [], results(LEARNED)
    for fault in FAULTS:
        for node in range(15):
            faults = {"signals.faults": [fault | {"node": node, "at": 10_000}]}
            seeds = zip(before, results(LEARNED | faults), results(faults), strict=True)
            rows += [
                {
                    "fault": " ".join(map(str, fault.values())),
                    "node": node,
                    "known, dB": msd_without(known, node),
                    "learned, dB": msd_without(learned, node),
                    "loss, dB": msd_without(learned, node) - msd_without(sound, node),
                    "named": learned.summary["learned"]["distrusted"] == [str(node)],
                }
                for sound, learned, known in seeds
            ]
    by_node = pd.DataFrame(rows).groupby(["fault", "node"], sort=False).mean()
    by_fault = by_node.groupby("fault", sort=False)
    return by_fault.mean().assign(worst=by_fault["loss, dB"].max())


if __name__ == "__main__":
    print(f"Means over {len(SEEDS)} seeds of 10 trials")
    print(without_faults().round(2).to_string(), flush=True)
    print(with_faults().round(2).to_string())
