"""What is expected of a change: that it is confined to a few beds, which follow the layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.change import constants
from seisalign.change.forward import STATIC_SAMPLES
from seisalign.dsp.grids import Cells
from seisalign.inverse.norms import Sparsity
from seisalign.inverse.terms import Linear, Norm, Penalty
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.dips import STEEPEST, add_normal, along_dip
from seisalign.kernels.gaussian import gaussian
from seisalign.kernels.runtime.threads import spread
from seisalign.kernels.strains import add_ends, add_product, add_steps


class Values:
    """The strain itself."""

    def apply(self, x: Array) -> Array:
        return x

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        add_product(out[rows], weights[rows], x[rows])


class Ends:
    """The delays at its ends: that of its first samples, which are a static, and that of all."""

    def apply(self, x: Array) -> Array:
        return np.concatenate([x[..., :STATIC_SAMPLES], x @ np.ones((x.shape[-1], 1), x.dtype)], -1)

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        add_ends(out[rows], weights[rows], x[rows])


class Steps:
    """Its differences from each sample to the next. The last sample has none."""

    def apply(self, x: Array) -> Array:
        out = np.empty_like(x)
        above, below, steps = x.ravel()[:-1], x.ravel()[1:], out.ravel()[:-1]
        spread(lambda i, j: np.subtract(below[i:j], above[i:j], out=steps[i:j]), steps.size, x.size)
        out[..., -1] = 0
        return out

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        add_steps(out[rows], x[rows], weights[rows])


@dataclass(frozen=True)
class Breaks:
    """Its differences from each trace to the next along an `axis`, following the `dips`."""

    dips: Array
    axis: int

    def apply(self, x: Array) -> Array:
        return along_dip(x, self.dips, self.axis)

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        add_normal(out, x, self.dips, self.axis, weights, rows)


def bed_prior(
    background: Array,
    dips: Sequence[Array],
    trust: Array,
    period: float,
    unit: float,
    floor: float,
    coherence: float = 1.0,
) -> Penalty:
    """On the values, the steps and then the breaks of a strain (eq. 20).

    The data can just detect a strain of `unit`. Under a `floor` of such units the penalties are
    nearly Gaussian, so that they close no bed too early. A trace of less `trust` closes fewer, so
    that the beds beside it go on. The noise lasts over `coherence` traces along each axis.
    """
    shape = background.shape
    samples, rock = Cells(shape, (1,) * len(shape)), np.arange(shape[-1]) >= STATIC_SAMPLES

    def sparse(
        operator: Linear, constant: constants.Sparse, share: float | Array
    ) -> tuple[Linear, Norm]:
        strength, power, least, window = constant
        radii, strengths = samples.radii(window, period), floats(strength * rock) * floats(share)
        norm = Sparsity(strengths, power, max(least, floor), unit, radii, thinned=len(dips))
        return operator, norm

    each = constants.USUAL_PERIOD / period  # a bed has more samples at a finer interval
    in_volume = np.array([constants.IN_VOLUME, constants.BREAKS_IN_VOLUME])
    own, across = in_volume / coherence**constants.PATCHY if len(dips) > 1 else (1, 1)
    parts = [
        sparse(Values(), constants.SIZE, own * each * trust),
        sparse(Steps(), constants.STEPS, own * each**0.5 * trust),
        *(sparse(Breaks(x, axis), constants.BREAKS, across * each) for axis, x in enumerate(dips)),
    ]
    return Penalty(background, parts)


def layer_dips(image: Array, axis: int, period: float) -> Array:
    """Those that leave the least difference along them, by one Gauss-Newton step from zero."""
    window = Cells(image.shape, (1,) * image.ndim).radii(constants.DIP_WINDOW, period)
    flat = np.zeros_like(image)
    rise = along_dip(image, flat + 1, axis) - along_dip(image, flat - 1, axis)
    sums = gaussian(-2 * along_dip(image, flat, axis) * rise, window), gaussian(rise**2, window)
    return np.clip(quotient(*sums), -STEEPEST, STEEPEST)
