"""Seeded random scenarios within the modal theory's scope. ``benchmarks/theory.py`` plots them."""

import itertools
import math
import random

import numpy as np

from adaptnet.experiments import Scenario
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.theory.coverage import is_the_papers, why_not_modelled
from adaptnet.experiments.theory.modes import make_modes

_ROUNDS, _MEMORIES, _LANES = (2000, 40_000), 50, 192
_CODECS = [
    {},
    {"codec": "float16"},
    {"codec": "uniform", "bits": 8},
    {"codec": "uniform", "bits": 10},
    {"codec": "modulo", "bits": 5},
    {"codec": "modulo", "bits": 6},
    {"codec": "differential", "bits": 3},
]


def cases(first_seed=0):
    """Plans without end. Each lasts 50 memories of its slowest mode, and scores the last half."""
    for seed in itertools.count(first_seed):
        scenario = _draw(seed)
        plan = make_plan(scenario, quiet=True)
        if why_not_modelled(plan) or is_the_papers(plan):
            continue
        modes = make_modes(plan)
        memory = 1 / (modes.step_size[:, None] * modes.rate.sum(axis=1)).min()
        every = max(scenario.exchange.every, 1)
        rounds = (
            2 * every * math.ceil(max(_MEMORIES * memory, 20 * every, _ROUNDS[0]) / (2 * every))
        )
        if rounds <= _ROUNDS[1]:
            samples = rounds * plan.samples_per_round
            trials = math.ceil(_LANES * 16 / scenario.algorithm.taps / plan.network.size)
            changes = {"samples": samples, "score_from": samples // 2, "trials": max(trials, 16)}
            yield make_plan(scenario.replace(changes), quiet=True)


def _draw(seed):
    draw = random.Random(seed)

    def between(low, high):
        return float(f"{np.exp(draw.uniform(np.log(low), np.log(high))):.2g}")

    name, taps = draw.choice(["md-lms", "md-nlms", "md-nsaf", "md-nmsaf"]), draw.choice([4, 8, 16])
    ar, step = draw.choice([[], [0.5], [0.9], [0.1, 0.7]]), between(0.005, 0.3)
    if name == "md-lms":  # as large a share of its bound as that of a normalised algorithm
        step = float(f"{step / taps / (1 + 4 * bool(ar)):.2g}")
    network = {
        "generator": draw.choice(["ring", "grid", "random-geometric", "small-world"]),
        "nodes": draw.randint(6, 30),
        "clusters": draw.choice([1, 1, 2, 3]),
        "combination": draw.choice(["uniform", "metropolis", "relative-degree"]),
    }
    if draw.random() < 0.15:
        network["true_clusters"] = network["clusters"] + 1
    links = {"loss": draw.choice([0, 0.1, 0.3, 0.5])}
    if links["loss"] and draw.random() < 0.25:
        links["burst_length"] = 4
    return Scenario(
        seed=seed,
        network=network,
        links=links,
        signals={
            "ar": ar,
            "walk_variance": draw.choice([0, between(1e-10, 1e-6), between(1e-10, 1e-6)]),
            "impulse_probability": draw.choice([0, 0.001]) if name == "md-nmsaf" else 0,
        },
        algorithm={
            "name": name,
            "taps": taps,
            "step_size": step,
            "coupling": draw.choice([0, 0.01, 0.1]),
            "strategy": draw.choice(["atc", "atc", "cta"]),
        },
        exchange=draw.choice(_CODECS)
        | {
            "every": draw.choice([0, 1, 1, 2, 5, 10, 30, 100, 300]),
            "merge": draw.random() < 0.3,
            "mode": draw.choice(["broadcast", "broadcast", "broadcast", "unicast"]),
        },
    )
