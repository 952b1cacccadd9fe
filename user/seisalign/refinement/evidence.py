"""What a pair of images says about the shift in each cell.

With m the monitor, warped by the current u and matched to the base b in amplitude, the filtered
residual r = F (b - m) is g . du plus noise, where g is the gradient of F (b + m) / 2. Taking the
gradient of the mean makes r g zero on average whatever noise either image has.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_rows
from seisalign.kernels.threads import each
from seisalign.refinement.pair import SILENCE, Pair
from seisalign.refinement.spectra import derivative_taps

QUIETEST = 1e-6  # noise is taken to be at least this share of the local energy


@dataclass(frozen=True)
class Evidence:
    """The log likelihood of a change du in each cell is score . du - du . information . du / 2."""

    score: Array  # (component, cells...)
    information: Array  # (component, component, cells...)
    gain: Array  # the log gain that matches the monitor to the base


def gather_evidence(pair: Pair, shifts: Array, gain: Array, taps: Array) -> Evidence:
    """Linearize about `shifts`, which lists components from time outward."""
    cells, count = pair.cells, len(shifts)
    length = cells.size[-1]
    band = Banded.correlation(taps, length)
    slope = Banded.correlation(np.convolve(taps, derivative_taps(5)), length)
    pairs = list(combinations_with_replacement(range(count), 2))

    def gradient(raw: Array, filtered: Array | None) -> list[Array]:
        parts = [slope.along(-1, raw)]
        if count > 1:
            filtered = band.along(-1, raw) if filtered is None else filtered
            parts += [_lateral_derivative(filtered, -axis) for axis in range(2, count + 1)]
        return parts

    def sums(rows: slice) -> Array:
        base, moved = pair.aligned(shifts, gain, rows)
        _, *energies = cells.moments(base, moved)
        difference, both = base - moved, np.add(base, moved, out=base)
        residual = band.along(-1, difference)
        signal, noise = gradient(both, None), gradient(difference, residual)
        scores = [cells.moments(residual, part) for part in signal]
        products = [cells.moments(x[i], x[j])[0] / 4 for x in (signal, noise) for i, j in pairs]
        return np.array([*energies, scores[0][1], *(s[0] / 2 for s in scores), *products])

    totals = np.concatenate(each(sums, pair.slabs(count)), axis=1)
    (base_energy, moved_energy, residual_energy), score = totals[:3], totals[3 : 3 + count]
    index = np.zeros((count, count), int)
    for place, (i, j) in enumerate(pairs):
        index[i, j] = index[j, i] = place
    observed, noisy = totals[3 + count :].reshape(2, -1, *cells.shape)[:, index]
    trust, precision = _trust(pair, observed, noisy, residual_energy, base_energy)
    return Evidence(
        precision * np.einsum("ij...,j...->i...", trust, score),
        precision * np.einsum("ij...,jk...,lk...->il...", trust, observed, trust),
        gain + pair.log_gain(base_energy, moved_energy),
    )


def _lateral_derivative(image: Array, axis: int) -> Array:
    length = image.shape[axis]
    reach = min(3, (length - 1) // 2)
    if reach == 0:
        return np.zeros_like(image)
    matrix = Banded.correlation(derivative_taps(reach), length)
    matrix.weights[:reach] = matrix.weights[-reach:] = 0  # the edge of the image is no feature
    return matrix.along(axis, image)


def _trust(
    pair: Pair, observed: Array, noisy: Array, residual: Array, energy: Array
) -> tuple[Array, Array]:
    """The share of the gradient that is signal, as a matrix, and the precision of the residual.

    A direction whose share could be chance, such as along flat layers, is not trusted at all.
    """
    cells, count = pair.cells, len(observed)
    radii = pair.window(1.0, 8.0)
    centres = [np.arange(0, n, 2) + 0.5 * (n > 1) for n in cells.shape]
    windows = list(map(gaussian_rows, cells.in_cells(radii), centres, cells.shape))

    def local(field: Array) -> Array:
        return separable(field, [None] * (field.ndim - len(windows)) + windows)

    def matrices(field: Array) -> Array:
        return np.moveaxis(local(field), (0, 1), (-2, -1)).astype(np.float64)

    total, noise = matrices(observed), matrices(noisy)
    scale = np.trace(total, axis1=-2, axis2=-1)[..., None, None]
    total += (1e-5 * scale + 1e-30) * np.eye(count)
    samples = prod(max(1.0, 3.5 * radius) for radius in radii[:-1]) * 3.5 * radii[-1] / pair.period
    trust = _signal_share(total, noise, chance=min(0.6, 2 / np.sqrt(samples)))
    weight = local(pair.live_samples)
    precision = quotient(weight, local(residual + QUIETEST * energy) + SILENCE * weight)

    def refine(field: Array) -> Array:
        for axis, n in enumerate(cells.shape, -len(cells.shape)):
            field = np.take(field, np.arange(n) // 2, axis)
        return floats(field)

    return refine(np.moveaxis(trust, (-2, -1), (0, 1))), refine(precision)


def _signal_share(total: Array, noise: Array, chance: float) -> Array:
    """I - noise / total with its small eigenvalues shrunk."""

    def shrunk(share: Array) -> Array:
        share = np.clip(share, 0, 1)
        return np.asarray(np.maximum(share - quotient(chance**2, share), 0) / (1 - chance**2))

    if total.shape[-1] == 1:
        return shrunk(1 - noise / total)
    root = np.linalg.cholesky(total)
    inverse = np.linalg.inv(root)
    lost, directions = np.linalg.eigh(inverse @ noise @ inverse.swapaxes(-1, -2))
    scaled = root @ directions * shrunk(1 - lost)[..., None, :]
    return np.asarray(scaled @ directions.swapaxes(-1, -2) @ inverse)
