"""A monitor and a base that are ready for comparison, and the fields that map one to the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisalign.kernels.arrays import Array, ramp
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.kernels.threads import each
from seisalign.refinement import constants
from seisalign.refinement.cells import Cells
from seisalign.refinement.wavelet import filtered


@dataclass(frozen=True)
class Shifts:
    """The fields of equation 2. `smooth` is (term, cells...).

    The terms are the components of the shift in samples, from time outward, and then any phase in
    radians. `edges`, on the cells of single traces, and `statics`, on a last axis of one, add to
    the time shift, and are None where there are none.
    """

    smooth: Array
    edges: Array | None = None
    statics: Array | None = None

    def by_trace(self, cells: Cells) -> Array:
        """(term, cells of single traces...)."""
        fields = np.array([cells.to_traces(term) for term in self.smooth])
        for part in self.edges, self.statics:
            if part is not None:
                fields[0] += part
        return fields


@dataclass(frozen=True)
class Aligned:
    """The images of a pair under some `shifts`, which are on the cells of single traces."""

    shifts: Array
    monitor: Array
    base: Array
    turning: Array | None = None  # how the monitor minus the base grows with the phase


@dataclass(frozen=True)
class Pair:
    """Two images of about unit RMS, with one wavelet but for a phase that may be `drifting`.

    alive : for each image, the share of each cell of a single trace that is neither muted nor dead
    coupled : whether a window may span several traces
    unshared : the share of their power in which the aligned images usually differ
    reflecting : 1 in the cells that are known to hold more than noise
    chance : the match that the search reaches between images like these that are unrelated
    blind : the axes along which nothing shows a displacement, as along planar layers
    """

    monitor: Array
    base: Array
    cells: Cells
    period: float
    alive: Array
    drifting: bool = False
    coupled: bool = True
    unshared: float = 0.0
    reflecting: Array | float = 0.0
    chance: float = 0.0
    blind: tuple[int, ...] = ()

    @staticmethod
    def of(monitor: Array, base: Array, cells: Cells, period: float) -> "Pair":
        alive = np.ones((2, *cells.by_trace.shape), np.float32)
        for share, image in zip(alive, (monitor, base), strict=True):
            if not image.all():
                share[...] = cells.by_trace.means(live_samples(image))
        return Pair(monitor, base, cells, period, alive)

    def above(self, floor: float) -> "Pair":
        """With `reflecting` cells where an image stands above a `floor` of noise."""
        energies = self.cells.moments(self.monitor, self.base)[1:] / self.cells.counts
        energy = gaussian_mean(energies, [0, *self.radii(constants.NOISE_WINDOW)]).max(0)
        clear = ramp(energy / np.float32(floor + 100 * constants.SILENCE) - 2)
        return replace(self, reflecting=self.cells.averaged(self.alive.min(0)) * clear)

    def filtered(self, taps: Sequence[Array], shift: Array | None = None) -> "Pair":
        """With `taps` for the last axes.

        A filter commutes with neither a stretch nor a gain. So given a time `shift`, the monitor is
        filtered on the times of the base and with its amplitudes, and then moved back.
        """
        first, cells = self.base.ndim - len(taps), self.cells
        matrices = [None] * first + list(map(Banded.correlation, taps, cells.size[first:]))
        if shift is None or not shift.any():
            monitor, base = (separable(x, matrices) for x in (self.monitor, self.base))
            return replace(self, monitor=monitor, base=base)
        monitor, step = warp(self.monitor, [cells.expand(shift)]), np.float32(cells.steps[-1])
        overlap = self.overlap(cells.to_traces(shift)[None])
        energies = cells.moments(monitor, self.base)[1:] * cells.averaged(overlap)
        energies = gaussian_mean(energies, [0, *self.radii(constants.NOISE_WINDOW)])
        energies += constants.SILENCE * cells.counts
        # One taper for both, so that the filter rings alike at a mute or an end.
        monitor *= cells.down_traces(cells.to_traces(np.sqrt(energies[1] / energies[0])) * overlap)
        base = self.base * cells.down_traces(overlap)
        monitor, base = (separable(x, matrices) for x in (monitor, base))
        back = cells.expand(inverse_shift(shift / step) * step)
        return replace(self, monitor=warp(monitor, [back]), base=base)

    @cached_property
    def quadrature(self) -> Array:
        """The base, turned by 90 degrees."""
        return filtered(self.base, 90)

    def aligned(self, shifts: Shifts) -> Aligned:
        """The monitor moved, and the base turned by any phase."""
        fields, moved = shifts.by_trace(self.cells), np.empty_like(self.base)
        moves = fields[: len(fields) - self.drifting]

        def move(rows: slice) -> None:
            samples = [self.cells.down_traces(field[rows]) for field in moves]
            moved[rows] = warp(self.monitor, samples, rows=rows)

        each(move, self.cells.slabs())
        if not self.drifting:
            return Aligned(moves, moved, self.base)
        sine, cosine = np.sin(fields[-1, ..., :1]), np.cos(fields[-1, ..., :1])
        base = cosine * self.base + sine * self.quadrature
        return Aligned(moves, moved, base, sine * self.base - cosine * self.quadrature)

    def overlap(self, shifts: Array) -> Array:
        """From 1 where both images have data, to 0 where filters reach a mute or an end."""
        window = 2.0 * (len(shifts) > 1), constants.END_MARGIN
        radii = [0, *self.cells.by_trace.radii(window, self.period)]
        monitor, base = gaussian(self.alive, radii)
        monitor = warp(monitor, [shifts[0] / self.cells.steps[-1], *shifts[1:]])
        return ramp(3 * np.minimum(monitor, base) - 2)

    def radii(self, window: tuple[float, float]) -> list[float]:
        """Of a Gaussian window of (traces, periods), in cells."""
        return self.cells.radii((window[0] * self.coupled, window[1]), self.period)
