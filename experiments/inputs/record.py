"""The record of what the readers decide about a scenario's files.

Before a reader guesses, it calls `given` to see whether the user has set the answer. It then
reports its choice to `decide`, with the key that overrides the choice. ``adaptnet check`` prints
the record. A file's *role* is its name under ``[layout]``, such as ``series`` or ``positions``.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...support.errors import printable, warn

SKIPPED = "skipped"  # This is the only subject on which one file may have several decisions.


class Decision(NamedTuple):
    role: str
    source: str
    subject: str
    choice: str
    key: str
    warning: str  # This is empty unless another interpretation was also plausible.


@dataclass(frozen=True)
class Record:
    layouts: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    decisions: list[Decision] = field(default_factory=list)
    role: str = ""


_current: ContextVar[Record] = ContextVar("record of decisions")


def current_record() -> Record:
    return _current.get(Record())


@contextlib.contextmanager
def file_role(role: str, record: Record | None = None) -> Iterator[None]:
    """Set the role of the files that are read inside the ``with`` block.

    Decisions are added to ``record``, which is by default the current record.
    """
    token = _current.set(replace(record or current_record(), role=role))
    try:
        yield
    finally:
        _current.reset(token)


def given(name: str) -> Any:
    """Return the value of a ``[layout]`` key for the file being read, or None if it is not set."""
    record = current_record()
    return record.layouts.get(record.role, {}).get(name)


def full_key(key: str) -> str:
    """Return the full name of a key. A key without a section belongs to ``[layout]``."""
    return key if not key.isidentifier() else f"layout.{current_record().role or 'FILE'}.{key}"


def decide(source: object, subject: str, choice: str, key: str, rival: str = "") -> None:
    """Record a decision, and the scenario key that overrides it.

    ``rival`` describes another plausible interpretation, and causes a warning that names both.
    ``key`` may then include the value that selects the rival, as in ``signals.time_format = "s"``.
    """
    record, (name, equals, value) = current_record(), key.partition(" = ")
    key, warning = full_key(name), ""
    if rival:
        mend = f"If so, set {key} = {value}." if equals else f"To choose, set {key}."
        warn(warning := f"{source}: the {subject} is read as {choice}, but may be {rival}. {mend}")
    decision = Decision(record.role, str(source), subject, choice, key, warning=printable(warning))
    record.decisions.append(decision)


def skip(source: object, what: str, key: str = "", mend: str = "") -> None:
    """Record that a part of a file is dropped without being read, and warn about it."""
    decide(source, SKIPPED, what, key)
    warn(f"{source}: skipped {what}. {mend}".rstrip())
