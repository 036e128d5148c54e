"""The instances of a user's class, stored as arrays with a row for each, and called in Python."""

import functools
from collections import namedtuple
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.memory import aligned
from ..plugins import Plugin
from .arena import make_arena
from .declaration import RNG, Declaration, as_attribute
from .rng import Rng


class Calls(NamedTuple):
    """The arrays that the compiled calls of one method work with."""

    state: Any  # The fields a0, a1, … are the attributes, each with a row for each instance.
    copies: Any  # This has the same fields as ``state``, with scratch space for one row.
    arena: np.ndarray
    # This holds the index of the next call to make, and the index at which to stop.
    cursor: np.ndarray
    failed: np.ndarray  # This says of each call whether it has raised, and so is left to Python.
    # This one flag is set if any call has raised, or if the class is not compiled.
    needs_python: np.ndarray


@functools.cache
def _fields(count: int) -> Any:
    return namedtuple("Fields", [f"a{i}" for i in range(count)])


class _Row:
    __slots__ = ("_row", "_state")
    _row: int
    _state: dict[str, np.ndarray]

    def __init__(self, state: dict[str, np.ndarray], row: int) -> None:
        object.__setattr__(self, "_state", state)
        object.__setattr__(self, "_row", row)

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        each = {name: values[self._row] for name, values in self._state.items()}
        return {
            name: value if value.ndim or value.itemsize < 8 else value.item()
            for name, value in each.items()
        }

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._state:
            self._state[name][self._row] = value


class Instances:
    """All the instances of a user's class in one group.

    ``make`` takes an attribute's name, shape and dtype, and returns the array for that attribute.
    ``occasion`` takes a row and a round, and describes them for an error message. ``largest`` is
    the greatest number of values in an argument of a method.
    """

    def __init__(
        self,
        plugin: Plugin,
        declaration: Declaration,
        make: Callable[..., np.ndarray],
        *,
        count: int,
        is_compiled: bool,
        occasion: Callable[[int, int], str],
        largest: int,
    ) -> None:
        self.plugin, self.declaration, self.is_compiled = plugin, declaration, is_compiled
        self.count, self._occasion = count, occasion
        self._instance = declaration.checked_instance()
        self._rng_names = [name for name, value in declaration.constants.items() if value is Rng]
        self.state = {}
        for name, values in declaration.state.items():
            self.state[name] = make(name, *values.shape[1:], dtype=values.dtype)
            self.state[name][:count] = values
        self._copies = [aligned(*x.shape[1:] or [1], dtype=x.dtype) for x in self.state.values()]
        self._arena = make_arena(max([8 * largest, *(copy.nbytes for copy in self._copies)]))

    def calls(self) -> Calls:
        fields = _fields(len(self.state))
        return Calls(
            state=fields(*self.state.values()),
            copies=fields(*self._copies),
            arena=self._arena,
            cursor=np.zeros(2, np.int64),
            failed=np.zeros(self.count, bool),
            needs_python=np.full(1, not self.is_compiled),
        )

    def left_to_python(self, calls: Calls) -> list[int]:
        """Return the rows whose compiled call has just failed, or all rows if none is compiled."""
        if not self.is_compiled:
            return list(range(self.count))
        rows = np.flatnonzero(calls.failed).tolist()
        calls.failed[:] = calls.needs_python[0] = False
        return rows

    def as_objects(self) -> list[Any]:
        """Return an object for each row, whose attributes are that row's state without ``rng``."""
        state = {name: values for name, values in self.state.items() if name != RNG}
        return [_Row(state, row) for row in range(self.count)]

    def call(
        self,
        method: str,
        row: int,
        n: int,
        take: Callable[[Any], None],
        *arguments: Any,
        extras: Mapping[str, Any] = {},
    ) -> None:
        """Call a method of one instance in Python in round ``n``, and pass the result to ``take``.

        An error names the line of the user's code. The arguments must be copies, because the method
        may change them.
        """
        for name, values in self.state.items():
            object.__setattr__(self._instance, name, as_attribute(values[row].copy()))
        for name in self._rng_names:
            object.__setattr__(self._instance, name, Rng(getattr(self._instance, RNG)))
        function = getattr(self._instance, method)
        blamed = self.plugin.blamed(lambda: self._occasion(row, n), function)
        with blamed, np.errstate(all="ignore"):
            take(function(*arguments, **extras))
        for name, values in self.state.items():
            values[row] = getattr(self._instance, name)


def real_array(method: str, answer: Any, wanted: str = "an array of real numbers") -> np.ndarray:
    """Return a method's answer as an array, or raise an error if it is not real numbers."""
    if answer is None or np.asarray(answer).dtype.kind not in "biuf":
        found = getattr(answer, "dtype", "None" if answer is None else type(answer).__name__)
        raise InputError(f"{method} should return {wanted}, not {found}")
    return np.asarray(answer)
