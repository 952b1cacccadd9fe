"""The table of anomalies, in the numbers and the coordinates of a survey."""

from collections.abc import Mapping, Sequence

import numpy as np

from seisalign.change.anomalies import Anomaly
from seisalign.core.units import conversion
from seisalign.formats.axis import Axis
from seisalign.formats.header import Header
from seisalign.formats.places import GEOGRAPHIC, Places, plane_through
from seisalign.kernels.arrays import Array


def anomaly_columns(
    anomalies: Sequence[Anomaly], header: Header, places: Places | None
) -> dict[str, Array]:
    """Tops and bases are in the unit of axis 1. So are delays, which for depths are in seconds.

    Along a line, the area is a length. The last columns repeat these in the units that they name.
    """
    *lateral, time = header.axes[: len(header.shape)][::-1]
    shape = len(anomalies), len(lateral) + 1
    centres = np.reshape([x.centre for x in anomalies], shape)
    ends = np.reshape([[(s.start, s.stop - 1) for s in x.region] for x in anomalies], (*shape, 2))
    columns = {"anomaly": 1.0 + np.arange(len(anomalies))}
    for k, axis in enumerate(lateral):
        name = axis.label.lower()
        name = name if name in ("inline", "crossline", "cdp") else f"axis{len(lateral) + 1 - k}"
        columns[name] = axis.o + axis.d * np.rint(centres[:, k])
        columns[f"first_{name}"], columns[f"last_{name}"] = axis.o + axis.d * ends[:, k].T
    xy, size = np.full((len(anomalies), 2), np.nan), np.nan
    if places and lateral:
        grid = places.xy.reshape(*header.shape[:-1], 2)
        if len(lateral) == 1:
            known = np.flatnonzero(np.isfinite(grid[:, 0]))
            xy = np.transpose([np.interp(centres[:, 0], known, x) for x in grid[known].T])
            size = np.nanmedian(np.hypot(*np.diff(grid.T)))
        elif (plane := plane_through(grid)) is not None:
            xy, size = plane[0] + centres[:, :2] @ plane[1:], abs(np.linalg.det(plane[1:]))
        size = np.nan if places.unit == GEOGRAPHIC else size
    columns["x"], columns["y"] = xy.T
    columns["top"], columns["base"] = time.o + time.d * ends[:, -1].T
    own = {
        key: np.array([getattr(x, key) for x in anomalies], float)
        for key in ("traces", "mean_change", "delay", "delay_error")
    }
    columns |= {"traces": own["traces"], "area": size * own["traces"]} | own
    return columns | _in_named_units(columns, time, places, len(lateral))


def _in_named_units(
    columns: Mapping[str, Array], time: Axis, places: Places | None, lateral_axes: int
) -> dict[str, Array]:
    """A column is left out if the survey does not state the unit that it is in."""
    named = {"mean_change_percent": 100 * columns["mean_change"]}
    for unit in "ms", "m":
        if factor := conversion(time.unit, unit):
            named |= {f"{key}_{unit}": factor * columns[key] for key in ("top", "base")}
    if factor := conversion(time.in_time.unit, "ms"):
        named |= {f"{key}_ms": factor * columns[key] for key in ("delay", "delay_error")}
    if places and (metres := conversion(places.unit, "m")):
        heading = "area_m2" if lateral_axes == 2 else "length_m"
        named[heading] = metres**lateral_axes * columns["area"]
    return named
