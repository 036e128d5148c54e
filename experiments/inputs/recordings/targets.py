"""Reading the target, which is the true weights that the nodes are to estimate."""

from pathlib import Path

import numpy as np

from ....support.errors import InputError, some, warn
from ..record import given
from ..tables.arrays import check_finite, holds_array, load_numbers
from ..tables.limits import MAX_TAPS, MAX_VALUES, check_limit
from ..tables.matrices import read_matrix, table_matrix
from ..tables.reader import read_table
from ..tables.recognition import Source, describe, formats_that_work, kind_of
from ..tables.table import Table
from .audio import TABLE_OR_AUDIO, is_audio, read_audio
from .processing import resample

_NAME_COLUMNS = ("name", "model", "path", "response")
_TAP_COLUMNS = ("tap", "index", "lag")
_COEFFICIENT_COLUMNS = ("coefficient", "weight", "value")


@formats_that_work(TABLE_OR_AUDIO)
def read_target(
    source: Source,
    nodes: int,
    taps: int,
    name: str | None = None,
    rate: float | None = None,
    is_input_audio: bool = False,
) -> np.ndarray:
    """Read nodes × taps weights. A single row or column of ``taps`` values serves every node.

    ``name`` picks one response from a table of name, tap, coefficient and optionally gain. That
    response is padded with zeros to ``taps``. In a .mat file, ``name`` picks the variable. A
    response in an audio file is padded too, and is resampled to the input's ``rate`` if the input
    is also audio.
    """
    check_limit("The target", taps, MAX_TAPS, "taps")
    check_limit("The target", nodes * taps, MAX_VALUES, "weights")
    if is_audio(source):
        weights = _read_sound(source, taps, rate, is_input_audio)
    else:
        weights = _read_weights(source, taps, name)
    if weights.shape == (nodes, taps):
        return np.ascontiguousarray(weights)
    if weights.shape in ((1, taps), (taps, 1)):
        return np.tile(weights.ravel(), (nodes, 1))
    rows, columns = weights.shape
    mend = "Transpose it" if (columns, rows) == (nodes, taps) else "Correct it or algorithm.taps"
    raise InputError(
        f"{describe(source)} is {rows} × {columns}, but the target must be {nodes} × {taps} "
        f"(nodes × taps), or one row of {taps} for all nodes. {mend}."
    )


def _read_weights(source: Source, taps: int, name: str | None) -> np.ndarray:
    if kind_of(source) == "npy" and (trials := load_numbers(source, None, None, True)).ndim == 3:
        is_one = (trials == trials[:1]).all()  # A results folder has weights for each trial.
        if not is_one:
            warn(f"{describe(source)} has weights for {len(trials)} trials. Their mean is taken.")
        return read_matrix(trials[0] if is_one and len(trials) else trials.mean(axis=0))
    if holds_array(source):
        return read_matrix(source, name)
    table = read_table(source, (*_NAME_COLUMNS, *_TAP_COLUMNS, *_COEFFICIENT_COLUMNS))
    if name is None and table.find(_TAP_COLUMNS) is None and not given("columns"):
        return table_matrix(table)
    return _padded(source, _read_response(_rows_named(table, name))[None], taps)


def _read_sound(path: Path, taps: int, rate: float | None, is_input_audio: bool) -> np.ndarray:
    audio = read_audio(path)
    check_finite(path, audio.values)
    responses, own_rate = audio.values, audio.sample_rate
    if rate and own_rate and rate != own_rate and is_input_audio:
        # With half as many taps, each must be twice as large for the same gain.
        responses = resample(path, audio, rate).values * (own_rate / rate)
        warn(f"{path}: resampled from {own_rate:g} Hz to the input's {rate:g} Hz, at equal gain.")
    elif rate and rate != own_rate:
        warn(
            f"{path} is at {own_rate:g} Hz and the run at {rate:g} Hz. The input is not an audio "
            "file, so each sample is still taken as one tap. If that is wrong, correct "
            "signals.sample_rate."
        )
    if len(responses) < taps:
        warn(f"{path}: the response has {len(responses)} taps, and is padded with zeros to {taps}.")
    return _padded(path, responses.T, taps)


def _padded(source: object, responses: np.ndarray, taps: int) -> np.ndarray:
    if (length := responses.shape[1]) > taps:
        raise InputError(
            f"{source}: the response has {length} taps, but the filter has {taps}. "
            f"Set algorithm.taps to {length} or more."
        )
    return np.pad(responses, [(0, 0), (0, taps - length)])


def _rows_named(table: Table, name: str | None) -> Table:
    """Return the rows of the response ``name``, which may be None if there is only one response."""
    if name is None and table.with_role("name", _NAME_COLUMNS) is None:
        return table
    choices, places = table.labels(table.require(_NAME_COLUMNS))
    chosen = np.array([name is None or own.casefold() == name.casefold() for own in choices])
    if not chosen.any() or (name is None and len(choices) > 1):
        problem = "has several responses" if name is None else f"has no response {name!r}"
        listed = some(choices, 12)
        raise InputError(f"{table.source} {problem}. Set signals.target_name to one of {listed}.")
    return table.rows(chosen[places])


def _read_response(table: Table) -> np.ndarray:
    """Return coefficient × gain, in the order of the taps."""
    tap = table.require(_TAP_COLUMNS)
    table = table.rows(np.argsort(table.numbers(tap), kind="stable"))
    numbers = table.numbers(tap)
    expected = np.arange(len(table)) + (numbers[0] == 1)
    table.refuse(numbers != expected, tap, "is out of sequence. List each tap once, from 0 or 1.")
    gain = table.with_role("gain", ["gain"])
    coefficients = table.numbers(table.require(_COEFFICIENT_COLUMNS))
    return coefficients if gain is None else coefficients * table.numbers(gain)
