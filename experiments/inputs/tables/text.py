"""Reading the bytes and the text of a file, whatever its compression and encoding.

The size is checked on the raw bytes, so a file that is too large is refused before it is loaded or
parsed.
"""

import codecs
import gzip
import hashlib
import re
import stat
from collections import Counter
from pathlib import Path
from typing import IO

import numpy as np

from ....support.errors import InputError, reading
from ..record import decide, given, skip
from .limits import MAX_FILE_BYTES, MAX_UNPACKED_BYTES, MAX_VALUES, check_limit
from .paths import is_pattern
from .recognition import GZIP_MARK, UnreadFormat, refuse_other_binary

_BLOCK_BYTES = 1 << 18
_SEPARATORS = b"\t;,"
_DECLARED = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=(\S)', re.IGNORECASE)
_BYTE_ORDER_MARKS = {  # UTF-32 comes first, because its mark begins with UTF-16's mark.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ESCAPED_TO_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


def _check_stream(path: Path, stream: IO[bytes] | gzip.GzipFile, is_text: bool) -> None:
    """Refuse a stream that has too many bytes or, if it is text, too many cells."""
    size, separators, marks = 0, _SEPARATORS, Counter[int]()
    while block := stream.read(_BLOCK_BYTES):
        if not size and (declared := _DECLARED.match(block)):
            separators = declared[1]
        size += len(block)
        check_limit(path, size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if is_text:
            marks += _count_marks(block, separators)
            # A cell ends at a separator or a line end. Only the most frequent separator and the
            # most frequent line end are counted.
            lines = max(marks[mark] for mark in b"\r\n")
            cells = lines + max(marks[mark] for mark in separators + b" ")
            check_limit(path, cells, MAX_VALUES, "cells")


def _count_marks(block: bytes, separators: bytes) -> Counter[int]:
    codes, counts = np.frombuffer(block, np.uint8), Counter[int]()
    for mark in separators + b"\r\n":
        counts[mark] = int(np.count_nonzero(codes == mark)) if mark in block else 0
    if b" " in block:  # Consecutive spaces count as one separator.
        counts[ord(" ")] = int(np.count_nonzero((codes[:-1] == ord(" ")) & (codes[1:] > ord(" "))))
    return counts


def read_text(path: Path, skip_broken_lines: bool = False) -> str:
    """Read a text file, gzipped or not, with ``\\n`` for every kind of line end."""
    with reading(path, "text"):
        text = _decode(path, read_bytes(path, is_text=True))
    text = text.replace("\ufeff", "")  # Concatenated files each bring a byte order mark.
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return _without_nuls(path, text, skip_broken_lines) if "\0" in text else text


def _without_nuls(path: Path, text: str, may_skip: bool) -> str:
    """Refuse a text that has NUL bytes, or empty the lines that have them if ``may_skip``.

    NUL bytes usually mean a binary file. After valid lines, they mean that a logger lost power.
    """
    before = text[: text.index("\0")]
    line = before.count("\n") + 1
    if line == 1 or re.search(r"[\x01-\x08]", before):
        raise UnreadFormat(path, "not text but in a binary format")
    if not may_skip:
        raise InputError(
            f"{path}, line {line} is not text: it holds NUL bytes. To skip such lines of a "
            "recording, set signals.skip_broken_rows = true."
        )
    text, count = re.subn(r"(?m)^.*\0.*", "", text)
    skip(path, f"{count} line(s) with NUL bytes, from line {line} on", "signals.skip_broken_rows")
    return text


def read_bytes(path: Path, is_text: bool = False) -> bytes:
    """Read a whole file, unpacking it if it is gzipped. An oversized file is never loaded."""
    check_file(path)
    with path.open("rb") as file:
        if file.peek().startswith(GZIP_MARK):
            with reading(path, "gzip"), gzip.open(file) as packed:
                _check_stream(path, packed, is_text)
                packed.seek(0)
                return packed.read()
        # A cell takes at least one byte, so a smaller file cannot have too many cells.
        if is_text and path.stat().st_size > MAX_VALUES:
            _check_stream(path, file, is_text)
    return path.read_bytes()


def check_file(path: Path, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse anything but a readable, ordinary file of at most ``limit`` bytes."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if path.is_dir() else "a device or a pipe"
            raise InputError(
                f"{path} is {kind}. Give the path of a file, or for a recording a glob."
            )
        path.open("rb").close()
    except FileNotFoundError:
        problem = "matches no file" if is_pattern(path) else "does not exist"
        raise InputError(f"{path} {problem}. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}. Check the path.") from None
    check_limit(path, status.st_size, limit, "bytes")


def _decode(path: Path, data: bytes) -> str:
    refuse_other_binary(path, data)
    marked = (encoding for mark, encoding in _BYTE_ORDER_MARKS.items() if data.startswith(mark))
    encoding = given("encoding") or next(marked, None)
    # This is UTF-16 without a byte order mark.
    if not encoding and len(data) >= 4 and data[:4].count(0) == 2:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    decide(path, "encoding", (encoding or "utf-8").upper(), "encoding")
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise
        line = data.count(b"\n", 0, error.start) + 1
        rival = "the encoding of another language" * (b"\0" not in data)
        decide(path, "encoding", f"Windows-1252, since line {line} is not UTF-8", "encoding", rival)
    return data.decode(errors="surrogateescape").translate(_ESCAPED_TO_WINDOWS)


def digest(path: Path) -> str:
    """Return the SHA-256 of a file."""
    check_file(path, limit=2**62)
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
