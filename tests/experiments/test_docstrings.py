"""The docstrings of the public interface agree with its signatures and with its answers."""

import dataclasses
import doctest
import inspect
import json
import re

import pytest
from helpers import small

from adaptnet import experiments
from adaptnet.experiments import Comparison, InputError, Scenario, compare, export, predict, tune
from adaptnet.experiments.execution.stepping import NodeState
from adaptnet.experiments.studies.prediction import Prediction
from adaptnet.experiments.studies.tune.answer import Tuned

# Users get these from a call, and never build them.
ANSWERS = experiments.Result, NodeState, Prediction, Tuned
PUBLIC = {getattr(experiments, name) for name in experiments.__all__} | set(ANSWERS)
METHODS = {
    getattr(owner, name)
    for owner in filter(inspect.isclass, PUBLIC)
    for name in vars(owner)
    if not name.startswith(("_", "model_")) and callable(getattr(owner, name))
}
CALLS = sorted(
    (
        each
        for each in PUBLIC - set(ANSWERS) | METHODS
        if not (inspect.isclass(each) and issubclass(each, BaseException))
    ),
    key=lambda each: each.__qualname__,
)
PAIR = Scenario(
    samples=400, trials=2, network={"edges": [[0, 1]]}, algorithm={"name": "md-nlms", "taps": 4}
)


def section(thing, title):
    """The entries of a section of its docstring, as the text after each name."""
    found = re.search(
        rf"^{title}\n-+\n(.*?)(?=^[\w ]+\n-+$|\Z)", inspect.getdoc(thing), re.M | re.S
    )
    return dict(re.findall(r"^(\w+)(?: : (.*))?$", found[1], re.M)) if found else {}


def missing_from(thing, names):
    return [name for name in names if not re.search(f'``"?{name}"?``', inspect.getdoc(thing))]


@pytest.mark.parametrize("call", CALLS, ids=lambda each: each.__qualname__)
def test_each_parameter_is_described_with_its_default(call):
    signature, described = inspect.signature(call), section(call, "Parameters")
    parameters = {name: each for name, each in signature.parameters.items() if name != "self"}
    assert list(described) == list(parameters)
    for name, parameter in parameters.items():
        assert parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
        if parameter.default is None:
            assert described[name].endswith("optional"), name
        elif parameter.default is not parameter.empty:
            stated = re.search(r"default[ =:]+(.+)$", described[name])
            assert stated and eval(stated[1]) == parameter.default, name
    assert ">>> " in call.__doc__.partition("Examples\n")[2]
    returns = not inspect.isclass(call) and signature.return_annotation is not None
    assert ("Returns\n" in call.__doc__) == returns


def test_the_attributes_of_each_answer_are_described():
    for answer in experiments.Result, NodeState, Prediction:
        fields = [field.name for field in dataclasses.fields(answer)]
        assert list(section(answer, "Attributes")) == fields
    assert list(section(Tuned, "Attributes")) == list(Tuned.__annotations__)
    assert ">>> " in experiments.Result.__doc__.partition("Examples\n")[2]


def test_every_key_and_column_of_a_prediction_is_described():
    prediction = predict(PAIR)
    keys = [*prediction.summary, *prediction.summary["step_size_bounds"], *prediction.curves]
    assert missing_from(Prediction, keys) == []
    with pytest.raises(InputError, match="measure should be msd, emse or mse"):
        prediction.plot("sound_msd")


def test_every_column_of_a_comparison_is_described():
    faulty = small({"signals.faults": [{"node": 0, "kind": "noisy", "value": 1.0}]})
    table = compare({"a": small(), "b": faulty}, match="rate").table
    assert "steady_sound_msd_db" in table and missing_from(Comparison.table, table) == []


@pytest.mark.parametrize("asked", [{"max_loss_db": 20}, {"error_db": -20}], ids=str)
def test_every_column_of_a_tuning_is_described(asked):
    assert missing_from(Tuned, tune(PAIR, **asked).table) == []


@pytest.mark.slow
def test_every_key_of_an_export_is_described():
    keys = re.findall(r'"([\w-]+)":', json.dumps(export(PAIR, "out", "fixed")))
    assert "weight_bits" in keys and missing_from(export, keys) == []


def test_the_example_of_the_cached_table_runs():
    """``doctest.testmod`` does not find the examples of a ``cached_property``."""
    test = doctest.DocTestParser().get_doctest(Comparison.table.__doc__, {}, "table", None, None)
    failed, tried = doctest.DocTestRunner().run(test)
    assert failed == 0 and tried > 0
