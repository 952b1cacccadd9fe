"""Local similarity over trial stretches or shifts (Fomel and Jin, 2009).

Trial g samples the monitor at g t, or at t + g, where t is the time axis of the base.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import sqrt

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import as_image, as_radii, one_of, positive
from seisalign.core.errors import require
from seisalign.core.m8r_files import takes_m8r_files
from seisalign.kernels.arrays import Array, mean_square
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.shaping import solve_shaping
from seisalign.kernels.spline import spline_coefficients, spline_rows
from seisalign.similarity.division import CONVERGED, SOLVER_COPIES, check_solver, shaping_demand
from seisalign.similarity.local import MEASURES, Measure, similarity_from
from seisalign.surveys.access import Surveys, Tiled, as_surveys
from seisalign.surveys.tiles import Tile


@takes_m8r_files
def stretch_scan(
    monitor: ArrayLike,
    base: ArrayLike,
    trials: ArrayLike,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    monitor_dt: float | None = None,
    monitor_t0: float | None = None,
    shift: bool = False,
    radius: int | Sequence[int] = 1,
    niter: int = 10,
    accuracy: int = 2,
    measure: Measure = "madagascar",
) -> Array:
    """Compare the base with each trial warp of the monitor, as Madagascar's `sfwarpscan` does.

    Trial g compares base(t) with monitor(g t), or with `shift` with monitor(t + g).

    Parameters
    ----------
    monitor, base : arrays (..., time) with the same traces
    trials : stretch factors, or with `shift` time shifts in the unit of `dt`
    dt, t0 : the time axis of the base, and of the monitor unless `monitor_dt`, `monitor_t0` differ
    radius : triangle radius in samples, for time alone or for each axis of the result
    niter : the most conjugate-gradient steps; the whole scan is one system
    accuracy : 1 to 4, for a B-spline of degree 2 accuracy - 1
    measure : as in `local_similarity`, with c1 = base / monitor

    Returns
    -------
    array (..., trial, time)

    Examples
    --------
    >>> t = np.arange(200.0)
    >>> scan = stretch_scan(np.sin((t - 1) / 3), np.sin(t / 3), [0, 1, 2], shift=True, radius=20)
    >>> int(scan[:, 100].argmax())
    1

    References
    ----------
    Fomel and Jin, 2009, Time-lapse image registration using the local similarity attribute,
    doi:10.1190/1.3054136.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base}, alike=False)
    scan = tiled_scan(
        surveys,
        trials,
        dt=dt,
        t0=t0,
        monitor_dt=monitor_dt,
        monitor_t0=monitor_t0,
        shift=shift,
        radius=radius,
        niter=niter,
        accuracy=accuracy,
        measure=measure,
    )
    return surveys.evaluate(scan)


def tiled_scan(
    surveys: Surveys,
    trials: ArrayLike,
    *,
    dt: float,
    t0: float,
    monitor_dt: float | None,
    monitor_t0: float | None,
    shift: bool,
    radius: int | Sequence[int],
    niter: int,
    accuracy: int,
    measure: Measure,
) -> Tiled[Array, None]:
    """Prepare `stretch_scan` for a monitor and a base of any size."""
    moving, fixed = surveys.shapes
    require(
        moving[:-1] == fixed[:-1],
        f"the monitor has {moving[:-1]} traces but the base has {fixed[:-1]}",
    )
    values = np.atleast_1d(np.asarray(trials, float))
    require(values.ndim == 1, "trials must be a list of numbers")
    as_image(values, "the list of trials")
    positive(dt=dt, monitor_dt=monitor_dt)
    one_of("accuracy", accuracy, (1, 2, 3, 4))
    one_of("measure", measure, MEASURES)
    check_solver(niter)
    radii = as_radii(radius, len(fixed) + 1)
    trace_bytes = 4 * (SOLVER_COPIES * values.size * fixed[-1] + 4 * moving[-1])
    tiles = surveys.tiles(shaping_demand(fixed[:-1], radii[:-2], trace_bytes))
    times = t0 + dt * np.arange(fixed[-1])
    origin = t0 if monitor_t0 is None else monitor_t0
    positions = trial_positions(values, times, origin, monitor_dt or dt, shift)
    scan, powers = Scan(positions, 2 * accuracy - 1, radii, niter, measure), None
    if len(tiles) > 1:  # they share the survey's scale, and iterate until they converge
        found = surveys.map(scan.powers, tiles, "scaling")
        powers = np.average(found, axis=0, weights=[tile.size for tile in tiles]).tolist()
        scan = replace(scan, niter=max(niter, CONVERGED))
    return Tiled(tiles, lambda _, monitor, base: scan.panels(monitor, base, powers))


