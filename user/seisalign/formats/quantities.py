"""What our outputs hold. Each quantity has its unit, and the colours in which it is drawn.

A file names its quantity with the keys `label` and `unit`. Slower, later or softer rock is red.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from seisalign.core.units import conversion

FRACTION = "fraction"  # the unit of a relative change, which pictures show in percent


@dataclass(frozen=True)
class Quantity:
    """Something that is measured.

    Attributes
    ----------
    color : one of the scales in `plotting.colors`
        In "signed" a rise is red, and in "softer" a fall is. "level" is for what has one sign.
    unit : that in which the values are stored
    about_median : whether a signed scale is centred on the usual value, and not on zero
    """

    name: str
    color: str = "gray"
    unit: str = ""
    about_median: bool = False

    @staticmethod
    def stated_by(keys: Mapping[str, str]) -> "Quantity":
        """Return what a file holds. The label of a map names its attribute after a comma."""
        label = keys.get("label") or AMPLITUDE.name
        name, _, attribute = label.partition(", ")
        known = next((quantity for quantity in KNOWN if quantity.name == name), AMPLITUDE)
        color = "level" if attribute == "rms" else known.color
        return replace(known, name=label, color=color, unit=keys.get("unit") or known.unit)

    def in_unit(self, unit: str) -> "Quantity":
        return replace(self, unit=unit)

    @property
    def error(self) -> "Quantity":
        return STANDARD_ERROR.in_unit(self.unit)

    @property
    def factor(self) -> float:
        """From the stored values to those that are shown, in percent or in milliseconds."""
        return 100.0 if self.unit == FRACTION else conversion(self.unit, "ms") or 1.0

    @property
    def shown_unit(self) -> str:
        if self.unit == FRACTION:
            return "%"
        return "ms" if conversion(self.unit, "ms") else self.unit

    @property
    def title(self) -> str:
        """Of the values as they are shown."""
        return f"{self.name} ({self.shown_unit})" if self.unit else self.name


AMPLITUDE = Quantity("Amplitude")
DIFFERENCE = Quantity("Difference")
STANDARD_ERROR = Quantity("Standard error", "level")
NRMS = Quantity("NRMS", "level", "%")
PREDICTABILITY = Quantity("Predictability", "level", "%")

TIME_SHIFT = Quantity("Time shift", "signed")
DEPTH_SHIFT = Quantity("Depth shift", "signed")
STATIC = Quantity("Static", "signed")
TIME_STRAIN = Quantity("Time strain", "signed", FRACTION)

VELOCITY_CHANGE = Quantity("Velocity change", "softer", FRACTION)
DETECTABLE_CHANGE = Quantity("Detectable change", "level", FRACTION)
P_IMPEDANCE_CHANGE = Quantity("Change of P impedance", "softer", FRACTION)
S_IMPEDANCE_CHANGE = Quantity("Change of S impedance", "softer", FRACTION)
VP_OVER_VS_CHANGE = Quantity("Change of Vp/Vs", "softer", FRACTION)
PRESSURE_CHANGE = Quantity("Change of pressure", "signed")  # a higher pore pressure softens rock
SATURATION_CHANGE = Quantity("Change of saturation", "softer")  # and more water stiffens it

VP_OVER_VS = Quantity("Vp/Vs", "signed", about_median=True)
AVERAGE_VP_OVER_VS = Quantity("Average Vp/Vs", "signed", about_median=True)

# A file may name any of the quantities above.
KNOWN = [value for value in list(globals().values()) if isinstance(value, Quantity)]
