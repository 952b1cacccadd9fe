"""The best continuous trend through a scan (Fomel, 2009, "Velocity analysis using AB semblance").

The path least accumulates exp(-scan) times its length. It is then smoothed by a division that is
weighted with the scan's value along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisalign.checks import as_image, as_radii, positive
from seisalign.errors import require
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.paths import cheapest_paths
from seisalign.kernels.shaping import solve_shaping
from seisalign.kernels.threads import each, runs
from seisalign.similarity import check_solver

LARGEST_EXPONENT = 60.0


def pick_scan(
    scan: ArrayLike,
    *,
    g0: float = 0.0,
    dg: float = 1.0,
    start: float | None = None,
    radius: int | Sequence[int] = 1,
    anisotropy: float = 1.0,
    gate: int = 3,
    smooth: bool = True,
    niter: int = 100,
) -> Array:
    """Pick a trial value at every time, as Madagascar's `sfpick` does.

    Parameters
    ----------
    scan : array (..., trial, time), with trial values g0, g0 + dg, ...
    start : the value at the first sample; `g0` by default
    radius : triangle radius in samples, for time alone or for each axis of the result
    anisotropy : a step of k trials has length sqrt(k^2 + anisotropy^2)
    gate : a step moves fewer trials than this
    smooth, niter : whether to smooth the path, and in at most how many steps

    Returns
    -------
    array (..., time)
    """
    panels = as_image(scan, "the scan")
    require(panels.ndim >= 2, "a scan needs an axis of trials as well as time")
    positive(anisotropy=anisotropy, gate=gate)
    check_solver(niter)
    radii = as_radii(radius, panels.ndim - 1) if smooth else None
    return Picker(g0, dg, g0 if start is None else start, anisotropy, gate, niter, radii).pick(
        panels
    )


@dataclass(frozen=True)
class Picker:
    """A tile is given `power`, the mean square of the whole scan along its paths."""

    g0: float
    dg: float
    start: float
    anisotropy: float
    gate: int
    niter: int
    radii: Sequence[int] | None = None
    power: float | None = None

    def trace(self, scan: Array) -> tuple[Array, Array]:
        """The path, in trials, and the scan's value along it."""
        require(self.dg != 0, "the step between the trials of a scan must not be zero")
        trials, times = scan.shape[-2:]
        panels = scan.reshape(-1, trials, times)
        first = float(np.clip(np.floor((self.start - self.g0) / self.dg + 0.5), 0, trials - 1))
        path = np.empty((len(panels), times), np.float32)

        def follow(some: slice) -> None:
            exponent = np.clip(panels[some].swapaxes(1, 2), -LARGEST_EXPONENT, LARGEST_EXPONENT)
            path[some] = cheapest_paths(np.exp(-exponent), first, self.anisotropy, self.gate)

        each(follow, runs(len(panels), 16))
        path = path.reshape(*scan.shape[:-2], times)
        return path, value_along(scan, path)

    def pick(self, scan: Array) -> Array:
        path, strength = self.trace(scan)
        picks = floats(self.g0 + self.dg * path)
        if self.radii is None:
            return picks
        power = float(mean_square(strength)) if self.power is None else self.power
        weight = quotient(strength**2, np.float32(power))
        return smooth_picks(picks, weight, self.start, self.radii, self.niter)


def value_along(scan: Array, path: Array) -> Array:
    """Interpolate (..., trial, time) linearly at a path of (..., time)."""
    below = path.astype(np.intp)
    above = np.minimum(below + 1, scan.shape[-2] - 1)
    low, high = (np.take_along_axis(scan, at[..., None, :], -2)[..., 0, :] for at in (below, above))
    return floats(low + (high - low) * (path - below))


def smooth_picks(
    picks: Array, weight: Array, level: float, radii: Sequence[int], niter: int
) -> Array:
    """`weight` has a mean of one. Far from any weight, the result returns to `level`."""
    rhs = floats(weight * (picks - np.float32(level)))[None]
    return np.asarray(solve_shaping(floats(weight), rhs, radii, niter)[0] + np.float32(level))
