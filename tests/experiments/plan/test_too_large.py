"""Too large an input is refused before it is held, parsed or built."""

import gzip
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, small
from scipy.io import savemat

from adaptnet.experiments import InputError, Scenario
from adaptnet.experiments.inputs.tables.text import read_text
from adaptnet.experiments.plan import memory
from adaptnet.experiments.plan.plan import make_plan


def peak_of_refusal(scenario, cause):
    make_plan(small())  # whatever is imported on first use
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=cause):
            make_plan(scenario)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("key", "packed"), [("signals.input_file", False), ("links.file", True)], ids=str
)
def test_135_million_cells(key, packed):
    block = b"1,2,3,4,5,6,7,8,9\n" * 1_000_000
    Path("big.csv").write_bytes((gzip.compress(block, 1) if packed else block) * 15)
    assert peak_of_refusal(small({key: "big.csv"}), "more than 134,217,728 cells") < 5e6
    Path("big.csv").unlink()


@pytest.mark.parametrize(
    ("first", "row"),
    [
        ("", "1,2,3,4\n"),
        ("", "1, 2, 3, 4\r\n"),
        ("", "1,5;2,5;3,5;4\r"),
        ("", "1   2   3   4\n"),
        ("", "1\t\t\t\n"),
        ("sep=|\n", "1|2|3|4\n"),
    ],
)
def test_cells_are_counted_whatever_separates_them(first, row, monkeypatch):
    monkeypatch.setattr("adaptnet.experiments.inputs.tables.text.MAX_VALUES", 1002)
    (path := Path("table.txt")).write_bytes((first + row * 250).encode())
    assert len(read_text(path).splitlines()) == 250 + bool(first)
    path.write_bytes((first + row * 251).encode())
    with pytest.raises(InputError, match="more than 1,002 cells"):
        read_text(path)


def test_a_matlab_array_and_a_table_of_nodes():
    # To list the variables SciPy unpacks the file's first 128 kB, which of zeros would be all.
    values = np.resize(np.random.default_rng(0).integers(0, 9, 5000, np.int8), (7, 20_000_000))
    savemat("big.mat", {"u": values.T}, do_compression=True)
    assert peak_of_refusal(small({"signals.input_file": "big.mat"}), "134,217,728 values") < 7e7
    Path("places.csv").write_text("1,2\n" * 2_000_000)
    assert peak_of_refusal(small({"network.positions": "places.csv"}), "1,000,000 rows") < 2e7


@pytest.mark.parametrize("trials", [1_000_000, 5])
@pytest.mark.parametrize("generator", ["ring", "erdos-renyi"])
def test_a_million_nodes(generator, trials, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 16e9)
    scenario = Scenario(trials=trials, network={"generator": generator, "nodes": 1_000_000})
    assert peak_of_refusal(scenario, "needs at least .* of memory") < 5e6


@pytest.mark.parametrize(
    ("key", "most"),
    [
        ("exchange.bits", 16),
        ("links.delay", 1000),
        ("links.jitter", 1000),
        ("algorithm.order", 256),
    ],
)
def test_the_limits_of_keys_are_the_documented_ones(key, most):
    small({key: most})
    with pytest.raises(InputError, match=f"less than or equal to {most}"):
        small({key: most + 1})
    page = (ROOT / "docs/reference/scenario.md").read_text()
    assert f" to {most:,}." in page.partition(f"### `{key}`")[2].partition("\n#")[0]
