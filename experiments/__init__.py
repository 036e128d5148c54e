"""The public interface of adaptnet: run scenarios, study them, and read their results.

A ``Scenario`` says what to simulate. ``run`` simulates it and returns a ``Result``. ``compare``,
``sweep`` and ``tune`` each run many scenarios to answer one question, ``predict`` gives the
theory's answer without a run, and ``export`` writes a node as C.

Examples
--------
>>> from adaptnet.experiments import Scenario, run
>>> scenario = Scenario.load("paper-n7").replace({"samples": 4000, "trials": 2})
>>> run(scenario, engine="local").weights.shape  # trials × nodes × taps
(2, 7, 8)
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..support.errors import AdaptnetError, AdaptnetWarning, InputError
    from .execution.one_run import resume, run
    from .execution.stepping import Simulation
    from .execution.streaming import StreamingNode
    from .results.result import Result
    from .scenario.scenario import Scenario
    from .studies.comparison.comparison import Comparison
    from .studies.comparison.labelled_runs import compare
    from .studies.firmware import export
    from .studies.prediction import predict
    from .studies.sweep.grid import sweep
    from .studies.tune.answer import tune

__all__ = [
    "AdaptnetError",
    "AdaptnetWarning",
    "Comparison",
    "InputError",
    "Result",
    "Scenario",
    "Simulation",
    "StreamingNode",
    "compare",
    "export",
    "predict",
    "resume",
    "run",
    "sweep",
    "tune",
]

# Each name is imported on first use, so that the command line can answer --help at once.
_HOMES = {
    "AdaptnetError": "..support.errors",
    "AdaptnetWarning": "..support.errors",
    "Comparison": ".studies.comparison.comparison",
    "InputError": "..support.errors",
    "Result": ".results.result",
    "Scenario": ".scenario.scenario",
    "Simulation": ".execution.stepping",
    "StreamingNode": ".execution.streaming",
    "compare": ".studies.comparison.labelled_runs",
    "export": ".studies.firmware",
    "predict": ".studies.prediction",
    "resume": ".execution.one_run",
    "run": ".execution.one_run",
    "sweep": ".studies.sweep.grid",
    "tune": ".studies.tune.answer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
