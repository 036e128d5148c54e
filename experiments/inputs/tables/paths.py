"""Paths that name a part of a file, such as a sheet, or that are a glob for many files."""

import re
from pathlib import Path

_WITH_PART = re.compile(r"(.+?\.(?:mat|xlsx|xlsm|nc|nc4|cdf)(?:\.gz)?):(.+)", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?]|\[.+\]")


def split_part(path: Path) -> tuple[Path, str | None]:
    """Split a path into the file and the variable or sheet that follows its name after a colon.

    >>> file, variable = split_part(Path("net.mat:xy"))
    >>> file.name, variable
    ('net.mat', 'xy')
    """
    found = _WITH_PART.fullmatch(path.name)
    return (path.with_name(found[1]), found[2]) if found and not path.exists() else (path, None)


def extension(path: Path) -> str:
    """Return the extension that tells the format, in lower case and ignoring a final ``.gz``."""
    return Path(split_part(path)[0].name.lower().removesuffix(".gz")).suffix


def stem(path: Path) -> str:
    """Return the file's name without its extension and without a final ``.gz``."""
    return Path(split_part(path)[0].name.removesuffix(".gz")).stem


def is_pattern(path: Path) -> bool:
    """Return whether ``path`` is a glob. The name of an existing file never counts as a glob."""
    return _WILDCARD.search(str(path)) is not None and not split_part(path)[0].exists()


def matching_files(path: Path) -> list[Path]:
    """Return the files that a glob matches, in the order 1, 2, 10, leaving out hidden files.

    If the path is not a glob, or matches nothing, the list holds only the path itself.
    """
    if not is_pattern(path):
        return [path]
    pattern, part = split_part(path)
    folder = next(parent for parent in pattern.parents if parent.is_dir())
    inside = re.sub(r"\*\*(?!/)|(?<=[^/])\*\*", "*", str(pattern.relative_to(folder)))
    files = [
        file.with_name(f"{file.name}:{part}") if part else file
        for file in folder.glob(inside)
        # The names of Excel's lock files begin with "~$".
        if file.is_file() and not file.name.startswith((".", "~$"))
    ]
    return sorted(files, key=_by_words_and_numbers) or [path]


def _by_words_and_numbers(path: Path) -> list[str | int]:
    parts = re.split(r"([0-9]+)", str(path))
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
