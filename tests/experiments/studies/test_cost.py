"""Operation counts."""

import re

import pandas as pd
import pytest
from helpers import set_flags


def test_table_one_by_hand(cli):
    assert (
        cli(
            "cost",
            "paper-n7",
            "--set",
            "samples=40",
            "--set",
            "algorithm.step_size=1e-3",
            "--out",
            ".",
        )[0]
        == 0
    )
    table = pd.read_csv("cost.csv").set_index("algorithm")
    # Over the 7 nodes, Σ m_k = 8 and Σ n_k = 17; M = 8, P = 2 and N_D = 4.
    assert table.loc["md-lms", ["multiplications", "additions"]].tolist() == [32 * 8 + 7, 25 * 8]
    assert table.loc["md-apmcc", ["multiplications", "additions"]].tolist() == [
        81 * 8 + 7 * 24,
        82 * 8 + 56,
    ]
    assert table.loc["md-nmsaf", ["multiplications", "additions"]].tolist() == [
        67 * 8 + 14,
        74 * 8 - 28,
    ]
    assert (
        table["message_bytes_per_sample"].tolist() == [13 * 68] * 5 + [13 * 17] * 2 + [13 * 68] * 2
    )


def test_the_codecs_own_count_stands_below_the_table(cli):
    output = cli("cost", "paper-n7", "--set", "samples=40", "--set", "exchange.codec=uniform")[1]
    assert (
        "uniform, one node takes 8 multiplications to encode a message, and 8 to decode" in output
    )


def test_each_figure_is_for_the_network_or_for_a_node_as_the_notes_say(cli):
    """All nodes of a ring are alike, so a figure for the network doubles with their number."""

    def on_a_ring(nodes):
        ring = f"{{generator = 'ring', nodes = {nodes}, clusters = 1}}"
        changes = {"network": ring, "samples": 40, "exchange.codec": "uniform"}
        output = cli("cost", "paper-n7", *set_flags(changes), "--out", nodes)[1]
        notes = dict(re.findall(r"^(Operations|Time|Bytes|Codec)  +(.*)", output, re.MULTILINE))
        return pd.read_csv(f"{nodes}/cost.csv").set_index("algorithm").loc["md-nmsaf"], notes

    (few, notes), (many, notes_of_many) = on_a_ring(4), on_a_ring(8)
    counts = "multiplications", "additions", "multiplications_per_sample"
    for column in *counts, "bank_multiplications_per_sample", "air_bytes_per_sample":
        assert many[column] == pytest.approx(2 * few[column]) and few[column] > 0
    assert "sums over the whole network of 4 nodes" in notes["Operations"]
    assert "filter bank's multiplications are also for the whole network" in notes["Operations"]
    assert "whole network" in notes["Bytes"] and "whole network" in notes["Time"]
    assert "one node takes" in notes["Codec"] and notes["Codec"] == notes_of_many["Codec"]


def test_with_whole_regressors_the_subband_algorithms_are_left_out(cli):
    changes = {"signals.independent_regressors": "true", "samples": 400}
    status, printed, _ = cli("cost", "paper-n7", *set_flags(changes))
    assert status == 0 and "md-apm" in printed and "saf" not in printed
