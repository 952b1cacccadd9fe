"""The units of time, length and angle that files name."""

from math import pi

DEPTH_NAMES = "depth", "tvd", "tvdss", "z"
TIME_NAMES = "twt", "time", "depth", "samples", "tvd", "tvdss", "t", "z"  # of the vertical axis
SECONDS = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3)
    | dict.fromkeys(["us", "usec", "\u00b5s", "\u03bcs", "microseconds"], 1e-6)
)
METRES = (
    dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0)
    | dict.fromkeys(["ft", "f", "foot", "feet"], 0.3048)
    | dict.fromkeys(["ftus", "usft"], 1200 / 3937)  # the US survey foot
    | {"km": 1000.0, "kft": 304.8}
)
DEEPEST_WELL = 20_000.0  # metres; the longest hole yet drilled is about 15 km
DEGREES = dict.fromkeys(["deg", "degree", "degrees"], 1.0) | dict.fromkeys(
    ["rad", "radians"], 180 / pi
)


def conversion(unit: str, wanted: str) -> float | None:
    """The factor from one unit to another, if both are times or both are lengths."""
    for sizes in (SECONDS, METRES):
        if unit.lower() in sizes and wanted.lower() in sizes:
            return sizes[unit.lower()] / sizes[wanted.lower()]
    return None
