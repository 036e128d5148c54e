"""Operation counts."""

import pandas as pd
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
    assert "uniform: 8 multiplications to encode a message, and 8 to decode it" in output


def test_with_whole_regressors_the_subband_algorithms_are_left_out(cli):
    changes = {"signals.independent_regressors": "true", "samples": 400}
    status, printed, _ = cli("cost", "paper-n7", *set_flags(changes))
    assert status == 0 and "md-apm" in printed and "saf" not in printed
