"""Fill dead traces, whose zeros an interpolation or a slope across traces would take for data."""

from itertools import product

import numpy as np

from seisalign.kernels.arrays import Array, floats

REACH = 2  # traces; the lobes of a lateral sinc are small beyond it
LENGTH = 1.5  # traces, of a Gaussian covariance that holds dips of up to a quarter period a trace
NUGGET = 0.01  # the share of noise in that covariance, which keeps the weights small
EXPLAINED = 0.85  # share of its variance; the rim of a hole, which is extrapolated, has less


def bridged(image: Array) -> Array:
    """The image, in place, with lone dead traces and lines kriged from the traces around them."""
    live = np.asarray(image[..., image.shape[-1] // 2] != 0)
    live[~live] = image[~live].any(-1)
    if live.all() or not live.any():
        return image
    offsets = np.array(list(product(range(-REACH, REACH + 1), repeat=live.ndim)))
    places = np.argwhere(~live)[:, None] + offsets
    known = np.pad(live, REACH)[*(places + REACH).T].T
    places, known = (x[known.any(1)] for x in (places, known))
    centre = len(offsets) // 2
    covariance = np.exp(-np.sum((offsets[:, None] - offsets) ** 2, -1) / (2 * LENGTH**2))
    matrices = covariance * known[:, None] * known[..., None] + NUGGET * np.eye(len(offsets))
    weights = floats(np.linalg.solve(matrices, (covariance[centre] * known)[..., None]))
    narrow = weights[..., 0] @ covariance[centre] > EXPLAINED
    places, weights = places[narrow], weights[narrow]
    inside = places.clip(0, np.array(live.shape) - 1)
    image[*places[:, centre].T] = sum(
        weights[:, k] * image[*inside[:, k].T] for k in range(len(offsets))
    )
    return image
