"""A pair of surveys whose differences of gain, phase, band and position have been removed."""

from dataclasses import dataclass

import numpy as np

from seisalign.inversion import constants
from seisalign.inversion.prior import background_strain
from seisalign.kernels.arrays import Array, floats, quotient, ramp
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.refinement.acquisition import moved_across
from seisalign.refinement.cells import Cells
from seisalign.refinement.constants import GAIN_WINDOW
from seisalign.refinement.estimator import Measurement
from seisalign.refinement.wavelet import filtered
from seisalign.surveys import Tile
from seisalign.timelapse.equalize import Design
from seisalign.timelapse.gates import gate_mask
from seisalign.timelapse.single_traces import trace_gains


@dataclass(frozen=True)
class Matched:
    """Images at about unit RMS, and fields on the monitor's times.

    strain : where the fit starts, with the static in its first sample
    delay : that of the registration
    background : the part of its strain that belongs to no bed
    overlap : from 1 where both images have data, to 0 at a mute or an end
    free : 1 within the gate, and at the static
    gains, drift : of each trace of the monitor, as they were removed; the drift in radians
    """

    monitor: Array
    base: Array
    strain: Array
    delay: Array
    background: Array
    overlap: Array
    free: Array
    gains: Array
    drift: Array

    def part(self, traces: tuple[slice | int, ...]) -> "Matched":
        return Matched(*(floats(x[traces]) for x in vars(self).values()))


@dataclass(frozen=True)
class Matcher:
    """What `sfequalize` and `sfregister` know of a pair, and the `ends` of any gate in samples."""

    design: Design
    measured: Measurement
    ends: Array | None

    def matched(self, tile: Tile, monitor: Array, base: Array) -> Matched:
        acquisition, (shifts, errors, (_, drift)) = self.design.acquisition, self.measured.at(tile)
        cells, period = acquisition.cells(base.shape).by_trace, acquisition.period
        delay = -inverse_shift(cells.expand(shifts[0]))
        shaped, common = self.design.shaped(monitor, base)
        common /= np.float32(acquisition.levels[1])
        shaped = moved_across(turned(shaped, -drift), self.measured.acquisition.offset)
        alive = live_samples(monitor) * warp(live_samples(base), [np.rint(-delay)])
        overlap = ramp(3 * gaussian(alive, [0] * (base.ndim - 1) + [period]) - 2) * alive
        delayed = overlap * warp(common, [-delay])
        gains = trace_gains(overlap * shaped, delayed, period)
        shaped /= gains
        start = _start(delay, overlap * shaped - delayed, delayed, errors[0], cells, period)
        strain = np.diff(delay, prepend=np.float32(0))
        statics, strain[..., 0] = strain[..., 0].copy(), 0
        background, free = background_strain(strain, period), np.ones_like(strain)
        if self.ends is not None:
            inside = floats(gate_mask(self.ends[:, *tile.outer], base.shape[-1]))
            free = warp(inside, [np.rint(-delay)], hold=True)
            background, start = (np.where(free, x, strain) for x in (background, start))
            start[..., 0] = statics
        background[..., 0] = statics
        free[..., 0] = 1
        return Matched(shaped, common, start, delay, background, overlap, free, gains, drift)

    def band(self, count: int) -> Array:
        """The response, on `count` frequencies, that cuts the base to the band that both have."""
        common = np.median(self.design.matching.common, axis=0)
        return np.interp(np.linspace(0, 1, count), np.linspace(0, 1, common.size), common)

    def like_monitor(self, image: Array, images: Matched) -> Array:
        """From the wavelet and the amplitudes of the matched base, back to those of the monitor."""
        offset = [-x for x in self.measured.acquisition.offset]
        return self.design.unshaped(
            turned(moved_across(image * images.gains, offset), images.drift)
        )


def _start(
    delay: Array, left: Array, base: Array, errors: Array, cells: Cells, period: float
) -> Array:
    """The strain of a delay that is bridged where new reflections have misled the registration.

    `left` is what the delayed `base` leaves of the monitor.
    """
    radii = cells.radii((constants.BED_WINDOW[0], constants.START_PERIODS), period)
    _, new, old = cells.moments(left, base)
    ratio = quotient(
        gaussian_mean(new, cells.radii(GAIN_WINDOW, period)), gaussian_mean(old, radii)
    )
    weights = floats(errors**-2 / (1 + np.minimum(ratio, 100)) ** 4)
    terms = np.array([weights * cells.means(delay), weights])
    bridged = np.divide(*gaussian_mean(terms, [0] * delay.ndim + radii[-1:]))
    return np.diff(cells.expand(bridged), prepend=np.float32(0))


def turned(image: Array, radians: Array) -> Array:
    """With the phase of each trace turned."""
    if not radians.any():
        return image
    return floats(
        np.cos(radians)[..., None] * image + np.sin(radians)[..., None] * filtered(image, 90)
    )
