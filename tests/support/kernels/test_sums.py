import numpy as np
import pytest

from adaptnet.support.kernels.sums import pairwise_sums


@pytest.mark.parametrize("count", [0, 1, 7, 8, 15, 128, 129, 1001])
def test_the_sums_have_the_bits_of_numpys_along_the_last_axis(count):
    values = np.random.default_rng(count).standard_normal((5, count, 3))
    assert np.array_equal(pairwise_sums(values), values.swapaxes(1, 2).copy().sum(axis=2))
