"""What is expected of a change: that it is confined to a few beds, which follow the layers."""

from dataclasses import dataclass, replace

import numpy as np

from seisalign.inversion import constants
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.dips import STEEPEST, along_dip
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.threads import each
from seisalign.refinement.cells import Cells
from seisalign.refinement.sparsity import Sparsity


@dataclass(frozen=True)
class Weights:
    """Of the squares of a strain, of its differences in time, and of those along each dip."""

    own: Array
    down: Array
    across: list[Array]


@dataclass(frozen=True)
class BedPrior:
    """Sparse penalties on a strain less its `background` (eq. 19).

    The first sample of a trace holds its static, which has a Gaussian prior of its own.
    """

    background: Array
    dips: list[Array]
    size: Sparsity
    steps: Sparsity
    breaks: Sparsity
    static_weight: float

    @staticmethod
    def of(background: Array, image: Array, period: float, unit: float) -> "BedPrior":
        """For the layers of an `image`, and data that can just detect a strain of `unit`."""
        samples = Cells(image.shape, (1,) * image.ndim)
        radii, inner = samples.radii(constants.BED_WINDOW, period), np.arange(image.shape[-1]) > 1
        size, steps, breaks = (
            Sparsity(floats(strength * inner), power, floor, unit, radii)
            for strength, power, floor in (constants.SIZE, constants.STEPS, constants.BREAKS)
        )
        window = samples.radii(constants.DIP_WINDOW, period)
        dips = [_dips(image, axis, window) for axis in range(image.ndim - 1)]
        breaks = replace(
            breaks, strength=breaks.strength / max(len(dips), 1), radii=[0] * image.ndim
        )
        return BedPrior(
            background, dips, size, steps, breaks, (constants.STATIC_ERROR * period) ** -2
        )

    def loosened(self, floor: float) -> "BedPrior":
        """Nearly Gaussian for strains under `floor` units, so that it closes no bed too early."""
        parts = {
            key: replace(getattr(self, key), floor=floor) for key in ("size", "steps", "breaks")
        }
        return replace(self, **parts)

    def penalty(self, strain: Array) -> tuple[float, Weights]:
        excess = strain - self.background
        terms = [(self.size, excess), (self.steps, np.diff(excess, append=excess[..., -1:]))]
        terms += [(self.breaks, along_dip(excess, x, axis)) for axis, x in enumerate(self.dips)]
        parts = each(lambda term: term[0].penalty(term[1]), terms)
        values, (own, down, *across) = zip(*parts, strict=True)
        own[..., :2] = self.static_weight
        statics = self.static_weight * float(np.sum(excess[..., :2] ** 2, dtype=float))
        return sum(values) + statics, Weights(own, down, across)


def background_strain(strain: Array, period: float) -> Array:
    """The running median, in which a reservoir leaves no trace and an overburden stays."""
    lateral = [min(4, n) for n in strain.shape[:-1]]
    cells = Cells(strain.shape, (*lateral, max(1, round(period / 2))))
    means, reach = cells.means(strain), constants.BACKGROUND_PERIODS
    padded = np.pad(means, [(0, 0)] * len(lateral) + [(reach, reach)], "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, -1)
    return cells.expand(floats(np.median(windows, -1)))


def _dips(image: Array, axis: int, window: list[float]) -> Array:
    """Those that leave the least difference along them, by one Gauss-Newton step from zero."""
    flat = np.zeros_like(image)
    rise = along_dip(image, flat + 1, axis) - along_dip(image, flat - 1, axis)
    sums = gaussian(-2 * along_dip(image, flat, axis) * rise, window), gaussian(rise**2, window)
    return np.clip(quotient(*sums), -STEEPEST, STEEPEST)
