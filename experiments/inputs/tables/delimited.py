"""Finding the separator of delimited text, and splitting the text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

from ....support.errors import InputError
from ..record import decide, given, skip
from .cells import is_number, is_words

ALIGNED = "aligned"  # This stands for the separator when columns are two or more spaces apart.

_NAMES = {",": "a comma", ";": "a semicolon", "\t": "a tab", " ": "spaces or tabs"}
_NAMES |= {ALIGNED: "two or more spaces"}
_GUTTER = re.compile(r"\s{2,}|\t")
_SAMPLED_LINES = 200
_BLOCK_CHARACTERS = 1 << 16
# A block that contains none of these goes to the CSV parser unchanged.
_NEED_PREPARING = ("#", "%", "//", "```", " \n")
_LINE = re.compile(r"(.*)\n|(.+)")
_DECLARATION = re.compile(r'\A"?sep=(.)"?[,; \t]*$', re.IGNORECASE | re.MULTILINE)
# These are not comments: "#N/A" and "#DIV/0!" are values, and a "#" that is followed by a date or
# time column is the name of a column.
_COMMENT = re.compile(r'\s*(#(?!N/A|[A-Z/0]+[!?]|[,;\t]"?(?:Date|Time))|%|//|```)')
_DECIMAL = re.compile(r"-?(0|[1-9]\d*),\d+([eE][-+]?\d+)?")
# This matches quoted text, or a list of channels in a K7 trace.
_QUOTED = re.compile(r'"[^"]*"|\[[\d;]+\]')
# This matches a trailing comment, or the edge attributes that networkx writes.
_REMARK = re.compile(r" (#( |$)|\{(\}|')).*")


class Row(NamedTuple):
    """The stripped cells of one line. A blank line has none."""

    line: int
    cells: list[str]
    is_comment: bool = False

    @property
    def extent(self) -> int:
        """The number of cells up to the last that is filled."""
        return next((n for n in range(len(self.cells), 0, -1) if self.cells[n - 1]), 0)


def separator_of(path: Path, text: str) -> tuple[str, str]:
    """Return the separator, and the text without any ``sep=`` line.

    A separator of one space stands for any white space.
    """
    declared = _DECLARATION.match(text)
    text = text[declared.end() :] if declared else text
    if not (separator := given("separator") or (declared and declared[1])):
        content = (line for line in _lines(text) if line.strip() and not _COMMENT.match(line))
        separator = _find_separator(islice(content, _SAMPLED_LINES))
    decide(path, "separator", _NAMES.get(separator, repr(separator)), "separator")
    return separator, text


def _lines(text: str) -> Iterator[str]:
    return (match[0].rstrip(" \n") for match in _LINE.finditer(text))


def blocks(text: str, start: int, stop: int, size: int) -> Iterator[str]:
    """Yield ``text[start:stop]`` in blocks of whole lines, each of about ``size`` characters."""
    while start < stop:
        end = text.find("\n", start + size, stop) + 1 or stop
        yield text[start:end].removesuffix("\n") + "\n"
        start = end


def _find_separator(sample: Iterable[str]) -> str:
    """Return the first of tab, semicolon and comma that most lines contain, or else white space.

    If tabs or single spaces would give the rows different numbers of cells, another kind of white
    space is tried that may give them all the same number.
    """
    every = [_REMARK.sub("", _QUOTED.sub("text", line)) for line in sample]
    if _is_decimal_column(every):
        return " "
    lines = every[len(every) // 3 :]  # The first third is left out because titles are at the top.
    for separator in "\t;,":
        holding = [line for line in lines if separator in line]
        if holding and 2 * len(holding) >= len(lines):
            is_decimal = separator == "," and all(map(_has_spaced_decimals, holding))
            return " " if is_decimal or (separator == "\t" and _mixes_spaces(every)) else separator
    rows = [_GUTTER.split(line.strip()) for line in every]
    if not rows or len(widths := set(map(len, rows[-len(lines) :]))) > 1 or widths == {1}:
        return " "
    cells = [row for row in rows if len(row) in widths]
    has_phrases = any(" " in cell and is_words(cell) for row in cells for cell in row)
    return ALIGNED if has_phrases and len({len(" ".join(r).split()) for r in cells}) > 1 else " "


def _mixes_spaces(lines: list[str]) -> bool:
    """Return whether some numeric rows have spaces where others have tabs, as if typed by hand."""
    rows = [line for line in lines if line.split() and is_number(line.split()[-1])]
    return len({len(row.split()) for row in rows}) == 1 < len({row.count("\t") for row in rows})


def _is_decimal_column(lines: list[str]) -> bool:
    """Return whether lines such as ``3,25`` each hold one number with a decimal comma.

    They could also be two whole numbers. Only a line such as ``3,05`` or ``-0,5`` rules that out.
    """
    numbers = [line for line in lines if "," in line]
    is_telling = any(re.search(r"^-0,|,0\d", line) for line in numbers)
    return is_telling and all(map(_DECIMAL.fullmatch, numbers))


def _has_spaced_decimals(line: str) -> bool:
    """Return whether a line is like ``7 2,5 3,5``, and not like ``7, 2, 5`` or ``mote 7,2``."""
    words = line.split()
    with_comma = [word for word in words if "," in word]
    are_decimals = all(is_number(word) and word == word.strip(",") for word in with_comma)
    return are_decimals and (len(words) > 2 or sum(map(is_number, words)) == 2)


def split_rows(path: Path, text: str, separator: str, first: int = 1) -> Iterator[Row]:
    """Yield the rows of a text whose first line has the number ``first``."""
    comments, has_comments = set[int](), given("comments") is not False
    # Under this header, adaptnet has written ids such as #1 without quotes.
    is_own = text.startswith("node,cluster\n")
    delimiter = "\t" if separator == ALIGNED else separator

    def prepared_lines(number: int) -> Iterator[str]:
        for block in blocks(text, 0, len(text), _BLOCK_CHARACTERS):
            if separator not in (" ", ALIGNED) and not any(m in block for m in _NEED_PREPARING):
                yield from io.StringIO(block)
            else:
                yield from map(prepared, count(number), _lines(block))
            number += block.count("\n")

    def prepared(number: int, line: str) -> str:
        mark = has_comments and _COMMENT.match(line)
        if mark and not (is_own and re.fullmatch(r"[^\s,]+,[^,]+", line)):
            comments.add(number)
            line = line[mark.end() :].replace('"', "")
        if separator == " ":
            line = _REMARK.sub("", " ".join(line.split()))
        return (_GUTTER.sub("\t", line.strip()) if separator == ALIGNED else line) + "\n"

    number = first
    try:
        lines = prepared_lines(first)
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        for cells in reader:
            yield Row(number, list(map(str.strip, cells)), number in comments)
            start, number = number, first + reader.line_num
            if number > start + 1 and "".join(cells).count(delimiter) >= len(cells) - 1 > 0:
                what = f"lines {start + 1} to {number - 1}, which quotes make part of one cell"
                skip(path, what, mend=f"If they are rows, correct the quotes on line {start}.")
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{path}, line {number}: {error}. Check the quotes and separators on that line."
        ) from None
