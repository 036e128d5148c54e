"""The exceptions and the warning of adaptnet, and helpers that put users' text in messages."""

import contextlib
import itertools
import re
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

# These characters control a terminal, reorder or break a line, or cannot be encoded as UTF-8.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")

# Inside ``held_warnings``, ``warn`` appends its messages to this list. Each thread has its own
# list, whereas Python's warning filters are shared by all threads.
_held: ContextVar[list[str] | None] = ContextVar("held warnings", default=None)


class AdaptnetError(Exception):
    """The base class of every error that adaptnet raises on purpose.

    Catch it to handle any expected failure, such as a full disk, a Ray cluster that does not
    answer, or bad input. Bad input raises the subclass ``InputError``. Control characters in the
    message are shown as escape sequences, so the message is safe to print.

    Parameters
    ----------
    *args : object
        The message, as for any exception.

    Examples
    --------
    >>> from adaptnet.experiments import AdaptnetError, Scenario
    >>> try:
    ...     Scenario.load("no-such-file.toml")
    ... except AdaptnetError as error:
    ...     print(type(error).__name__)
    InputError
    """

    def __str__(self) -> str:
        return "\n".join(map(printable, super().__str__().split("\n")))


class InputError(AdaptnetError, ValueError):
    """The error for a scenario, a file or an argument that is wrong.

    The message names the cause and, where there is one, the remedy. This class is both an
    ``AdaptnetError`` and a ``ValueError``. On the command line it gives the exit status 2.

    Parameters
    ----------
    *args : object
        The message, as for any exception.

    Examples
    --------
    >>> from adaptnet.experiments import InputError, Scenario
    >>> try:
    ...     Scenario(algorithm={"stepsize": 0.1})
    ... except InputError as error:
    ...     print(error)
    unknown key algorithm.stepsize; did you mean algorithm.step_size?
    """


class AdaptnetWarning(UserWarning):
    """The category of every warning that adaptnet gives.

    A warning says that something was skipped, merged or assumed, or that a run diverged. The call
    still returns its answer. Use Python's ``warnings`` module to hide these warnings, to record
    them, or to turn them into errors.

    Parameters
    ----------
    *args : object
        The message, as for any warning.

    Examples
    --------
    >>> import warnings
    >>> from adaptnet.experiments import AdaptnetWarning, Scenario, run
    >>> changes = {"samples": 400, "algorithm.name": "md-nsaf", "algorithm.step_size": 5}
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", AdaptnetWarning)
    ...     result = run(Scenario.load("paper-n7").replace(changes), engine="local")
    >>> result.summary["status"]
    'diverged'
    """


def warn(message: str) -> None:
    """Give an ``AdaptnetWarning`` that points at the user's line which called adaptnet."""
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
    """Collect this thread's warnings in the list that is yielded, and do not show them."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


@contextlib.contextmanager
def reading(source: object, form: str) -> Iterator[None]:
    """Turn any error that a library raises on a damaged file into an ``InputError``."""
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
    r"""Return ``text`` with its control characters written as escape sequences.

    >>> print(printable("a\x1b[2J\r"))
    a\x1b[2J\r
    """
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def some(names: Iterable[object], most: int = 6) -> str:
    """Return the first few ``names`` and a count of the rest, for use in a message.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    texts = [printable(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
