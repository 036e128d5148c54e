"""The exported C as others build and run it: compilers, sanitisers, a fuzzer, and UDP."""

import re
import runpy
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from c_nodes import (
    ARITHMETICS,
    DESIGNS,
    SANITISED,
    STRICT,
    designs,
    export_without_figures,
    needs,
    run_here,
    source,
)
from helpers import CODECS, ROOT, signals, simulate, slow, small

pytestmark = pytest.mark.parametrize("arithmetic", ARITHMETICS)


@needs("gcc")
@needs("clang")
@pytest.mark.parametrize("design", designs("join by whole messages"))
def test_it_builds_strictly_and_passes_its_selftest_under_sanitisers(design, arithmetic):
    figures = export_without_figures(small(DESIGNS[design]), arithmetic)
    # The tolerance was not widened for the C to pass.
    assert figures["selftest"]["deviation"] < figures["selftest"]["tolerance"] / 2
    for compiler in ["gcc", "-O2"], ["clang", *SANITISED]:
        run_here(*compiler, *STRICT, "node.c", "selftest.c", "-o", "selftest")
        assert run_here("./selftest") == "passed\n"

    run_here("gcc", *STRICT, "-Os", "-fno-stack-protector", "-c", "node.c")
    symbols = [line.split()[-2:] for line in run_here("nm", "node.o").splitlines()]
    assert {name for kind, name in symbols if kind == "U"} <= {"memcpy", "memmove", "memset"}
    assert {kind for kind, _ in symbols} <= set("UTtr")  # and so no variable
    assert all(name.startswith("node_") for kind, name in symbols if kind == "T")


@needs("cc")
@pytest.mark.parametrize(
    ("file", "old", "new", "verdict"),
    [
        ("node.c", "heard[m] - own[m]", "own[m] - heard[m]", "not near"),
        ("wire.h", "length == (size_t)", "length >= (size_t)", "damaged one"),
        ("node.c", "kind < NODE_EXCHANGES", "kind < 1", "as many bytes"),
        slow(
            "filter.h",
            "    return true;",
            "    step[0] += step[0] / 999;\n    return true;",
            "bits",
        ),
    ],
)
def test_the_selftest_finds_a_fault(file, old, new, verdict, arithmetic):
    export_without_figures(small({"exchange.codec": "float16"}), arithmetic)
    text = Path("out", file).read_text()
    assert text.count(old) == 1
    Path("out", file).write_text(text.replace(old, new))
    run_here("cc", "-std=c99", "node.c", "selftest.c", "-o", "selftest")
    done = subprocess.run(["out/selftest"], capture_output=True, text=True)
    assert done.returncode > 0 and verdict in done.stdout


FUZZED = *CODECS, "join by whole messages", "join, sparse", "late", "merged", "mean weights"
FUZZED += "schedule", "md-lms", "md-nlms", "odd sizes", "only coupled", "own bank"


@needs("clang")
@pytest.mark.parametrize(
    "design", [name if name == "differential" else slow(name) for name in FUZZED]
)
def test_fuzzing_finds_no_fault(design, arithmetic):
    export_without_figures(small(DESIGNS[design]), arithmetic)
    run_here("clang", *STRICT, *SANITISED, "-I.", "node.c", source("fuzz.c"), "-o", "fuzz")
    taken, for_others, undecodable, malformed = map(int, run_here("./fuzz", 1).split())
    assert min(taken, for_others, malformed) > 1000
    assert (undecodable > 0) == (
        DESIGNS[design].get("exchange.codec") in ("modulo", "differential")
    )


