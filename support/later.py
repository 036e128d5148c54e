"""Attributes that are worked out only if someone reads them."""

import functools
import threading
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, TypeVar, cast

Value = TypeVar("Value")


class _Pending:
    """It is made once, however many threads or copies ask for it."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self._lock = functools.cache(make), threading.Lock()

    def make(self) -> Any:
        with self._lock:
            return self._make()


def later(make: Callable[[], Value]) -> Value:
    """Stands for ``make()`` in an attribute of a ``WithLater``."""
    return cast(Value, _Pending(make))


def with_fields(instance: Value, **changes: Any) -> Value:
    """Like ``dataclasses.replace``, but what is left for later stays so."""
    return type(instance)(**vars(instance) | changes)


class WithLater:
    """A base for classes, frozen ones too, whose attributes may be given by ``later``.

    >>> example = WithLater()
    >>> example.answer = later(lambda: print("working") or 42)
    >>> example.answer, example.answer
    working
    (42, 42)
    """

    if not TYPE_CHECKING:  # or mypy would take every name for an attribute

        def __getattribute__(self, name: str) -> Any:
            value = super().__getattribute__(name)
            if type(value) is _Pending:
                value = self.__dict__[name] = value.make()
            return value

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle gets the values themselves."""
        return {name: getattr(self, name) for name in list(self.__dict__)}
