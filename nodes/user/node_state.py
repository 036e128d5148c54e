"""The state of a user's class in each lane of a group, and the calling of its methods in Python."""

from collections import namedtuple
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...support.errors import InputError
from ...support.kernels.allocator import SCRATCH, Allocator
from ...support.kernels.bound import NO_KERNEL, BoundKernel
from ...support.kernels.memory import aligned
from ..algorithms.contract import AlgorithmSettings
from .compilation import UserKernel
from .declaration import as_attribute, declare

STATE_PREFIX = "algorithm."  # before an attribute's name, among the arrays of a checkpoint


class StateArrays(NamedTuple):
    state: Any  # a0, a1, …: each attribute, by lane
    copies: Any  # likewise, scratch for one lane
    lanes: int
    failed: np.ndarray  # by lane: whether the compiled call has raised, and is left to Python
    needs_python: np.ndarray  # the round's flags


class NodeState:
    """``neighbours`` is the most that any node has in its cluster."""

    def __init__(
        self,
        settings: AlgorithmSettings,
        neighbours: int,
        ids: list[str],
        needs_python: np.ndarray,
        allocator: Allocator,
    ) -> None:
        assert settings.entry.plugin is not None
        self.plugin, self.is_compiled = settings.entry.plugin, settings.entry.is_compiled
        self._ids, self._layout = ids, allocator.layout
        self._declaration = declare(self.plugin, settings, self._layout.nodes, neighbours)
        self._instance = self._declaration.checked_instance()
        self._state, copies = {}, []
        for name, values in self._declaration.state.items():
            shape, dtype = values.shape[1:], values.dtype
            self._state[name] = allocator.by_lane(STATE_PREFIX + name, *shape, dtype=dtype)
            self._state[name][: self._layout.lanes] = self._layout.each_trial(values)
            copies.append(aligned(*shape or [1], dtype=dtype))
        fields: Any = namedtuple("Fields", [f"a{i}" for i in range(len(copies))])  # type: ignore[misc]
        self.arrays = StateArrays(
            fields(*self._state.values()),
            fields(*copies),
            self._layout.lanes,
            allocator.by_lane(SCRATCH, dtype=bool),
            needs_python,
        )

    def kernel(
        self,
        loop: Callable[..., None],
        attempt: Callable[..., None],
        arrays: Any,
        method: str,
        flag: int,
    ) -> BoundKernel:
        """The compiled ``UserKernel``; or none, and the round's ``flag`` raised for good."""
        self.arrays.needs_python[flag] = not self.is_compiled
        if not self.is_compiled:
            return NO_KERNEL
        return UserKernel(
            loop, attempt, arrays, plugin=self.plugin, declaration=self._declaration, name=method
        )

    def lanes_for_python(self, flag: int) -> list[int]:
        """All lanes, or those whose compiled call has just failed."""
        if not self.is_compiled:
            return list(range(self.arrays.lanes))
        lanes = np.flatnonzero(self.arrays.failed).tolist()
        self.arrays.failed[:] = self.arrays.needs_python[flag] = False
        return lanes

    def call(
        self, method: str, lane: int, n: int, take: Callable[[np.ndarray], None], *arguments: Any
    ) -> None:
        """Call a method for one lane, and have its array taken. Errors name the line."""

        def occasion() -> str:
            node, trial = self._layout.node_and_trial(lane)
            return f"at node {self._ids[node]} in round {n} of trial {trial}"

        for name, values in self._state.items():
            object.__setattr__(self._instance, name, as_attribute(values[lane].copy()))
        function = getattr(self._instance, method)
        with self.plugin.blamed(occasion, function), np.errstate(all="ignore"):
            answer = function(*(argument.copy() for argument in arguments))
            if answer is None or np.asarray(answer).dtype.kind not in "biuf":
                found = getattr(answer, "dtype", type(answer).__name__)
                raise InputError(f"{method} should return an array of real numbers, not {found}")
            take(np.asarray(answer))
        for name, values in self._state.items():
            values[lane] = getattr(self._instance, name)
