"""The normal equations: what a pair of images says about the shift in each cell (eqs. 5 to 8).

With m the monitor, warped by the current u and matched to the base b in amplitude, the filtered
residual r = F (b - m) is g . du plus noise, where g is the gradient of F (b + m) / 2. Taking the
gradient of the mean makes r g zero on average whatever noise either image has.
"""

from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np

from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian_mean, gaussian_rows
from seisalign.kernels.threads import each
from seisalign.refinement.cells import Cells
from seisalign.refinement.constants import (
    BEST_PRECISION,
    MOST_UNEVEN,
    NOISE_WINDOW,
    SIGNAL_BOOST,
    SIGNAL_WINDOW,
    SILENCE,
)
from seisalign.refinement.pair import Pair
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.spectra import derivative_taps

DERIVATIVE_ERROR = 5e-4  # a share of the energy of the gradient
QUIETEST = 1e-6  # noise is taken to be at least this share of the local energy


@dataclass(frozen=True)
class NormalEquations:
    """The log likelihood of a change du in each cell is score . du - du . information . du / 2."""

    score: Array  # (component, cells...)
    information: Array  # (component, component, cells...)

    def after(self, step: Array) -> "NormalEquations":
        """About the shifts that a step leads to."""
        taken = np.einsum("ij...,j...->i...", self.information, step)
        return replace(self, score=self.score - taken)

    def without_time(self, share: Array) -> "NormalEquations":
        """With a `share` of the time shift in each cell left free for another model to explain."""
        column = self.information[:, 0]
        factor = share * quotient(column, column[0] * (column[0] > 1e-20))
        information = self.information - factor[:, None] * column
        information[0, 0] = (1 - share) * column[0]  # which rounding must not make negative
        return NormalEquations(self.score - factor * self.score[0], information)


@dataclass(frozen=True)
class Linearization:
    """The normal equations on the cells, and those of the time shift for single traces."""

    equations: NormalEquations
    trace_score: Array
    trace_information: Array
    gain: Array  # the factor that matches the monitor to the base
    correlation: Array  # of the filtered images in each cell
    energy: Array  # of the base, for each sample

    def after_traces(self, cells: Cells, step: Array) -> "Linearization":
        """About the shifts that a step in the time shift of single traces leads to."""
        taken, information = self.trace_information * step, self.equations.information
        mean_step = quotient(cells.summed(taken), cells.summed(self.trace_information))
        score = self.equations.score - information[:, 0] * mean_step
        return replace(
            self,
            equations=NormalEquations(score, information),
            trace_score=self.trace_score - taken,
        )


