"""The units of time and of length that files name."""

TIME_NAMES = "twt", "time", "depth", "samples", "tvd", "tvdss", "t", "z"
SECONDS = (
    dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0)
    | dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e-3)
    | dict.fromkeys(["us", "usec", "\u00b5s", "\u03bcs", "microseconds"], 1e-6)
)
METRES = (
    dict.fromkeys(["m", "metre", "metres", "meter", "meters"], 1.0)
    | dict.fromkeys(["ft", "foot", "feet"], 0.3048)
    | {"km": 1000.0, "kft": 304.8}
)


def conversion(unit: str, wanted: str) -> float | None:
    """The factor from one unit to another, if both are times or both are lengths."""
    for sizes in (SECONDS, METRES):
        if unit.lower() in sizes and wanted.lower() in sizes:
            return sizes[unit.lower()] / sizes[wanted.lower()]
    return None
