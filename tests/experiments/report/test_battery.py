"""Battery life is never shown without what qualifies it."""

import json
from pathlib import Path

import pandas as pd
import pytest
from helpers import set_flags, simulate, small

from adaptnet.experiments import Result
from adaptnet.experiments.report.headlines import headlines

RARE = {"signals.sample_rate": 1, "radio.battery": 27000, "exchange.every": 100}


def test_without_access_it_is_a_bound_beside_a_radio_that_always_listens(cli):
    words = "paper-n7", "--engine", "local", *set_flags(RARE | {"samples": 1200})
    output = cli("run", *words, "--out", "run")[1]
    assert cli("sweep", *words, "--vary", "exchange.bits=4,5", "--out", "sweep")[0] == 0
    pages = [Path(f"{folder}/report.html").read_text() for folder in ("run", "sweep")]
    for text in output, *pages:
        assert "years, an upper bound; 5.5 days if the radio always listens; past ten years" in text
    assert "<th>Battery life, upper bound</th><th>… if always listening</th>" in pages[0]
    table = pd.read_csv("sweep/sweep.csv")
    assert table["battery_life_is_upper_bound"].all()
    assert table["listening_life_s"].tolist() == pytest.approx([27000 / 0.0564] * 2, rel=1e-3)


def test_a_result_from_before_the_shared_channel_is_qualified_too():
    simulate(small(RARE)).save("out")
    summary = json.loads(Path("out/summary.json").read_text())
    older = json.loads((Path(__file__).parents[2] / "stored/2/finished/summary.json").read_text())
    Path("out/summary.json").write_text(json.dumps({key: summary[key] for key in older}))
    assert "an upper bound; 5.5 days if" in headlines(Result.load("out"))["Battery life"]


def test_with_access_it_is_no_bound_but_says_what_is_left_out():
    lines = headlines(simulate(small(RARE | {"access.protocol": "csma"})))
    assert lines["Battery life"].endswith("5.5 days") and "[processor]" in lines["… not counted"]
    whole = small(RARE | {"access.protocol": "tdma", "processor.model": "cortex-m4"})
    left_out = headlines(simulate(whole))["… not counted"]
    assert "[processor]" not in left_out and "sensing" in left_out and "beacons" in left_out
    rest = {"access.protocol": "tsch", "processor.sample_energy": 1e-6, "gateway.node": 0}
    lines = headlines(simulate(whole.replace(rest | {"radio.self_discharge": 0.02})))
    assert lines["… not counted"] == "the rest of the board"


@pytest.mark.parametrize(
    ("every", "protocol", "warns"), [(1, "none", 1), (50, "none", 0), (1, "aloha", 0)]
)
def test_a_lora_sender_above_one_percent_is_warned_of(every, protocol, warns):
    changes = {"radio.model": "sx1276", "exchange.every": every, "access.protocol": protocol}
    summary = simulate(small(RARE | changes)).summary
    assert sum("EU868" in warning for warning in summary["warnings"]) == warns
    assert (summary["duty_cycle"] > 0.0105) == warns
