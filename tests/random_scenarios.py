"""Small scenarios drawn from a seed, which mix every key.

To add a key, draw it in its section's function. The keys of algorithms and codecs need nothing
here: they are drawn from the registries. A test fails for a key that is never drawn.
"""

import random
from pathlib import Path

import networkx as nx
import numpy as np
from cases import PLUGINS

from adaptnet.experiments import Scenario
from adaptnet.experiments.scenario.error_messages import known_keys
from adaptnet.messaging.codecs.registry import CODECS
from adaptnet.network.build import in_order
from adaptnet.network.radio import RADIOS
from adaptnet.nodes.algorithms.registry import ALGORITHMS
from adaptnet.nodes.protocols.gateway import COLLECTIONS
from adaptnet.nodes.protocols.registry import PROTOCOLS

# These only say how a file is to be read, which the readers' own tests go through.
NOT_DRAWN = {
    "format_version",
    "links.time_format",
    *(f"network.{key}" for key in ("variable", "id_column", "coordinates", "units", "directed")),
    *(f"signals.{key}" for key in ("variable", "target_name", "time_format", "where")),
    *(f"signals.{key}" for key in ("missing", "skip_broken_rows", "feature_columns")),
    *(f"signals.{part}_column" for part in ("time", "node", "value")),
    *(f"signals.{key}" for key in ("time_step", "file_nodes", "hold")),
    *(key for key in known_keys(Scenario) if key.startswith("layout")),
}
_FOR_DATA = "md-lms", "md-nlms", "md-nsaf", "md-nmsaf"
_NAMES = ["007", "=1+1", "a b", "gate", "NA", "x,y", "é", "北", "-3", "'q"]


class Draw(random.Random):
    """The random numbers of one scenario, and the sizes that its sections must agree on."""

    def __init__(self, seed):
        super().__init__(seed)
        self.arrays = np.random.default_rng(seed)
        self.size, self.taps = self.choice([1, 3, 4, 5, 6, 9]), self.choice([1, 2, 5, 8, 11, 17])
        self.samples = self.randint(40, 400)
        self.trials = self.choice([1, 2, 3, 9])
        self.is_large = self.size * self.trials > 9  # too large for a class that runs in Python
        self.ids = [str(number) for number in range(self.size)]
        self.is_connected = False  # whether each cluster is known to be
        self.true_clusters, self.is_whole = ["0"], False
        self.is_central = self.is_slotted = False
        self.known_links, self.has_positions, self.sample_rate = [], False, None

    def chance(self, probability):
        return self.random() < probability

    def some(self, probability, /, **keys):
        """Each of these keys, with this probability."""
        return {key: value for key, value in keys.items() if self.chance(probability)}

    def array_or_file(self, name, array):
        if self.chance(0.5):
            return array
        np.save(path := Path(f"{name}.npy"), array)
        return path


def random_scenario(seed):
    """A valid scenario. Any files that it names are written to the working folder."""
    draw = Draw(seed)
    sections = _network, _signals, _algorithm, _exchange, _links, _access, _radio, _processor
    keys = {section.__name__[1:]: section(draw) for section in sections}
    scenario = Scenario(
        seed=draw.randrange(2**40),
        samples=draw.samples,
        trials=draw.trials,
        **draw.some(0.3, checkpoint_every=draw.randint(5, 50)),
        **draw.some(0.2, score_from=draw.randrange(20)),
        **keys,
        life=_life(draw, keys["algorithm"]),
        gateway=_gateway(draw, keys["algorithm"]),
        watch=draw.choice([{}, {"nodes": draw.ids[:2]} | draw.some(0.5, taps=[draw.taps - 1])]),
    )
    return _in_c(draw, scenario) if seed % 4 == 3 else scenario


