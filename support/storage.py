"""Safe writing to disk: a file is written whole or not at all, and a folder has one writer."""

import contextlib
import fcntl
import os
import tempfile
import threading
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from .errors import AdaptnetError, InputError, warn

OVERWRITE = "choose another place, or overwrite with --force (in Python, force=True)"
_LOCK_FILE = ".adaptnet-lock"
# This has the thread and the folder of each lock that this process holds.
_held: set[tuple[int, Path]] = set()


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that replaces ``path`` only after it has been completely written to disk."""
    draft = _draft_of(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise AdaptnetError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _draft_of(path: Path) -> Path:
    return path.with_name(f".{path.name}.part")


def write_file(path: Path, content: bytes | str) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def reserve_folder(folder: Path, names: Collection[str], force: bool) -> None:
    """Check that ``folder`` is writable and, unless ``force`` is set, holds none of ``names``."""
    if not force and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"{folder} already holds {taken[0]}; {OVERWRITE}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None


@contextlib.contextmanager
def writing_to(folder: Path, names: Collection[str], force: bool) -> Iterator[None]:
    """Reserve ``folder``, and keep other writers out during the block.

    One thread may nest several of these blocks for the same folder.
    """
    reserve_folder(folder, (), force)
    with contextlib.ExitStack() as stack:
        if (holder := (threading.get_ident(), folder.resolve())) not in _held:
            stack.enter_context(_locked(holder[1], shown_as=folder))
            _held.add(holder)
            stack.callback(_held.remove, holder)
            for name in names:  # A writer that was killed may have left a draft.
                _draft_of(folder / name).unlink(missing_ok=True)
        reserve_folder(folder, names, force)
        yield


@contextlib.contextmanager
def _locked(folder: Path, shown_as: Path) -> Iterator[None]:
    """Hold the operating system's lock on the folder's lock file.

    The lock ends when its process ends, so a lock file that was left behind blocks nobody.
    """
    path = folder / _LOCK_FILE
    while True:
        with path.open("ab") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"{shown_as} is in use: another run or study is writing to it; wait until "
                    "that has ended, or choose another folder"
                ) from None
            except OSError as error:  # Some network file systems have no locks.
                warn(f"{shown_as} cannot be locked ({error.strerror}); start no other run in it")
            # The previous holder of the lock may have removed the file after this process opened
            # it.
            if _is_at(file, path):
                try:
                    yield
                finally:
                    path.unlink(missing_ok=True)
                return


def _is_at(file: BinaryIO, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False
