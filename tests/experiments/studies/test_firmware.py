"""The export as a user meets it."""

import json
from pathlib import Path

import numpy as np
import pytest
from c_nodes import STRICT, export_without_figures, needs, run_here
from helpers import small

from adaptnet.experiments import AdaptnetWarning, InputError, export, tune
from adaptnet.experiments.boards import emulator
from adaptnet.nodes.firmware import building


@pytest.mark.slow
@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_the_command_shows_the_figures_that_it_writes(cli, arithmetic):
    status, output, _ = cli("export", "orchard", "--out", "out", "--arithmetic", arithmetic)
    figures = json.loads(Path("out/export.json").read_text())
    assert status == 0 and f"{figures['ram_bytes']:,} B" in output
    assert list(figures["targets"]) == ["cortex-m4", "cortex-m0plus", "rv32"]
    for target in figures["targets"].values():
        assert f"{target['flash_bytes']:,} B of flash" in output
        assert f"{target['instructions_per_round']:,} instructions" in output
        assert target["state_bytes"] < figures["ram_bytes"]
    bare = export_without_figures("orchard", arithmetic, "bare")
    assert bare["ram_bytes"] == target["state_bytes"]


def test_it_copies_the_source_and_overwrites_only_when_forced(cli, monkeypatch):
    monkeypatch.setattr(emulator, "is_installed", lambda: False)
    assert cli("export", "paper-n7", "--set", "algorithm.arithmetic=fixed")[0] == 0
    folder = Path("results/paper-n7-firmware")
    generated = {"node_constants.h", "node_configs.h", "selftest_vectors.h", "export.json"}
    copied = {path.name for path in folder.iterdir()} - generated
    assert copied >= {"node.h", "node.c", "selftest.c", "fixed.h"} and "float32.h" not in copied
    assert all(
        (folder / name).read_text() == (building.SOURCE / name).read_text() for name in copied
    )
    status, _, errors = cli("export", "paper-n7")
    assert status == 2 and "--force" in errors
    assert cli("export", "paper-n7", "--force")[0] == 0
    assert json.loads((folder / "export.json").read_text())["arithmetic"] == "float32"
    assert not (folder / "fixed.h").exists()
    status, _, errors = cli("export", "paper-n7", "--arithmetic", "float64")
    assert status == 2 and "'float32' or 'fixed'" in errors


@needs("cc")
@pytest.mark.parametrize("arithmetic", ["float32", "fixed"])
def test_with_no_tool_at_all_it_writes_the_c_and_says_what_to_install(arithmetic):
    with (
        pytest.MonkeyPatch.context() as patch,
        pytest.warns(AdaptnetWarning, match="ziglang unicorn"),
    ):
        patch.setattr(emulator, "is_installed", lambda: False)
        patch.delenv("CC", raising=False)
        patch.setattr(building.shutil, "which", lambda _: None)
        figures = export(small({"algorithm.taps": 9}), "out", arithmetic)
    assert figures["targets"] == {} and figures["selftest"]["deviation"] is None
    Path("out/size.c").write_text('#include "node.h"\nchar one_node[sizeof(node_t)];\n')
    run_here("cc", "-c", "size.c")
    assert (
        abs(int(run_here("nm", "-S", "size.o").split()[1], 16) - figures["ram_bytes"]) <= 12
    )  # This computer has wider pointers.
    run_here("cc", *STRICT, "node.c", "selftest.c", "-o", "selftest")
    assert run_here("./selftest") == "passed\n"


@needs("cc")
def test_no_id_can_break_the_c_and_no_recording_gets_into_it():
    ids = ["*/ #error", "é??/", 'a"\\']
    u = np.full((400, 3), 1.2345678) * np.where(np.arange(400) % 3, 1, -1)[:, None]
    changes = {"network": {"edges": [ids[:2], ids[1:]]}, "signals": {"input_file": u}}
    figures = export_without_figures(small(changes | {"samples": None}), "float32")
    assert sorted(node["id"] for node in figures["nodes"]) == sorted(ids)
    assert "1.23456" not in Path("out/selftest_vectors.h").read_text()
    program = (
        '#include "node.h"\n#include "node_configs.h"\nconst node_config_t all[] = NODE_CONFIGS;\n'
    )
    Path("out/all.c").write_text(program)
    run_here("cc", *STRICT, "-c", "all.c")


@pytest.mark.slow
@needs("cc")
@pytest.mark.parametrize("arithmetic", ["float64", "fixed"])
def test_what_tune_chooses_can_be_exported(arithmetic):
    changes = {"samples": 8000, "signals.drift": "0.5% per 1000 samples", "gateway.node": 0}
    scenario = small(changes | {"gateway.every": 200, "algorithm.arithmetic": arithmetic})
    answer = tune(scenario, error_db=-27, within=4000)
    assert answer.meets and answer.best.algorithm.arithmetic == arithmetic
    assert ("samples" in set(answer.designs["design"])) == (arithmetic == "float64")
    export_without_figures(answer.best, "fixed")
    run_here("cc", *STRICT, "node.c", "selftest.c", "-o", "selftest")
    assert run_here("./selftest") == "passed\n"


def test_a_file_in_place_of_the_folder_is_refused():
    Path("out").write_text("mine")
    with pytest.raises(InputError, match="cannot write in out"):
        export(small(), "out")
    assert Path("out").read_text() == "mine"


@pytest.mark.slow
def test_the_report_of_a_run_on_the_c_says_so(cli):
    words = "--engine", "local", "--out", "out", "--set", "algorithm.arithmetic=fixed"
    assert cli("run", "paper-n7", *words, "--set", "samples=1200")[0] == 0
    assert "MD-NMSAF as C in fixed point" in Path("out/report.html").read_text()


def test_a_design_that_diverges_at_once_is_refused():
    with pytest.raises(InputError, match="diverges within a few rounds"):
        export(small({"algorithm": {"name": "md-lms", "step_size": 1}}), "out")


def test_join_without_reboots_is_not_left_out_silently():
    with pytest.warns(AdaptnetWarning, match="set life.reboots = true"):
        export_without_figures(small({"exchange.join": True}), "float32")
    export_without_figures(small({"exchange.join": True, "life.reboots": True}), "float32", "both")
    assert "#define NODE_JOINS 1" in Path("both/node_constants.h").read_text()
