"""One recording in any format, as it stands in its file."""

from collections.abc import Sequence

import numpy as np

from ....support.errors import InputError
from ..tables.arrays import Source, describe, holds_array, read_array
from .audio import is_audio, read_audio
from .gaps import without_sentinels
from .series import Readings, RecordingOptions, Series
from .tabular import read_tabular


def read_file(
    source: Source, node_ids: Sequence[str], options: RecordingOptions, is_one_of_many: bool = False
) -> Readings | Series:
    if options.feature_columns and (holds_array(source) or is_audio(source)):
        raise InputError(
            f"{describe(source)} is no table, so it has no signals.feature_columns. Give tables, "
            "or without that key one array of samples × nodes × taps."
        )
    if isinstance(source, np.ndarray) or holds_array(source):
        values = read_array(source, options.variable, gaps=True)
        is_row_vector = len(values) == 1 and (is_one_of_many or values.shape[1] != len(node_ids))
        values = values.T if is_row_vector else values
        return Series(without_sentinels(describe(source), values, options.missing))
    if is_audio(source):
        return read_audio(source)
    return read_tabular(source, node_ids, options, is_one_of_many)