@needs("cc")
@pytest.mark.parametrize("codec", ["float16", slow("modulo")])
def test_processes_that_trade_datagrams_do_as_the_simulator_says(codec, arithmetic):
    u, d, target = signals(8, samples=4000)
    target, d = target[:1].repeat(7, axis=0), np.zeros_like(d)
    for k, noise in enumerate(np.random.default_rng(1).normal(0, 0.1, d.T.shape)):
        d[:, k] = np.convolve(u[:, k], target[k])[: len(u)] + noise
    recorded = {"input_file": u, "desired_file": d, "target_file": target}
    changes = {
        "signals": recorded,
        "samples": None,
        "trials": 1,
        "algorithm.regularization": "auto",
    }
    scenario = small(changes | {"exchange": {"codec": codec, "every": 2, "catch_up": True}})
    figures = export_without_figures(scenario, arithmetic)
    run_here("cc", *STRICT, "-I.", "node.c", source("udp_node.c"), "-lm", "-o", "node")

    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    nodes = [subprocess.Popen(["out/node", str(k)], **pipes) for k in range(7)]
    ports = "".join(node.stdout.readline() for node in nodes)

    def log_of(k):
        samples = np.hstack([u[:, k].reshape(-1, 4), d[:, k].reshape(-1, 4)]).ravel().tolist()
        return nodes[k].communicate(ports + " ".join(map(repr, samples)), timeout=120)[0]

    with ThreadPoolExecutor(7) as pool:
        logs = list(pool.map(log_of, range(7)))
    assert [node.returncode for node in nodes] == [0] * 7
    weights = np.array([log.rpartition("|")[2].split() for log in logs], float)
    weights = np.ldexp(weights, -(figures["weight_bits"] or 0))

    def msd_db(values):
        return 10 * np.log10(((values - target) ** 2).sum(axis=1).mean())

    in_c = scenario.replace({"algorithm.arithmetic": arithmetic})
    assert np.array_equal(weights, simulate(in_c).weights[0])
    assert msd_db(weights) == pytest.approx(msd_db(simulate(scenario).weights[0]), abs=0.3)
    assert msd_db(weights) < msd_db(simulate(in_c.replace({"exchange.every": 0})).weights[0]) - 1

    Path("log.txt").write_text(logs[2])
    replay = runpy.run_path(str(ROOT / "examples/replay.py"))["replay"]
    assert not replay(in_c, Path("out"), "2", Path("log.txt")).any()
    differences = replay(scenario, Path("out"), "2", Path("log.txt"))
    assert len(differences) == 1000 and 0 < differences[-1] < 5e-3


@needs("cc")
def test_the_guides_program_compiles(arithmetic):
    (program,) = re.findall(
        r"```c\n(.*?)```", (ROOT / "docs/guides/firmware.md").read_text(), re.DOTALL
    )
    export_without_figures(small(), arithmetic)
    Path("out/main.c").write_text(program)
    run_here("cc", *STRICT, "-c", "main.c")


@pytest.mark.slow
@needs("avr-gcc")
@needs("simavr")
@pytest.mark.parametrize("design", ["modulo", "differential", "top-k", "mean weights"])
def test_a_core_with_a_16_bit_int_agrees(design, arithmetic):
    """An ATmega1284 has 16 kB of RAM, which must also hold the vectors."""
    export_without_figures(small(DESIGNS[design]), arithmetic)
    Path("out/main.c").write_text(_AVR_MAIN)
    flags = "-mmcu=atmega1284p", "-Os", "-DSELFTEST_NO_MAIN"
    run_here("avr-gcc", *STRICT, *flags, "node.c", "selftest.c", "main.c", "-o", "avr.elf")
    command = "simavr", "-m", "atmega1284p", "-f", "8000000", "out/avr.elf"
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert "result 0" in done.stdout + done.stderr


_AVR_MAIN = """
#include <avr/interrupt.h>
#include <avr/sleep.h>
int node_selftest(void);
int main(void) {
    char text[] = "result 0\\n";
    text[7] += node_selftest();
    UCSR0B = 1 << TXEN0;
    for (char *next = text; *next; UDR0 = *next++) loop_until_bit_is_set(UCSR0A, UDRE0);
    cli();
    sleep_mode();
    return 0;
}
"""