def _in_c(draw, scenario):
    """The scenario on the exported C, without what that does not cover."""
    names = _FOR_DATA[: 2 if draw.is_whole else 4]
    uncovered = {
        "algorithm.name": (scenario.algorithm.name not in names, draw.choice(names)),
        "algorithm.coupling": (scenario.algorithm.step_size == 30, 0),
        "exchange.codec": (scenario.exchange.codec not in CODECS, "float16"),
        "network.combination": (scenario.network.combination == "adaptive", None),
        "gateway.collects": (scenario.gateway.collects in ("statistics", "samples"), "weights"),
    }
    dropped = "algorithm.strategy", "algorithm.options", "exchange.options", "links.noise_variance"
    faults = [dict(fault) for fault in scenario.signals.faults if fault.kind != "false-estimates"]
    processor = draw.some(0.5, core=draw.choice(["cortex-m4", "rv32"]), cycles_per_instruction=1.4)
    is_fixed = draw.chance(0.5) and scenario.network.combination_file is None
    return scenario.replace(
        {key: value for key, (applies, value) in uncovered.items() if applies}
        | dict.fromkeys(dropped)
        | {"algorithm.arithmetic": "fixed" if is_fixed else "float32", "signals.faults": faults}
        | {f"processor.{key}": value for key, value in processor.items()}
    )


def _network(draw):
    form = draw.choice(["generator", "generator", "edges", "graph", "positions"])
    if form == "generator":
        name = draw.choice(["ring", "grid", "random-geometric", "erdos-renyi", "small-world"])
        keys = {"generator": name, "nodes": draw.size}
        keys |= draw.some(0.4, seed=draw.randrange(99), side=40, probability=draw.random())
        draw.has_positions = name in ("grid", "random-geometric")
    elif form == "positions":
        places = draw.arrays.uniform(0, 150, (draw.size, 2))
        keys = {"positions": draw.array_or_file("places", places)}
        keys |= draw.choice([{"radius": draw.uniform(40, 150)}, {"nearest": 2}])
        draw.has_positions = True
    else:
        draw.ids = draw.sample(_NAMES, draw.size) if draw.chance(0.5) else draw.ids
        graph = nx.gnp_random_graph(draw.size, 0.5, draw.randrange(99), directed=form == "graph")
        graph = nx.relabel_nodes(graph, dict(enumerate(draw.ids)))
        draw.known_links = list(graph.edges)
        listed = {"edges": draw.known_links, "nodes": draw.ids}
        keys = {"file": graph} if form == "graph" else listed
    labels = [draw.choice("abc") for _ in draw.ids]
    rows = "".join(f'"{id}",{label}\n' for id, label in zip(draw.ids, labels, strict=True))
    Path("clusters.csv").write_text("node,cluster\n" + rows, encoding="utf-8")
    count = {"clusters": draw.randint(1, min(draw.size, 3))}
    clusters = draw.choice([{}, count, {"clusters": labels}, {"cluster_file": "clusters.csv"}])
    draw.is_connected = form == "generator" and clusters in ({}, count)
    keys |= clusters | draw.some(0.5, clustering="balanced")
    true = draw.choice([{}, {}, {"true_clusters": "each"}, {"true_cluster_file": "clusters.csv"}])
    if "true_clusters" in true:
        draw.true_clusters = draw.ids
    elif true or clusters not in ({}, count):
        draw.true_clusters = labels
    rules = ["uniform", "metropolis", "relative-degree", "adaptive", "adaptive"]
    if draw.known_links and not clusters and draw.chance(0.7):
        keys["combination_file"] = draw.array_or_file("weights", _combination(draw))
    return keys | true | {"combination": draw.choice(rules)}


def _combination(draw):
    order, matrix = in_order(draw.ids), np.eye(draw.size)
    for sender, receiver in draw.known_links:
        matrix[order.index(sender), order.index(receiver)] = draw.random()
    return matrix / matrix.sum(axis=0)


def _by_id(draw, *values):
    return {id: draw.choice(values) for id in draw.ids}


