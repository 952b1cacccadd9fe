"""Files of any of our formats as xarray's DataArrays, and back."""

import os
from contextlib import closing
from dataclasses import replace
from typing import Any
from warnings import warn

import numpy as np

from seisalign.checks import as_image
from seisalign.errors import require
from seisalign.formats.axis import Axis
from seisalign.formats.coordinates import from_stated_grid, stated_places
from seisalign.formats.datapath import find_datapath
from seisalign.formats.extras import extra_module
from seisalign.formats.header import Header
from seisalign.formats.opening import open_volume
from seisalign.formats.outputs import Outputs
from seisalign.formats.places import Places, grid_keys, plane_through
from seisalign.formats.scratch import Scratch
from seisalign.formats.segy.reading import SegyOptions
from seisalign.labelled import Frame, sampling_of
from seisalign.units import TIME_NAMES

LABELS = {"iline": "Inline", "xline": "Crossline", "cdp": "CDP", "twt": "Time"}
COORDINATES = "cdp_x", "cdp_y"


def read(
    path: str | os.PathLike[str],
    *,
    iline: int | None = None,
    xline: int | None = None,
    domain: str | None = None,
) -> Any:
    """A file of RSF, SEG-Y, Seismic Unix, ZGY, MDIO or NumPy, whole, as a DataArray.

    Its dimensions are named after the file's axes, with time last, and have their units. `cdp_x`
    and `cdp_y` hold any coordinates. Missing traces are zeros.

    Parameters
    ----------
    iline, xline : the bytes of SEG-Y's line numbers, if they are not the usual ones
    domain : "time" or "depth", for a file that does not say

    Examples
    --------
    >>> import tempfile, xarray
    >>> trace = xarray.DataArray([0.0, 1, 0], {"time": ("time", [0, 4, 8], {"units": "ms"})})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/a.sgy", trace)
    ...     read(f"{folder}/a.sgy").time.values.tolist()
    [0.0, 0.004, 0.008]
    """
    xarray, options = extra_module("xarray", "xarray"), SegyOptions((iline, xline), domain)
    with closing(Scratch()) as scratch:
        volume = open_volume(os.fspath(path), scratch, options, warn=_warn)
        values, header = volume.read(), volume.header
        places = stated_places(header) if "null" not in header.keys else None
    coords: dict[str, Any] = {}
    for k, axis in reversed(list(enumerate(header.axes[: values.ndim], 1))):
        name = axis.label.lower() or ("time" if k == 1 else f"axis{k}")
        name += str(k) * (name in coords)
        coords[name] = name, axis.values, {"units": axis.unit} if axis.unit else {}
    dims = list(coords)
    for name, x in zip(COORDINATES, places.xy.T, strict=True) if places else ():
        coords[name] = dims[:-1], x.reshape(values.shape[:-1]), {"units": places and places.unit}
    attrs = {"long_name": header.keys.get("label"), "units": header.keys.get("unit")}
    return xarray.DataArray(values, coords, dims, attrs={k: x for k, x in attrs.items() if x})


def write(path: str | os.PathLike[str], array: Any) -> None:
    """Write a DataArray in the format that the ending of `path` names.

    One without a dimension of time or depth is a map, in which NaN is no data. In a survey, a trace
    of NaN is a dead one.

    Examples
    --------
    >>> import tempfile, xarray
    >>> values = xarray.DataArray([[1.0, 2], [3, 4]], {"y": [0, 25], "x": [0, 25]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     write(f"{folder}/a.irap", values)
    ...     open(f"{folder}/a.irap").readline()
    '-996 2 25 25\\n'
    """
    require(hasattr(array, "dims"), "write needs a DataArray, whose coordinates give the axes")
    is_map, name = not any(str(x).lower() in TIME_NAMES for x in array.dims), os.fspath(path)
    if is_map:
        array = array.transpose(..., "y", "x", missing_dims="ignore").expand_dims("time", -1)
    frame = Frame.of(array)
    header = _header(array.transpose(*frame.lateral, frame.time))
    with closing(Scratch()) as scratch:
        outputs = Outputs("seisalign.write", scratch, find_datapath())
        try:
            if is_map:
                places = stated_places(header) or from_stated_grid(header) or Places(np.zeros(0))
                sink = outputs.map(name, header.as_map(), None, lambda: places, _warn)
                sink.write((), array.values)
            else:
                values = as_image(frame.plain(array, name), "the array")
                outputs.volume(name, header, header.shape, 0, None).write((), values)
            outputs.commit()
        finally:
            outputs.discard()


def _header(array: Any) -> Header:
    axes = []
    for name in array.dims[::-1]:
        label = LABELS.get(str(name).lower(), str(name).title())
        unit = array[name].attrs.get("units", "")
        axes.append(Axis(array.sizes[name], *sampling_of(array[name]), label, unit))
    unit = array.attrs.get("units", "")
    header = Header(tuple(axes)).holding(
        array.attrs.get("long_name") or str(array.name or ""), unit
    )
    header = replace(header, holds_times=bool(unit) and unit == axes[0].unit)
    if not set(COORDINATES) <= set(array.coords):
        return header
    like = array.isel({array.dims[-1]: 0})
    xy = np.stack([array[x].broadcast_like(like).transpose(*like.dims) for x in COORDINATES], -1)
    places = Places(xy.reshape(-1, 2), array[COORDINATES[0]].attrs.get("units", ""))
    return replace(header, places=places).with_keys(**grid_keys(plane_through(xy), places.unit))


def _warn(said: str) -> None:
    warn(said, stacklevel=2)
