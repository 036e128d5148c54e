"""Shorter forms of a legend's labels, for when the whole labels would crowd out the plot.

The labels are in Matplotlib's notation, in which mathematics stands between dollar signs and a
plain dollar sign is escaped. Neither is ever cut in two.
"""

import re
from collections.abc import Sequence

_SYMBOL = r"\\\$|\$[^$]*\$"
_NOTE = re.compile(r" \([^()$]{1,60}\)$")  # An example is the " (diverged)" at the end of a label.
_KEY = re.compile(r"(?:^|(?<=, ))(\w+)=")


def wrapped(label: str, width: int) -> str:
    """Return the label in lines of about ``width`` characters, broken at spaces.

    >>> wrapped("a step of $2 / N$", 10)
    'a step of\\n$2 / N$'
    """
    lines: list[str] = []
    for word in _words(label):
        if lines and len(_characters(f"{lines[-1]} {word}")) <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return label if len(lines) < 2 else "\n".join(lines)


def without_shared_parts(labels: Sequence[str], skipped: Sequence[bool]) -> tuple[str, list[str]]:
    """Return a title that says once what the labels share, and what remains of each label.

    The labels that are ``skipped``, such as the theory's, stay as they are.

    >>> without_shared_parts(["every=1, bits=4", "every=8, bits=4", "Theory"], [0, 0, 1])
    ('every, bits', ['1, 4', '8, 4', 'Theory'])
    >>> without_shared_parts(["NLMS with 4 taps", "NLMS with 16 taps"], [0, 0])
    ('NLMS with … taps', ['4', '16'])
    """
    own = [label for label, is_skipped in zip(labels, skipped, strict=True) if not is_skipped]
    if len(own) < 2:
        return "", list(labels)
    keys = {tuple(_KEY.findall(label)) for label in own}
    if len(keys) == 1 and (names := keys.pop()) and not any("$" in label for label in own):
        title, rests = ", ".join(names), [_KEY.sub("", label) for label in own]
    else:
        title, rests = _without_shared_words([_words(label) for label in own])
    rest = iter(rests)
    return title, [x if skip else next(rest) for x, skip in zip(labels, skipped, strict=True)]


def _without_shared_words(labels: list[list[str]]) -> tuple[str, list[str]]:
    first, spare = labels[0], min(map(len, labels)) - 1  # Each label keeps at least one word.
    head = tail = 0
    while head < spare and all(words[head] == first[head] for words in labels):
        head += 1
    while head + tail < spare and all(words[-1 - tail] == first[-1 - tail] for words in labels):
        tail += 1
    title = " ".join([*first[:head], "…", *first[len(first) - tail :]]) if head or tail else ""
    return title, [" ".join(words[head : len(words) - tail]) for words in labels]


def cut(labels: Sequence[str], most: int) -> list[str]:
    """Return the labels with their middles cut out, so that each has at most ``most`` characters.

    A closing note in brackets stays whole and is not counted, because it may be a caveat. If two
    labels come out the same, all are numbered.

    >>> cut(["diffusion with a long name", "short (diverged)"], 12)
    ['diffusi…name', 'short (diverged)']
    """

    def shortened(label: str) -> str:
        note = found[0] if (found := _NOTE.search(label)) else ""
        characters = _characters(label.removesuffix(note))
        if len(characters) <= most:
            return label
        tail = most // 3
        return "".join([*characters[: most - tail - 1], "…", *characters[-tail:], note])

    short = list(map(shortened, labels))
    if len(set(short)) == len(set(labels)):
        return short
    return [f"{number}: {label}" for number, label in enumerate(short, 1)]


def _words(label: str) -> list[str]:
    return re.findall(rf"(?:{_SYMBOL}|\S)+", label)


def _characters(label: str) -> list[str]:
    return re.findall(rf"{_SYMBOL}|.", label)
