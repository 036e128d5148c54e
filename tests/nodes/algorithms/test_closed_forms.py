"""Steady errors against the textbook's closed forms, for white input and small steps."""

import math

import networkx as nx
import numpy as np
import pytest
from helpers import simulate
from scipy.linalg import solve_discrete_lyapunov
from scipy.stats import levy_stable

from adaptnet.experiments import Scenario

GRAPH = nx.Graph([(0, 1), (1, 2), (2, 3), (3, 4), (1, 3), (1, 4), (4, 5)])
NODES, TAPS, STEP, NOISE = 6, 5, 0.01, 0.01
NEAR = nx.to_numpy_array(GRAPH, range(NODES)) + np.eye(NODES)
COMBINE = NEAR / NEAR.sum(axis=1, keepdims=True)  # Aᵀ, for uniform weights
PERRON = NEAR.sum(axis=1) / NEAR.sum()


def summary(algorithm, signals=None, changes=None):
    scenario = Scenario(
        samples=20_000,
        trials=64,
        network={"file": GRAPH},
        signals={"ar": [], "input_variance": 1, "noise_variance": NOISE} | (signals or {}),
        algorithm={"name": "md-lms", "taps": TAPS, "step_size": STEP} | algorithm,
    )
    return simulate(scenario.replace(changes or {})).summary


def near(value):
    return pytest.approx(10 * math.log10(value), abs=0.25)


def test_alone_msd_and_emse():
    found = summary({}, {"input_variance": 2}, {"exchange.every": 0})
    assert found["steady_msd_db"] == near(STEP * TAPS * NOISE / 2 / (1 - STEP * (TAPS + 2)))
    assert found["steady_emse_db"] == pytest.approx(found["steady_msd_db"] + 3.01, abs=0.15)


@pytest.mark.parametrize("strategy", ["atc", "cta", "consensus"])
def test_strategies(strategy):
    step, one = 0.03, np.eye(NODES)
    transition = COMBINE - step * one if strategy == "consensus" else (1 - step) * COMBINE
    added = step**2 * NOISE * (COMBINE @ COMBINE.T if strategy == "atc" else one)
    expected = TAPS * solve_discrete_lyapunov(transition, added).trace() / NODES
    assert summary({"strategy": strategy, "step_size": step})["steady_msd_db"] == near(expected)


def test_fusion_centre():
    found = summary({"strategy": "fusion"})["steady_msd_db"]
    assert found == near(STEP * TAPS * NOISE / 2 / NODES)


def test_rls():
    found = summary({"name": "md-rls", "forgetting": 0.995})["steady_msd_db"]
    assert found == near(0.005 / 1.995 * TAPS * NOISE * PERRON @ PERRON)


@pytest.mark.parametrize("alpha", [1.0, 1.4, 2.0])
def test_sign_error_in_stable_noise(alpha):
    step, noise = 0.001, 0.08
    density = levy_stable.pdf(0, alpha, 0, scale=math.sqrt(noise / 2))
    signals = {"alpha": alpha, "noise_variance": noise}
    found = summary({"name": "md-sign", "step_size": step}, signals)["steady_msd_db"]
    assert found == near(step * TAPS * PERRON @ PERRON / (4 * density))
