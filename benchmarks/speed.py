"""Time the local engine against padasip, and measure what codecs, losses and long filters cost.

The script also compares the rate of arithmetic with the core's peak, and times the command's start.
"""

import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numba
import numpy as np
from baselines import padasip_apa
from timing import compare, paper, per_update, seconds, side_by_side

from adaptnet.experiments.plan.plan import Plan
from adaptnet.nodes.algorithms.rows import form_rows
from adaptnet.nodes.group import NodeGroup, Span
from adaptnet.support.kernels.packs import WIDTH, element, filled, fma
from adaptnet.support.machine import cores


def against_padasip() -> None:
    print(f"paper-n15 on {cores()} cores, with signal generation and MSD; means over 5 seeds")
    print("Times are per node, round and trial. adaptnet shares trials among the cores.")
    apa = {"algorithm.name": "md-apa", "algorithm.step_size": 0.008}
    many, one, other = side_by_side(
        per_update(paper(apa | {"trials": 100, "samples": 10_000})),
        per_update(paper(apa | {"trials": 1, "samples": 200_000})),
        per_update(paper(apa | {"trials": 1, "samples": 2000}), padasip_apa),
    )
    compare("Local MD-APA, 100 trials, against padasip", many, other, "µs", other / many)
    compare("Local MD-APA, 1 trial, against padasip", one, other, "µs", other / one)


def features() -> None:
    print("\nThe cost of features, against the plain run")
    lossy = {"links.loss": 0.2}
    variants = {
        "8-bit values, 20% loss": lossy | {"exchange.codec": "uniform"},
        "2-bit differences, 20% loss": lossy
        | {"exchange.codec": "differential", "exchange.bits": 2},
        "5-bit modulo, 20% loss": lossy | {"exchange.codec": "modulo", "exchange.bits": 5},
        "512 taps, 8 subbands": {"algorithm.taps": 512, "algorithm.subbands": 8, "samples": 2000},
    }
    plans = [paper({"trials": 48} | changes) for changes in [{}, *variants.values()]]
    plain, *others = side_by_side(*map(per_update, plans))
    for name, cost in zip(variants, others, strict=True):
        compare(name, cost, plain, "µs", cost / plain)


@numba.njit
def _only_multiply(steps: int) -> float:
    a, b, c, d = filled(1.0), filled(2.0), filled(3.0), filled(4.0)
    e, f, g, h = filled(5.0), filled(6.0), filled(7.0), filled(8.0)
    for _ in range(steps):
        a, b, c, d = fma(a, 0.5, 1.0), fma(b, 0.5, 1.0), fma(c, 0.5, 1.0), fma(d, 0.5, 1.0)
        e, f, g, h = fma(e, 0.5, 1.0), fma(f, 0.5, 1.0), fma(g, 0.5, 1.0), fma(h, 0.5, 1.0)
    total = a + b + c + d + e + f + g + h
    return sum([element(total, i) for i in range(WIDTH)])


@numba.njit
def _only_filter(filters, samples, rounds):
    for n in range(rounds):
        for tile in range(len(filters.weights)):
            form_rows(filters, samples, tile, n)


def _multiply_adds(plan: Plan) -> tuple[int, int]:
    """Return the multiply-adds in a node's round: for the bank and the errors, and in all."""
    bank, taps = plan.blueprint.algorithm.bank, plan.blueprint.algorithm.taps
    filtering = bank.size * (len(bank) + 1) + len(bank) * taps
    # The second count adds the work of d, the full-band error, ‖u‖² and Δ.
    return filtering, filtering + 4 * len(bank) * taps


def arithmetic() -> None:
    print("\nOne core's multiply-adds, against its peak")
    plan, rounds, steps = paper({"trials": 8}), 4000, 20_000_000
    group = NodeGroup(plan.blueprint, np.zeros(15, int), 0, range(8))
    arguments = group.arrays.filters, group.arrays.samples, rounds
    filtering, everything = (2e-9 * count * 120 * rounds for count in _multiply_adds(plan))
    kernel, whole, peak = side_by_side(
        lambda: filtering / seconds(lambda: _only_filter(*arguments)),
        lambda: everything / seconds(lambda: group.advance(Span(0, rounds))),
        lambda: 2e-9 * 8 * WIDTH * steps / seconds(lambda: _only_multiply(steps)),
    )
    compare("Filter bank and errors", kernel, peak, "GFLOP/s", kernel / peak)
    compare(
        "The whole round, with random numbers and messages", whole, peak, "GFLOP/s", whole / peak
    )
    (code,) = _only_filter.inspect_asm().values()
    vector = re.findall(r"vfmadd\d+pd.*([yz]mm)|fmla.*(2d)", code)
    print(
        f"Its machine code has {len(vector)} vector multiply-adds, on {set(map(''.join, vector))}"
    )


def start_up() -> None:
    print("\nStart-up, with warm caches")
    program = Path(sys.executable).with_name("adaptnet")
    with tempfile.TemporaryDirectory() as folder:
        for words in ["--help"], ["run", "paper-n7", "--engine", "local", "--force"]:

            def command(words: list[str] = words) -> None:
                subprocess.run([program, *words], cwd=folder, check=True, capture_output=True)

            (taken,) = side_by_side(lambda: seconds(command))
            print(f"adaptnet {' '.join(words):<49}{taken:9.2f} s")


if __name__ == "__main__":
    against_padasip()
    features()
    arithmetic()
    start_up()
