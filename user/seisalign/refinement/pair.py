"""A monitor and a base, made ready for comparison."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod

import numpy as np

from seisalign.kernels.arrays import Array, floats, mean_square
from seisalign.kernels.banded import Banded
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.sinc import warp
from seisalign.refinement.cells import Cells
from seisalign.refinement.spectra import derivative_taps, dominant_period

MOST_CELLS = 1024  # along an axis, because the prior is diagonalized there
WINDOW_SAMPLES = 16  # periods times traces in a window that estimates a local level
DERIVATIVE_REACH = 3  # traces
NEGLIGIBLE_ENERGY = 1e-4
SILENCE = 1e-6  # of the mean energy of the survey


@dataclass(frozen=True)
class Character:
    """What a sample of traces says about a whole survey. Lengths are in samples."""

    period: float
    steps: tuple[int, ...]
    monitor_rms: float
    base_rms: float

    @staticmethod
    def of(monitor: Array, base: Array, size: tuple[int, ...], period: float | None) -> "Character":
        """From sampled traces of a survey of `size`. The `period` is measured unless given."""
        period = period or dominant_period(np.concatenate([monitor, base]))
        lateral = [min(4, 1 + n // (120 if len(size) == 2 else 30)) for n in size[:-1]]
        steps = *lateral, max(2, round(period / 2))
        levels = (float(np.sqrt(mean_square(traces))) or 1.0 for traces in (monitor, base))
        return Character(period, steps, *levels)

    @property
    def halos(self) -> list[int]:
        """How many traces away the data still move a fitted shift noticeably."""
        lateral = self.steps[:-1]
        return [(24 if len(lateral) == 1 else 6) * step for step in lateral]

    def cells(self, size: tuple[int, ...]) -> Cells:
        steps = (max(step, -(-n // MOST_CELLS)) for step, n in zip(self.steps, size, strict=True))
        return Cells(size, tuple(steps))

    def pair(self, monitor: Array, base: Array) -> "Pair":
        scaled = monitor / np.float32(self.monitor_rms), base / np.float32(self.base_rms)
        return Pair(*scaled, self.cells(base.shape), self.period)


@dataclass(frozen=True)
class Pair:
    """Two images of about unit RMS, and where both are alive: a taper, or None for everywhere."""

    monitor: Array
    base: Array
    cells: Cells
    period: float
    alive: Array | None = None

    def masked(self, shifts: Array) -> "Pair":
        """Without the mutes and dead traces of either image, once the monitor is shifted."""
        if self.monitor.all() and self.base.all():
            return self
        fields = list(self.cells.expand(shifts))
        alive = np.minimum(warp(floats(self.monitor != 0), fields, hold=True), self.base != 0)
        lateral = self.base.ndim - 1
        alive = _ramp(gaussian_mean(alive, [0] * lateral + [2.5]) * 2.5 - 1.25)
        if len(shifts) > 1:  # lateral interpolation spreads a dead trace to its neighbours
            alive = _ramp(1 - 5 * gaussian_mean(1 - alive, [1.5] * lateral + [0]))
        return replace(self, alive=alive)

    @cached_property
    def live_samples(self) -> Array:
        """How many each cell has."""
        return (
            self.cells.counts
            if self.alive is None
            else self.cells.moments(self.alive, self.alive)[0]
        )

    def aligned(self, shifts: Array, gain: Array, rows: slice) -> tuple[list[Array], list[Array]]:
        """The sum and the difference of the base and the warped, scaled monitor, in some rows.

        Each is followed by its derivatives along the lateral axes that have a shift. All fade out
        where either image ends, but only after the derivatives, since an edge is no feature.
        """
        start, stop, _ = rows.indices(len(self.base))
        margin = DERIVATIVE_REACH * (1 < len(shifts) == self.base.ndim)
        wide = slice(max(start - margin, 0), min(stop + margin, len(self.base)))
        fields = [self.cells.expand_rows(component, wide) for component in shifts]
        moved = warp(self.monitor, fields, rows=wide)
        moved += moved * self.cells.expand_rows(gain - 1, wide)  # a gain of one stays exact
        difference = self.base[wide] - moved
        both = np.add(self.base[wide], moved, out=moved)
        inner = slice(start - wide.start, stop - wide.start)
        sums, differences = (
            [x[inner], *(_derivative(x, -axis)[inner] for axis in range(2, len(shifts) + 1))]
            for x in (both, difference)
        )
        for axis, field in enumerate(fields, 1):
            lines = [np.swapaxes(x, -axis, -1) for x in (field[inner], *sums, *differences)]
            _fade_ends(lines, start * (axis == self.base.ndim), self.base.shape[-axis])
        if self.alive is not None:
            for image in (*sums, *differences):
                image *= self.alive[rows]
        return sums, differences

    def window(self, periods: float, traces: float) -> list[float]:
        """Gaussian radii in samples: at least `periods` long, and longer if traces are few."""
        lateral = [min(traces, n / 2.5) for n in self.cells.size[:-1]]
        across = prod(max(1.0, 2.5 * radius) for radius in lateral)
        return [*lateral, self.period * max(periods, min(2 * periods, WINDOW_SAMPLES / across))]

    def gain(self, base_energy: Array, monitor_energy: Array) -> Array:
        """The smooth factor that gives the monitor the energy of the base, from their cell sums."""
        radii = self.cells.in_cells(self.window(0.7, 3.0))
        base, monitor = (gaussian_mean(energy, radii) for energy in (base_energy, monitor_energy))
        floor = np.float32(NEGLIGIBLE_ENERGY * prod(self.cells.steps))
        return np.sqrt((base + floor) / (monitor + floor))

    def error_image(self, errors: Array, ignorance: float) -> Array:
        """Standard errors at every sample, raised where a mute or silence leaves only a guess."""
        energy = self.cells.moments(self.monitor, self.base)[1:].min(0)
        silent = gaussian_mean(energy, [0] * (energy.ndim - 1) + [1]) < SILENCE * self.cells.counts
        guess = np.float32(ignorance / 4)
        # Smoothed, or the cubics between cells would ring at the edges of a silence.
        logarithm = gaussian_mean(np.log(np.maximum(errors, silent * guess)), [0.7] * errors.ndim)
        image = self.cells.expand(logarithm)
        np.exp(np.minimum(image, logarithm.max(), out=image), out=image)
        if not (self.monitor.all() and self.base.all()):
            lateral = [0] * (image.ndim - 1)
            dead = floats((self.monitor == 0) | (self.base == 0))
            dead = _ramp(2 * gaussian_mean(dead, [*lateral, self.period / 4]) - 1)
            image = np.maximum(image, dead * guess)
        return image


def _ramp(values: Array) -> Array:
    rise = np.clip(values, 0, 1)
    return floats(rise * rise * (3 - 2 * rise))


def _derivative(image: Array, axis: int) -> Array:
    length = image.shape[axis]
    reach = min(DERIVATIVE_REACH, (length - 1) // 2)
    if reach == 0:
        return np.zeros_like(image)
    matrix = Banded.correlation(derivative_taps(reach), length)
    matrix.weights[:reach] = matrix.weights[-reach:] = 0
    return matrix.along(axis, image)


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
        taper = _ramp((room + 0.5 - width / 4) / (0.75 * width))
        for image in images:
            image[..., end] *= taper
