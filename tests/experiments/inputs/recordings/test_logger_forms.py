"""A logger's table gives back the array that was written to it, whatever its layout."""

import loggers
import pytest
from numpy.testing import assert_array_equal

from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_random_combinations_of_forms(tmp_path, first):
    for seed in range(first, first + 50):
        (folder := tmp_path / str(seed)).mkdir()
        logged = loggers.write_at_random(folder, seed)
        read = read_recording(logged.source, loggers.NODES, RecordingOptions(**logged.options))
        assert_array_equal(read.values, logged.values, err_msg=str(logged.source))
        assert read.start == logged.start.timestamp(), logged.source
        assert read.sample_rate == 1 / logged.step.total_seconds(), logged.source
