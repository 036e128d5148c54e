"""A run is stopped at random moments. Its folder is then whole, or resumes to the same results."""

import itertools
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest
from helpers import PROGRAM, assert_identical, set_flags, wait_until
from pages import Page

from adaptnet.experiments import Result, resume

pytestmark = pytest.mark.slow

# This run has two baselines, and its report simulates a reference.
CHANGES = {
    "samples": 40_000,
    "checkpoint_every": 500,
    "signals.faults": '[{node = 1, kind = "gain"}]',
    "life.failures": "[{node = 2, at = 100, until = 5000}]",
    "exchange.every": 2,
}
# Each phase begins when one of its files appears.
PHASES = {
    "start": ["next.toml", "scenario.toml"],
    "rounds": ["checkpoint.npz"],
    "saving": [".curves.csv.part", "curves.csv"],
    "baselines": ["summary.json"],
    "reference": ["msd.png"],
    "page": [".report.html.part", "report.html"],
}


def start(folder):
    words = "run", "paper-n7", "--engine", "local", "--out", str(folder), *set_flags(CHANGES)
    return subprocess.Popen([PROGRAM, *words], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def wait_for(phase, folder):
    wait_until(lambda: any((folder / name).exists() for name in PHASES[phase]), seconds=300)
    return time.monotonic()


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    """Return the folder of a run that was not stopped, and how long each of its phases lasted."""
    with start(folder := tmp_path_factory.mktemp("undisturbed")) as driver:
        times = [wait_for(phase, folder) for phase in PHASES]
    assert driver.returncode == 0
    lengths = (end - begin for begin, end in itertools.pairwise([*times, times[-1] + 0.01]))
    return folder, dict(zip(PHASES, lengths, strict=True))


@pytest.mark.parametrize(
    "how", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=lambda s: s.name
)
@pytest.mark.parametrize("phase", PHASES)
def test_a_stopped_run_is_whole_or_resumes(undisturbed, phase, how):
    (expected, lengths), folder = undisturbed, Path("out")
    with start(folder) as driver:
        wait_for(phase, folder)
        time.sleep(random.Random(f"{phase} {how.name}").uniform(0, lengths[phase]))
        driver.send_signal(how)
        assert b"Traceback" not in driver.communicate(timeout=120)[1]
    assert driver.returncode in (0, 130, -how)
    if driver.returncode == 130 and phase != "start":
        assert Result.load(folder).weights.shape == (10, 7, 8) and (folder / "report.html").exists()
    resumed = resume(folder, "local")
    for result in resumed, Result.load(folder):
        assert_identical(result, Result.load(expected))
        assert list(result.summary["baselines"]) == ["no_cooperation", "always_on"]
    assert Page(folder).curves() == Page(expected).curves()
    names = (
        {path.name for path in one.iterdir()} - {".adaptnet-lock"} for one in (folder, expected)
    )
    assert next(names) == next(names)
