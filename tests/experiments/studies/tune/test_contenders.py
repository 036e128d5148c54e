"""Tuning with a gateway, checked against independent runs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import simulate
from pages import Page

from adaptnet.experiments import Scenario, tune
from adaptnet.experiments.scenario.export import to_toml
from adaptnet.support.units import decibels

pytestmark = pytest.mark.slow

AA = "2500 mAh at 3 V"
SITE = Scenario(
    samples=2700,
    trials=2,
    network={"generator": "grid", "nodes": 9, "clusters": 1},
    signals={"sample_rate": 1, "noise_variance": 0.03, "drift": "3% per hour"},
    algorithm={"name": "md-nlms", "taps": 8},
    gateway={"node": 4, "every": "5 min"},
    access={"protocol": "tsch"},
    radio={"model": "nrf52840", "battery": AA},
)
KINDS = ["alone", "diffusion", "weights", "statistics", "samples"]


def test_every_design_is_in_the_table_and_the_answer_holds_on_new_seeds(cli):
    Path("site.toml").write_text(to_toml(SITE))
    asked = "--error-db", -33, "--within", "30 min", "--objective", "lifetime"
    status, output, _ = cli("tune", "site.toml", *asked, "--out", "out")
    designs, best = pd.read_csv("out/designs.csv", index_col=0), Scenario.load("out/best.toml")
    assert status == 0 and list(designs.index) == KINDS
    assert not designs["meets"]["alone"] and designs["meets"][1:].all()
    assert designs["air_bytes"]["alone"] > 0 and "Every design pays" in output
    assert output.count("drained by") == len(KINDS) and "sensing" in output
    assert all(kind.capitalize() in Page("out").text for kind in KINDS)

    lives = designs["battery_life_s"][designs["meets"]]
    assert lives["samples"] < lives["weights"]
    assert lives.idxmax() == best.gateway.collects.replace("report", "diffusion")
    runs = [simulate(best.replace({"seed": s, "score_from": 1800})).summary for s in range(50, 66)]
    figures = pd.DataFrame(runs)
    assert decibels(np.mean(10 ** (figures["steady_msd_db"] / 10))) < -33 + 0.3
    assert figures["battery_life_s"].mean() == pytest.approx(lives.max(), rel=0.03)
    assert all(each["gateway"]["every"] <= 300 and each["gateway"]["sent"] for each in runs)


def test_on_a_fixed_target_only_the_statistics_meet_a_short_deadline():
    """Least squares over N·T samples leaves M·σ²/(N·T), which is −44.9 dB here."""
    site = SITE.replace({"signals.drift": None, "samples": 1200, "gateway.every": "1 min"})
    answer = tune(site.replace({"signals.ar": [0.95]}), error_db=-42, within=800)
    designs = answer.designs.set_index("design")
    assert answer.meets and list(designs.index[designs["meets"]]) == ["statistics"]
    assert answer.conclusions["Answer"].startswith(
        "The nodes should send statistics to the gateway"
    )
    assert -47 < designs["error_db"]["statistics"] < -42


def test_weights_go_in_float32_where_float16_would_cost_accuracy():
    changes = {"samples": 1200, "gateway.every": "1 min", "access": None}
    site = SITE.replace(changes | {"signals.noise_variance": 3e-4, "signals.drift": "1% per hour"})
    answer = tune(site, error_db=-54, within="10 min")
    assert "sending float32 to the gateway every 1 s" in answer.conclusions["Weights"]
    assert "sending float16" in answer.conclusions["Samples"]

    step = answer.designs.set_index("design")["step_size"]["weights"]
    changes = {"algorithm.step_size": step, "gateway.collects": "weights", "gateway.every": 1}
    design = site.replace(changes | {"score_from": 600, "trials": 8})
    coarse, fine = (
        simulate(design.replace({"gateway.codec": codec})).summary["steady_msd_db"]
        for codec in ("float16", "float32")
    )
    assert fine < coarse - 0.1


def test_the_life_is_that_of_the_smallest_battery_and_mains_does_not_count():
    battery = {8: "270 J", 1: "mains", "others": AA}
    site = SITE.replace({"radio.battery": battery, "radio.self_discharge": 0.5})
    answer = tune(site, error_db=-20, within="30 min", objective="lifetime")
    assert answer.designs["first_empty"].str.startswith("node 8,").all()
    life = simulate(answer.best).summary["battery_life_s"]
    assert answer.designs["battery_life_s"].max() == pytest.approx(life, rel=0.03)


def test_a_design_that_the_scenario_cannot_have_is_left_out_with_its_reason():
    answer = tune(SITE.replace({"algorithm.strategy": "cta"}), error_db=-25, within="30 min")
    assert list(answer.designs["design"]) == KINDS[:2]
    assert "protocol of its own" in answer.conclusions["Weights"]