def _signals(draw):
    def recording(name):
        taps = [draw.taps - has_intercept] * (name == "regressor")
        values = draw.arrays.standard_normal((*trials, draw.samples + 1, draw.size, *taps))
        values[draw.arrays.random(values.shape) < draw.choice([0, 0.005])] = np.nan
        return draw.array_or_file(name, values)

    whole = [["regressor"], ["regressor", "desired"]]
    recorded = draw.choice([[], [], [], [], ["input"], ["input", "desired"], ["series"], *whole])
    has_intercept = draw.taps > 1 and draw.chance(0.5)
    trials = [draw.trials] * (recorded in whole and draw.chance(0.4))
    keys = {f"{name}_file": recording(name) for name in recorded}
    keys |= draw.some(0.75, sample_rate=draw.choice([1, 50, 400, 8000]))
    draw.sample_rate = keys.get("sample_rate")
    if draw.chance(0.3):
        keys["target_file"] = draw.array_or_file(
            "target", draw.arrays.random((draw.size, draw.taps))
        )
    if recorded:
        keys |= draw.some(0.5, detrend=draw.choice(["mean", "linear", "difference"]))
    else:
        ar = draw.choice([[0.9], [0.1, 0.8], _by_id(draw, 0.5, [], [0.1, 0.8])])
        keys |= draw.some(
            0.5, ar=ar, input_variance=draw.choice([2, [0.5, 3], _by_id(draw, 0.5, 2)])
        )
        keys |= draw.some(0.25, independent_regressors=True)
    draw.is_whole = recorded in whole or "independent_regressors" in keys
    if recorded in whole:
        keys |= {"intercept": has_intercept} | draw.some(0.5, standardize=draw.choice([True, 30]))
    if recorded != ["series"]:
        keys |= draw.some(0.1 + 0.4 * draw.is_whole, reference_one_in=draw.choice([1.05, 4]))
    keys |= draw.some(0.4, faults=[_fault(draw) for _ in range(draw.randint(1, 3))])
    if recorded in ([], ["input"], ["regressor"]):
        move = {"node": draw.choice(draw.ids), "cluster": draw.choice(draw.true_clusters)}
        keys |= draw.some(
            0.3,
            noise_variance=draw.choice([0, 0.1, [0.01, 1], _by_id(draw, 0, 0.3)]),
            snr_db=draw.uniform(0, 40),
            impulse_probability=0.05,
            impulse_ratio=100,
            cluster_offsets=[0, 0.5],
            flip_at=draw.randrange(draw.samples),
            walk_variance=1e-5,
            alpha=1.5,
            moves=[move | {"at": draw.randrange(draw.samples)}],
        )
        if keys.get("walk_variance") and draw.samples % 2:
            keys |= {"walk_variance": 0, "drift": "5% per 100 samples"}
    return keys


def _fault(draw):
    kind = draw.choice(["gain", "offset", "stuck", "noisy", "false-estimates"])
    fault = {"node": draw.choice(draw.ids), "kind": kind, "at": draw.randrange(draw.samples)}
    return fault | draw.some(0.4, until=fault["at"] + 50, value=0.3)


def _entry_keys(draw, entry):
    """Values for the keys of an algorithm or a codec: within their limits, and small."""
    keys = {}
    for key in entry.keys:
        low = key.least if key.least is not None else key.above or 0
        high = min(limit for limit in (key.most, key.below, low + 7) if limit is not None)
        if key.type is Path:
            keys |= draw.some(0.2, **{key.name: draw.arrays.standard_normal((3, 7))})
        else:
            value = draw.uniform(low, high)
            value = round(value) if key.type is int else value
            if key.by_entry:
                value = draw.choice([value, {entry.name: value}, {"others": value}])
            keys |= draw.some(0.6, **{key.name: value})
    return keys