def linearize(
    pair: Pair, shifts: Shifts, gain: Array, taps: Array, variance_factor: float
) -> Linearization:
    """About `shifts`, with the filter F given by its `taps`."""
    cells, count = pair.cells, len(shifts.smooth)
    length = cells.size[-1]
    band = Banded.correlation(taps, length)
    slope = Banded.correlation(np.convolve(taps, derivative_taps(5)), length)
    pairs = list(combinations_with_replacement(range(count), 2))

    def gradient(images: list[Array]) -> list[Array]:
        return [slope.along(-1, images[0]), *(band.along(-1, x, x) for x in images[1:])]

    def sums(rows: slice) -> tuple[Array, Array]:
        both, difference = pair.aligned(shifts, gain, rows)
        cross, *squares = cells.moments(both[0], difference[0]) / 4
        energies = [np.maximum(sum(squares) + sign * cross, 0) for sign in (2, -2)]
        signal, noise = gradient(both), gradient(difference)
        residual = band.along(-1, difference[0], difference[0])
        scores = [cells.moments(residual, part) for part in signal]
        products = [cells.moments(x[i], x[j])[0] / 4 for x in (signal, noise) for i, j in pairs]
        coarse = np.array([*energies, scores[0][1], *(s[0] / 2 for s in scores), *products])
        return coarse, cells.by_trace.moments(residual, signal[0])[::2]

    slabs = zip(*each(sums, cells.slabs(4 if count > 1 else 1)), strict=True)
    totals, (trace_score, trace_information) = (np.concatenate(parts, axis=1) for parts in slabs)
    (base_energy, moved_energy, residual_energy), score = totals[:3], totals[3 : 3 + count]
    index = np.zeros((count, count), int)
    for place, (i, j) in enumerate(pairs):
        index[i, j] = index[j, i] = place
    observed, noisy = totals[3 + count :].reshape(2, -1, *cells.shape)[:, index]
    wiener, precision = _weights(pair, observed, noisy, residual_energy, base_energy)
    information = np.einsum("ij...,jk...,lk...->il...", wiener, observed, wiener)
    precision = _evened(precision / np.float32(variance_factor), information[0, 0], pair.coupled)
    # A misaligned edge looks like noise, but the signal around it shows that it is not.
    nearby = np.minimum(SIGNAL_BOOST * gaussian_mean(wiener[0, 0], pair.radii(SIGNAL_WINDOW)), 1)
    trace_score *= cells.repeated(precision * nearby / 2)
    trace_information *= cells.repeated(precision * nearby**2 / 4)
    return Linearization(
        NormalEquations(
            precision * np.einsum("ij...,j...->i...", wiener, score), precision * information
        ),
        trace_score,
        trace_information,
        gain * pair.gain(base_energy, moved_energy),
        quotient(observed[0, 0] - noisy[0, 0], observed[0, 0] + noisy[0, 0]),
        base_energy / cells.counts,
    )


def _evened(precision: Array, information: Array, coupled: bool) -> Array:
    """With no cell so sure of itself that it overrules all others."""
    own = precision * information
    axis = None if coupled else -1
    typical = quotient(
        own.sum(axis, float, keepdims=True), np.count_nonzero(own, axis, keepdims=True)
    )
    most = floats(np.minimum(MOST_UNEVEN * typical, BEST_PRECISION**-2))
    return floats(precision * quotient(most, np.maximum(own, most)))


def _weights(
    pair: Pair, observed: Array, noisy: Array, residual: Array, energy: Array
) -> tuple[Array, Array]:
    """The Wiener weight of the gradient, as a matrix, and the precision of the residual.

    A direction whose share could be chance, such as along flat layers, gets no weight.
    """
    cells, count = pair.cells, len(observed)
    radii = np.array(pair.window(*NOISE_WINDOW))
    samples = np.prod(np.maximum(3.5 * radii[:-1], 1)) * 3.5 * radii[-1] / pair.period
    # Nothing outweighs a chance match in a direction that has no signal, so test those harder.
    significance, least_samples = (2.0, 0.0) if count == 1 else (4.0, 400.0)
    widening = max(least_samples / samples, 1.0)
    strides = [1 + pair.coupled] * (radii.size - 1) + [2]  # what is smooth needs fewer cells
    centres = [
        np.arange(0, n, k) + (k - 1) / 2 * (n > 1)
        for n, k in zip(cells.shape, strides, strict=True)
    ]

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
    wiener = _signal_share(total + inexact, noise + inexact, chance[..., None])
    weight, energy = local(np.array([pair.live_samples, residual + QUIETEST * energy]))
    precision = quotient(weight, energy + SILENCE * weight)

    def refine(field: Array) -> Array:
        for axis, n in enumerate(cells.shape, -len(cells.shape)):
            field = np.take(field, np.arange(n) // strides[axis], axis)
        return floats(field)

    return refine(np.moveaxis(wiener, (-2, -1), (0, 1))), refine(precision)


def _signal_share(total: Array, noise: Array, chance: Array) -> Array:
    """About I - noise / total, for stacks of matrices.

    Each component of the gradient is judged by what it adds to those before it. One that adds
    nothing gets no weight, so motion across planar layers is all put down to time.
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
