"""Split delimited text into rows of cells, finding the separator on the way."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from ....support.errors import InputError
from .cells import is_number

_SAMPLED_LINES = 200
_BLOCK_CHARACTERS = 1 << 16
_NEED_PREPARING = ("#", "%", "//", "```", " \n")  # a block with none of these is split as it is
_LINE = re.compile(r"(.*)\n|(.+)")
_DECLARATION = re.compile(r'\A"?sep=(.)"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
# "#N/A" and "#DIV/0!" are values, and "#" before a column of times is the name of a column.
_COMMENT = re.compile(r'\s*(#(?!N/A|[A-Z/0]+[!?]|[,;\t]"?(?:Date|Time))|%|//|```)')
_DECIMAL = re.compile(r"-?(0|[1-9]\d*),\d+([eE][-+]?\d+)?")
_QUOTED = re.compile(r'"[^"]*"|\[[\d;]+\]')  # or a list of channels in a K7 trace
_REMARK = re.compile(r" (#( |$)|\{(\}|')).*")  # a comment, or networkx's edge attributes


class Row(NamedTuple):
    """The stripped cells of one line. A blank line has none."""

    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


def split_text(path: Path, text: str) -> tuple[str, Iterator[Row]]:
    """The separator of ``text`` (a space stands for any white space), and its rows."""
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        content = (line for line in _lines(text) if line.strip() and not _COMMENT.match(line))
        separator = _find_separator(islice(content, _SAMPLED_LINES))
    return separator, _rows(path, text, separator)


def _lines(text: str) -> Iterator[str]:
    return (match[0].rstrip(" \n") for match in _LINE.finditer(text))


def _blocks(text: str) -> Iterator[str]:
    """The text in parts that each end with a line."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _BLOCK_CHARACTERS) + 1 or len(text)
        yield text[start:stop].removesuffix("\n") + "\n"
        start = stop


def _find_separator(sample: Iterable[str]) -> str:
    """The first of tab, semicolon and comma that most lines hold; failing that, a space."""
    lines = [_REMARK.sub("", _QUOTED.sub("text", line)) for line in sample]
    if _is_decimal_column(lines):
        return " "
    lines = lines[len(lines) // 3 :]  # titles are at the top
    for separator in "\t;,":
        holding = [line for line in lines if separator in line]
        if holding and 2 * len(holding) >= len(lines):
            is_decimal = separator == "," and all(map(_has_spaced_decimals, holding))
            return " " if is_decimal else separator
    return " "


def _is_decimal_column(lines: list[str]) -> bool:
    """Whether lines like ``3,25`` hold one number, as only ``3,05`` or ``-0,5`` can show."""
    numbers = [line for line in lines if "," in line]
    is_telling = any(re.search(r"^-0,|,0\d", line) for line in numbers)
    return is_telling and all(map(_DECIMAL.fullmatch, numbers))


def _has_spaced_decimals(line: str) -> bool:
    """Whether a line is like ``7 2,5 3,5``, and unlike ``7, 2, 5`` and ``mote 7,2``."""
    words = line.split()
    with_comma = [word for word in words if "," in word]
    are_decimals = all(is_number(word) and word == word.strip(",") for word in with_comma)
    return are_decimals and (len(words) > 2 or sum(map(is_number, words)) == 2)


def _rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    comments: set[int] = set()

    def prepared_lines() -> Iterator[str]:
        first = 1
        for block in _blocks(text):
            if separator != " " and not any(mark in block for mark in _NEED_PREPARING):
                yield from io.StringIO(block)
            else:
                yield from map(prepared, count(first), _lines(block))
            first += block.count("\n")

    def prepared(number: int, line: str) -> str:
        if mark := _COMMENT.match(line):
            comments.add(number)
            line = line[mark.end() :].replace('"', "")
        if separator == " ":
            line = _REMARK.sub("", " ".join(line.split()))
        return line + "\n"

    number = 1
    try:
        reader = csv.reader(
            prepared_lines(), delimiter=separator, skipinitialspace=True, strict=True
        )
        for cells in reader:
            yield Row(number, list(map(str.strip, cells)), number in comments)
            number = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}, line {number}: {error}. Check the quotes and separators on that line."
        ) from None
