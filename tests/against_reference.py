"""A run of the product beside the plain loop of ``reference``."""

import networkx as nx
import numpy as np
import pytest
from helpers import CLUSTERS, EDGES, signals, simulate
from reference import Settings, plain_loop

from adaptnet.experiments import Scenario
from adaptnet.nodes.algorithms.bank import cosine_bank

LINKS = [(a, b) for edge in EDGES for a, b in (edge, edge[::-1])]
STEPS = [0.02, 0.01, 0.03, 0.02, 0.015, 0.025, 0.01]
BASE = Settings("md-nmsaf", 11, STEPS, cosine_bank(4), CLUSTERS, LINKS)


def scenario_of(s, u, d, target):
    per_round = len(s.bank) if s.name.endswith("saf") else 1
    faults = [
        {"node": node, "kind": "false-estimates", "at": first * per_round, "value": factor}
        for node, (first, factor) in s.false_estimates.items()
    ]
    return Scenario(
        trials=2,
        network={"file": nx.DiGraph(s.links), "clusters": s.clusters, "combination": s.combination},
        signals={
            "input_file" if u.ndim == 2 else "regressor_file": u,
            **{"desired_file": d, "target_file": target, "faults": faults},
        },
        algorithm={
            **{key: getattr(s, key) for key in ("name", "taps", "step_size", "coupling", "order")},
            **{
                key: getattr(s, key) for key in ("kernel_width", "window", "forgetting", "strategy")
            },
            **{"regularization": s.epsilon, "bank_file": s.bank},
        },
        exchange={key: getattr(s, key) for key in ("every", "merge", "catch_up")}
        | ({"codec": "partial", "keep": s.keep} if s.keep else {"codec": s.rounded.__name__}),
        links={
            "delay": s.delay,
            "override": [{"sender": a, "receiver": b, "loss": 1} for a, b in s.dead_links],
        },
    )


def whole_signals(taps):
    """Regressors that are no delays of one signal, d with impulses and scarce at node 3, and w*."""
    generator = np.random.default_rng(6)
    u, target = generator.standard_normal((303, 7, taps)) + 0.3, generator.random((7, taps))
    noise = np.where(generator.random((303, 7)) < 0.02, 30, 0.1)
    d = (u * target).sum(axis=2) + noise * generator.standard_normal(noise.shape)
    d[generator.random(303) < 0.8, 3] = u[200, 4, -1] = np.nan
    return u, d, target


def check(settings, gaps=False, whole=False, alphas=None):
    u, d, target = (whole_signals if whole else signals)(settings.taps)
    if gaps:
        u[[0, 100], 1] = d[150:155, 2] = u[:, 6] = np.nan
    expected = plain_loop(settings, u, d, alphas)
    result = simulate(scenario_of(settings, u, d, target))
    assert abs(expected[-1]).max() > 0.05
    np.testing.assert_allclose(result.weights, [expected[-1]] * 2, rtol=0, atol=1e-9)
    msd = ((expected - target) ** 2).sum(axis=2).mean(axis=1)
    np.testing.assert_allclose(result.curves["msd_db"], 10 * np.log10(msd), atol=1e-8)
    steady = 10 * np.log10(msd[-(len(msd) // 10) :].mean())
    assert result.summary["steady_msd_db"] == pytest.approx(steady, abs=1e-8)
    return result
