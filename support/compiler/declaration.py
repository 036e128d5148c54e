"""The state that a user's class declares: the numbers and arrays that its constructor sets."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..plugins import Plugin
from .rng import Rng

# This entry of the state holds the stream of the class's ``rng``. Among the constants, the class
# ``Rng`` itself marks the attribute that holds the generator.
RNG = "_rng"
NOT_STATE = "self.{} is not part of the state; set it to a number or an array in __init__"
_TYPES = {"b": np.bool_, "i": np.int64, "u": np.int64, "f": np.float64, "c": np.complex128}
_KINDS = {
    "u": "whole numbers",
    "b": "True or False",
    "i": "whole numbers",
    "f": "real numbers",
    "c": "complex numbers",
}


@dataclass(frozen=True)
class Declaration:
    kind: type
    # This has each attribute's initial value, with a row for each instance.
    state: dict[str, np.ndarray]
    constants: dict[str, Any]  # These are the other attributes, which no method may change.
    # These attributes shared memory in ``__init__``, but are separate arrays in the state.
    views: tuple[str, ...] = ()

    @property
    def fields(self) -> tuple[tuple[str, str, int], ...]:
        """The name, type and number of axes of each attribute of the state."""
        return tuple((name, rows.dtype.str, rows.ndim - 1) for name, rows in self.state.items())

    def checked_instance(self) -> Any:
        """Return an instance that refuses any value that compiled code could not store.

        The instance has the constants, but the caller must set its state.
        """

        def set_attribute(instance: Any, name: str, value: Any) -> None:
            object.__setattr__(instance, name, self._fitting(name, value))

        kind: Any = type(self.kind.__name__, (self.kind,), {"__setattr__": set_attribute})
        instance = object.__new__(kind)
        vars(instance).update(self.constants)
        return instance

    def _fitting(self, name: str, value: Any) -> Any:
        if name not in self.state:
            raise InputError(NOT_STATE.format(name))
        rows, new = self.state[name], np.asarray(value)
        old = np.empty(rows.shape[1:], rows.dtype)
        if new.shape != old.shape:
            raise InputError(f"self.{name} has the shape {old.shape}, and cannot take {new.shape}")
        if not np.can_cast(new.dtype, old.dtype, "same_kind"):
            raise InputError(
                f"self.{name} starts with {_KINDS[old.dtype.kind]}, and cannot take {new.dtype}; "
                "start it with that type, such as 0.0 in place of 0"
            )
        return as_attribute(new.astype(old.dtype, copy=False)[()])


def field_of(attribute: str) -> str:
    """Return an attribute's name in compiled code, where no field can start with an underscore."""
    return f"private{attribute}" if attribute.startswith("_") else attribute


def as_attribute(value: Any) -> Any:
    """Turn a NumPy integer back into the Python ``int`` that it was in ``__init__``."""
    return int(value) if isinstance(value, np.integer) else value


def declare(
    plugin: Plugin,
    shared: Mapping[str, Any],
    by_node: Mapping[str, np.ndarray],
    nodes: np.ndarray,
    keys: np.ndarray,
    widens: bool = True,
) -> Declaration:
    """Construct an instance for each of the ``nodes``, and return their state and constants.

    A node may appear more than once. The constructor gets only the arguments that it asks for, from
    ``shared`` and from ``by_node``, which has a value for every node of the network. ``keys`` has
    the key of the random stream for each instance's ``rng``.

    Instances with the same arguments are constructed only once, unless the constructor draws random
    numbers. If ``widens`` is true, all numbers of the state are widened to 64 bits.
    """
    shared, by_node = (
        {k: v for k, v in of.items() if plugin.asks_for(k)} for of in (shared, by_node)
    )
    streams = np.column_stack([keys, np.zeros_like(keys)])
    made: list[dict[str, Any]] = []
    known: dict[tuple[Any, ...], int] = {}

    def instance(node: int, stream: np.ndarray) -> int:
        own = {name: values[node].item() for name, values in by_node.items()}
        if (key := tuple(own.values())) in known:
            return known[key]
        rng = {"rng": Rng(stream)} if plugin.asks_for("rng") else {}
        made.append(_attributes(plugin.create(**shared, **own, **rng)))
        if not stream[1]:
            known[key] = len(made) - 1
        return len(made) - 1

    # Every group must arrive at the same types, whichever nodes it has. So if the constructor asks
    # for its node, an instance is first made for every node of the network.
    for node in range(len(by_node["node"]) if "node" in by_node else 1):
        instance(node, np.zeros(2, np.uint64))
    if len(known) == len(made) == 1 and not by_node:
        rows = np.zeros(len(nodes), int)
    else:
        rows = np.array([instance(*pair) for pair in zip(nodes, streams, strict=True)], int)
    state, constants = _sorted_out(plugin, made, widens)
    state = {name: values[rows] for name, values in state.items()}
    arrays = {name: made[0][name] for name in state if isinstance(made[0][name], np.ndarray)}
    views = (
        name
        for name, one in arrays.items()
        if any(one is not other and np.shares_memory(one, other) for other in arrays.values())
    )
    return Declaration(
        plugin.load(),
        state | ({RNG: streams} if any(value is Rng for value in constants.values()) else {}),
        constants,
        tuple(views),
    )


def _sorted_out(
    plugin: Plugin, made: list[dict[str, Any]], widens: bool
) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Split the attributes of these instances into state and constants, and return both."""
    state: dict[str, np.ndarray] = {}
    constants: dict[str, Any] = {}
    for name in dict.fromkeys(name for attributes in made for name in attributes):
        each: list[Any] = [attributes.get(name) for attributes in made]
        if all(map(_is_state, each)) and len({np.shape(value) for value in each}) == 1:
            values = np.array(each)
            state[name] = values.astype(_TYPES[values.dtype.kind]) if widens else values
        elif isinstance(each[0], Rng):
            constants[name] = Rng
        elif not (_is_state(each[0]) or _is_constant(each[0])):
            advice = "to keep a window of past values, use np.zeros(n) as a ring buffer"
            if isinstance(each[0], np.random.Generator | np.random.RandomState):
                advice = "for random numbers, give __init__ the argument rng"
            raise InputError(
                f"{plugin.title}: self.{name} is a {type(each[0]).__name__}, but the state of a "
                f"compiled class is numbers and NumPy arrays of a fixed shape; {advice}"
            )
        elif any(map(_is_state, each)) or not (callable(each[0]) or len(set(each)) == 1):
            raise InputError(
                f"{plugin.title}: self.{name} differs between nodes, so it must be a number at "
                "all of them, or an array of one shape"
            )
        else:
            constants[name] = each[0]
    return state, constants


def _attributes(instance: Any) -> dict[str, Any]:
    """Return the attributes of an instance and of its class, without methods and properties."""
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
    is_type = isinstance(value, np.dtype) or (
        isinstance(value, type) and issubclass(value, np.generic)
    )
    return value is None or is_type or isinstance(value, str | np.ufunc) or inspect.isroutine(value)
