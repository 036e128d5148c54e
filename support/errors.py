"""The exceptions and the warning that every folder raises."""

import warnings
from collections.abc import Iterable


class AdaptnetError(Exception):
    """The root of every error that adaptnet raises on purpose."""


class InputError(AdaptnetError, ValueError):
    """A scenario, file or argument is wrong. The message names the cause and the mend."""


class AdaptnetWarning(UserWarning):
    """Something was skipped, merged or assumed, and the run goes on."""


def warn(message: str) -> None:
    """Tell the user of something that does not stop the run."""
    warnings.warn(message, AdaptnetWarning, stacklevel=2)


def some(names: Iterable[object], most: int = 6) -> str:
    """List the first few of ``names`` for a message.

    >>> some(range(9), most=3)
    '0, 1, 2 and 6 more'
    """
    texts = [str(name) for name in names]
    rest = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
