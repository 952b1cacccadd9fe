"""A monitor and a base that are ready for comparison, and the fields that map one to the other."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from math import prod
from typing import Any

import numpy as np

from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.windows import NOISE_WINDOW, SILENCE, Radius
from seisalign.kernels.arrays import Array, ramp
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.masks import shared_part
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.slabs import tracewise
from seisalign.kernels.sinc import inverse_shift
from seisalign.matching.noise import SurveyNoise
from seisalign.surveys.tiles import Window, in_cells

END_MARGIN = 1.0  # periods, over which the data fade out at a mute or an end, where filters ring
SIDE_MARGIN = 2.0  # traces, over which they do so at a side, if the images also move sideways
EVENT_WINDOW = Radius(1.0, 0.5)  # within which a sample belongs to an event


@dataclass(frozen=True)
class Shifts:
    """The parts of a shift (eq. 2).

    Attributes
    ----------
    smooth : as (field, cells...), the components from time outward, and then any phase in radians
    edges : on the trace cells, what the time shift has beyond its smooth part, if anything
    statics : on a last axis of one, what it has beyond that in each trace, if anything
    """

    smooth: Array
    edges: Array | None = None
    statics: Array | None = None

    def by_trace(self, grid: CoarseGrid) -> Array:
        """Return the sum of the parts, as (field, trace cells...)."""
        fields = grid.to_traces(self.smooth)
        if fields is self.smooth:
            fields = fields.copy()
        for part in self.edges, self.statics:
            if part is not None:
                fields[0] += part
        return fields

    def sharp(self, grid: CoarseGrid) -> Array:
        """Return the time shift with its edges but without its statics, on the trace cells."""
        return Shifts(self.smooth[:1], self.edges).by_trace(grid)[0]


@dataclass(frozen=True)
class Aligned:
    """The images of a pair under some `shifts`, which are (component, trace cells...)."""

    shifts: Array
    monitor: Array
    base: Array


@dataclass(frozen=True)
class Moments:
    """The sums over each trace cell that say how alike two aligned images are.

    `products` are those of monitor * base, monitor^2 and base^2, weighted by the `overlap`.
    """

    overlap: Array
    products: Array


@dataclass(frozen=True)
class Pair:
    """Two matched images of about unit RMS, and the grid on which their shifts are sought.

    Attributes
    ----------
    period : the dominant period, in samples
    live : for each image, the share of each trace cell that is neither muted nor dead
    shared : the lesser of those two shares
    snr : on the cells, the power of the images over that of the usual noise, less one
    phase_drifts : whether the shifts have a last field for the phase
    are_neighbours : whether the traces lie side by side, so that a window may span several
    """

    monitor: Array
    base: Array
    grid: CoarseGrid
    period: float
    live: Array
    shared: Array
    noise: SurveyNoise = field(default_factory=SurveyNoise)
    snr: Array | float = np.inf
    phase_drifts: bool = False
    are_neighbours: bool = True

    @staticmethod
    def of(monitor: Array, base: Array, grid: CoarseGrid, period: float) -> "Pair":
        """Pair two images, and find their mutes and dead traces."""
        if monitor.all() and base.all():
            whole = np.ones(grid.by_trace.shape, np.float32)
            live = np.broadcast_to(whole, (2, *whole.shape))
            return Pair(monitor, base, grid, period, live=live, shared=whole)

        @tracewise
        def live_share(image: Array) -> Array:
            return CoarseGrid.of_traces(image.shape, grid.steps[-1]).means(live_samples(image))

        live = np.array([live_share(monitor), live_share(base)])
        return Pair(monitor, base, grid, period, live=live, shared=live.min(0))

    def with_snr(self) -> "Pair":
        """Return the pair with the `snr` that its floor of noise gives."""
        power = self.grid.moments(self.monitor, self.base)[1:].mean(0) / self.grid.counts
        # Without the narrow window, the silence beside a strong event would count as signal.
        power = np.minimum(self.mean(power, NOISE_WINDOW), 2 * self.mean(power, EVENT_WINDOW))
        return replace(self, snr=power / np.float32(self.noise.floor + 100 * SILENCE) - 1)

    @cached_property
    def reflecting(self) -> Array:
        """On the cells, 1 where both surveys have data and hold more than noise, and else 0."""
        return self.grid.averaged(self.shared) * ramp(np.asarray(self.snr) - 1)

    def part(self, traces: Window) -> "Pair":
        """Return some of the traces, which must start on a cell."""
        base = self.base[traces]
        return replace(
            self,
            monitor=self.monitor[traces],
            base=base,
            grid=CoarseGrid(base.shape, self.grid.steps),
            live=self.live[:, *traces],
            shared=self.shared[traces],
            snr=np.broadcast_to(self.snr, self.grid.shape)[in_cells(traces, self.grid.steps)],
        )

    # Windows

    def radii(self, window: Radius) -> list[float]:
        """Return the radius of a window along each axis, in cells."""
        if not self.are_neighbours:
            window = Radius(0, window.periods)
        return self.grid.radii(window, self.period)

    def mean(self, fields: Array, window: Radius) -> Array:
        """Average over a window about each cell. The fields may have further axes in front."""
        return gaussian_mean(fields, [0] * (fields.ndim - self.base.ndim) + self.radii(window))

    def cells_within(self, window: Radius) -> float:
        """Return the number of cells in a window, which turns a mean in it into a sum."""
        widths = (2 * np.pi) ** 0.5 * np.array(self.radii(window))
        return float(np.prod(np.clip(widths, 1, self.grid.shape)))

    def independent_samples(self, window: Radius) -> float:
        samples = self.cells_within(window) * prod(self.grid.steps)
        return max(samples / self.noise.variance_inflation, 1)

    # Alignment

    def aligned(self, shifts: Shifts) -> Aligned:
        """Move the monitor by the shifts, and rotate the base by any phase that drifts."""
        fields = shifts.by_trace(self.grid)
        if not self.phase_drifts:
            return Aligned(fields, self.grid.warped(self.monitor, fields), self.base)
        components, radians = fields[:-1], fields[-1, ..., :1]
        rotated = np.cos(radians) * self.base + np.sin(radians) * self._base_in_quadrature
        return Aligned(components, self.grid.warped(self.monitor, components), rotated)

    @cached_property
    def _base_in_quadrature(self) -> Array:
        return rotate_phase(self.base, 90)

    def overlap(self, shifts: Array) -> Array:
        """Return on the trace cells 1 where both aligned images have data, fading to 0 at ends."""
        grid = self.grid.by_trace
        margin = Radius(SIDE_MARGIN if len(shifts) > 1 else 0.0, END_MARGIN)
        radii = grid.radii(margin, self.period)
        if self.shared.min() == 1:  # without mutes, it is a product of one taper for each axis
            axes = zip(grid.shape, radii, strict=True)
            tapers = (gaussian(np.ones(count, np.float32), [radius]) for count, radius in axes)
            monitor = base = reduce(np.multiply.outer, tapers)
        else:
            monitor, base = gaussian(self.live, [0, *radii])
        return shared_part(monitor, base, shifts, grid.steps[-1])

    def moments(self, images: Aligned) -> Moments:
        overlap = self.overlap(images.shifts)
        products = self.grid.by_trace.moments(images.monitor, images.base)
        products *= overlap
        return Moments(overlap, products)

    # Filters

    def filtered(self, taps: Sequence[Array]) -> "Pair":
        """Filter both images, with one set of `taps` for each of the last few axes."""
        matrices = self._filter_matrices(taps)
        return replace(
            self, monitor=separable(self.monitor, matrices), base=separable(self.base, matrices)
        )

    def whitened(self, time_shift: Array) -> "Pair":
        """Whiten the noise (eq. 4), given a time shift on the cells that is nearly right.

        A filter commutes with neither a stretch nor a gain. So the monitor is filtered on the times
        of the base and with its amplitudes, and is then moved back.
        """
        if not time_shift.any():
            return self.filtered(self.noise.whitening)
        grid, shifts = self.grid, self.grid.to_traces(time_shift)[None]
        monitor, overlap = grid.warped(self.monitor, shifts), self.overlap(shifts)
        energies = grid.moments(monitor, self.base)[1:] * grid.averaged(overlap)
        monitor_energy, base_energy = self.mean(energies, NOISE_WINDOW) + SILENCE * grid.counts
        gain = grid.to_traces(np.sqrt(base_energy / monitor_energy))
        *across, down = self._filter_matrices(self.noise.whitening)

        @tracewise
        def tapered_and_filtered(image: Array, taper: Array) -> Array:
            return down.along(-1, grid.down_traces(taper) * image)

        # Both get the same taper, so that the filter rings alike at a mute or an end.
        monitor = separable(tapered_and_filtered(monitor, gain * overlap), across)
        step = np.float32(grid.steps[-1])
        back = grid.to_traces(inverse_shift(time_shift / step) * step)
        monitor = grid.warped(monitor, back[None])
        base = separable(tapered_and_filtered(self.base, overlap), across)
        return replace(self, monitor=monitor, base=base)

    def _filter_matrices(self, taps: Sequence[Array]) -> list[Any]:
        """Return a matrix for each axis, or None for the leading ones that have no taps."""
        unfiltered = self.base.ndim - len(taps)
        return [*[None] * unfiltered, *map(Banded.correlation, taps, self.grid.size[unfiltered:])]
