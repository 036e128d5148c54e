"""The plan's figure for memory, against what the arrays really take."""

import tracemalloc

import numpy as np
import pytest
from helpers import HARSH, small

from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes.group_arrays import make_parts


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"algorithm.name": "md-lms", "algorithm.taps": 1},
        {"algorithm.name": "md-apm", "algorithm.order": 9, "algorithm.window": 99},
        {"algorithm.taps": 130, "algorithm.subbands": 16, "exchange.every": 0},
        HARSH | {"links.delay": 40, "network": {"generator": "erdos-renyi", "nodes": 30}},
        {"signals.sample_rate": 100, "access.protocol": "csma", "exchange.catch_up": True},
    ],
    ids=range(6),
)
def test_a_run_needs_twice_what_its_arrays_take(changes):
    plan = make_plan(small(changes | {"trials": 200}), quiet=True)
    tracemalloc.start()
    try:
        parts = make_parts(plan.blueprint, np.zeros(plan.network.size, int), 0, range(200))
        taken = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert parts.arrays.estimates.weights.nbytes < taken
    assert plan.memory == pytest.approx(2 * taken, rel=0.1)
