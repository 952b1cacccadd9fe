"""A PS image on PP times, beside a PP image with the same band, as surveys for the estimator."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.dsp.phase import filtered
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import warp
from seisalign.shifts.converted.search import Search
from seisalign.shifts.converted.start import Start
from seisalign.surveys.access import Derived, Surveys
from seisalign.surveys.tiles import Tile

SLOPE_RATIO = 1.4  # between the slopes for which the bands are matched; others are interpolated
SPECTRAL_FLOOR = 1e-3  # of the peak power, under which a band counts as absent


@dataclass(frozen=True)
class Squeezer:
    search: Search
    start: Start

    def times(self, traces: Sequence[Array]) -> Array:
        return self.start.at(self.start.times, traces, self.search.lengths[1])

    def images(self, traces: Sequence[Array], ps: Array, pp: Array) -> list[Array]:
        """Each is cut to the band that both have, which changes with the slope of the PS time."""
        times, own, theirs = self.times(traces), self.search.ps.power, self.search.pp.power
        ranks = np.log(np.maximum(np.gradient(times, axis=-1), 1e-3)) / np.float32(
            np.log(SLOPE_RATIO)
        )
        ps, pp = ps / self.search.ps.level, pp / self.search.pp.level
        images = [np.zeros_like(pp), np.zeros_like(pp)]
        for rank in range(int(np.floor(ranks.min())), int(np.ceil(ranks.max())) + 1):
            slope, share = SLOPE_RATIO**rank, np.maximum(1 - np.abs(ranks - rank), 0)
            cut = filtered(ps, self.start.phase, _common(own, theirs, slope))
            images[0] += share * sampled(cut, times)
            images[1] += share * filtered(pp, 0, _common(theirs, own, 1 / slope))
        return images

    def of_tile(self, tile: Tile, ps: Array, pp: Array, *_: Array) -> list[Array]:
        return self.images(np.ogrid[tile.outer], ps, pp)


class Squeezed(Derived):
    def __init__(self, source: Surveys, squeezer: Squeezer) -> None:
        super().__init__(source, (1, 1), squeezer.of_tile)
        self.squeezer = squeezer

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        places = np.unravel_index(numbers, self.shapes[0][:-1])
        return self.squeezer.images(places, *self.source.traces(numbers, 2))[:count]


def sampled(traces: Array, times: Array) -> Array:
    """At `times` in their samples, of which there may be fewer or more than they have."""
    count, length = times.shape[-1], max(times.shape[-1], traces.shape[-1])
    shift = np.zeros((*traces.shape[:-1], length), np.float32)
    shift[..., :count] = times - np.arange(count, dtype=np.float32)
    padding = [(0, 0)] * (traces.ndim - 1) + [(0, length - traces.shape[-1])]
    return floats(warp(np.pad(traces, padding), [shift])[..., :count])


def _common(own: Array, other: Array, factor: float) -> Array:
    """The response that cuts a power spectrum to `other`, whose frequencies are `factor` higher."""
    theirs = np.interp(frequencies(own) * factor, frequencies(other), other, right=0)
    return np.asarray(np.sqrt(np.minimum(theirs / (own + SPECTRAL_FLOOR), 1)))
