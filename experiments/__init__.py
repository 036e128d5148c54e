"""Run scenarios and read their results.

>>> from adaptnet.experiments import Scenario, run
>>> scenario = Scenario.load("paper-n7").replace({"samples": 4000, "trials": 2})
>>> run(scenario, engine="local").weights.shape
(2, 7, 8)
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..network.errors import AdaptnetError, AdaptnetWarning, InputError
    from .result import Result
    from .running import resume, run
    from .scenario.model import Scenario
    from .simulation import Simulation
    from .streaming import StreamingNode

__all__ = [
    "AdaptnetError",
    "AdaptnetWarning",
    "InputError",
    "Result",
    "Scenario",
    "Simulation",
    "StreamingNode",
    "resume",
    "run",
]

# Loaded on first use, so that the command line can answer --help at once.
_HOMES = {
    "AdaptnetError": "..network.errors",
    "AdaptnetWarning": "..network.errors",
    "InputError": "..network.errors",
    "Result": ".result",
    "Scenario": ".scenario.model",
    "Simulation": ".simulation",
    "StreamingNode": ".streaming",
    "resume": ".running",
    "run": ".running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
