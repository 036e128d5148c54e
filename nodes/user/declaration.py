"""The state that a user's class declares: the numbers and arrays that its constructor leaves."""

import inspect
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...support.errors import InputError
from ...support.plugins import Plugin
from ..algorithms.contract import AlgorithmSettings

NOT_STATE = "self.{} is not part of the state; set it to a number or an array in __init__"
_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64, "c": np.complex128}
_KINDS = {"b": "True or False", "i": "whole numbers", "f": "real numbers", "c": "complex numbers"}


@dataclass(frozen=True)
class Declaration:
    kind: type
    state: dict[str, np.ndarray]  # each attribute's initial value, with a row for each node
    constants: dict[str, Any]  # the other attributes, which no method may change

    def checked_instance(self) -> Any:
        """An instance that refuses what compiled code could not store. Its state is not set."""

        def set_attribute(instance: Any, name: str, value: Any) -> None:
            object.__setattr__(instance, name, self._fitting(name, value))

        kind: Any = type(self.kind.__name__, (self.kind,), {"__setattr__": set_attribute})
        instance = object.__new__(kind)
        vars(instance).update(self.constants)
        return instance

    def _fitting(self, name: str, value: Any) -> Any:
        if name not in self.state:
            raise InputError(NOT_STATE.format(name))
        old, new = self.state[name][0], np.asarray(value)
        if new.shape != old.shape:
            raise InputError(f"self.{name} has the shape {old.shape}, and cannot take {new.shape}")
        if not np.can_cast(new.dtype, old.dtype, "same_kind"):
            raise InputError(
                f"self.{name} starts with {_KINDS[old.dtype.kind]}, and cannot take {new.dtype}; "
                "start it with that type, such as 0.0 in place of 0"
            )
        return as_attribute(new.astype(old.dtype, copy=False)[()])


def as_attribute(value: Any) -> Any:
    """A whole number is Python's own, as it was in ``__init__``."""
    return int(value) if isinstance(value, np.integer) else value


def declare(
    plugin: Plugin, settings: AlgorithmSettings, nodes: np.ndarray, neighbours: int
) -> Declaration:
    """Construct the class for each of the ``nodes``, with those sizes that it asks for."""
    shared = {"taps": settings.taps, "rows": settings.row_count, "neighbours": neighbours}
    own = {"step_size": settings.step_size[nodes], "input_power": settings.input_power[nodes]}
    shared, own = ({k: v for k, v in of.items() if asks_for(plugin, k)} for of in (shared, own))
    each = [
        _attributes(plugin.create(**shared, **{name: float(own[name][k]) for name in own}))
        for k in range(len(nodes) if own else 1)
    ]
    state, constants = {}, {}
    for name, value in each[0].items():
        if _is_state(value):
            with plugin.blamed():
                values = np.array([attributes[name] for attributes in each])
            values = values.astype(_TYPES[values.dtype.kind])
            state[name] = np.broadcast_to(values, (len(nodes), *values.shape[1:]))
        elif _is_constant(value):
            constants[name] = value
        else:
            raise InputError(
                f"{plugin.title}: self.{name} is a {type(value).__name__}, but the state of a "
                "class with update is numbers and NumPy arrays of a fixed shape; for a window of "
                "past values, start with np.zeros(n) and write to it in a ring"
            )
    return Declaration(plugin.load(), state, constants)


def asks_for(plugin: Plugin, argument: str) -> bool:
    """Whether the constructor has this argument, and the options leave it to adaptnet."""
    named = inspect.signature(plugin.load()).parameters
    return argument in named and argument not in plugin.options


def _attributes(instance: Any) -> dict[str, Any]:
    """Those of the instance and of its class, apart from methods."""
    kind = type(instance)
    return {
        name: getattr(instance, name)
        for name in dir(instance)
        if not name.startswith(("__", "_abc_"))
        and not isinstance(inspect.getattr_static(kind, name, None), property)
        and not inspect.isroutine(getattr(kind, name, None))
    }


def _is_state(value: Any) -> bool:
    is_numeric = isinstance(value, int | float | complex | np.generic | np.ndarray)
    return is_numeric and np.asarray(value).dtype.kind in _TYPES


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple):
        return all(isinstance(item, int | float) or _is_constant(item) for item in value)
    return value is None or isinstance(value, str | np.ufunc) or inspect.isroutine(value)
