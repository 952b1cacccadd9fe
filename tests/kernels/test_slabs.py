import numpy as np
import pytest

from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import CACHED_SAMPLES


@pytest.mark.parametrize("rows", [1, 7, 41])
def test_slabs_give_what_one_call_gives(rows, rng):
    def work(image, by_trace, by_time, factor):
        return np.cumsum(image * by_trace + by_time, -1) * factor, (image > 0).any(-1)

    length = CACHED_SAMPLES // 8
    arrays = rng.random((rows, 3, length)), rng.random((rows, 3, 1)), rng.random(length), 2.0
    for found, wanted in zip(by_slabs(work, *arrays), work(*arrays), strict=True):
        np.testing.assert_array_equal(found, wanted, strict=True)
