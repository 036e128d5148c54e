"""Attributes that are computed only when they are first read."""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

Value = TypeVar("Value")


class _Pending:
    """A value that is computed only once, however many threads or copies ask for it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._lock = functools.cache(make), threading.Lock()

    def make(self) -> Any:
        with self._lock:
            return self._make()


def later(make: Callable[[], Value]) -> Value:
    """Return a placeholder that becomes ``make()`` when it is read from a ``WithLater``."""
    return cast(Value, _Pending(make))


def with_fields(instance: Value, **changes: Any) -> Value:
    """Return a changed copy, like ``dataclasses.replace``, without computing ``later`` values."""
    return type(instance)(**vars(instance) | changes)


class WithLater:
    """A base class whose attributes may be given by ``later``. It also suits frozen classes.

    >>> example = WithLater()
    >>> example.answer = later(lambda: print("working") or 42)
    >>> example.answer, example.answer
    working
    (42, 42)
    """

    if not TYPE_CHECKING:  # If mypy saw this method, it would accept any name as an attribute.

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            if type(value) is _Pending:
                value = self.__dict__[name] = value.make()
            return value

    def __getstate__(self) -> dict[str, Any]:
        """Compute all pending attributes, so that a copy or a pickle gets the values themselves."""
        return {name: getattr(self, name) for name in list(self.__dict__)}
