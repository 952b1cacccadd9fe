"""Facts of rocks, and how a change of velocity shows as a delay and as a contrast (eq. 17)."""

from dataclasses import dataclass
from math import cos, radians

import numpy as np

from seisalign.core.errors import require
from seisalign.kernels.arrays import Array
from seisalign.similarity.velocity import stretch_of

GARDNER = 0.25  # the usual relative change of density over that of velocity
LARGEST_DENSITY_RATIO = 100  # the change is then one of density alone, and takes no time
VS_OVER_VP = 0.4  # of usual sediments; it matters only at an angle
# The relative change of Vs over that of Vp is about zero for a fluid, and 1.5 for pressure. Where
# the two oppose each other in Vp, it is larger still.
SHEAR_SPREAD = 3.5
STEEPEST_ANGLE = 45  # degrees; beyond it no linear reflection coefficient holds
LARGEST_FALL, LARGEST_RISE = -0.5, 0.5  # of velocity; gas in the softest sand does less


@dataclass(frozen=True)
class Rock:
    """What is assumed of the rock that changes. Let c = ln(v1 / v0) be its change of velocity.

    Attributes
    ----------
    stretch : the share of its two-way time that the rock loses, for each unit of c
    contrast : the ln impedance that it gains, for each unit of c
    shear_error : the share of that contrast by which an unknown change of Vs may alter it
    least_change, greatest_change : the bounds on (v1 - v0) / v0
    makes_multiples : whether the surveys hold the multiples of the change; None if they are to tell
    """

    stretch: float
    contrast: float
    shear_error: float = 0.0
    least_change: float = LARGEST_FALL
    greatest_change: float = LARGEST_RISE
    makes_multiples: bool | None = None

    @staticmethod
    def of(
        density: float = GARDNER,
        dilation: float | None = None,
        angle: float = 0.0,
        sign: str | None = None,
        multiples: bool | None = None,
    ) -> "Rock":
        """Follow Connolly's elastic impedance, for rays that keep their surface positions.

        A fluid leaves the shear modulus as it was. In rock that is stretched the frame has changed,
        and Vs follows Vp. Otherwise the frame's share is the larger, the less the density changes.
        """
        require(
            -1 < density <= LARGEST_DENSITY_RATIO,
            f"density must be above -1 and at most {LARGEST_DENSITY_RATIO}, not {density:g}",
        )
        require(
            0 <= angle <= STEEPEST_ANGLE,
            f"angle must be 0 to {STEEPEST_ANGLE} degrees, not {angle:g}",
        )
        require(sign in (None, "slower", "faster"), f"sign must be slower or faster, not {sign!r}")
        secant_squared = cos(radians(angle)) ** -2
        by_shear = 4 * VS_OVER_VP**2 * (1 - 1 / secant_squared)
        frame_share = 1.0 if dilation else max(1 - abs(density) / GARDNER, 0)
        contrast = secant_squared + density - frame_share * by_shear * (2 + density)
        return Rock(
            stretch=stretch_of(dilation) + secant_squared - 1,
            contrast=contrast,
            shear_error=0.0 if dilation else 2 * by_shear * SHEAR_SPREAD / contrast,
            least_change=0.0 if sign == "faster" else LARGEST_FALL,
            greatest_change=0.0 if sign == "slower" else LARGEST_RISE,
            makes_multiples=multiples,
        )

    @property
    def strain_bounds(self) -> tuple[float, float]:
        """The least and the greatest time strain. A fall of velocity is a positive one."""
        return self._strain(self.greatest_change), self._strain(self.least_change)

    def _strain(self, change: float) -> float:
        return float(1 - (1 + change) ** self.stretch)

    def log_impedance(self, log_of_one_less_strain: Array) -> Array:
        """Return the change of ln impedance that goes with a time strain s, from ln(1 - s)."""
        return log_of_one_less_strain * np.float32(self.contrast / self.stretch)

    def transmission_loss(self, strain: Array) -> Array:
        """Return the share of an amplitude that is lost going down through a change and back."""
        log_impedance = self.log_impedance(np.log(1 - strain))
        reflectivity = np.diff(log_impedance, prepend=log_impedance[..., :1]) / 2
        return np.asarray(1 - np.exp(-np.cumsum(reflectivity**2, -1)))
