"""Measure what the exported C costs on three cores, and how much accuracy its arithmetic loses.

    python benchmarks/firmware.py [DATA]

DATA is the folder of the public data sets. If it is given, the accuracy is also measured on the
templates that use those data. docs/reference/firmware.md has the results.
"""

import json
import sys
import tempfile
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from timing import simulate

from adaptnet.experiments import AdaptnetWarning, Scenario, export
from adaptnet.experiments.plan.plan import make_plan
from adaptnet.experiments.scenario.document import DATA_FOLDER, presets
from adaptnet.messaging.codecs.registry import CODECS

# The costs are those of node 0, which runs MD-NMSAF and has five neighbours.
NODE = Scenario(
    network={"edges": [[0, k] for k in range(1, 6)]},
    algorithm={"taps": 16, "subbands": 4, "bank_length": 32, "window": 15, "coupling": 0},
    exchange={"codec": "float32"},
)
NLMS = NODE.replace({"algorithm": {"name": "md-nlms", "taps": 16}, "exchange.every": 0})
# CMSIS-DSP's arm_lms_norm_f32 takes so many for one sample and 16 taps, as built by GCC at -Ofast.
CMSIS_INSTRUCTIONS = 249
BUILDS = {"cortex-m4": "float32", "cortex-m0plus": "fixed", "rv32": "fixed"}
# These are the 30 motes of docs/guides/energy.md, with the design that tune chooses for them.
MOTES = Scenario(
    samples=72_000,
    score_from=36_000,
    trials=2,
    network={"generator": "random-geometric", "nodes": 30, "side": 100, "clusters": 3, "seed": 1},
    links={"reach": 30},
    signals={"ar": [0.9], "impulse_probability": 0.001, "sample_rate": 10, "drift": "3% per hour"},
    algorithm={"step_size": 0.022, "coupling": 0},
    exchange={"codec": "modulo", "bits": 8, "every": 7, "catch_up": True},
    gateway={"node": 10, "every": "10 min"},
    access={"protocol": "tsch"},
    radio={"model": "nrf52840", "battery": "2500 mAh at 3 V"},
    processor={"model": "cortex-m4"},
)
PRESETS = "paper-n7", "paper-n15", "orchard", "lora-field"
TEMPLATES = {
    "intel-lab": "intel-lab",
    "grenoble": "grenoble",
    "intel-temperatures": "intel-lab",
    "molene": "molene",
    "telosb": "telosb",
    "beijing": "beijing",
    "echo": "audio",
}
SEEDS = range(1, 5)


def targets(scenario: Scenario, arithmetic: str) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        return export(scenario, folder, arithmetic)["targets"]


def show_costs() -> None:
    print("Core, arithmetic: instructions a round, flash, and state + stack")
    for arithmetic in "float32", "fixed":
        for core, own in targets(NODE, arithmetic).items():
            print(
                f"  {core}, {arithmetic}: {own['instructions_per_round']:,} "
                f"({own['instructions_alone']:,} alone), {own['flash_bytes']:,} B, "
                f"{own['state_bytes']:,} + {own['stack_bytes']} B"
            )
    count = targets(NLMS, "float32")["cortex-m4"]["instructions_per_round"]
    print(f"MD-NLMS alone on the cortex-m4: {count}, against {CMSIS_INSTRUCTIONS} for CMSIS-DSP")
    print(f"Each codec, on {BUILDS}: a round, to send, to hear and combine, and flash")
    for codec in CODECS:
        scenario = NODE.replace({"exchange.codec": codec})
        by_arithmetic = {name: targets(scenario, name) for name in set(BUILDS.values())}
        cells = (
            f"{own['instructions_per_round']:,}, {own['instructions_to_send']['psi']:,}, "
            f"{own['instructions_to_hear']['psi']:,}, {own['flash_bytes']:,} B"
            for own in (by_arithmetic[name][core] for core, name in BUILDS.items())
        )
        print(f"  {codec}:", " | ".join(cells))


def summary_of(scenario: Scenario) -> dict[str, Any]:
    return simulate(make_plan(scenario, quiet=True)).summary


def losses_db(scenario: Scenario, seeds: range = SEEDS) -> dict[str, np.ndarray]:
    """Return by how many dB each arithmetic's steady error exceeds float64's, for each seed."""
    errors = {}
    for arithmetic in "float64", "float32", "fixed":
        changes = ({"seed": seed, "algorithm.arithmetic": arithmetic} for seed in seeds)
        summaries = [summary_of(scenario.replace(each)) for each in changes]
        errors[arithmetic] = np.array([s["steady_msd_db"] or s["steady_mse_db"] for s in summaries])
    return {name: errors[name] - errors["float64"] for name in ("float32", "fixed")}


def template(name: str, data: Path) -> Scenario:
    start = json.dumps(f"{data.resolve() / TEMPLATES[name]}/")[:-1]
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "scenario.toml")).write_text(
            presets()[name].replace(DATA_FOLDER, start)
        )
        return Scenario.load(path)


def show_accuracy(data: Path | None) -> None:
    scenarios = {name: Scenario.load(name) for name in PRESETS} | {"30 motes": MOTES}
    # The orchard's batteries empty during the run, at times that depend on what the processor is
    # charged. With a fixed charge, only the arithmetic differs between the runs.
    scenarios["orchard at one charge"] = scenarios["orchard"].replace({"processor.operations": 900})
    scenarios |= {name: template(name, data) for name in TEMPLATES} if data else {}
    quiet = Scenario.load("paper-n15").replace({"algorithm.coupling": 0, "samples": 120_000})
    for variance in 1e-3, 1e-4, 1e-5:
        noise = {"signals.noise_variance": variance, "signals.impulse_probability": 0, "trials": 2}
        level = summary_of(quiet.replace(noise))["steady_msd_db"]
        scenarios[f"paper-n15 with less noise, at {level:.0f} dB"] = quiet.replace(noise)
    print(f"The loss against float64: the mean over {len(SEEDS)} seeds, and the largest in size")
    for name, scenario in scenarios.items():
        cells = (
            f"{arithmetic} {loss.mean():+.3f} dB ({np.abs(loss).max():.3f})"
            for arithmetic, loss in losses_db(scenario).items()
        )
        print(f"  {name}:", ", ".join(cells), flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", AdaptnetWarning)
    show_costs()
    show_accuracy(Path(sys.argv[1]) if len(sys.argv) > 1 else None)
