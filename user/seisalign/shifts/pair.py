"""A monitor and a base that are ready for comparison, and the fields that map one to the other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from math import prod

import numpy as np

from seisalign.dsp.grids import Cells
from seisalign.dsp.phase import filtered
from seisalign.kernels.arrays import Array, quotient, ramp
from seisalign.kernels.banded import Banded, separable
from seisalign.kernels.gaussian import gaussian, gaussian_mean, gaussian_rows
from seisalign.kernels.masks import shared_part
from seisalign.kernels.mutes import live_samples
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.shifts import constants
from seisalign.surveys.tiles import in_cells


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
        fields = cells.to_traces(self.smooth)
        fields = fields.copy() if fields is self.smooth else fields
        for part in self.edges, self.statics:
            if part is not None:
                fields[0] += part
        return fields

    def sharp(self, cells: Cells) -> Array:
        """The time shift with its edges but without its statics, on the cells of single traces."""
        return Shifts(self.smooth[:1], self.edges).by_trace(cells)[0]


@dataclass(frozen=True)
class Aligned:
    """The images of a pair under some `shifts`, which are on the cells of single traces."""

    shifts: Array
    monitor: Array
    base: Array


@dataclass(frozen=True)
class Compared:
    """The `overlap` of aligned images, and their `moments` times that, on the cells of single
    traces.
    """

    overlap: Array
    moments: Array


@dataclass(frozen=True)
class Pair:
    """Two images of about unit RMS, with one wavelet but for a phase that may be `drifting`.

    alive : for each image, the share of each cell of a single trace that is neither muted nor dead
    shared : the lesser of those two
    coupled : whether a window may span several traces
    incoherent : the share of their power in which the aligned images usually differ
    snr : on the cells, the power of the images over that of the usual noise, less one
    chance : the match that the search reaches between images like these that are unrelated
    redundancy : how many samples of their whitened noise count as one
    """

    monitor: Array
    base: Array
    cells: Cells
    period: float
    alive: Array
    shared: Array
    drifting: bool = False
    coupled: bool = True
    incoherent: float = 0.0
    snr: Array | float = np.inf
    chance: float = 0.0
    redundancy: float = 1.0

    @staticmethod
    def of(monitor: Array, base: Array, cells: Cells, period: float) -> "Pair":
        if all(each(np.all, [monitor, base])):
            whole = np.ones(cells.by_trace.shape, np.float32)
            return Pair(
                monitor, base, cells, period, np.broadcast_to(whole, (2, *whole.shape)), whole
            )
        alive = np.empty((2, *cells.by_trace.shape), np.float32)

        def mark(rows: slice) -> None:
            for share, image in zip(alive, (monitor[rows], base[rows]), strict=True):
                share[rows] = Cells(image.shape, cells.by_trace.steps).means(live_samples(image))

        each(mark, cells.slabs())
        return Pair(monitor, base, cells, period, alive, alive.min(0))

    def above(self, floor: float) -> "Pair":
        """With the `snr` that a `floor` of noise gives."""
        energy = self.cells.moments(self.monitor, self.base)[1:].mean(0) / self.cells.counts
        wide, near = (
            gaussian_mean(energy, self.radii(window))
            for window in (constants.NOISE_WINDOW, (1.0, 0.5))
        )
        energy = np.minimum(wide, 2 * near)  # or the silence beside a strong event would count
        return replace(self, snr=energy / np.float32(floor + 100 * constants.SILENCE) - 1)

    @cached_property
    def reflecting(self) -> Array:
        """1 in the cells where both surveys have data, and hold more than noise."""
        return self.cells.averaged(self.shared) * ramp(np.asarray(self.snr) - 1)

    def shortfall(self, correlation: Array, window: tuple[float, float]) -> Array:
        """From 0 where a correlation in a window is within its scatter of the usual, to 1."""
        usual = max(1 - self.incoherent, constants.LEAST_SIGNAL)
        scatter = (1 - usual**2) / self.independent_samples(window) ** 0.5
        return np.clip(np.float32(1 - 2 * scatter / usual) - correlation / np.float32(usual), 0, 1)

    def unlikeness(self, compared: Compared) -> Array:
        """From 0 where single traces correlate as well as usual, to 1 where they do not at all."""
        traces = self.cells.by_trace
        *across, down = traces.radii(constants.COLUMN_WINDOW, self.period)
        # So long a window needs few places down a trace.
        places = Cells(traces.shape, (*traces.steps[:-1], max(1, int(down / 2))))
        window = gaussian_rows(down, places.centres(-1), traces.shape[-1]).normalized()

        def votes(heard: Array, *moments: Array) -> tuple[Array, ...]:
            # Each period has one vote, or an event that still matches would hide all that do not.
            level = gaussian_mean(moments[1] + moments[2], traces.radii((0, 1), self.period))
            share = np.maximum(heard, 0) / (level + np.float32(constants.SILENCE))
            return tuple(window.along(-1, share * x) for x in moments)

        def unlike(cross: Array, one: Array, other: Array) -> Array:
            correlation = quotient(cross, np.sqrt(one * other))
            found = self.shortfall(correlation, constants.COLUMN_WINDOW) * ramp(5 * (one + other))
            return places.down_traces(found).clip(0, 1)

        sums = by_slabs(votes, self.cells.to_traces(self.reflecting), *compared.moments)
        return by_slabs(unlike, *each(lambda x: gaussian_mean(x, [*across, 0]), sums))

    def filtered(self, taps: Sequence[Array], shift: Array | None = None) -> "Pair":
        """With `taps` for the last axes.

        A filter commutes with neither a stretch nor a gain. So given a time `shift`, the monitor is
        filtered on the times of the base and with its amplitudes, and then moved back.
        """
        first, cells = self.base.ndim - len(taps), self.cells
        *lateral, down = map(Banded.correlation, taps, cells.size[first:])
        across = [*[None] * first, *lateral]
        if shift is None or not shift.any():
            monitor, base = (separable(x, [*across, down]) for x in (self.monitor, self.base))
            return replace(self, monitor=monitor, base=base)
        step, shifts = np.float32(cells.steps[-1]), cells.to_traces(shift)[None]
        monitor, overlap = cells.warped(self.monitor, shifts), self.overlap(shifts)
        energies = cells.moments(monitor, self.base)[1:] * cells.averaged(overlap)
        energies = gaussian_mean(energies, [0, *self.radii(constants.NOISE_WINDOW)])
        energies += constants.SILENCE * cells.counts
        # One taper for both, so that the filter rings alike at a mute or an end.
        gain = cells.to_traces(np.sqrt(energies[1] / energies[0]))
        base, back = np.empty_like(monitor), cells.to_traces(inverse_shift(shift / step) * step)

        def shape(rows: slice) -> None:
            for image, out, factors in (monitor, monitor, gain[rows]), (self.base, base, 1):
                tapered = cells.down_traces(factors * overlap[rows])
                down.along(-1, np.multiply(tapered, image[rows], out=tapered), out[rows])

        each(shape, cells.slabs())
        monitor, base = separable(monitor, across), separable(base, across)
        each(
            lambda x: warp(monitor[x], [cells.down_traces(back[x])], out=monitor[x]), cells.slabs()
        )
        return replace(self, monitor=monitor, base=base)

    def part(self, window: tuple[slice, ...]) -> "Pair":
        """Some of the traces, as a search needs them."""
        base, cells = self.base[window], Cells(self.base[window].shape, self.cells.steps)
        snr = np.broadcast_to(self.snr, self.cells.shape)[in_cells(window, cells.steps)]
        return replace(
            self, monitor=self.monitor[window], base=base, cells=cells,
            alive=self.alive[:, *window], shared=self.shared[window], snr=snr,
        )  # fmt: skip

    @cached_property
    def quadrature(self) -> Array:
        """The base, turned by 90 degrees."""
        return filtered(self.base, 90)

    def aligned(self, shifts: Shifts) -> Aligned:
        """The monitor moved, and the base turned by any phase."""
        fields = shifts.by_trace(self.cells)
        moves = fields[: len(fields) - self.drifting]
        moved = self.cells.warped(self.monitor, moves)
        if not self.drifting:
            return Aligned(moves, moved, self.base)
        sine, cosine = np.sin(fields[-1, ..., :1]), np.cos(fields[-1, ..., :1])
        return Aligned(moves, moved, cosine * self.base + sine * self.quadrature)

    def overlap(self, shifts: Array) -> Array:
        """From 1 where both images have data, to 0 where filters reach a mute or an end."""
        cells = self.cells.by_trace
        radii = cells.radii((2.0 * (len(shifts) > 1), constants.END_MARGIN), self.period)
        if self.shared.min() == 1:  # the same for every trace, but at the sides
            sides = zip(cells.shape, radii, strict=True)
            lines = (gaussian(np.ones(n, np.float32), [r]) for n, r in sides)
            monitor = base = reduce(np.multiply.outer, lines)
        else:
            monitor, base = gaussian(self.alive, [0, *radii])
        return shared_part(monitor, base, shifts, cells.steps[-1])

    def compared(self, images: Aligned) -> Compared:
        overlap = self.overlap(images.shifts)
        moments = self.cells.by_trace.moments(images.monitor, images.base)
        each(lambda x: np.multiply(x, overlap, out=x), list(moments))
        return Compared(overlap, moments)

    def radii(self, window: tuple[float, float]) -> list[float]:
        """Of a Gaussian window of (traces, periods), in cells."""
        return self.cells.radii((window[0] * self.coupled, window[1]), self.period)

    def cells_within(self, window: tuple[float, float]) -> float:
        """What turns a mean in a window into a sum."""
        widths = (2 * np.pi) ** 0.5 * np.array(self.radii(window))
        return float(np.prod(np.clip(widths, 1, self.cells.shape)))

    def independent_samples(self, window: tuple[float, float]) -> float:
        return max(self.cells_within(window) * prod(self.cells.steps) / self.redundancy, 1)
