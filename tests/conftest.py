import gc
import sys

import pytest
from hypothesis import settings

from adaptnet.experiments.cli import main

gc.set_threshold(200_000)  # as the command does: the default takes a twentieth of the time

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RAY_ADDRESS", raising=False)


@pytest.fixture
def cli(monkeypatch, capsys):
    """Run a command in this process. Gives its exit status, output and errors."""

    def run(*words):
        monkeypatch.setattr(sys, "argv", ["adaptnet", *map(str, words)])
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as stop:
            patch.setattr("adaptnet.experiments.cli._prepare_process", lambda: None)
            patch.setattr("gc.freeze", lambda: None)
            main()
        return stop.value.code, *capsys.readouterr()

    return run
