"""The compiled kernels."""

import platform
import re

import numba
import numpy as np
import pytest
from helpers import simulate, small

from adaptnet.experiments.plan.plan import make_plan
from adaptnet.nodes import round
from adaptnet.nodes.algorithms import rows as regressors
from adaptnet.nodes.group import NodeGroup


def test_one_compiled_round_serves_every_scenario():
    simulate(small({"algorithm.name": "md-apa", "links.loss": 1, "life.failures": []}))
    simulate(small({"signals.input_file": np.ones((1200, 7), np.int16), "radio.model": "lora"}))
    assert len(round.play.signatures) == 1


@pytest.mark.skipif(platform.machine() not in ("x86_64", "aarch64", "arm64"), reason="other ISA")
def test_the_filters_use_vector_instructions():
    nodes = NodeGroup(make_plan(small()).blueprint, np.zeros(7, int), 0, range(1)).nodes
    compiled = numba.njit(lambda *arguments: regressors.regress(*arguments))
    compiled(nodes.rows, nodes.samples, nodes.estimates.tiled, 0, 0)
    (code,) = compiled.inspect_asm().values()
    assert len(re.findall(r"vfmadd\d+pd|fmla", code)) > 8
