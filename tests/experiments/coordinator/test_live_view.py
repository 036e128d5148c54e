"""What a run shows in a terminal, and in a log."""

import contextlib
import os
import pty
import re
import subprocess

import pytest
from helpers import PROGRAM, set_flags, small

from adaptnet.experiments import Result, run
from adaptnet.support.units import format_bytes

SHORT = {"samples": 400, "links.loss": 0.1}


@pytest.mark.slow
def test_a_terminal_shows_the_actors_coming_up_and_then_the_busiest_nodes():
    screen, terminal = pty.openpty()
    words = ["run", "paper-n7", "--actors", "2", "--out", "out", *set_flags(SHORT)]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen([PROGRAM, *words], stdout=terminal, stderr=terminal, env=environment):
        os.close(terminal)
        shown = b""
        with os.fdopen(screen, "rb", 0) as file, contextlib.suppress(OSError):  # EOF raises.
            while more := file.read(4096):
                shown += more
    text, result = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode()), Result.load("out")
    assert text.index("Starting Ray") < text.index("0 of 2 actors ready")
    last = text[text.rindex("MSD now") :]
    assert last.startswith(f"MSD now {result.curves['msd_db'].iloc[-1]:.1f} dB")
    rows = re.findall(r"^(\d) +([\d.]+ kB) +[\d.]+ J +(\d) +(\d+)", last, re.MULTILINE)
    nodes = result.nodes.set_index("node")
    assert len(rows) == 5 and rows[0][1] == format_bytes(nodes["air_bytes"].max())
    for node, sent, actor, process in rows:
        assert sent == format_bytes(nodes.loc[node, "air_bytes"])
        assert [int(actor), int(process)] == nodes.loc[node, ["actor", "process"]].tolist()


def test_a_log_gets_plain_lines(capsys):
    summary = run(small(), "local", progress=True).summary
    *_, last = lines = capsys.readouterr().err.splitlines()
    assert len(lines) <= 5 and all(line.isascii() and line.isprintable() for line in lines)
    sent = format_bytes(summary["air_bytes"])
    assert re.fullmatch(rf"300 of 300 rounds, \d+ s: MSD now -[\d.]+ dB, {sent} on air", last)
