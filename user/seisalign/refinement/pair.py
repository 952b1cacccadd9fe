"""A monitor and a base, made ready for comparison."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, ramp
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.sinc import warp
from seisalign.refinement.cells import Cells
from seisalign.refinement.constants import GAIN_WINDOW, NEGLIGIBLE_ENERGY
from seisalign.refinement.shifts import Shifts
from seisalign.refinement.spectra import derivative_taps
from seisalign.refinement.wavelet import filtered

WINDOW_SAMPLES = 16  # periods times traces in a window that estimates a local level
DERIVATIVE_REACH = 3  # traces


@dataclass(frozen=True)
class Pair:
    """Two images of about unit RMS, and where both are alive: a taper, or None for everywhere.

    The base has been rotated by `phase` degrees. Unless traces are `coupled`, no window spans two.
    """

    monitor: Array
    base: Array
    cells: Cells
    period: float
    phase: float = 0.0
    alive: Array | None = None
    coupled: bool = True

    def rotated(self, phase: float) -> "Pair":
        if phase == self.phase:
            return self
        return replace(self, base=filtered(self.base, phase - self.phase), phase=phase)

    def masked(self, shifts: Shifts) -> "Pair":
        """Without the mutes and dead traces of either image, once the monitor is shifted."""
        if self.monitor.all() and self.base.all():
            return self
        fields = list(shifts.expanded(self.cells))
        alive = np.minimum(
            warp(live_samples(self.monitor), fields, hold=True), live_samples(self.base)
        )
        lateral = self.base.ndim - 1
        alive = ramp(gaussian_mean(alive, [0] * lateral + [2.5]) * 2.5 - 1.25)
        if len(fields) > 1:  # lateral interpolation spreads a dead trace to its neighbours
            alive = ramp(1 - 5 * gaussian_mean(1 - alive, [1.5] * lateral + [0]))
        return replace(self, alive=alive)

    @cached_property
    def live_samples(self) -> Array:
        """How many each cell has."""
        return (
            self.cells.counts
            if self.alive is None
            else self.cells.moments(self.alive, self.alive)[0]
        )

    def aligned(self, shifts: Shifts, gain: Array, rows: slice) -> tuple[list[Array], list[Array]]:
        """The sum and the difference of the base and the warped, scaled monitor, in some rows.

        Each is followed by its derivatives along the lateral axes that have a shift. All fade out
        where either image ends, but only after the derivatives, since an edge is no feature.
        """
        start, stop, _ = rows.indices(len(self.base))
        margin = DERIVATIVE_REACH * (1 < len(shifts.smooth) == self.base.ndim)
        wide = slice(max(start - margin, 0), min(stop + margin, len(self.base)))
        fields = shifts.rows(self.cells, wide)
        moved = warp(self.monitor, fields, rows=wide)
        factor = self.cells.expand_rows(gain - 1, wide)  # so that a gain of one stays exact
        factor += 1
        moved *= factor
        difference = np.subtract(self.base[wide], moved, out=factor)
        both = np.add(self.base[wide], moved, out=moved)
        inner = slice(start - wide.start, stop - wide.start)
        sums, differences = (
            [x[inner], *(_derivative(x, -axis)[inner] for axis in range(2, len(fields) + 1))]
            for x in (both, difference)
        )
        for axis, field in enumerate(fields, 1):
            lines = [np.swapaxes(x, -axis, -1) for x in (field[inner], *sums, *differences)]
            _fade_ends(lines, start * (axis == self.base.ndim), self.base.shape[-axis])
        if self.alive is not None:
            for image in (*sums, *differences):
                image *= self.alive[rows]
        return sums, differences

    def window(self, traces: float, periods: float) -> list[float]:
        """Gaussian radii in samples: at least `periods` long, and longer if traces are few."""
        lateral = [min(traces * self.coupled, n / 2.5) for n in self.cells.size[:-1]]
        across = prod(max(1.0, 2.5 * radius) for radius in lateral)
        return [*lateral, self.period * max(periods, min(2 * periods, WINDOW_SAMPLES / across))]

    def radii(self, window: tuple[float, float]) -> list[float]:
        """Of a window of (traces, periods), in cells."""
        traces, periods = window
        return self.cells.in_cells([traces] * (self.base.ndim - 1) + [periods * self.period])

    def first_gain(self) -> Array:
        """From windows long enough not to mind that the images are not aligned yet."""
        wide = self.cells.in_cells(self.window(0.0, 2.0))
        base, monitor = (
            x if self.alive is None else x * self.alive for x in (self.base, self.monitor)
        )
        return self.gain(*gaussian_mean(self.cells.moments(base, monitor)[1:], [0, *wide]))

    def gain(self, base_energy: Array, monitor_energy: Array) -> Array:
        """The smooth factor that gives the monitor the energy of the base, from their cell sums."""
        radii = self.cells.in_cells(self.window(*GAIN_WINDOW))
        base, monitor = (gaussian_mean(energy, radii) for energy in (base_energy, monitor_energy))
        floor = np.float32(NEGLIGIBLE_ENERGY * prod(self.cells.steps))
        return np.sqrt((base + floor) / (monitor + floor))


def _derivative(image: Array, axis: int) -> Array:
    length = image.shape[axis]
    reach = min(DERIVATIVE_REACH, (length - 1) // 2)
    if reach == 0:
        return np.zeros_like(image)
    slope = Banded.correlation(derivative_taps(reach), length).along(axis, image)
    lines = np.moveaxis(slope, axis, 0)
    lines[:reach] = lines[-reach:] = 0
    return slope


def _fade_ends(lines: list[Array], start: int, length: int) -> None:
    """Fade images out at the ends of an axis, and where the shift, lines[0], leads beyond them.

    The lines hold the part of the axis from `start`.
    """
    shift, *images = lines
    width = np.float32(min(8.0, length / 8))
    places = np.arange(start, start + shift.shape[-1], dtype=np.float32)
    margin = min(int(max(shift.max(), -shift.min()) + width) + 2, length // 2)
    for end in (slice(max(margin - start, 0)), slice(max(length - margin - start, 0), None)):
        moved = places[end] + shift[..., end]
        room = np.minimum(moved, length - 1 - moved)
        room = np.minimum(room, np.minimum(places, length - 1 - places)[end])
        taper = ramp((room + 0.5 - width / 4) / (0.75 * width))
        for image in images:
            image[..., end] *= taper
