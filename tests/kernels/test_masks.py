import numpy as np
import pytest
from scipy import ndimage

from seisalign.kernels.arrays import ramp
from seisalign.kernels.masks import shared_part


@pytest.mark.parametrize(
    ("shape", "count"), [((20,), 1), ((9, 20), 2), ((5, 6, 9), 1), ((9, 8, 29), 3)]
)
@pytest.mark.parametrize(("flaws", "size"), [(1, 2), (0.01, 0.5), (0.003, 2), (0, 9)])
def test_masks_are_interpolated_as_scipy_does(shape, count, flaws, size, rng):
    moving, fixed = 1 - 0.4 * rng.random((2, *shape), "f4") * (rng.random((2, *shape)) < flaws)
    moving[..., :2] *= 0.8
    shifts = size * rng.standard_normal((count, *shape), "f4")
    places = np.indices(shape, float)
    places[::-1][:count] += shifts / np.reshape([4, 1, 1][:count], (-1, *[1] * len(shape)))
    moved = ndimage.map_coordinates(moving, places, order=1, mode="nearest")
    moved *= np.abs(places[-1] - (shape[-1] - 1) / 2) < shape[-1] / 2
    found = shared_part(moving, fixed, shifts, 4)
    np.testing.assert_allclose(found, ramp(3 * np.minimum(moved, fixed) - 2), atol=1e-5)
