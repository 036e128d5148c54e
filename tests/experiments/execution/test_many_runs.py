"""The runs of a study."""

import signal
import threading
import time

import pytest
from helpers import simulate, small

from adaptnet.experiments import sweep
from adaptnet.experiments.execution.many_runs import StudyRunner


def test_a_study_stops_at_a_signal_that_does_not_wake_the_main_thread(monkeypatch):
    was_stopped = []

    def run_alone(runner, plan, runs):
        time.sleep(0.5)  # By then the main thread is waiting.
        signal.pthread_kill(threading.get_ident(), signal.SIGTERM)
        was_stopped.append(runner.stop.wait(10))
        return simulate(plan.scenario)

    monkeypatch.setattr(StudyRunner, "_run_alone", run_alone)
    with pytest.raises(KeyboardInterrupt):
        sweep(small(), {"seed": [1]})
    assert was_stopped == [True]
