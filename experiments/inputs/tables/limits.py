"""Limits on what a file may hold.

The limits are far above real use, and exist so that a wrong file is refused quickly. Deeply nested
or self-expanding documents never reach a parser.
"""

import json
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ....support.errors import InputError, reading

MAX_FILE_BYTES = 512 << 20  # This limits a file that is read into memory.
MAX_MAPPED_BYTES = 64 << 30  # This limits an NPY file, which can be memory-mapped.
# An NPY file up to this size is copied into memory, where later edits cannot affect it.
MAX_LOADED_BYTES = 32 << 20
MAX_UNPACKED_BYTES = 512 << 20  # This limits a compressed file once it is unpacked.
MAX_VALUES = 1 << 27  # This limits the cells of a table, and the values of an array in memory.
MAX_NESTING = 64
MAX_TAPS = 1 << 20
MAX_CHANNELS = 256

_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')
_GML_TOKEN = re.compile(r'"[^"]*+"?|#.*|[][]')
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}


def check_limit(source: object, count: float, limit: int, what: str) -> None:
    """Refuse ``source`` if it has more than ``limit`` of ``what``."""
    if count > limit:
        raise InputError(
            f"{source} has more than {limit:,} {what}, which is the limit. "
            "Check that it is the right file, or use a part of it."
        )


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON, after checking that it is not nested too deeply."""
    check_json(path, text)
    with reading(path, "JSON"):
        return json.loads(text)


def check_json(path: Path, text: str) -> None:
    _check_brackets(path, text, _JSON_TOKEN)


def check_gml(path: Path, text: str) -> None:
    _check_brackets(path, text, _GML_TOKEN)


def check_xml(path: Path, document: str | bytes) -> None:
    """Refuse XML that is malformed, is nested too deeply or declares entities."""
    parser = expat.ParserCreate()
    depth = 0

    def descend(levels: int) -> None:
        nonlocal depth
        depth += levels
        check_limit(path, depth, MAX_NESTING, "levels of nesting")

    def refuse_entity(name: str, *_: object) -> None:
        raise InputError(
            f"{path}, line {parser.CurrentLineNumber}: the XML entity {name!r} is not allowed. "
            "Write its text out in place."
        )

    parser.StartElementHandler = lambda name, attributes: descend(1)
    parser.EndElementHandler = lambda name: descend(-1)
    parser.EntityDeclHandler = refuse_entity
    with reading(path, "XML"):
        parser.Parse(document, True)


def _check_brackets(path: Path, text: str, tokens: re.Pattern[str]) -> None:
    depth = 0
    for token in tokens.finditer(text):
        depth += _DEPTH_CHANGE.get(token[0], 0)
        check_limit(path, depth, MAX_NESTING, "levels of nesting")
