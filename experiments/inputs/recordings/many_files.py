"""The files of a recording: one, or a file a node, or a file for each stretch of time."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ....support.errors import InputError, held_warnings, some, warn
from ..record import decide
from ..tables.arrays import holds_array, read_array
from ..tables.ids import check_unique, clean_ids, distinct_ids
from ..tables.limits import MAX_VALUES, check_limit
from ..tables.paths import split_part, stem
from ..tables.recognition import Source, describe
from ..tables.times.numbers import Times
from .audio import is_audio, read_audio
from .grid import find_rate, on_grid
from .processing import resample
from .rows import NoRowSelected
from .series import Readings, RecordingOptions, Series
from .tabular import read_tabular
from .values import without_sentinels

Labels = list[str] | None
_UNLIKE = 1.2  # rates that differ by this factor are not one rate with a drifting clock


def read_file(
    source: Source, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool = False
) -> Readings | Series:
    if options.feature_columns and (holds_array(source) or is_audio(source)):
        raise InputError(
            f"{describe(source)} is no table, so it has no signals.feature_columns. Give tables, "
            "or without that key one array of samples × nodes × taps."
        )
    if holds_array(source):
        values = read_array(source, options.variable, gaps=True)
        is_row_vector = len(values) == 1 and (is_one_of_many or values.shape[1] != len(node_ids))
        values = values.T if is_row_vector else values
        return Series(without_sentinels(describe(source), values, options))
    if is_audio(source):
        return read_audio(source)
    return read_tabular(source, node_ids, options, is_one_of_many)


def _as_named(
    paths: list[Path], parts: list[Readings | Series], nodes: Mapping[str, str]
) -> list[list[str]]:
    """The node of each file, by ``signals.file_nodes``, whose keys are the ends of their paths."""
    labels = []
    for path, part in zip(paths, parts, strict=True):
        named = {node for name, node in nodes.items() if f"/{path}".endswith(f"/{name}")}
        if len(named) != 1 or len(part.labels or [""]) > 1:
            raise InputError(
                f"signals.file_nodes must give one node for {path}, and it must hold one."
            )
        labels.append(clean_ids(named))
    return labels


def _label_files(
    paths: list[Path], own: list[Labels], nodes: Sequence[str], is_glob: bool
) -> tuple[list[list[str]] | None, str]:
    """The ids of each file's columns, or None if the files stand in node order; and any doubt.

    ``own`` has the ids that each file gives itself, in its header or in a column.
    """
    known = {node.casefold() for node in nodes}
    are_single = all(len(labels or [""]) == 1 for labels in own)
    stems = clean_ids(map(stem, paths))
    named = {name.casefold() for name in stems}
    if are_single and known and (known >= named or known <= named):
        return [[name] for name in stems], ""

    in_names = _ids_in_names(paths, nodes)
    inside = {label.casefold() for labels in own for label in labels or []} & known
    if all(own) and (not are_single or len(inside) >= min(2, len(known) or 2)):
        differ = are_single and all(in_names) and own != [[name] for name in in_names]
        return [labels or [] for labels in own], "that of the ids in their names" * differ

    is_countable = len(paths) == len(nodes) or not nodes
    is_telling = len(set(in_names) - {None}) >= min(len(nodes), len(paths) // 2 + 1) > 0
    is_plain = all(in_names) or len(paths) > len(nodes) or named & known
    if is_telling and is_plain and (is_glob or not is_countable):
        return [[found or name] for found, name in zip(in_names, stems, strict=True)], ""
    if not is_countable:
        raise InputError(
            f"{some(paths, 2)}: {len(paths)} file(s) for {len(nodes)} node(s), but they are not "
            f"named after the nodes {some(nodes)}. Set signals.file_nodes, or "
            "signals.node_column if the files hold the ids."
        )
    is_doubtful = is_glob or named & known or (all(in_names) and in_names != list(nodes))
    return None, "different, since that is only the order of the nodes" * bool(
        nodes and is_doubtful
    )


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


def join_files(
    name: str,
    paths: list[Path],
    parts: list[Readings | Series],
    nodes: Sequence[str],
    options: RecordingOptions,
    is_glob: bool,
) -> Series:
    """Files with times go on one grid, as their rows would in one long table."""
    labels: list[list[str]] | None
    if options.file_nodes:
        labels, rival = _as_named(paths, parts, options.file_nodes), ""
    else:
        labels, rival = _label_files(paths, [part.labels for part in parts], nodes, is_glob)
    pairs = zip(paths, labels or ([node] for node in nodes), strict=False)
    choice = some((f"{path.name} for {some(own, 3)}" for path, own in pairs), 12)
    decide(name, "node of each file", choice, "signals.file_nodes", rival)
    timed = [part for part in parts if isinstance(part, Readings) and part.times.kind != "counts"]
    if timed and len(timed) < len(parts):
        timeless = min(set(map(str, paths)) - {part.source for part in timed})
        raise InputError(
            f"{timeless} has no times, but {timed[0].source} has. Set signals.time_column, or "
            "leave the file out."
        )
    if timed:
        rates = [find_rate(part) for part in timed]
        start_together = len({part.times.seconds.min() for part in timed}) == 1
        are_single = all(part.width == 1 for part in timed)
        is_one_each = labels is None or len({own[0] for own in labels}) == len(labels)
        are_alike = (options.sample_rate or len(set(rates)) == 1) and not options.hold
        if not (start_together and are_single and is_one_each and are_alike):
            rate = None if options.hold or options.time_step else _fastest_if_unlike(timed, rates)
            return on_grid(_merge(name, timed, labels), options, rate)
    return _side_by_side(name, paths, parts, labels, options)


def read_each(
    paths: list[Path], nodes: Sequence[str], options: RecordingOptions
) -> tuple[list[Path], list[Readings | Series]]:
    """The files that have rows to read. What is said of many of them is said once."""
    read, parts, unselected = [], [], []
    said: dict[str, list[str]] = {}
    for path in paths:
        with held_warnings() as messages:
            try:
                parts.append(read_file(path, nodes, options, is_one_of_many=True))
                read.append(path)
            except NoRowSelected as error:
                unselected.append(error)
        for message in messages:
            said.setdefault(message.removeprefix(str(split_part(path)[0])), []).append(message)
    if not parts:
        raise unselected[0]
    for first, *others in said.values():
        warn(first + f" So it is in {len(others)} more file(s)." * bool(others))
    if unselected:
        left_out = some(path.name for path in paths if path not in read)
        warn(f"signals.where selects no row of {len(unselected)} file(s): {left_out}.")
    return read, parts


def _fastest_if_unlike(parts: list[Readings], rates: list[float | None]) -> float | None:
    known = {rate: part.source for part, rate in zip(parts, rates, strict=True) if rate}
    if known and max(known) > _UNLIKE * min(known):
        slow, fast = min(known), max(known)
        warn(
            f"{known[slow]} has a step of {1 / slow:g} s, and {known[fast]} one of {1 / fast:g} s. "
            f"Slower nodes have gaps between their readings, unless signals.sample_rate is "
            f"{slow:g} or less."
        )
        return fast
    return None


def _merge(name: str, parts: list[Readings], labels: list[list[str]] | None) -> Readings:
    dated = [part for part in parts if part.times.kind == "dates"]
    if undated := dated and [part for part in parts if part.times.kind != "dates"]:
        raise InputError(
            f"{dated[0].source} has dates, but {undated[0].source} has not, so they cannot go on "
            "one grid. Set signals.time_column or signals.time_format."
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
    starts = np.cumsum([0, *map(len, nodes)])

    def quote(row: int) -> str:
        number = int(np.searchsorted(starts, row, "right")) - 1
        return parts[number].quote((row - starts[number]) // parts[number].values.shape[1])

    values = np.concatenate([part.values.ravel() for part in parts])[:, None]
    times = Times(np.concatenate(seconds), parts[0].times.kind)
    node, known = np.concatenate(nodes), ids if labels else None
    return Readings(name, values, node, labels=known, times=times, quote=quote)


def _side_by_side(
    name: str,
    paths: list[Path],
    files: list[Readings | Series],
    labels: list[list[str]] | None,
    options: RecordingOptions,
) -> Series:
    """Files of one column each, which start together."""
    counted = [file for file in files if isinstance(file, Readings) and file.times.kind == "counts"]
    if len({file.times.seconds.min() for file in counted}) > 1:
        warn(
            f"{name}: the files count from different numbers, but each is taken to start with the "
            'run. If the numbers are times, set signals.time_format = "s".'
        )
    grids = zip(paths, (on_grid(file, options) for file in files), strict=True)
    parts = [resample(path, series, options.sample_rate) for path, series in grids]
    for path, part in zip(paths, parts, strict=True):
        if part.values.shape[1] != 1:
            raise InputError(
                f"{path} has {part.values.shape[1]} columns and no times. Give one column to each "
                "file, or choose it with signals.value_column."
            )
        if part.sample_rate != parts[0].sample_rate:
            raise InputError(f"{path} has another rate than {paths[0]}. Set signals.sample_rate.")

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