def trial_positions(trials: Array, times: Array, origin: float, step: float, shift: bool) -> Array:
    """Where each trial samples a monitor with this time axis: (trial, time), in its samples."""
    wanted = times + trials[:, None] if shift else times * trials[:, None]
    return (wanted - origin) / step


@dataclass(frozen=True)
class Scan:
    """A scan that can run on a whole survey or, given the survey's powers, on a tile of it."""

    positions: Array
    degree: int
    radii: list[int]
    niter: int
    measure: Measure

    def warped(self, monitor: Array, into: Array | None = None) -> Array:
        """(trial, ..., time): with trials outermost, each is a slab that the solver can cache."""
        length = monitor.shape[-1]
        coefficients = spline_coefficients(monitor, self.degree)
        shape = (len(self.positions), *monitor.shape[:-1], self.positions.shape[1])
        out = np.empty(shape, np.float32) if into is None else into

        def fill(trial: int) -> None:
            rows = spline_rows(self.positions[trial], length, self.degree)
            rows.along(-1, coefficients, out[trial])

        each(fill, range(len(out)))
        return out

    def powers(self, tile: Tile, monitor: Array, base: Array) -> list[float]:
        return [float(mean_square(x)) for x in (self.warped(monitor[tile.crop]), base[tile.crop])]

    def panels(self, monitor: Array, base: Array, powers: Sequence[float] | None = None) -> Array:
        """`powers` are the mean squares of all warped monitors and of the base."""
        warped = self.warped(monitor)
        if powers is None:
            powers = float(np.mean(each(mean_square, list(warped)))), float(mean_square(base))
        monitor_scale, base_scale = (np.float32(1 / sqrt(p) if p > 0 else 0) for p in powers)

        def products(moved: Array, out: Array) -> Array:
            """Scale the warped monitors in place, and multiply each by the scaled base."""

            def multiply(trial: int) -> None:
                moved[trial] *= monitor_scale
                np.multiply(moved[trial], base, out=out[trial])
                out[trial] *= base_scale

            each(multiply, range(len(moved)))
            return out

        rhs = products(warped, np.empty_like(warped))
        scratch = np.empty((3, 1, *rhs.shape), np.float32)
        forward = self._solve(np.square(warped, out=warped), rhs, scratch)
        # Warping again is cheaper than holding one more copy of the scan.
        del warped
        self.warped(monitor, rhs)
        weight = base * base_scale
        reverse = self._solve(np.square(weight, out=weight), products(rhs, rhs), scratch)
        del scratch
        if monitor_scale and base_scale:  # the measure compares the sizes of the true ratios
            forward *= monitor_scale / base_scale
            reverse *= base_scale / monitor_scale
        panels = rhs.reshape(*base.shape[:-1], len(rhs), -1)
        panels[...] = np.moveaxis(similarity_from(forward, reverse, self.measure), 0, -2)
        return panels

    def _solve(self, weight: Array, rhs: Array, scratch: Array) -> Array:
        radii = [self.radii[-2], *self.radii[:-2], self.radii[-1]]
        return solve_shaping(weight, rhs[None], radii, self.niter, scratch)[0]
