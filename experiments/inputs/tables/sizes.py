"""Refusing a file that is too large from its bytes alone, before it is held or parsed."""

import re
from collections import Counter
from pathlib import Path
from typing import Protocol

import numpy as np

from .limits import MAX_UNPACKED_BYTES, MAX_VALUES, check_limit

_BLOCK_BYTES = 1 << 18
_SEPARATORS = b"\t;,"
_DECLARED = re.compile(rb'(?:\xef\xbb\xbf)?"?sep=(\S)', re.IGNORECASE)


class Stream(Protocol):
    def read(self, size: int, /) -> bytes: ...


def check_stream(path: Path, stream: Stream, is_text: bool) -> None:
    """Refuse more bytes, or in a text more cells, than the limit."""
    size, separators, marks = 0, _SEPARATORS, Counter[int]()
    while block := stream.read(_BLOCK_BYTES):
        if not size and (declared := _DECLARED.match(block)):
            separators = declared[1]
        size += len(block)
        check_limit(path, size, MAX_UNPACKED_BYTES, "bytes when unpacked")
        if is_text:
            marks += _count_marks(block, separators)
            # A cell ends at a separator or a line end, whichever of each the file has most of.
            lines = max(marks[mark] for mark in b"\r\n")
            cells = lines + max(marks[mark] for mark in separators + b" ")
            check_limit(path, cells, MAX_VALUES, "cells")


def _count_marks(block: bytes, separators: bytes) -> Counter[int]:
    codes, counts = np.frombuffer(block, np.uint8), Counter[int]()
    for mark in separators + b"\r\n":
        counts[mark] = int(np.count_nonzero(codes == mark)) if mark in block else 0
    if b" " in block:  # several in a row are one separator
        counts[ord(" ")] = int(np.count_nonzero((codes[:-1] == ord(" ")) & (codes[1:] > ord(" "))))
    return counts
