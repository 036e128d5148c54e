"""Changes to the small scenario that between them use every part of the round."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
from helpers import ALGORITHMS, CLASS_PROTOCOLS, CODECS, EDGES, HARSH

PLUGINS = Path(__file__).with_name("plugins.py")


ONE_WAY = nx.DiGraph([*EDGES, (1, 0), (4, 3), (3, 1)])


RECORDING = np.random.default_rng(0).standard_normal((1200, 7))


RECORDING[500:510, 2] = np.nan
# Rounds of 20 ms, in which a schedule that follows the data meets a crowded channel.
CROWDED = {"signals.sample_rate": 200, "exchange.min_change": 0.01, "exchange.catch_up": True}
EVENTS = {
    "signals.faults": [
        {"node": node, "kind": kind, "at": 200 + node, "until": 900}
        for node, kind in enumerate(["gain", "offset", "stuck", "noisy", "false-estimates"], 2)
    ],
    "signals.moves": [{"node": 1, "cluster": 2, "at": 501}],
}
# Two exchanges, silence and ``rng``, under loss and CSMA.
GOSSIP = {
    "algorithm.name": f"{PLUGINS}:Gossip",
    "algorithm.step_size": 0.2,
    "links.loss": 0.2,
    "signals.sample_rate": 50,
    "access.protocol": "csma",
    "samples": 400,
}
REBOOTS = {"life": {"mean_up": 300, "mean_down": 40, "reboots": True}, "exchange.join": True}
TSCH = {"signals.sample_rate": 20, "access": {"protocol": "tsch", "slotframe": 17}}
CASES = {
    **{name: {"algorithm.name": name, "algorithm.step_size": 0.002} for name in ALGORITHMS},
    **{f"{codec} with loss and delay": HARSH | {"exchange.codec": codec} for codec in CODECS},
    **{f"{codec} with loss": {"exchange.codec": codec, "links.loss": 0.3} for codec in CODECS},
    **{name: HARSH | {"algorithm.strategy": name} for name in ("cta", "consensus")},
    "fusion": {"algorithm.strategy": "fusion", "exchange.every": 3, "exchange.mode": "unicast"},
    **{name: HARSH | {"algorithm.strategy": name} for name in CLASS_PROTOCOLS},
    "own protocol": GOSSIP,
    "own protocol and codec": GOSSIP
    | {"exchange.codec": f"{PLUGINS}:Qsgd", "exchange.options.noise": 0.01},
    "noisy links": HARSH | {"links.noise_variance": 1e-4, "exchange.merge": True},
    "regressors by trial": {
        "signals": {"regressor_file": np.random.default_rng(1).standard_normal((5, 1200, 7, 2))},
        "algorithm": {"name": "md-nlms"},
    },
    "stable noise": {"signals.alpha": 1.3, "watch": {"nodes": [1, 6], "taps": [0, 7]}},
    "own update": {"algorithm.name": f"{PLUGINS}:Rls", "samples": 400},
    "own combination": HARSH | {"algorithm.name": f"{PLUGINS}:Trusting", "samples": 400},
    "schedules": {"exchange": {"every": 2, "probability": 0.7, "min_change": 1e-3, "merge": True}},
    "catching up": HARSH | {"exchange.catch_up": True, "exchange.merge": True},
    "one-way links": HARSH | {"network.edges": None, "network.file": ONE_WAY},
    "life": HARSH | {"life": {"mean_up": 200, "mean_down": 50}, "radio.battery": 0.5},
    "csma": CROWDED | {"access.protocol": "csma"},
    "csma around turns": CROWDED
    | HARSH
    | {
        "access": {"protocol": "csma", "listen": "turns"},
        "exchange.every": 5,
        "radio.battery": 0.2,
    },
    "tdma": CROWDED
    | {"access.protocol": "tdma", "links.best": 2, "life": {"mean_up": 200, "mean_down": 50}},
    "aloha": CROWDED | {"access": {"protocol": "aloha", "duty_cycle": 0.1}, "exchange.merge": True},
    "tsch": TSCH | HARSH | REBOOTS | {"gateway": {"node": 6, "every": 9}, "exchange.every": 3},
    "joining": REBOOTS | {"exchange.codec": "modulo", "radio.battery": {3: "mains", "others": 0.1}},
    "mean weights": HARSH | REBOOTS | {"gateway": {"node": 0, "collects": "weights", "every": 5}},
    "statistics": CROWDED
    | REBOOTS
    | {"access.protocol": "csma", "gateway": {"node": 4, "collects": "statistics", "every": 40}},
    "samples": TSCH
    | REBOOTS
    | {"links.loss": 0.2, "gateway": {"node": 2, "collects": "samples", "every": 8}},
    "power by distance": {
        "radio.model": "first-order",
        "network": {"generator": "random-geometric", "nodes": 7},
    },
    "recording": {"signals.input_file": RECORDING},
    "data frame": {
        "signals.input_file": pd.DataFrame(
            RECORDING, pd.date_range("2025", periods=1200, freq="s")
        ),
        "signals.hold": "4 s",
    },
    "moving target": {"signals.walk_variance": 1e-6, "signals.flip_at": 601},
    "learning": HARSH | EVENTS | {"network.combination": "adaptive", "exchange.catch_up": True},
    "whole regressors": {
        "signals": {"regressor_file": np.dstack([RECORDING, RECORDING**2]), "reference_one_in": 3},
        "algorithm": {"name": "md-apm"},
    },
    "c in float32": HARSH
    | REBOOTS
    | {"algorithm.arithmetic": "float32", "exchange.catch_up": True, "gateway.node": 2},
    "c in fixed point": TSCH
    | REBOOTS
    | {"algorithm.arithmetic": "fixed", "exchange.codec": "modulo", "exchange.catch_up": True},
    "c with mean weights": HARSH
    | {"algorithm.arithmetic": "fixed", "gateway": {"node": 0, "collects": "weights", "every": 5}},
    "divergence": {"algorithm.step_size": 9},
    "own classes": HARSH
    | {
        "algorithm.name": f"{PLUGINS}:Momentum",
        "exchange.codec": f"{PLUGINS}:Alternating",
        "samples": 200,
    },
}