def _algorithm(draw):
    names = [name for name in ALGORITHMS if not (draw.is_whole and name.endswith("saf"))]
    name = draw.choice([*names, "for all trials", "for one trial", "a protocol"])
    steps = [draw.uniform(0, 0.05) for _ in draw.ids]
    step_size = draw.choice([0.02] * 6 + [steps, dict(zip(draw.ids, steps, strict=True)), 30])
    keys = {"taps": draw.taps, "step_size": step_size} | draw.some(
        0.4, coupling=draw.choice([0, 0.5])
    )
    if name == "a protocol":
        return keys | {"name": f"{PLUGINS}:Gossip", "compile": draw.chance(0.7) or draw.is_large}
    keys |= _strategy(draw, name) if draw.chance(0.6) else {}
    if name == "for all trials":
        with_options = {"name": f"{PLUGINS}:Subband", "options": {"epsilon": 0.1}}
        keys |= {"subbands": 1} if draw.is_whole else {}
        return keys | draw.choice([with_options, {"name": f"{PLUGINS}:Momentum"}])
    if name == "for one trial":
        own = draw.choice(["Rls", "Trusting"])
        return {"name": f"{PLUGINS}:{own}", "compile": draw.chance(0.7) or draw.is_large} | keys
    keys |= {"name": name} | _entry_keys(draw, ALGORITHMS[name])
    if "bank_length" in keys:
        keys["bank_length"] += 2 * keys.get("subbands", 4)
    return keys


def _strategy(draw, algorithm):
    unsuited = {"fusion": not draw.is_connected, "data-exchange": algorithm not in _FOR_DATA}
    name = draw.choice([name for name in PROTOCOLS if not unsuited.get(name)])
    draw.is_central = PROTOCOLS[name].is_central
    is_compiled = not PROTOCOLS[name].kind or algorithm.endswith("saf") or draw.is_large
    return {"strategy": name, "compile": is_compiled} | _entry_keys(draw, PROTOCOLS[name])


def _exchange(draw):
    name = draw.choice([*CODECS, "user's"])
    keys = draw.some(
        0.3,
        mode="unicast",
        every=draw.randint(0, 5),
        coupling_every=draw.randint(0, 5),
        probability=draw.random(),
        min_change=0.005,
        max_change=0.1,
        merge=True,
        catch_up=True,
    ) | draw.some(0.6, join=True)
    if name == "user's":
        with_options = {"codec": f"{PLUGINS}:Single", "options": {"spare_bytes": 3}}
        others = [{"codec": f"{PLUGINS}:{name}"} for name in ("Alternating", "Qsgd")]
        return keys | draw.choice([with_options, *others]) | draw.some(0.3, compile=False)
    entry = CODECS[name]
    while True:
        values = {key.name: key.default for key in entry.keys} | _entry_keys(draw, entry)
        if "keep" in values:
            values["keep"] = min(values["keep"], draw.taps)
        try:
            entry.check(values)
        except ValueError:
            continue
        return keys | {"codec": name} | values


def _links(draw):
    keys = draw.some(0.5, loss=draw.choice([0.05, 0.3, 1]))
    keys |= draw.some(0.3, delay=draw.randint(1, 3), jitter=draw.randint(1, 3), best=2)
    keys |= draw.some(0.2, noise_variance=1e-4)
    if draw.chance(0.3):
        keys |= {"burst_length": 3} | draw.some(0.5, good_loss=0.02, bad_loss=0.8)
    if draw.has_positions and draw.chance(0.5):
        keys |= {"reach": 80} | draw.some(
            0.5, path_loss_exponent=2, shadowing_db=8, min_delivery=0.2, reach_spreading_factor=9
        )
    elif draw.known_links and draw.chance(0.5):
        rows = [
            f'{time},"{a}","{b}",{channel},{draw.uniform(0.1, 1):.2f}\n'
            for a, b in draw.known_links
            for time in (0, 2, 5)
            for channel in (11, 12)
        ]
        Path("trace.csv").write_text("time,src,dst,channel,pdr\n" + "".join(rows), encoding="utf-8")
        keys |= {"file": "trace.csv"} | draw.some(0.5, channel=11, hold=2.5)
    if draw.known_links and draw.chance(0.5):
        sender, receiver = draw.choice(draw.known_links)
        changes = draw.some(0.7, loss=draw.random(), delay=2, jitter=1)
        keys["override"] = [{"sender": sender, "receiver": receiver} | changes]
    return keys


