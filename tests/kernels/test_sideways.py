import numpy as np
import pytest
from scipy import ndimage

from seisalign.kernels.sinc import warp


@pytest.mark.parametrize("shape", [(9, 16), (11, 45), (7, 6, 37)])
@pytest.mark.parametrize("size", [0.2, 1.5, 40])
def test_a_move_along_one_lateral_axis_is_that_of_the_full_interpolation(shape, size, rng):
    image, shift = rng.standard_normal((2, *shape), "f4")
    shift, still = size * ndimage.gaussian_filter(shift, 1), np.zeros(shape, "f4")
    for before in range(1, len(shape)):
        full = warp(image, [still] * before + [shift])
        np.testing.assert_allclose(warp(image, [None] * before + [shift]), full, atol=3e-3)
        some = warp(image, [None] * before + [shift[2:5]], rows=slice(2, 5))
        np.testing.assert_allclose(some, full[2:5], atol=3e-3)
        np.testing.assert_array_equal(warp(image, [None] * before + [still]), image)
