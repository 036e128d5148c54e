"""The files of a recording: a single file, one file per node, or one file per period of time."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from ....support.errors import InputError, held_warnings, some, warn
from ..record import decide
from ..tables.arrays import holds_array, read_array
from ..tables.ids import check_unique, clean_ids, distinct_ids
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.paths import is_pattern, matching_files, split_part, stem
from ..tables.recognition import Source, describe
from ..tables.times.dates import Times
from .audio import is_audio, read_audio
from .grid import find_rate, on_grid
from .processing import resample
from .rows import NoRowSelected
from .series import Readings, RecordingOptions, Series
from .tabular import read_tabular
from .values import without_sentinels

Sources = Source | list[Path]
Labels = list[str] | None
NodeOfFile = Mapping[str, str] | None
# Rates that differ by more than this factor are different rates, and not clock drift.
_UNLIKE = 1.2


def _read_file(
    source: Source, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool = False
) -> Readings | Series:
    if options.feature_columns and (holds_array(source) or is_audio(source)):
        raise InputError(
            f"{describe(source)} is not a table, so signals.feature_columns does not apply. Give "
            "tables, or remove that key and give one array of samples × nodes × taps."
        )
    if holds_array(source):
        values = read_array(source, options.variable, gaps=True)
        is_row_vector = len(values) == 1 and (is_one_of_many or values.shape[1] != len(node_ids))
        values = values.T if is_row_vector else values
        return Series(without_sentinels(describe(source), values, options))
    if is_audio(source):
        return read_audio(source)
    return read_tabular(source, node_ids, options, is_one_of_many)


@dataclass(frozen=True)
class Files:
    """The contents of each file of a recording.

    ``paths`` is empty if there is a single file that is not named after a node.
    """

    name: str
    options: RecordingOptions
    parts: list[Readings | Series]
    paths: Sequence[Path] = ()
    # The node ids of each file's columns, or None if the files are in node order.
    labels: list[list[str]] | None = None

    def joined(self) -> Series:
        """Join the files into one series.

        Files with times are placed on one grid, as if their rows were in one long table.
        """
        options, parts, labels = self.options, self.parts, self.labels
        if not self.paths:
            return on_grid(parts[0], options)
        timed = [p for p in parts if isinstance(p, Readings) and p.times.kind != "counts"]
        if timed and len(timed) < len(parts):
            timeless = min(set(map(str, self.paths)) - {part.source for part in timed})
            mend = "Set signals.time_column, or leave the file out."
            raise InputError(f"{timeless} has no times, but {timed[0].source} has. {mend}")
        rates = [find_rate(part) for part in timed]
        start_together = len({part.times.seconds.min() for part in timed}) == 1
        is_one_each = labels is None or len({own[0] for own in labels}) == len(labels)
        are_single = is_one_each and all(part.width == 1 for part in timed)
        are_alike = (options.sample_rate or len(set(rates)) == 1) and not options.hold
        if not timed or (start_together and are_single and are_alike):
            return _side_by_side(self)
        rate = None if options.hold or options.time_step else _fastest_if_unlike(timed, rates)
        return on_grid(_merge(self.name, timed, labels), options, rate)


def name_of(source: Sources) -> str:
    return some(source, 2) if isinstance(source, list) else describe(source)


def read_files(source: Sources, nodes: list[str], options: RecordingOptions) -> Files:
    """Read an array, a file, a list of files or a glob, and find the node of each file."""
    name, given = name_of(source), source if isinstance(source, list) else [source]
    if not given:
        raise InputError("The list of recordings is empty. Give one file for each node.")
    paths = [path for one in given if isinstance(one, Path) for path in matching_files(one)]
    is_glob = any(isinstance(one, Path) and is_pattern(one) for one in given)
    is_of_a_node = (isinstance(source, list) or is_glob) and stem(paths[0]) in nodes
    if not paths or (len(paths) == 1 and not (is_of_a_node or options.file_nodes)):
        return Files(name, options, [_read_file((paths or given)[0], nodes, options)])
    paths, parts = _read_each(paths, nodes, options)
    own = [part.labels for part in parts]
    labels, rival = _label_files(paths, own, nodes, is_glob, options.file_nodes)
    pairs = zip(paths, labels or ([node] for node in nodes), strict=False)
    choice = some((f"{path.name} for {some(ids, 3)}" for path, ids in pairs), 12)
    decide(name, "node of each file", choice, "signals.file_nodes", rival)
    return Files(name, options, parts, paths, labels)


def _label_files(
    paths: list[Path], own: list[Labels], nodes: list[str], is_glob: bool, given: NodeOfFile
) -> tuple[list[list[str]] | None, str]:
    """Return the node ids of each file's columns, and the rival if the choice is uncertain.

    The ids are None if the files are taken in node order. ``own`` has the ids that each file states
    itself, in its header or in a column.
    """
    known = {node.casefold() for node in nodes}
    are_single = all(len(labels or [""]) == 1 for labels in own)
    if given:  # The user names each file by the end of its path.
        found = [{given[end] for end in given if f"/{path}".endswith(f"/{end}")} for path in paths]
        for path, ids, labels in zip(paths, found, own, strict=True):
            if len(ids) != 1 or len(labels or [""]) > 1:
                raise InputError(
                    f"signals.file_nodes must give one node for {path}, and the file must hold "
                    "only that node."
                )
        return list(map(clean_ids, found)), ""
    stems = clean_ids(map(stem, paths))
    named = {name.casefold() for name in stems}
    if are_single and known and (known >= named or known <= named):
        return [[name] for name in stems], ""

    in_names = _ids_in_names(paths, nodes)
    inside = {label.casefold() for labels in own for label in labels or []} & known
    if all(own) and (not are_single or len(inside) >= min(2, len(known) or 2)):
        differ = are_single and all(in_names) and own != [[name] for name in in_names]
        return [labels or [] for labels in own], "the node whose id is in the file name" * differ

    is_countable = len(paths) == len(nodes) or not nodes
    is_telling = len(set(in_names) - {None}) >= min(len(nodes), len(paths) // 2 + 1) > 0
    is_plain = all(in_names) or len(paths) > len(nodes) or named & known
    if is_telling and is_plain and (is_glob or not is_countable):
        return [[node or name] for node, name in zip(in_names, stems, strict=True)], ""
    if not is_countable:
        raise InputError(
            f"{some(paths, 2)}: there are {len(paths)} file(s) for {len(nodes)} node(s), and the "
            f"files are not named after the nodes {some(nodes)}. Set signals.file_nodes, or set "
            "signals.node_column if the files hold the ids."
        )
    is_open = nodes and (is_glob or named & known or (all(in_names) and in_names != nodes))
    return None, "different, because the files were simply taken in node order" * bool(is_open)


def _ids_in_names(paths: list[Path], nodes: Sequence[str]) -> list[str | None]:
    """Return, for each file, the one node whose id is a word in its name or folder, or None."""
    root = os.path.commonpath([path.parent for path in paths])
    names = [_words(str(path.parent.relative_to(root) / stem(path))) for path in paths]
    node_of = {_words(node): node for node in nodes}
    longest = max(map(len, node_of), default=0)

    def ids_in(words: tuple[str, ...]) -> set[tuple[int, tuple[str, ...]]]:
        spans = product(range(len(words)), range(1, longest + 1))
        return {(at, words[at : at + n]) for at, n in spans if words[at : at + n] in node_of}

    spans = list(map(ids_in, names))
    everywhere = set.intersection(*spans) if len(nodes) > 1 and len(paths) > 1 else set()
    found: list[str | None] = []
    for own in spans:
        most = max((len(words) for _, words in own - everywhere), default=0)
        ids = {node_of[words] for _, words in own - everywhere if len(words) == most}
        found.append(ids.pop() if len(ids) == 1 else None)
    return found


def _words(name: str) -> tuple[str, ...]:
    """Split a name into runs of letters and numbers, so that mote007 contains the id 7."""
    return tuple(word.lstrip("0") or "0" for word in re.findall(r"[^\W\d_]+|\d+", name.casefold()))


def _read_each(
    paths: list[Path], nodes: Sequence[str], options: RecordingOptions
) -> tuple[list[Path], list[Readings | Series]]:
    """Read each file, and return the paths and contents of those that have selected rows.

    A warning that applies to many files is given only once.
    """
    read, parts, unselected = [], [], []
    said: dict[str, list[str]] = {}
    for path in paths:
        with held_warnings() as messages:
            try:
                parts.append(_read_file(path, nodes, options, is_one_of_many=True))
                read.append(path)
            except NoRowSelected as error:
                unselected.append(error)
        for message in messages:
            said.setdefault(message.removeprefix(str(split_part(path)[0])), []).append(message)
    if not parts:
        raise unselected[0]
    for first, *others in said.values():
        warn(first + f" The same applies to {len(others)} more file(s)." * bool(others))
    if unselected:
        left_out = some(path.name for path in paths if path not in read)
        warn(f"signals.where selects no row of {len(unselected)} file(s): {left_out}.")
    return read, parts


def _fastest_if_unlike(parts: list[Readings], rates: list[float | None]) -> float | None:
    known = {rate: part.source for part, rate in zip(parts, rates, strict=True) if rate}
    if known and max(known) > _UNLIKE * min(known):
        slow, fast = min(known), max(known)
        warn(
            f"{known[slow]} has a step of {1 / slow:g} s, but {known[fast]} has a step of "
            f"{1 / fast:g} s. Slower nodes have gaps between their readings, unless "
            f"signals.sample_rate is {slow:g} or less."
        )
        return fast
    return None


def _merge(name: str, parts: list[Readings], labels: list[list[str]] | None) -> Readings:
    dated = [part for part in parts if part.times.kind == "dates"]
    if undated := dated and [part for part in parts if part.times.kind != "dates"]:
        raise InputError(
            f"{dated[0].source} has dates, but {undated[0].source} does not, so they cannot go on "
            "one time grid. Set signals.time_column or signals.time_format."
        )
    check_limit(name, sum(part.values.size for part in parts), MAX_VALUES, "samples in all")
    own_ids = labels or [[str(place)] for place in range(len(parts))]
    ids = distinct_ids(name, (label for own in own_ids for label in own))
    place_of = {label: place for place, label in enumerate(ids)}
    nodes, seconds = [], []
    for part, own in zip(parts, own_ids, strict=True):
        width, places = part.values.shape[1], np.array([place_of[label] for label in own])
        nodes.append(places[part.node[:, None] + np.arange(width)].ravel())
        seconds.append(np.repeat(part.times.seconds, width))
    quotes = {time: quote for part in parts for time, quote in part.quotes.items()}
    values = np.concatenate([part.values.ravel() for part in parts])[:, None]
    times = Times(np.concatenate(seconds), parts[0].times.kind)
    node, known = np.concatenate(nodes), ids if labels else None
    return Readings(name, values, node, known, times, quotes=quotes)


def _side_by_side(files: Files) -> Series:
    """Join files that each have one column and that start at the same time."""
    name, options, paths, labels = files.name, files.options, files.paths, files.labels
    counted = [p for p in files.parts if isinstance(p, Readings) and p.times.kind == "counts"]
    if len({file.times.seconds.min() for file in counted}) > 1:
        warn(
            f"{name}: the files count from different numbers, but each is taken to start with the "
            'run. If the numbers are times, set signals.time_format = "s".'
        )
    grids = zip(paths, (on_grid(file, options) for file in files.parts), strict=True)
    parts = [resample(path, series, options.sample_rate) for path, series in grids]
    for path, part in zip(paths, parts, strict=True):
        if part.values.shape[1] != 1:
            raise InputError(
                f"{path} has {part.values.shape[1]} columns and no times. Give one column to each "
                "file, or choose it with signals.value_column."
            )
        if part.sample_rate != parts[0].sample_rate:
            raise InputError(
                f"{path} and {paths[0]} have different sample rates. Set signals.sample_rate."
            )

    length = max(len(part.values) for part in parts)
    check_limit(name, length * len(parts), MAX_VALUES, "samples in all")
    values = np.full((length, len(parts)), np.nan)
    for column, part in enumerate(parts):
        values[: len(part.values), column] = part.values[:, 0]
    if short := [p.name for p, part in zip(paths, parts, strict=True) if len(part.values) < length]:
        warn(f"{len(short)} file(s) are shorter than the longest, and end in a gap: {some(short)}.")
    ids = [own[0] for own in labels] if labels else None
    check_unique(name, ids or [])
    return replace(parts[0], values=values, labels=ids)
