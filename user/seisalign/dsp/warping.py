"""Apply shifts by sinc interpolation: out(x) = image(x + u(x)).

With the shifts of a registration, this moves the monitor onto the base. Amplitudes are kept.
"""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, as_spacing, peak_of, positive
from seisalign.core.errors import InputError, require
from seisalign.core.labelled import takes_labelled
from seisalign.kernels.arrays import Array
from seisalign.kernels.sideways import LATERAL_REACH
from seisalign.kernels.sinc import warp
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Demand, Tile


@takes_labelled
def apply_shift(image: ArrayLike, shift: ArrayLike, *, dt: float = 1.0) -> Array:
    """Sample each trace at t + shift. Beyond its ends a trace is zero.

    `shift` is in the unit of `dt`, and broadcasts to the image. A stretch g is the shift (g - 1) t.

    Examples
    --------
    >>> apply_shift([0, 0, 1, 0], 0.004, dt=0.004).tolist()
    [0.0, 1.0, 0.0, 0.0]
    """
    moving = as_image(image, "the image")
    positive(dt=dt)
    samples = as_image(np.atleast_1d(shift), "the shift") / np.float32(dt)
    try:
        return warp(moving, [np.broadcast_to(samples, moving.shape)])
    except ValueError:
        raise InputError(f"the shift has shape {samples.shape}, the image {moving.shape}") from None


@takes_labelled
def apply_displacement(
    image: ArrayLike,
    displacement: ArrayLike,
    *,
    spacing: float | Sequence[float] = 1.0,
) -> Array:
    """Sample an image of up to three axes at x + displacement.

    Parameters
    ----------
    displacement : array (component, ...), with the component along time first
        Each is in the unit of its axis. Beyond its sides, the image repeats its edge traces.
    spacing : the sample interval of time alone, or of each axis

    Examples
    --------
    >>> apply_displacement(np.eye(2), [np.ones((2, 2)), np.zeros((2, 2))]).tolist()
    [[0.0, 0.0], [1.0, 0.0]]
    """
    surveys = as_surveys({"the image": image, "the displacement": displacement}, alike=False)
    return surveys.evaluate(tiled_warp(surveys, spacing))


def tiled_warp(surveys: Surveys, spacing: float | Sequence[float]) -> Tiled[Array, None]:
    """Prepare `apply_displacement` for an image and a displacement of any size."""
    size, given = surveys.shapes
    require(len(size) <= 3, f"an image to displace has up to 3 axes, not {len(size)}")
    wanted = (len(size), *size)
    require(given == wanted, f"the displacement has shape {given}, not {wanted}")
    steps = as_spacing(spacing, len(size))[::-1]
    demand = Demand(size[:-1], 4 * (3 + 2 * len(size)) * size[-1])
    if len(tiles := surveys.tiles(demand)) > 1:
        peaks = surveys.map(lambda _, __, u: list(map(peak_of, u)), tiles, "scanning")
        reach = (np.max(peaks, axis=0) / np.abs(steps))[:0:-1]
        tiles = surveys.tiles(replace(demand, halos=[ceil(r) + LATERAL_REACH for r in reach]))

    def work(_: Tile, moving: Array, vectors: Array) -> Array:
        return warp(moving, [u / np.float32(step) for u, step in zip(vectors, steps, strict=True)])

    return Tiled(tiles, work)
