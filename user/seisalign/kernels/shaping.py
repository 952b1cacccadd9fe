"""Conjugate gradients for division with shaping regularization (Fomel, 2007).

Solves (I + H (w - 1) H) p = H b from p = 0 and returns H p, where H is triangle smoothing. To
divide num by den, w = den^2 and b = den num, scaled so that w has a mean of one.

Every vector of that iteration is H times something. Working on the somethings gives the same
iterates with one application of S = H H a step. The recurrences of Chronopoulos and Gear then
need both sums at the same moment, so a step visits each slab of the problem just once.
"""

from collections.abc import Sequence
from functools import partial
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.kernels.runtime.compiler import kernel
from seisalign.kernels.runtime.threads import CACHED_SAMPLES, each, runs, spread
from seisalign.kernels.triangle import triangle

TOLERANCE = 1e-6
ALPHA, BETA, NORM, FIRST_NORM = range(4)


def solve_shaping(
    weight: Array, rhs: Array, radii: Sequence[int], niter: int, scratch: Array | None = None
) -> Array:
    """Solve one system for each index of the first axis; `radii` belong to the other axes.

    `rhs` is overwritten. `weight` has its shape, or only its trailing axes, and then repeats.
    A system stops after `niter` steps, or once its squared residual norm is under `TOLERANCE`
    times its first or its previous value. `scratch`, of three times the size of `rhs`, saves
    large solves in a row from each touching fresh pages.
    """
    solution = np.empty_like(rhs)

    def solve(systems: slice) -> None:
        own = weight[systems] if weight.ndim == rhs.ndim else weight
        room = [
            np.empty_like(rhs[systems]) if scratch is None else scratch[k, systems]
            for k in range(3)
        ]
        _iterate(own, rhs[systems], solution[systems], room, [1, *radii], niter)

    each(solve, runs(len(rhs), CACHED_SAMPLES // rhs[0].size))
    return solution


def _iterate(
    weight: Array,
    residual: Array,
    solution: Array,
    scratch: Sequence[Array],
    radii: list[int],
    niter: int,
) -> None:
    systems, length = len(residual), residual.shape[-1]
    coupled = next((axis for axis, radius in enumerate(radii) if radius > 1), len(radii) - 1)
    slab_shape = residual.shape[coupled:]
    weights, r, x = (array.reshape(-1, length) for array in (weight, residual, solution))
    z, direction, image = (array.reshape(r.shape) for array in scratch)
    sums, steps = np.zeros((len(r), 2)), np.zeros((systems, 4))

    def over_rows(loop: partial[None], rows: slice) -> None:
        count = rows.stop - rows.start
        spread(lambda i, j: loop(rows.start + i, rows.start + j), count, count * length)

    def advance_and_smooth(rows: slice, moved: bool, axis: int) -> None:
        """Along `axis` and those after it, while the rows are still in the cache."""
        if moved:
            over_rows(partial(_advance, steps, weights, z, direction, image, x, r), rows)
        else:
            x[rows] = direction[rows] = image[rows] = 0
        source, target = (array[rows].reshape(-1, *residual.shape[axis:]) for array in (r, z))
        triangle(source, [1, *radii[axis:]], 2, target)

    def visit(rows: slice, moved: bool) -> None:
        if prod(slab_shape) <= CACHED_SAMPLES or len(slab_shape) == 1:
            advance_and_smooth(rows, moved, coupled)
        else:
            layers = _whole_blocks(rows, slab_shape[1:])
            each(partial(advance_and_smooth, moved=moved, axis=coupled + 1), layers)
            slab = z[rows].reshape(slab_shape[0], -1)
            triangle(slab, [radii[coupled], 1], 2, slab)
        over_rows(partial(_sum_rows, weights, r, z, sums), rows)

    slabs = _whole_blocks(slice(0, len(r)), slab_shape)
    for step in range(niter):
        each(partial(visit, moved=step > 0), slabs)
        if not _choose_steps(sums, steps, step == 0):
            return
    spread(partial(_advance, steps, weights, z, direction, image, x, r), len(r), r.size)


def _whole_blocks(rows: slice, shape: Sequence[int]) -> list[slice]:
    """Cut rows into runs of as many arrays of `shape` as the cache holds, or of one."""
    return runs(rows.stop, prod(shape[:-1]) * max(1, CACHED_SAMPLES // prod(shape)), rows.start)


@kernel
def _advance(
    steps: Array,
    weights: Array,
    z: Array,
    direction: Array,
    image: Array,
    x: Array,
    r: Array,
    first: int,
    stop: int,
) -> None:
    """Turn the direction and its image under the operator, and step along them."""
    rows_each = len(r) // len(steps)
    for row in range(first, stop):
        alpha = np.float32(steps[row // rows_each, ALPHA])
        beta = np.float32(steps[row // rows_each, BETA])
        if alpha == 0:
            continue
        own = row % len(weights)
        for i in range(r.shape[1]):
            turned = z[row, i] + beta * direction[row, i]
            applied = r[row, i] + (weights[own, i] - np.float32(1)) * z[row, i]
            applied += beta * image[row, i]
            direction[row, i], image[row, i] = turned, applied
            x[row, i] += alpha * turned
            r[row, i] -= alpha * applied


@kernel
def _sum_rows(weights: Array, r: Array, z: Array, sums: Array, first: int, stop: int) -> None:
    for row in range(first, stop):
        own = row % len(weights)
        norm, excess = 0.0, 0.0
        for i in range(r.shape[1]):
            norm += r[row, i] * z[row, i]
            excess += (weights[own, i] - np.float32(1)) * z[row, i] * z[row, i]
        sums[row, 0], sums[row, 1] = norm, excess


@kernel
def _choose_steps(sums: Array, steps: Array, starting: bool) -> bool:
    """Set alpha and beta for each system; zero alpha stops it. Return whether any goes on."""
    rows_each = len(sums) // len(steps)
    running = False
    for system in range(len(steps)):
        norm, excess = 0.0, 0.0
        for row in range(system * rows_each, (system + 1) * rows_each):
            norm += sums[row, 0]
            excess += sums[row, 1]
        alpha, previous = steps[system, ALPHA], steps[system, NORM]
        steps[system, ALPHA], steps[system, NORM] = 0, norm
        beta, curvature = 0.0, norm + excess
        if starting:
            steps[system, FIRST_NORM] = norm
        elif alpha == 0 or norm < TOLERANCE * max(previous, steps[system, FIRST_NORM]):
            continue
        else:
            beta = norm / previous
            curvature -= beta * norm / alpha
        if norm > 0 and curvature > 0:
            steps[system, ALPHA], steps[system, BETA] = norm / curvature, beta
            running = True
    return running
