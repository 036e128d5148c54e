"""The exceptions and the warning that every folder raises."""

import contextlib
import itertools
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

# What a terminal would obey, what reorders or breaks a line, and what cannot be encoded.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# Where ``warn`` puts its messages instead. Each thread has its own, unlike the warning filters.
_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


class AdaptnetError(Exception):
    """The root of every error that adaptnet raises on purpose."""

    def __str__(self) -> str:
        return "\n".join(map(printable, super().__str__().split("\n")))


class InputError(AdaptnetError, ValueError):
    """A scenario, file or argument is wrong. The message names the cause and the mend."""


class AdaptnetWarning(UserWarning):
    """Something was skipped, merged or assumed, and the run goes on."""


def warn(message: str) -> None:
    """Tell of something that does not stop the run, at the user's line that led here."""
    if (held := _held.get()) is not None:
        held.append(printable(message))
        return
    names = (
        frame.f_globals.get("__name__", "") for frame, _ in traceback.walk_stack(sys._getframe())
    )
    ours = sum(1 for _ in itertools.takewhile(lambda name: name.startswith("adaptnet."), names))
    warnings.warn(printable(message), AdaptnetWarning, stacklevel=1 + ours)


@contextlib.contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Hold back the warnings that adaptnet gives in this thread, and list their messages."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextlib.contextmanager
def reading(source: object, form: str) -> Iterator[None]:
    """Turn whatever a library raises on a damaged file into an ``InputError``."""
    try:
        yield
    except (InputError, Warning):
        raise
    except Exception as error:
        cause = str(error).rstrip(".") or type(error).__name__
        raise InputError(
            f"{source} cannot be read as {form}: {cause}. Mend the file or export it again."
        ) from error


def printable(text: object) -> str:
    r"""Text that may be a user's, with its control characters spelt out.

    >>> print(printable("a\x1b[2J\r"))
    a\x1b[2J\r
    """
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def some(names: Iterable[object], most: int = 6) -> str:
    """List the first few of ``names`` for a message.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    texts = [printable(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
