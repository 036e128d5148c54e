"""The record of what the readers decide about a scenario's files, and what overrides them.

A reader asks `given` before it guesses, and tells `decide` what it chose. ``adaptnet check`` prints
the record. A file's *role* is its name under ``[layout]``, such as ``series`` or ``positions``.
"""

import contextlib
from collections.abc import Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from ...support.errors import printable, warn

SKIPPED = "skipped"  # the one subject that a file may have many times


class Decision(NamedTuple):
    role: str
    source: str
    subject: str
    choice: str
    key: str
    warning: str  # given if another reading was plausible too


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
    """Read the files with this role. Decisions go to ``record``, by default the current one."""
    token = _current.set(replace(record or current_record(), role=role))
    try:
        yield
    finally:
        _current.reset(token)


def given(name: str) -> Any:
    """The value of a key of ``[layout]`` for the file that is being read, or None."""
    record = current_record()
    return record.layouts.get(record.role, {}).get(name)


def full_key(key: str) -> str:
    """A key with no section is one of ``[layout]``."""
    return key if not key.isidentifier() else f"layout.{current_record().role or 'FILE'}.{key}"


def decide(source: object, subject: str, choice: str, key: str, rival: str = "") -> None:
    """Record a decision, which ``key`` overrides. Warn if a ``rival`` reading is plausible too.

    With a rival, ``key`` may go on with the value that chooses it: ``signals.time_format = "s"``.
    """
    record, (name, equals, value) = current_record(), key.partition(" = ")
    key, warning = full_key(name), ""
    if rival:
        mend = f"If so, set {key} = {value}." if equals else f"To say which, set {key}."
        warn(warning := f"{source}: the {subject} is read as {choice}, but may be {rival}. {mend}")
    decision = Decision(record.role, str(source), subject, choice, key, warning=printable(warning))
    record.decisions.append(decision)


def skip(source: object, what: str, key: str = "", mend: str = "") -> None:
    """Record a part of a file that is dropped unread, and warn of it."""
    decide(source, SKIPPED, what, key)
    warn(f"{source}: skipped {what}. {mend}".rstrip())
