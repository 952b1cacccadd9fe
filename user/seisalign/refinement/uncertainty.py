"""Standard errors of the shifts."""

from collections.abc import Sequence
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.refinement.cells import Cells
from seisalign.refinement.likelihood import NormalEquations
from seisalign.refinement.posterior import marginal_information


def window_variances(
    cells: Cells, about: NormalEquations, sigmas: Sequence[float], bound: float
) -> Array:
    """Of shifts that were measured in Gaussian windows, and not refined."""
    radii = cells.in_cells(sigmas)
    count, near = prod(np.clip(3.5 * np.array(radii), 1, cells.shape)), [r / 2 for r in radii]
    variances = []
    for c, score in enumerate(about.score):
        local = marginal_information(gaussian_mean(about.information, [0, 0, *radii]), c)
        # What the data still ask for, close by, is the bias of the window.
        bias = quotient(
            gaussian_mean(score, near), gaussian_mean(about.information[c, c], near) + 1
        )
        variances.append(1 / (count * local + bound**-2) + gaussian_mean(bias**2, radii))
    return floats(variances)


def error_image(cells: Cells, errors: Array, images: Sequence[Array], guess: float) -> Array:
    """Standard errors at every sample, with that of a `guess` where an image has no data."""
    logarithm = np.log(errors)  # so that the cubics between cells stay positive
    image = np.exp(cells.by_trace.expand(logarithm))
    if not all(x.all() for x in images):
        dead = 1 - live_samples(images[0]) * live_samples(images[1])
        image = np.hypot(image, np.float32(guess) * dead)
    return image
