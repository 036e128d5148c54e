"""Which node each of several files belongs to."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

from ....support.errors import InputError, some, warn
from ..tables.ids import clean_ids
from ..tables.paths import stem

Labels = list[str] | None


def label_files(
    paths: list[Path], own: list[Labels], nodes: Sequence[str], is_glob: bool
) -> list[list[str]] | None:
    """The ids of each file's columns, or None if the files stand in node order.

    ``own`` has the ids that each file gives itself, in its header or in a column.
    """
    known = {node.casefold() for node in nodes}
    are_single = all(len(labels or [""]) == 1 for labels in own)
    stems = clean_ids(map(stem, paths))
    named = {name.casefold() for name in stems}
    if are_single and known and (known >= named or known <= named):
        return [[name] for name in stems]

    inside = {label.casefold() for labels in own for label in labels or []} & known
    if all(own) and (not are_single or len(inside) >= min(2, len(known) or 2)):
        return [labels or [] for labels in own]

    is_countable = len(paths) == len(nodes) or not nodes
    in_names = _ids_in_names(paths, nodes)
    is_telling = len(set(in_names) - {None}) >= min(len(nodes), len(paths) // 2 + 1) > 0
    is_plain = all(in_names) or len(paths) > len(nodes) or named & known
    if is_telling and is_plain and (is_glob or not is_countable):
        return [[found or name] for found, name in zip(in_names, stems, strict=True)]
    if not is_countable:
        raise InputError(
            f"{some(paths, 2)}: {len(paths)} file(s) for {len(nodes)} node(s), but they are not "
            f"named after the nodes {some(nodes)}. Give a list with a file for each node in order, "
            "or set signals.node_column if the files hold the ids."
        )
    if nodes and (is_glob or named & known or (all(in_names) and in_names != list(nodes))):
        pairs = some(f"{path.name} for {node}" for path, node in zip(paths, nodes, strict=True))
        warn(f"The files are taken in node order: {pairs}. For another order, give a list.")
    return None


def _ids_in_names(paths: list[Path], nodes: Sequence[str]) -> list[str | None]:
    """For each file, the one node whose id is a word of its name or its folder's."""
    root = os.path.commonpath([path.parent for path in paths])
    names = [_words(str(path.parent.relative_to(root) / stem(path))) for path in paths]
    node_of = {_words(node): node for node in nodes}
    longest = max(map(len, node_of), default=0)
    spans = [
        {
            (start, words[start:stop])
            for start in range(len(words))
            for stop in range(start + 1, min(start + longest, len(words)) + 1)
            if words[start:stop] in node_of
        }
        for words in names
    ]
    everywhere = set.intersection(*spans) if len(nodes) > 1 and len(paths) > 1 else set()
    found: list[str | None] = []
    for own in spans:
        most = max((len(words) for _, words in own - everywhere), default=0)
        ids = {node_of[words] for _, words in own - everywhere if len(words) == most}
        found.append(ids.pop() if len(ids) == 1 else None)
    return found


def _words(name: str) -> tuple[str, ...]:
    """The runs of letters and the numbers in a name, so that mote007 holds 7."""
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()))
