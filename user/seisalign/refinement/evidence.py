"""What a pair of images says about the shift in each cell.

With m the monitor, warped by the current u and matched to the base b in amplitude, the filtered
residual r = F (b - m) is g . du plus noise, where g is the gradient of F (b + m) / 2. Taking the
gradient of the mean makes r g zero on average whatever noise either image has.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_rows
from seisalign.kernels.threads import each
from seisalign.refinement.pair import SILENCE, Pair
from seisalign.refinement.spectra import derivative_taps

DERIVATIVE_ERROR = 5e-4  # a share of the energy of the gradient
QUIETEST = 1e-6  # noise is taken to be at least this share of the local energy


@dataclass(frozen=True)
class Evidence:
    """The log likelihood of a change du in each cell is score . du - du . information . du / 2."""

    score: Array  # (component, cells...)
    information: Array  # (component, component, cells...)
    gain: Array  # the factor that matches the monitor to the base


def gather_evidence(pair: Pair, shifts: Array, gain: Array, taps: Array) -> Evidence:
    """Linearize about `shifts`, which lists components from time outward."""
    cells, count = pair.cells, len(shifts)
    length = cells.size[-1]
    band = Banded.correlation(taps, length)
    slope = Banded.correlation(np.convolve(taps, derivative_taps(5)), length)
    pairs = list(combinations_with_replacement(range(count), 2))

    def gradient(images: list[Array]) -> list[Array]:
        return [slope.along(-1, images[0]), *(band.along(-1, x, x) for x in images[1:])]

    def sums(rows: slice) -> Array:
        both, difference = pair.aligned(shifts, gain, rows)
        cross, *squares = cells.moments(both[0], difference[0]) / 4
        energies = [np.maximum(sum(squares) + sign * cross, 0) for sign in (2, -2)]
        signal, noise = gradient(both), gradient(difference)
        residual = band.along(-1, difference[0], difference[0])
        scores = [cells.moments(residual, part) for part in signal]
        products = [cells.moments(x[i], x[j])[0] / 4 for x in (signal, noise) for i, j in pairs]
        return np.array([*energies, scores[0][1], *(s[0] / 2 for s in scores), *products])

    totals = np.concatenate(each(sums, cells.slabs(4 if count > 1 else 1)), axis=1)
    (base_energy, moved_energy, residual_energy), score = totals[:3], totals[3 : 3 + count]
    index = np.zeros((count, count), int)
    for place, (i, j) in enumerate(pairs):
        index[i, j] = index[j, i] = place
    observed, noisy = totals[3 + count :].reshape(2, -1, *cells.shape)[:, index]
    trust, precision = _trust(pair, observed, noisy, residual_energy, base_energy)
    return Evidence(
        precision * np.einsum("ij...,j...->i...", trust, score),
        precision * np.einsum("ij...,jk...,lk...->il...", trust, observed, trust),
        gain * pair.gain(base_energy, moved_energy),
    )


def _trust(
    pair: Pair, observed: Array, noisy: Array, residual: Array, energy: Array
) -> tuple[Array, Array]:
    """The share of the gradient that is signal, as a matrix, and the precision of the residual.

    A direction whose share could be chance, such as along flat layers, is not trusted at all.
    """
    cells, count = pair.cells, len(observed)
    radii = np.array(pair.window(1.0, 8.0))
    samples = np.prod(np.maximum(3.5 * radii[:-1], 1)) * 3.5 * radii[-1] / pair.period
    # Nothing outweighs a chance match in a direction that has no signal, so test those harder.
    significance, least_samples = (2.0, 0.0) if count == 1 else (4.0, 400.0)
    widening = max(least_samples / samples, 1.0)
    centres = [np.arange(0, n, 2) + 0.5 * (n > 1) for n in cells.shape]

    def local(field: Array, scale: float = 1.0) -> Array:
        windows = map(gaussian_rows, cells.in_cells(list(scale * radii)), centres, cells.shape)
        return separable(field, [*[None] * (field.ndim - radii.size), *windows])

    wider = widening ** (1 / radii.size)
    filled = local(pair.live_samples, wider) / np.prod(cells.steps)
    chance = np.minimum(0.6, significance / np.sqrt(samples * widening * filled + 1e-6))
    both = local(np.array([observed, noisy]), wider)
    total, noise = np.moveaxis(both, (1, 2), (-2, -1)).astype(np.float64)
    scale = np.trace(total, axis1=-2, axis2=-1)[..., None, None]
    inexact = (DERIVATIVE_ERROR * scale + 1e-30) * np.eye(count)
    trust = _signal_share(total + inexact, noise + inexact, chance[..., None])
    weight, energy = local(np.array([pair.live_samples, residual + QUIETEST * energy]))
    precision = quotient(weight, energy + SILENCE * weight)

    def refine(field: Array) -> Array:
        for axis, n in enumerate(cells.shape, -len(cells.shape)):
            field = np.take(field, np.arange(n) // 2, axis)
        return floats(field)

    return refine(np.moveaxis(trust, (-2, -1), (0, 1))), refine(precision)


def _signal_share(total: Array, noise: Array, chance: Array) -> Array:
    """About I - noise / total, for stacks of matrices.

    Each component of the gradient is judged by what it adds to those before it. One that adds
    nothing gets no say, so motion across planar layers is all put down to time.
    """

    def shrunk(lost: Array) -> Array:
        share = np.clip(1 - lost, 0, 1)
        return np.maximum(share - quotient(chance**2, share), 0) / (1 - chance**2)

    if total.shape[-1] == 1:
        return shrunk(noise[..., 0] / total[..., 0])[..., None]
    root = np.linalg.cholesky(total)
    inverse = np.linalg.inv(root)
    shares = shrunk(np.sum(inverse @ noise * inverse, axis=-1))
    return np.minimum(10 * shares, 1)[..., None] * (root * shares[..., None, :] @ inverse)
