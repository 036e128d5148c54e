"""One plain sentence for what pydantic found wrong."""

import difflib
import re
import reprlib
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .values import is_frame

_SYMBOLS = {"mu": "algorithm.step_size", "eta": "algorithm.coupling", "m": "algorithm.taps"}


def known_keys(model: type[BaseModel], prefix: str = "") -> Iterator[str]:
    """Yield every key of the model, as ``section.key``."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for kind in field.annotation, *get_args(field.annotation):
            if isinstance(kind, type) and issubclass(kind, BaseModel):
                yield from known_keys(kind, f"{prefix}{name}.")


def explain(error: ValidationError, model: type[BaseModel]) -> str:
    keys = list(known_keys(model))
    first, *others = problems = error.errors()
    if first["type"] == "extra_forbidden":
        wrong = ".".join(part for part in first["loc"] if isinstance(part, str))
        return f"unknown key {wrong}{_hint(wrong, keys)}"
    key = _key(first["loc"], keys)
    if first["type"] == "missing":
        return f"{key} is missing"
    if first["type"] == "model_type":
        return f"{key} should be a table of keys, not {reprlib.repr(first['input'])}"
    # A key that takes several types, such as a number or a list, gives one error for each. The
    # error for the type that the value really has helps most, because it says what else is wrong.
    problems = [first, *(p for p in others if _key(p["loc"], keys) == key)]
    telling = [p for p in problems if not p["type"].endswith(("_type", "literal_error"))]
    problems = telling[:1] or [
        p for p in problems if p["input"] is first["input"] or p["type"] == "literal_error"
    ]
    causes = dict.fromkeys(
        p["msg"].removeprefix("Value error, ").removeprefix("Input ") for p in problems
    )
    cause = " or ".join(causes).replace(" or should be ", " or ")
    if isinstance(value := problems[0]["input"], dict) and first["type"] == "value_error":
        return f"[{key}] {cause}" if key else cause
    if is_frame(value):
        return f"{key}: {cause}"
    return f"{key} has {reprlib.repr(value)}: {cause[0].lower()}{cause[1:]}"


def _key(location: tuple[Any, ...], keys: list[str]) -> str:
    key = ""
    for part in location:
        if (longer := f"{key}.{part}".lstrip(".")) in keys:
            key = longer
    return key


def _hint(wrong: str, keys: list[str]) -> str:
    """Suggest keys with a similar spelling or the same word, or else list the section's keys."""
    own_section, _, own = wrong.rpartition(".")
    letters = re.sub("[-_ ]", "", own)

    def likeness(key: str) -> float:
        section, _, name = key.rpartition(".")
        ratio = difflib.SequenceMatcher(None, name.replace("_", ""), letters).ratio()
        if section != own_section:  # A key of another section must have nearly the same name.
            return 0.8 * ratio if ratio > 0.85 else 0
        is_part = len(own) > 2 and (own in name.split("_") or name.startswith(own))
        return 0.1 + max(ratio, 0.76 * is_part) if ratio >= 0.75 or is_part else 0

    best = max(map(likeness, keys))
    close = [key for key in keys if likeness(key) == best > 0]
    if len(close) > 3:
        close = list(dict.fromkeys(re.sub(r"^layout\.\w+\.", "layout.FILE.", key) for key in close))
    if own in _SYMBOLS or 0 < len(close) <= 3:
        return f"; did you mean {_SYMBOLS.get(own) or ' or '.join(close)}?"
    names = [key.rpartition(".")[2] for key in keys if key.rpartition(".")[0] == own_section]
    if close or not 0 < len(names) <= 12:
        return "; docs/reference/scenario.md lists the keys"
    return f"; the keys there are {', '.join(names)}"