def _access(draw):
    if not draw.sample_rate or draw.chance(0.25):
        return {}
    spread = draw.choice([0, 0.5, 8]) / draw.sample_rate
    keys = draw.some(0.4, spread=spread, listen="turns", duty_cycle=draw.choice([0.2, 1]))
    keys["protocol"] = draw.choice(["csma", "tdma", "aloha", "tsch", "tsch"])
    draw.is_slotted = keys["protocol"] == "tsch" and not draw.is_central
    schedule = {"slotframe": draw.choice([3, 7, 17]), "channels": draw.choice([1, 2])}
    return keys | draw.some(0.6 * draw.is_slotted, **schedule, keep_alive=0.3, route_refresh=1)


def _processor(draw):
    figures = {"power": 0.01, "clock": 1e7, "cycles": 20}
    model = draw.choice([{}, {}, {"model": draw.choice(["msp430", "cortex-m4"])}, figures])
    return model | draw.some(0.2, operations=500, sample_energy=1e-6)


def _radio(draw):
    unsuited = {"first-order": not draw.has_positions, "6tisch": not draw.is_slotted}
    model = draw.choice([name for name in RADIOS if not unsuited.get(name)])
    figures = {"bitrate": 1e5, "send_power": 0.03, "receive_power": 0.02}
    keys = {"model": model} | (figures if model == "custom" else draw.some(0.2, **figures))
    keys |= draw.some(0.25, frame_payload=20, frame_overhead=5, ack_bytes=4, retries=2)
    keys |= draw.some(0.2, listen_power=0.01, sleep_power=1e-4, wake_time=3e-3, wake_power=0.005)
    if RADIOS[model].lora:
        factor = draw.choice([12, _by_id(draw, 7, 8, 10)])
        keys |= draw.some(
            0.5, spreading_factor=factor, bandwidth=250e3, coding_rate="4/8", preamble=6
        )
    joules = 10 ** draw.uniform(-3, 0)
    battery = draw.choice(
        [joules, {draw.ids[-1]: draw.choice(["mains", "1 mJ"]), "others": joules}]
    )
    keys |= draw.some(0.3 * bool(draw.sample_rate), self_discharge=0.5, slot_energy=1e-5)
    return keys | draw.some(0.3, battery=battery)


def _gateway(draw, algorithm):
    if draw.is_central or draw.chance(0.45):
        return {}
    is_own = ".py:" in algorithm["name"]
    has_protocol = algorithm.get("strategy", "atc") != "atc" or "Gossip" in algorithm["name"]
    names = (
        ["report"] if has_protocol else [n for n in COLLECTIONS if not (is_own and n == "samples")]
    )
    keys = {"node": draw.choice(draw.ids), "collects": draw.choice(names)}
    keys["every"] = draw.choice([1, 2, 7, "20 samples"])
    codecs = ["float32"] + ["float16"] * (keys["collects"] != "statistics")
    return keys | draw.some(0.4, memory=30, codec=draw.choice(codecs), queue=draw.choice([1, 3]))


def _life(draw, algorithm):
    keys = {}
    if draw.chance(0.3):
        at = draw.randrange(draw.samples)
        keys["failures"] = [
            {"node": draw.choice(draw.ids), "at": at} | draw.some(0.5, until=at + 30)
        ]
    if draw.chance(0.25):
        keys |= {"mean_up": 150, "mean_down": 25}
    if draw.chance(0.25):
        keys |= {"sleep_period": 100, "awake_samples": 70, "sleep_together": draw.chance(0.5)}
    has_one_state = algorithm["name"].endswith((":Subband", ":Momentum"))
    return keys | draw.some(0.6 * (not (has_one_state and "mean_up" in keys)), reboots=True)
