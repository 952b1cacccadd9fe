"""Normalized local cross-correlation (Hale, eqs. 2 to 4), and the direct search for its peaks.

c[k; l] = sum_j f[j] g[j + l] w[k - j] / sqrt(cff[k] cgg[k + l]), where f is the base, g the
monitor, w a Gaussian, and cff and cgg are the windowed energies.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement, product

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_pair, as_spacing, positive, unit_peak
from seisalign.core.labelled import takes_labelled
from seisalign.displacement.window import as_lags, as_sigmas, normalized
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian


def local_correlation(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    sigma: float | Sequence[float] = 12.0,
    max_lag: int | Sequence[int] = 4,
    every: int = 1,
) -> Array:
    """Return the correlations for all lags up to `max_lag`, at every `every`-th sample.

    Each is sum(w base(x) monitor(x + lag)), over the roots of both energies in the same Gaussian w.
    `sigma` and `max_lag` are in samples: one value for all axes, or one for each. The result has
    an axis of lags for each axis of the images, and then the images' own.

    Examples
    --------
    >>> image = np.random.default_rng(0).normal(size=(40, 40))
    >>> found = local_correlation(np.roll(image, 1, axis=1), image, sigma=4, max_lag=1)
    >>> found[1, :, 20, 20].argmax().item() - 1
    1

    References
    ----------
    Hale, 2009, A method for estimating apparent displacement vectors from time-lapse seismic
    images.
    """
    moving, fixed = as_pair(monitor, base, ("the monitor", "the base"))
    positive(every=every)
    lags = as_lags(max_lag, fixed.shape)
    correlate = correlator(moving, fixed, as_sigmas(sigma, fixed.ndim), lags)
    some = (slice(None, None, every),) * fixed.ndim
    out = np.empty((*(2 * lag + 1 for lag in lags), *fixed[some].shape), np.float32)
    for index in np.ndindex(out.shape[: fixed.ndim]):
        out[index] = correlate(np.subtract(index, lags))[some]
    return out


@takes_labelled
def correlation_peaks(
    monitor: ArrayLike,
    base: ArrayLike,
    *,
    sigma: float | Sequence[float] = 12.0,
    max_lag: int | Sequence[int] = 4,
    spacing: float | Sequence[float] = 1.0,
) -> Array:
    """Find displacements from the best of all lags, with a quadratic fit (Hale, section 2.5).

    This is the method that `cyclic_search` improves on. Where the quadratic has no peak within one
    sample, the whole lag stands. The result is (component, ...), in the units of `spacing`.

    Examples
    --------
    >>> image = np.random.default_rng(0).normal(size=(40, 40))
    >>> found = correlation_peaks(np.roll(image, 2, axis=1), image, sigma=4)
    >>> round(float(found[0, 20, 20]))
    2

    References
    ----------
    Hale, 2009, A method for estimating apparent displacement vectors from time-lapse seismic
    images.
    """
    moving, fixed = as_pair(monitor, base, ("the monitor", "the base"))
    ndim, lags = fixed.ndim, as_lags(max_lag, fixed.shape)
    correlate = correlator(moving, fixed, as_sigmas(sigma, ndim), [lag + 1 for lag in lags])
    best = np.full(fixed.shape, -np.inf, np.float32)
    peak = np.zeros((*fixed.shape, ndim), np.float32)
    for lag in sorted(product(*(range(-n, n + 1) for n in lags)), key=lambda x: np.abs(x).sum()):
        value = correlate(np.array(lag))
        higher = value > best + 1e-6  # among equals, the shortest lag stays
        best[higher], peak[higher] = value[higher], lag

    # A second pass over the lags gathers the fit, so that no correlation has to be stored.
    terms = list(combinations_with_replacement(range(ndim), 2))
    around = np.array(list(product((-1, 0, 1), repeat=ndim)))
    design = np.column_stack([around, *(around[:, i] * around[:, j] for i, j in terms)])
    fitting = floats(np.linalg.pinv(design - design.mean(0)).T)
    coefficients = np.zeros((*fixed.shape, design.shape[1]), np.float32)
    for lag in product(*(range(-n - 1, n + 2) for n in lags)):
        near = (np.abs(floats(lag) - peak) <= 1).all(-1)
        if near.any():
            place = (lag - peak[near] + 1).astype(np.intp) @ 3 ** np.arange(ndim)[::-1]
            coefficients[near] += correlate(np.array(lag))[near, None] * fitting[place]
    peak += _vertex(coefficients, terms, ndim)
    return floats(np.moveaxis(peak * floats(as_spacing(spacing, ndim)), -1, 0)[::-1])


def _vertex(coefficients: Array, terms: Sequence[tuple[int, ...]], ndim: int) -> Array:
    bend = np.zeros((*coefficients.shape[:-1], ndim, ndim), np.float32)
    for place, (i, j) in enumerate(terms, ndim):
        bend[..., i, j] -= coefficients[..., place]
        bend[..., j, i] -= coefficients[..., place]
    peaked = np.linalg.eigvalsh(bend)[..., 0] > 1e-5
    bend[~peaked] = np.eye(ndim)
    offset = np.linalg.solve(bend, coefficients[..., :ndim, None])[..., 0]
    return offset * (peaked & (np.abs(offset) <= 1).all(-1))[..., None]


def correlator(
    monitor: Array, base: Array, sigmas: Sequence[float], reach: Sequence[int]
) -> Callable[[Array], Array]:
    """Equation 4 as a function of the lag, which may be as long as `reach` along each axis."""
    base, padded = unit_peak(base), np.pad(unit_peak(monitor), [(n, n) for n in reach])
    base_energy, monitor_energy = gaussian(base**2, sigmas), gaussian(padded**2, sigmas)

    def correlate(lag: Array) -> Array:
        moved = tuple(slice(i, i + n) for i, n in zip(lag + reach, base.shape, strict=True))
        cross = gaussian(base * padded[moved], sigmas)
        return normalized(cross, base_energy, monitor_energy[moved])

    return correlate
