"""The time axes of a PP and a PS image, and how Vp/Vs relates the two."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisalign.core.checks import positive
from seisalign.core.errors import require
from seisalign.core.gates import in_samples
from seisalign.kernels.arrays import Array, floats
from seisalign.surveys.tiles import Tile

LATEST_START = 20_000  # samples; 20 s at 1 ms
MOST_UNLIKE_SAMPLING = 32  # as of 8 ms against 0.25 ms


@dataclass(frozen=True)
class Clocks:
    """The first time and the interval of the PP image and of the PS image."""

    t0: float
    dt: float
    ps_t0: float
    ps_dt: float

    def __post_init__(self) -> None:
        """Refuse absurd times, since the search tries every PS time from zero on."""
        positive(dt=self.dt, ps_dt=self.ps_dt)
        for image, start, interval in ("PP", self.t0, self.dt), ("PS", self.ps_t0, self.ps_dt):
            require(
                abs(start) <= LATEST_START * interval,
                f"the {image} image starts at {start:g}, over {LATEST_START} samples from zero",
            )
        require(
            1 / MOST_UNLIKE_SAMPLING <= self.ps_dt / self.dt <= MOST_UNLIKE_SAMPLING,
            f"the sample intervals {self.dt:g} of PP and {self.ps_dt:g} of PS differ by over "
            f"{MOST_UNLIKE_SAMPLING} times; check their units",
        )

    def slope(self, vpvs: ArrayLike) -> Array:
        """Return the PS samples that pass for each PP sample, in rock of this ratio."""
        return np.asarray((1 + np.asarray(vpvs)) / 2 * self.dt / self.ps_dt)

    def first(self, vpvs: ArrayLike) -> Array:
        """Return the PS sample of the first PP sample, under rock of this ratio."""
        return np.asarray(self.slope(vpvs) * self.t0 / self.dt - self.ps_t0 / self.ps_dt)


class EventTies(NamedTuple):
    """Events that the user has tied, as (tie, traces...), in the samples of each image."""

    pp: Array
    ps: Array

    @staticmethod
    def of(
        pairs: Sequence[tuple[ArrayLike, ArrayLike]], lateral: Sequence[int], clocks: Clocks
    ) -> "EventTies":
        """Convert pairs of a PP time and a PS time, each a number or a horizon."""
        if not len(pairs):
            return EventTies(np.zeros((0, *lateral)), np.zeros((0, *lateral)))
        pp_times, ps_times = zip(*pairs, strict=True)
        pp = np.array(in_samples(pp_times, lateral, clocks.dt, clocks.t0))
        ps = np.array(in_samples(ps_times, lateral, clocks.ps_dt, clocks.ps_t0))
        is_early = clocks.ps_t0 + clocks.ps_dt * ps <= clocks.t0 + clocks.dt * pp
        require(not is_early.any(), "a tie is earlier on PS than on PP; give the PP time first")
        return EventTies(pp, ps)

    def conditioned(self, tile: Tile, times: Array, reach: float) -> tuple[Array, Array]:
        """Make the PS times of a tile pass through the ties, by kriging what they miss.

        Errors are taken to be alike over `reach` samples. The share of them that is left is
        returned too.
        """
        if not len(self.pp):
            return times, np.ones((), np.float32)
        at, wanted = (np.moveaxis(samples[:, *tile.outer], 0, -1) for samples in self)
        length = times.shape[-1]
        is_known = (at >= 0) & (at <= length - 1) & np.isfinite(wanted)
        at = np.where(is_known, at, 0)
        above = np.minimum(at.astype(int), length - 2)
        early, late = (np.take_along_axis(times, above + k, -1) for k in (0, 1))
        missed = np.where(is_known, wanted - early - (late - early) * (at - above), 0)

        def correlation(samples: Array) -> Array:
            return is_known[..., None] * np.exp(-(((at[..., None] - samples) / reach) ** 2) / 2)

        among_ties = correlation(at[..., None, :]) * is_known[..., None, :]
        with_samples = correlation(np.arange(length))
        weights = np.linalg.inv(among_ties + 1e-3 * np.eye(at.shape[-1])) @ with_samples
        share_left = np.sqrt(np.maximum(1 - np.sum(weights * with_samples, -2), 0))
        return floats(times + np.sum(weights * missed[..., None], -2)), floats(share_left)
