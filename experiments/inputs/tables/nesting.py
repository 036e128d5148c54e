"""Checks that keep deeply nested or self-expanding documents away from the parsers."""

import json
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ....support.errors import InputError, reading
from .limits import MAX_NESTING, check_limit

_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"?|[][{}]')
_GML_TOKEN = re.compile(r'"[^"]*+"?|#.*|[][]')
_DEPTH_CHANGE = {"[": 1, "{": 1, "]": -1, "}": -1}


def parse_json(path: Path, text: str) -> Any:
    """Parse JSON of a bounded depth."""
    _check_brackets(path, text, _JSON_TOKEN)
    with reading(path, "JSON"):
        return json.loads(text)


def check_gml(path: Path, text: str) -> None:
    """Refuse GML that is nested too deeply."""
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
