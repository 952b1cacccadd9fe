"""The time shift of single traces, under a prior that keeps steps (eqs. 15 and 19).

Fields are on the cells of single traces. Small differences between neighbours are priced steeply
and large ones hardly more, so the shift stays level where it can and jumps where it must.
"""

from math import ceil, prod

import numpy as np

from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.membrane import solve_membrane
from seisalign.kernels.sinc import warp
from seisalign.refinement import constants
from seisalign.refinement.pair import Pair


def box_of(share: Array) -> tuple[slice, ...]:
    """The least box that holds a zone."""
    used = (
        np.flatnonzero(np.moveaxis(share, a, 0).reshape(n, -1).any(1))
        for a, n in enumerate(share.shape)
    )
    return tuple(slice(places[0], places[-1] + 1) for places in used)


def fit_edges(pair: Pair, start: Array, score: Array, information: Array) -> Array:
    """Reweighted least squares from `start`, about which the normal equations were formed."""
    field, weight = floats(start), floats(information)
    rhs = score + weight * field
    # As for any threshold, the price of a step must rise as its standard error falls.
    nearby = gaussian_mean(weight, _radii(pair, constants.NOISE_WINDOW)) * pair.period**2
    quality = np.sqrt(np.maximum(nearby / constants.USUAL_INFORMATION, 1))
    for _ in range(constants.REWEIGHTINGS):
        links = [x * np.delete(quality, -1, axis) for axis, x in enumerate(stiffness(pair, field))]
        field = solve_membrane(weight, rhs, links, field, constants.MEMBRANE_STEPS)
    return field


def stiffness(pair: Pair, field: Array) -> list[Array]:
    """The inverse variance of the differences along each axis, from their size along the edge."""
    time, squares = field.ndim - 1, []
    for axis in range(field.ndim):
        radii = _radii(pair, constants.EDGE_WINDOW)
        radii[axis] *= 0.75 * (axis == time)
        steps = np.diff(field, axis=axis, append=field.take([-1], axis)) / np.float32(pair.period)
        squares.append(gaussian_mean(steps**2, radii))
    across = gaussian_mean(sum(squares[:-1], np.zeros_like(field)), [0.7] * time + [0])
    squares[-1] += np.float32(constants.EDGE_DIP**2) * across
    links = []
    for axis, square in enumerate(squares):
        relative = (np.delete(square, -1, axis) + constants.FLAT_STEP**2) / constants.UNIT_STEP**2
        scale = constants.STIFFNESS[axis == time] / constants.UNIT_STEP / pair.period**2
        links.append(floats(scale * relative ** (-constants.STIFFNESS_POWER / 2)))
    return links


def softened(pair: Pair, field: Array, information: Array) -> Array:
    """The most likely field has hard, stepped edges, but their places are uncertain. This is
    nearer the mean over those places: smoothed along each edge, and across it where data are weak.
    """
    if min(field.shape) < 3 or field.ndim == 1:
        return field

    def smooth(values: Array, *window: float) -> Array:
        return gaussian_mean(values, _radii(pair, window))

    *across, down = np.gradient(smooth(field, 1.5, 0.7))
    lateral = smooth(np.sum(np.square(across), axis=0), *constants.DIP_WINDOW) + np.float32(1e-12)
    dips = [-smooth(x * down, *constants.DIP_WINDOW) / lateral for x in across]  # traces a cell
    # What changes along that dip is a step in time, such as the top of a pocket, and must stay.
    change = smooth((down + sum(p * x for p, x in zip(dips, across, strict=True))) ** 2, 2, 1)
    radius = _radii(pair, constants.SOFTENING)[-1]
    offsets = np.arange(-ceil(2 * radius), ceil(2 * radius) + 1)
    weights = floats(np.exp(-0.5 * (offsets / radius) ** 2))
    along = sum(
        weight * warp(field, [np.full_like(field, k), *(int(k) * p for p in dips[::-1])], hold=True)
        for k, weight in zip(offsets, weights / weights.sum(), strict=True)
    )
    field = field + lateral / (lateral + 2 * change) * (along - field)
    weak = 1 / (1 + smooth(information, 3, 1.5) * pair.period**2 / constants.HALF_SOFTENING)
    return floats(field + weak * (smooth(field, constants.SOFTENING[0], 0) - field))


def noise_variance(pair: Pair, information: Array) -> Array:
    """On the cells: of a shift that rests on the data close by alone."""
    radii = pair.radii(constants.EDGE_SUPPORT)
    count = prod(max(1.0, 2.5 * radius) for radius in radii)
    return floats(1 / (count * gaussian_mean(information, radii) + pair.period**-2))


def place_variance(pair: Pair, field: Array) -> Array:
    """On the cells: from steps that may lie a little off their true places."""
    slopes = (np.gradient(field, axis=axis) for axis, n in enumerate(field.shape) if n > 1)
    steps = pair.cells.averaged(sum((slope**2 for slope in slopes), np.zeros_like(field)))
    window = pair.radii((constants.EDGE_SUPPORT[0], 0.5))
    return floats(constants.EDGE_PLACE**2 * gaussian_mean(steps, window))


def _radii(pair: Pair, window: tuple[float, ...]) -> list[float]:
    return pair.cells.by_trace.in_cells(
        [window[0]] * (pair.base.ndim - 1) + [window[1] * pair.period]
    )
