"""One strain that explains both the delays and the new reflections (eq. 17).

On the monitor's times, with s the time strain and c = ln(v1 / v0) = ln(1 - s) / stretch,
    monitor(t) = base(t - cumsum s) + contrast / 2 * wavelet * dc/dt.
The first samples of the strain hold the static of a trace, which delays but does not reflect.
"""

from dataclasses import dataclass
from math import cos, radians

import numpy as np

from seisalign.change import constants
from seisalign.core.errors import require
from seisalign.dsp.grids import Cells
from seisalign.dsp.spectra import derivative
from seisalign.kernels.arrays import Array
from seisalign.kernels.banded import Banded
from seisalign.kernels.blocks import Blocks
from seisalign.kernels.runtime.caching import cached_property
from seisalign.kernels.runtime.threads import each
from seisalign.kernels.sinc import warp
from seisalign.kernels.strains import add_adjoint, advance, convolutions, reflecting
from seisalign.similarity.velocity import stretch_of

STATIC_SAMPLES = 2
LARGEST_DENSITY_RATIO = 100  # the change is then one of density alone, and takes no time
STEEPEST_ANGLE = 45  # degrees; beyond it no linear reflection coefficient holds


@dataclass(frozen=True)
class Physics:
    """For each unit of c: the `stretch` that time loses, and the `contrast` in ln impedance."""

    stretch: float
    contrast: float

    @staticmethod
    def of(density: float, dilation: float | None, angle: float) -> "Physics":
        """By Connolly's elastic impedance, and for rays that keep their surface positions.

        A fluid leaves the shear modulus as it was. Rock that is stretched, or whose density stays,
        has changed its frame, and its S velocity is taken to follow its P velocity.
        """
        require(
            -1 < density <= LARGEST_DENSITY_RATIO,
            f"density must be above -1 and at most {LARGEST_DENSITY_RATIO}, not {density:g}",
        )
        require(
            0 <= angle <= STEEPEST_ANGLE,
            f"angle must be 0 to {STEEPEST_ANGLE} degrees, not {angle:g}",
        )
        slant = cos(radians(angle)) ** -2
        shear = 4 * constants.VS_OVER_VP**2 * (1 - 1 / slant)
        frame = bool(dilation) or abs(density) < constants.LEAST_FLUID
        return Physics(
            stretch_of(dilation) + slant - 1, slant + density - frame * shear * (2 + density)
        )

    def strain(self, change: float) -> float:
        """On the monitor's times, of a relative change of velocity."""
        return float(1 - (1 + change) ** self.stretch)


@dataclass(frozen=True)
class Derivative:
    """A v = slope (cumsum v - v / 2) + taps * (contrast v)."""

    slope: Array
    contrast: Array
    taps: Array

    def apply(self, x: Array) -> Array:
        return self.slope * (np.cumsum(x, -1) - x / 2) + convolved(self.contrast * x, self.taps)

    def add_adjoint(
        self, out: Array, weights: Array, y: Array, rows: slice, of_strain: bool = False
    ) -> None:
        fields = out[rows], y[rows], weights[rows], self.slope[rows], self.contrast[rows]
        add_adjoint(*fields, self._filters, of_strain)

    def add_normal(self, out: Array, weights: Array, x: Array, rows: slice) -> None:
        self.add_adjoint(out, weights, x, rows, of_strain=True)

    @cached_property
    def _filters(self) -> tuple[Blocks, Blocks]:
        return convolutions(self.taps, self.slope.shape[-1])


@dataclass(frozen=True)
class Primaries:
    """`taps` are the image of a unit of ln(1 - s) in one sample, where the rock is `free`."""

    base: Array
    taps: Array
    free: Array

    def parts(self, strain: Array) -> tuple[Array, Array]:
        """The delayed base, and ln(1 - s)."""
        return warp(self.base, [advance(strain)]), reflecting(strain, self.free)[0]

    def linearized(self, x: Array) -> tuple[Array, Derivative]:
        predicted, slope, contrast = (np.empty(x.shape, np.float32) for _ in range(3))
        wavelet = Banded.correlation(self.taps[::-1], x.shape[-1])

        def fill(rows: slice) -> None:
            delayed = warp(self.base[rows], [advance(x[rows])])
            change, gain = reflecting(x[rows], self.free[rows])
            np.add(delayed, wavelet.along(-1, change), out=predicted[rows])
            np.multiply(derivative(delayed, -1), gain, out=slope[rows])
            np.multiply(self.free[rows], gain, out=contrast[rows])

        each(fill, Cells(x.shape, (1,) * x.ndim).slabs())
        return predicted, Derivative(slope, contrast, self.taps)


def convolved(image: Array, taps: Array) -> Array:
    return Banded.correlation(taps[::-1], image.shape[-1]).along(-1, image)
