"""The best continuous trend through a scan (Fomel, 2009, "Velocity analysis using AB semblance").

The path least accumulates exp(-scan) times its length. It is then smoothed by a division that is
weighted with the scan's value along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_radii, positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.kernels.arrays import Array, floats, mean_square, quotient
from seisalign.kernels.paths import cheapest_paths
from seisalign.kernels.runtime.threads import each, runs
from seisalign.kernels.shaping import solve_shaping
from seisalign.similarity.division import CONVERGED, SOLVER_COPIES, check_solver, shaping_demand
from seisalign.surveys.access import Surveys, Tiled, as_surveys

LARGEST_EXPONENT = 60.0


@takes_m8r_files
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
    normalize: bool = False,
    backward: bool = False,
) -> Array:
    """Pick a trial value at every time, as Madagascar's `sfpick` does.

    It finds the path along which the integral of exp(-scan) is least, and smooths it.

    Parameters
    ----------
    scan : array (..., trial, time), with trial values g0, g0 + dg, ...
    start : the value at the first sample; `g0` by default
    radius : triangle radius in samples, for time alone or for each axis of the result
    anisotropy : a step of k trials has length sqrt(k^2 + anisotropy^2)
    gate : a step moves fewer trials than this
    smooth, niter : whether to smooth the path, and in at most how many steps
    normalize : first scale each panel of (trial, time) to the range from 0 to 1
    backward : pick again from where the path ends, which frees it from a poor `start`

    Returns
    -------
    array (..., time)

    Examples
    --------
    >>> ridge = np.outer([0, 0, 5, 0], np.ones(50))
    >>> round(float(pick_scan(ridge, g0=0.9, dg=0.1, start=1.1)[25]), 2)
    1.1

    References
    ----------
    Fomel, 2009, Velocity analysis using AB semblance.
    """
    surveys = as_surveys({"the scan": scan})
    picks = tiled_picks(
        surveys,
        g0=g0,
        dg=dg,
        start=start,
        radius=radius,
        anisotropy=anisotropy,
        gate=gate,
        smooth=smooth,
        niter=niter,
        normalize=normalize,
        backward=backward,
    )
    return surveys.evaluate(picks)


def tiled_picks(
    surveys: Surveys,
    *,
    g0: float,
    dg: float,
    start: float | None,
    radius: int | Sequence[int],
    anisotropy: float,
    gate: int,
    smooth: bool,
    niter: int,
    normalize: bool,
    backward: bool,
) -> Tiled[Array, None]:
    """Prepare `pick_scan` for a scan of any size."""
    require(len(surveys.shapes[0]) >= 2, "a scan needs an axis of trials as well as time")
    positive(anisotropy=anisotropy, gate=gate)
    check_solver(niter)
    *lateral, trials, times = surveys.shapes[0]
    radii = as_radii(radius, len(lateral) + 1) if smooth else None
    trace_bytes = 4 * times * (trials + 4 * SOLVER_COPIES)
    tiles = surveys.tiles(shaping_demand(lateral, radii[:-1] if radii else [], trace_bytes))
    picker = Picker(
        g0=g0,
        dg=dg,
        start=g0 if start is None else start,
        anisotropy=anisotropy,
        gate=gate,
        normalize=normalize,
        backward=backward,
        niter=niter,
        radii=radii,
    )
    if smooth and len(tiles) > 1:  # they share the survey's scale, and iterate until they converge
        trace = picker.trace
        found = surveys.map(lambda t, x: mean_square(trace(x[t.crop])[1]), tiles, "scaling")
        power = float(np.average(found, weights=[tile.size for tile in tiles]))
        picker = replace(picker, power=power, niter=max(niter, CONVERGED))
    return Tiled(tiles, lambda _, panels: picker.pick(panels))


@dataclass(frozen=True)
class Picker:
    """A tile is given `power`, the mean square of the whole scan along its paths."""

    g0: float
    dg: float
    start: float
    anisotropy: float
    gate: int
    normalize: bool
    backward: bool
    niter: int
    radii: Sequence[int] | None
    power: float | None = None

    def trace(self, scan: Array) -> tuple[Array, Array]:
        """The path, in trials, and the scan's value along it."""
        require(self.dg != 0, "the step between the trials of a scan must not be zero")
        trials, times = scan.shape[-2:]
        panels = scan.reshape(-1, trials, times)
        first = int(np.clip(np.floor((self.start - self.g0) / self.dg + 0.5), 0, trials - 1))
        path = np.empty((len(panels), times), np.float32)
        strength = np.empty_like(path)

        def follow(some: slice) -> None:
            values = unit_range(panels[some]) if self.normalize else panels[some]
            path[some] = self._cheapest(values, first)
            strength[some] = value_along(values, path[some])

        each(follow, runs(len(panels), 16))
        shape = (*scan.shape[:-2], times)
        return path.reshape(shape), strength.reshape(shape)

    def _cheapest(self, panels: Array, first: int) -> Array:
        cost = np.exp(-np.clip(panels.swapaxes(1, 2), -LARGEST_EXPONENT, LARGEST_EXPONENT))
        path = cheapest_paths(cost, first, self.anisotropy, self.gate)
        if not self.backward:
            return path
        return cheapest_paths(cost[:, ::-1], path[:, -1], self.anisotropy, self.gate)[:, ::-1]

    def pick(self, scan: Array) -> Array:
        path, strength = self.trace(scan)
        picks = floats(self.g0 + self.dg * path)
        if self.radii is None:
            return picks
        power = float(mean_square(strength)) if self.power is None else self.power
        weight = quotient(strength**2, np.float32(power))
        # Far from any weight, the result returns to the start.
        level = np.float32(self.start)
        rhs = floats(weight * (picks - level))[None]
        return np.asarray(solve_shaping(floats(weight), rhs, self.radii, self.niter)[0] + level)


def unit_range(panels: Array) -> Array:
    """Each panel of (trial, time), scaled to run from 0 to 1. A constant one becomes zero."""
    lowest = panels.min(axis=(-2, -1), keepdims=True)
    return quotient(panels - lowest, np.ptp(panels, axis=(-2, -1), keepdims=True))


def value_along(scan: Array, path: Array) -> Array:
    """Interpolate (..., trial, time) linearly at a path of (..., time)."""
    below = path.astype(np.intp)
    above = np.minimum(below + 1, scan.shape[-2] - 1)
    low, high = (np.take_along_axis(scan, at[..., None, :], -2)[..., 0, :] for at in (below, above))
    return floats(low + (high - low) * (path - below))
