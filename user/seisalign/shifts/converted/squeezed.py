"""A PS image on PP times, beside a PP image with the same band, as surveys for the estimator."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor

import numpy as np

from seisalign.dsp.phase import rotate_phase
from seisalign.dsp.spectra import frequencies
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.sinc import warp
from seisalign.shifts.converted.groups import RoughTimes
from seisalign.shifts.converted.search import Search
from seisalign.surveys.access import Derived, Surveys
from seisalign.surveys.tiles import Tile

SLOPE_RATIO = 1.4  # between the slopes for which the bands are matched; others are interpolated
ABSENT_BAND = 1e-3  # of the peak power, under which a band counts as absent


@dataclass(frozen=True)
class Squeezer:
    """Squeezes a PS image onto PP times, by the `rough` times that the `search` gave."""

    search: Search
    rough: RoughTimes

    def images(self, traces: Sequence[Array], ps: Array, pp: Array) -> list[Array]:
        """Cut both images to the band that they share, which changes with the slope of PS time."""
        ps_band, pp_band = self.search.ps, self.search.pp
        times = self.rough.times_at(traces, self.search.pp_length)
        slopes = np.maximum(np.gradient(times, axis=-1), 1e-3)
        ranks = np.log(slopes) / np.float32(np.log(SLOPE_RATIO))
        ps, pp = ps / ps_band.level, pp / pp_band.level
        squeezed, common = np.zeros_like(pp), np.zeros_like(pp)
        for rank in range(floor(ranks.min()), ceil(ranks.max()) + 1):
            slope, share = SLOPE_RATIO**rank, np.maximum(1 - np.abs(ranks - rank), 0)
            ps_response = _cut_to(ps_band.power, pp_band.power, slope)
            squeezed += share * sampled_at(rotate_phase(ps, self.rough.phase, ps_response), times)
            common += share * rotate_phase(pp, 0, _cut_to(pp_band.power, ps_band.power, 1 / slope))
        return [squeezed, common]

    def of_tile(self, tile: Tile, ps: Array, pp: Array, *_: Array) -> list[Array]:
        return self.images(np.ogrid[tile.outer], ps, pp)


class Squeezed(Derived):
    """The squeezed PS image as a monitor, and the PP image as its base."""

    def __init__(self, source: Surveys, squeezer: Squeezer) -> None:
        super().__init__(source, (1, 1), squeezer.of_tile)
        self.squeezer = squeezer

    def traces(self, numbers: Array, count: int | None = None) -> list[Array]:
        places = np.unravel_index(numbers, self.shapes[0][:-1])
        return self.squeezer.images(places, *self.source.traces(numbers, 2))[:count]


def sampled_at(traces: Array, times: Array) -> Array:
    """Sample traces at `times`, of which there may be fewer or more than they have samples."""
    count, length = times.shape[-1], max(times.shape[-1], traces.shape[-1])
    shift = np.zeros((*traces.shape[:-1], length), np.float32)
    shift[..., :count] = times - np.arange(count, dtype=np.float32)
    padding = [(0, 0)] * (traces.ndim - 1) + [(0, length - traces.shape[-1])]
    return floats(warp(np.pad(traces, padding), [shift])[..., :count])


def _cut_to(power: Array, other: Array, factor: float) -> Array:
    """Return the response that cuts a spectrum to another at `factor` times its frequencies."""
    wanted = np.interp(frequencies(power) * factor, frequencies(other), other, right=0)
    return np.asarray(np.sqrt(np.minimum(wanted / (power + ABSENT_BAND), 1)))
