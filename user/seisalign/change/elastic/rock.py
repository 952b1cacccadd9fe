"""The two ways in which a reservoir changes, and how each shows in an angle stack (eq. 25).

Pressure acts on the frame, and changes both velocities but not the density. A new fluid changes the
P velocity and the density, but not the shear modulus. Seismic data tell two such changes apart, but
hardly a third. So the unknowns are these, each as the logarithm of monitor over base:

- "frame", the change of S velocity that the frame makes;
- "fluid", the change of P velocity that the fluid makes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import cos, radians, sin
from typing import Any

import numpy as np

from seisalign.change.rock import LARGEST_DENSITY_RATIO
from seisalign.core.errors import require
from seisalign.inverse.terms import Fields
from seisalign.kernels.arrays import Array, floats

UNKNOWNS = "frame", "fluid"
USUAL_VS_OVER_VP = 0.5  # of a reservoir sand
USUAL_FRAME_RATIO = 0.6  # the pore fluid stiffens P waves, which so feel the frame less
LEAST_FRAME_RATIO = 0.5  # with less, a delay says too little of the frame to be converted to it
USUAL_FLUID_DENSITY = 0.4  # between that of gas and that of water in place of oil


@dataclass(frozen=True)
class Mixture:
    """A quantity that is a sum of the two unknowns, each times its own factor."""

    frame: float | Array
    fluid: float | Array

    def of(self, model: Fields) -> Array:
        return np.asarray(self.frame * model["frame"] + self.fluid * model["fluid"], np.float32)

    def part(self, index: Any) -> "Mixture":
        """Cut the factors that vary from sample to sample, as the fields would be cut."""
        frame, fluid = (
            floats(np.asarray(x)[index]) if np.ndim(x) else x for x in (self.frame, self.fluid)
        )
        return Mixture(frame, fluid)

    def __add__(self, other: "Mixture") -> "Mixture":
        return Mixture(self.frame + other.frame, self.fluid + other.fluid)

    def __mul__(self, factor: float | Array) -> "Mixture":
        return Mixture(self.frame * factor, self.fluid * factor)


@dataclass(frozen=True)
class ElasticRock:
    """What is assumed of the rock.

    Attributes
    ----------
    frame_ratio : the relative change of Vp over that of Vs, when the frame changes
    density : the relative change of density over that of Vp, when the fluid changes
    """

    frame_ratio: float = USUAL_FRAME_RATIO
    density: float = USUAL_FLUID_DENSITY

    def __post_init__(self) -> None:
        require(
            -1 < self.density <= LARGEST_DENSITY_RATIO,
            f"density must be above -1 and at most {LARGEST_DENSITY_RATIO}, not {self.density:g}",
        )

    @property
    def vp(self) -> Mixture:
        return Mixture(frame=self.frame_ratio, fluid=1.0)

    @property
    def vs(self) -> Mixture:
        return Mixture(frame=1.0, fluid=-self.density / 2)

    @property
    def rho(self) -> Mixture:
        return Mixture(frame=0.0, fluid=self.density)

    @property
    def p_impedance(self) -> Mixture:
        return self.vp + self.rho

    @property
    def s_impedance(self) -> Mixture:
        return self.vs + self.rho

    @property
    def vp_over_vs(self) -> Mixture:
        return self.vp + self.vs * -1

    def elastic_impedance(self, angle: float, vs_over_vp: float | Array) -> Mixture:
        """Return the change of a stack's ln impedance, as Aki and Richards linearize it."""
        shear = 4 * vs_over_vp**2 * sin(radians(angle)) ** 2
        return self.vp * slant_of(angle) + self.vs * (-2 * shear) + self.rho * (1 - shear)


def slant_of(angle: float) -> float:
    """Return the delay of a stack over the vertical one, for rays that keep their end points."""
    return cos(radians(angle)) ** -2


@dataclass(frozen=True)
class Sensitivities:
    """The rock's response to a change P of pore pressure and S of saturation (Landro, 2001).

        ln Vp = vp_by_saturation S + vp_by_pressure P + vp_by_squared_pressure P^2
        ln Vs = vs_by_pressure P + vs_by_squared_pressure P^2 - density_by_saturation S / 2
        ln density = density_by_saturation S

    P and S are in any unit, such as MPa and a fraction of the pores.
    """

    vp_by_pressure: float
    vs_by_pressure: float
    vp_by_saturation: float
    density_by_saturation: float
    vp_by_squared_pressure: float = 0.0
    vs_by_squared_pressure: float = 0.0

    @staticmethod
    def of(by_pressure: Sequence[float], by_saturation: Sequence[float]) -> "Sensitivities":
        require(
            len(by_pressure) in (2, 4),
            "the sensitivity to pressure needs the changes of Vp and of Vs, and may add both again "
            "for its square",
        )
        require(
            len(by_saturation) == 2,
            "the sensitivity to saturation needs the changes of Vp and of density",
        )
        require(
            np.isfinite([*by_pressure, *by_saturation]).all()
            and by_pressure[1]
            and by_saturation[0],
            "pressure must change Vs and saturation must change Vp, or they cannot be told apart",
        )
        require(by_pressure[0] * by_pressure[1] >= 0, "pressure must change Vp and Vs the same way")
        return Sensitivities(*by_pressure[:2], *by_saturation, *by_pressure[2:])

    @property
    def rock(self) -> ElasticRock:
        return ElasticRock(
            frame_ratio=self.vp_by_pressure / self.vs_by_pressure,
            density=self.density_by_saturation / self.vp_by_saturation,
        )

    def pressure(self, frame: Array) -> tuple[Array, Array]:
        """Return the root of the quadratic that is nearer to zero, and its slope with the frame."""
        linear, squared = self.vs_by_pressure, self.vs_by_squared_pressure
        # Past the turn of the parabola no pressure fits, and the frame is held a little before it.
        discriminant = np.maximum(linear**2 + 4 * squared * frame, (linear / 10) ** 2)
        root = np.copysign(np.sqrt(discriminant), linear)
        if not squared:
            return frame / np.float32(linear), 1 / root
        return (root - linear) / np.float32(2 * squared), 1 / root

    def saturation(self, fluid: Array, pressure: Array) -> Array:
        """Convert the fluid's change, less what the square of the pressure does to Vp alone."""
        squared = self.vp_by_squared_pressure - self.rock.frame_ratio * self.vs_by_squared_pressure
        return (fluid - np.float32(squared) * pressure**2) / np.float32(self.vp_by_saturation)
