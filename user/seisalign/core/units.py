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


def metres_a_second(unit: str) -> float | None:
    """The size of a unit of velocity, such as km/s or ft/s."""
    length, _, time = unit.lower().replace(" ", "").partition("/")
    return METRES[length] / SECONDS[time] if length in METRES and time in SECONDS else None


def is_depth(label: str, unit: str) -> bool:
    """Whether a vertical axis is one of depth. A label of "z" alone is used for times too."""
    by_label = label.lower() in DEPTH_NAMES and label.lower() != "z"
    return unit.lower() in METRES or (by_label and unit.lower() not in SECONDS)
