"""Writing to disk so that nothing is lost: whole files or none, and never over old results."""

import contextlib
import os
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from .errors import AdaptnetError, InputError

OVERWRITE = "choose another place, or overwrite with --force (in Python, force=True)"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only once it is whole and on disk."""
    draft = path.with_name(f".{path.name}.part")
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


def write_file(path: Path, content: bytes | str) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def reserve_folder(folder: Path, names: Collection[str], force: bool) -> None:
    """Make sure that ``folder`` can be written, and has none of ``names`` unless forced."""
    if not force and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(f"{folder} already holds {taken[0]}; {OVERWRITE}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"cannot write in {folder}: {error.strerror}") from None
