"""Every public call that takes an engine has the keywords of ``EngineOptions``, and uses them."""

import dataclasses
import inspect
from pathlib import Path

import pytest
from helpers import small

from adaptnet.experiments import InputError, Simulation, compare, resume, run, sweep, tune
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.results.folder import NEXT_FILE
from adaptnet.experiments.scenario.export import to_toml

# Each call has its arguments in the order of earlier releases, with the engine last.
CALLS = {
    run: ("paper-n7", "ray"),
    resume: ("folder", "ray"),
    Simulation: ("paper-n7", "ray"),
    compare: (["paper-n7"], "ray"),
    sweep: ("paper-n7", {"seed": [1]}, "ray"),
    tune: ("paper-n7", 1, "bytes", "ray"),
}
VALUES = {"actors": 2, "address": "a:1", "ports": range(5, 9), "deadline": 7.0, "max_restarts": 11}
each_call = pytest.mark.parametrize("call", CALLS, ids=lambda call: call.__name__)


class Reached(Exception):
    """Carries the options out of a call, before anything is started."""


@each_call
def test_the_keywords_have_the_defaults_of_the_options(call):
    parameters = inspect.signature(call).parameters
    for field in dataclasses.fields(EngineOptions)[1:]:
        assert parameters[field.name].kind is inspect.Parameter.KEYWORD_ONLY
        assert parameters[field.name].default == field.default
    assert parameters["engine"].default == ("ray" if call in (run, resume, Simulation) else "local")
    with pytest.raises(TypeError, match="actor"):
        call(*CALLS[call], actor=2)


@each_call
def test_each_keyword_reaches_the_options(call, monkeypatch):
    def stop(options):
        raise Reached(vars(options))

    monkeypatch.setattr(EngineOptions, "__post_init__", stop)
    with pytest.raises(Reached) as stopped:
        call(*CALLS[call], **VALUES)
    assert stopped.value.args == ({"engine": "ray"} | VALUES,)


@each_call
@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"actors": 0}, "actors should be at least 1"),
        ({"ports": range(70_000, 70_010)}, "ports should be a range within 1 to 65535"),
        ({"deadline": 0}, "deadline should be above 0"),
        ({"max_restarts": -1}, "max_restarts at least 0"),
    ],
)
def test_a_bad_value_is_refused(call, keywords, cause):
    with pytest.raises(InputError, match=cause):
        call(*CALLS[call], **keywords)


def test_resume_keeps_its_options_for_a_run_that_had_not_started(monkeypatch):
    Path("out").mkdir()
    Path("out", NEXT_FILE).write_text(to_toml(small()))

    def stop(options):
        raise Reached(options)

    monkeypatch.setattr("adaptnet.experiments.coordinator.runner.make_engine", stop)
    with pytest.raises(Reached) as stopped:
        resume("out", "local", deadline=7, max_restarts=11)
    assert stopped.value.args == (EngineOptions("local", deadline=7, max_restarts=11),)
