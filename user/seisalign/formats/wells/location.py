"""The trace of a survey at which a well stands."""

from collections.abc import Callable, Sequence

import numpy as np

from seisalign.core.errors import require
from seisalign.core.units import conversion
from seisalign.formats.axis import described
from seisalign.formats.places import Places
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array

NEAR_BINS = 10  # from a well, beyond which the rocks are others

Tell = Callable[[str], None]


def trace_numbered(volume: Volume, numbers: Sequence[float]) -> int:
    """The trace nearest to an inline and a crossline, or to a place along a line."""
    axes = volume.header.axes[1 : len(volume.shape)]
    wanted = ("nothing", "one number", "an inline and a crossline")[min(len(axes), 2)]
    require(len(numbers) == len(axes) or not axes, f"at= needs {wanted} for {volume.name}")
    trace, stride = 0, 1
    for axis, number in zip(
        axes, numbers[:: 1 if axes and axes[0].label == "Inline" else -1], strict=False
    ):
        index = round((number - axis.o) / (axis.d or 1))
        require(
            0 <= index < axis.n,
            f"{number:g} lies outside {volume.name}, whose {axis.label.lower() or 'trace'}s run "
            f"from {axis.o:g} to {axis.last:g}",
        )
        trace, stride = trace + stride * index, stride * axis.n
    return trace


def trace_near(volume: Volume, places: Places, well: Places, note: Tell) -> int:
    """The nearest trace, which must be within a few bins of the `well`."""
    xy = well.xy[0] * (conversion(well.unit, places.unit) or 1.0)
    distances = np.hypot(*(places.xy - xy).T)
    trace, step = int(np.nanargmin(distances)), np.nanmedian(np.hypot(*np.diff(places.xy.T)))
    far = f"{distances[trace]:.0f} {places.unit}".rstrip()
    require(
        distances[trace] < NEAR_BINS * step,
        f"the well at ({xy[0]:.9g}, {xy[1]:.9g}) is {far} from {volume.name}; give at=",
    )
    where = [slice(k, k + 1) for k in np.unravel_index(trace, volume.shape[:-1])]
    note(f"the well is {far} from {described(volume.header.axes[len(where) : 0 : -1], where)}")
    return trace


def traces_along(places: Places, head: Array, path: Array) -> Array:
    """Return the nearest trace to each point of a `path` in metres, from a `head` in the survey."""
    from scipy.spatial import KDTree

    known = np.flatnonzero(np.isfinite(places.xy).all(1))
    points = head + path * (conversion("m", places.unit) or 1.0)
    distances, nearest = KDTree(places.xy[known]).query(points)
    step = np.nanmedian(np.hypot(*np.diff(places.xy.T)))
    require(
        np.median(distances) < NEAR_BINS * step,
        f"the well runs {np.median(distances):.0f} {places.unit} from the survey; give at=",
    )
    return np.asarray(known[nearest])
