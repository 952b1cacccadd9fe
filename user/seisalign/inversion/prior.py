"""What is expected of a change: that it is confined to a few beds, which follow the layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisalign.inversion import constants
from seisalign.inversion.forward import STATIC_SAMPLES
from seisalign.kernels.arrays import Array, floats, quotient
from seisalign.kernels.dips import STEEPEST, add_adjoint, along_dip
from seisalign.kernels.gaussian import gaussian, gaussian_mean
from seisalign.kernels.strains import add_product, add_steps
from seisalign.objective import Penalty, Squares
from seisalign.refinement.cells import Cells
from seisalign.refinement.sparsity import Sparsity


class Values:
    """The strain itself."""

    def apply(self, x: Array) -> Array:
        return x

    adjoint = apply

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        add_product(out, weights, x)


class Statics:
    """Its first samples."""

    def __init__(self, length: int) -> None:
        self.length = length

    def apply(self, x: Array) -> Array:
        return x[..., :STATIC_SAMPLES]

    def adjoint(self, y: Array) -> Array:
        return np.pad(y, [(0, 0)] * (y.ndim - 1) + [(0, self.length - STATIC_SAMPLES)])

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        out[..., :STATIC_SAMPLES] += weights * self.apply(x)


class Steps:
    """Its differences from each sample to the next. The last sample has none."""

    def apply(self, x: Array) -> Array:
        return np.diff(x, append=x[..., -1:])

    def adjoint(self, y: Array) -> Array:
        return -np.diff(y[..., :-1], prepend=np.float32(0), append=np.float32(0))

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        add_steps(out, x, weights)


@dataclass(frozen=True)
class Breaks:
    """Its differences from each trace to the next along an `axis`, following the `dips`."""

    dips: Array
    axis: int

    def apply(self, x: Array) -> Array:
        return along_dip(x, self.dips, self.axis)

    def adjoint(self, y: Array) -> Array:
        add_adjoint(out := np.zeros_like(y), y, self.dips, self.axis)
        return out

    def add_normal(self, out: Array, weights: Array, x: Array) -> None:
        add_adjoint(out, along_dip(x, self.dips, self.axis, weights), self.dips, self.axis)


def bed_prior(
    background: Array, dips: Sequence[Array], period: float, unit: float, floor: float = 0.0
) -> list[Penalty]:
    """On the statics, the values, the steps and then the breaks of a strain (eq. 20).

    The data can just detect a strain of `unit`. Under a `floor` of such units the penalties are
    nearly Gaussian, so that they close no bed too early.
    """
    shape = background.shape
    samples, rock = Cells(shape, (1,) * len(shape)), np.arange(shape[-1]) >= STATIC_SAMPLES

    def sparse(constant: constants.Sparse, share: float = 1.0) -> Sparsity:
        strength, power, least, window = constant
        radii = samples.radii(window, period)
        return Sparsity(floats(share * strength * rock), power, max(least, floor), unit, radii)

    still = Squares(floats((constants.STATIC_ERROR * period) ** -2))
    each = constants.USUAL_PERIOD / period  # a bed has more samples at a finer interval
    share = constants.IN_VOLUME if len(shape) > 2 else 1
    return [
        Penalty(Statics(shape[-1]), background, still),
        Penalty(Values(), background, sparse(constants.SIZE, share * each)),
        Penalty(Steps(), background, sparse(constants.STEPS, share * each**0.5)),
        *(
            Penalty(
                Breaks(x, axis),
                background,
                sparse(
                    constants.BREAKS, each * (constants.BREAKS_IN_VOLUME if len(dips) > 1 else 1)
                ),
            )
            for axis, x in enumerate(dips)
        ),
    ]


def background_strain(strain: Array, errors: Array, period: float) -> Array:
    """The running median, in which a reservoir leaves no trace and an overburden stays.

    It is kept as far as it exceeds what the `errors` of the shifts would make.
    """
    lateral = [min(4, n) for n in strain.shape[:-1]]
    cells = Cells(strain.shape, (*lateral, max(1, round(period / 2))))
    means, reach = cells.means(strain), constants.BACKGROUND_PERIODS
    padded = np.pad(means, [(0, 0)] * len(lateral) + [(reach, reach)], "edge")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, -1)
    median = floats(np.median(windows, -1))
    usual = gaussian_mean(cells.means(errors), [0] * len(lateral) + [reach / 2])
    noise = 1.6 * usual / (reach * period)
    return cells.expand(median * quotient(median**2, median**2 + noise**2))


def layer_dips(image: Array, axis: int, period: float) -> Array:
    """Those that leave the least difference along them, by one Gauss-Newton step from zero."""
    window = Cells(image.shape, (1,) * image.ndim).radii(constants.DIP_WINDOW, period)
    flat = np.zeros_like(image)
    rise = along_dip(image, flat + 1, axis) - along_dip(image, flat - 1, axis)
    sums = gaussian(-2 * along_dip(image, flat, axis) * rise, window), gaussian(rise**2, window)
    return np.clip(quotient(*sums), -STEEPEST, STEEPEST)
