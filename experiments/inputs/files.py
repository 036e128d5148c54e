"""The input files of one run or study. Each is read once, and its digest is kept."""

import dataclasses
import threading
from collections.abc import Callable, Hashable
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ...support.errors import InputError, held_warnings, warn
from ...support.machine import available_bytes
from .record import Decision, current_record, file_role
from .tables.limits import MAX_LOADED_BYTES
from .tables.paths import extension, matching_files, split_part
from .tables.text import digest

Value = TypeVar("Value")

# These texts are stored in place of a digest that could not be computed.
UNREADABLE, UNSTEADY = "unreadable", "changed while it was read"
# When the cached results take more than this share of the free memory, the oldest are dropped.
_MEMORY_SHARE = 0.25

# The path, the size and the modification time of each file that a path names.
_Stamp = list[tuple[Path, int, int]]


class _Reading(NamedTuple):
    value: Any
    warnings: list[str]
    decisions: list[Decision]
    # The arguments are kept alive because the cache key holds the addresses of some of them.
    arguments: tuple[Any, ...]
    size: int  # bytes


class InputFiles:
    """A cache of what was read from input files.

    A run, its references and all points of a study share one cache, so they all see the same data.
    Threads may share it too.
    """

    def __init__(self) -> None:
        self._readings: dict[Hashable, _Reading] = {}
        self._stamps: dict[Path, _Stamp] = {}
        self._digests: dict[Path, list[str]] = {}
        self._lock = threading.RLock()

    def read(self, reader: Callable[..., Value], *arguments: Any, role: str = "") -> Value:
        """Return ``reader(*arguments)``, from the cache if the same call was made before.

        A cached call repeats its warnings and decisions. The result is shared, so the caller must
        never modify it. ``role`` is the file's name under ``[layout]``.
        """
        paths: list[Path] = []
        record = current_record()
        key = reader, role, _as_key([arguments, record.layouts], paths)
        before = len(record.decisions)
        with self._lock:
            for path in paths:
                if key not in self._readings or _is_mapped(self._stamps[path]):
                    self._check_unchanged(path)
            if key not in self._readings:
                with held_warnings() as messages, file_role(role, record):
                    value = reader(*arguments)
                self._make_room(size := _bytes_in(value))
                decisions = record.decisions[before:]
                self._readings[key] = _Reading(value, messages, decisions, arguments, size)
            reading = self._readings[key]
        record.decisions[before:] = reading.decisions
        for message in reading.warnings:
            warn(message)
        return cast(Value, reading.value)

    def digests(self, path: Path) -> list[str]:
        """Return the SHA-256 of each file that ``path`` names, as it was when first used."""
        with self._lock:
            if path not in self._digests:
                stamp = self._stamps.setdefault(path, _stamp(path))
                found = [_digest(file) for file, _, _ in stamp]
                self._digests[path] = found if _stamp(path) == stamp else [UNSTEADY] * len(found)
            return self._digests[path]

    def _check_unchanged(self, path: Path) -> None:
        if self._stamps.setdefault(path, now := _stamp(path)) != now:
            raise InputError(
                f"{path} has changed since it was first read, and runs that are compared must see "
                "the same data. Run again. If another program writes to the file, use a copy."
            )

    def _make_room(self, size: int) -> None:
        if size > MAX_LOADED_BYTES:
            room = _MEMORY_SHARE * available_bytes()
            while sum(reading.size for reading in self._readings.values()) > room:
                del self._readings[next(iter(self._readings))]


def _as_key(value: Any, paths: list[Path]) -> Hashable:
    """Return a cache key for ``value``, and append the paths that it contains to ``paths``.

    An array or a graph is identified by its address and not by its content.
    """
    if isinstance(value, Path):
        paths.append(value)
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if isinstance(value, dict):
        value = list(value.items())
    if isinstance(value, list | tuple):
        return isinstance(value, list), *(_as_key(item, paths) for item in value)
    is_plain = value is None or isinstance(value, str | int | float | Path)
    return type(value).__name__, value if is_plain else id(value)


def _stamp(path: Path) -> _Stamp:
    stamp = []
    for file in (split_part(match)[0] for match in matching_files(path)):
        try:
            status = file.stat()
            stamp.append((file, status.st_size, status.st_mtime_ns))
        except OSError:  # The reader reports the problem later.
            stamp.append((file, -1, -1))
    return stamp


def _is_mapped(stamp: _Stamp) -> bool:
    """Return whether a file is memory-mapped, so that editing it would change the data read."""
    return any(size > MAX_LOADED_BYTES and extension(file) == ".npy" for file, size, _ in stamp)


def _digest(file: Path) -> str:
    try:
        return digest(file)
    except InputError:  # A key that the scenario does not use may name a file that cannot be read.
        return UNREADABLE


def _bytes_in(value: Any) -> int:
    """Return the size in bytes of an array, or of the arrays among a dataclass's fields."""
    parts = vars(value).values() if dataclasses.is_dataclass(value) else [value]
    return sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
