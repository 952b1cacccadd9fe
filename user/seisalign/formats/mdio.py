"""MDIO, a folder of chunks on Zarr, through the library multidimio."""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from seisalign.errors import require
from seisalign.formats.axis import Axis
from seisalign.formats.bricks import BRICK, Stack, read_by_bricks
from seisalign.formats.extras import damage_reported, extra_module
from seisalign.formats.header import Header
from seisalign.formats.places import grid_keys, plane_through
from seisalign.kernels.arrays import Array
from seisalign.surveys import Window
from seisalign.units import METRES, SECONDS

LABELS = {"inline": "Inline", "crossline": "Crossline", "cdp": "CDP", "offset": "Offset"}


@dataclass(frozen=True)
class MdioTraces:
    """Traces that the mask calls dead are zeros. A live one that was never written is NaN."""

    path: str
    name: str
    variable: str
    opened: float  # tells this file from an earlier one of its name, in a worker that lives on

    def read(self, numbers: Array) -> Array:
        with damage_reported(self.name, "MDIO"):
            dataset = _dataset(self.path, self.opened)
            samples, live = dataset[self.variable].variable, dataset["trace_mask"].variable

            def box(window: Window) -> Array:
                return np.where(live[window].values[..., None], samples[window].values, 0)

            side = max(samples.encoding.get("chunks", [BRICK, 0])[:-1])
            return read_by_bricks(numbers, samples.shape, side, box)


@lru_cache(maxsize=8)
def _dataset(path: str, _: float) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return extra_module("mdio", "mdio").open_mdio(path)


def open_mdio(path: str, name: str, opened: float) -> tuple[Header, MdioTraces]:
    with damage_reported(name, "MDIO"):
        dataset = _dataset(path, opened)
        variable = dataset.attrs["attributes"]["defaultVariableName"]
        *lateral, vertical = dataset[variable].dims
        time = _axis(dataset[vertical], name, vertical.title(), _unit(dataset[vertical]))
        if not time.metres and vertical != "depth":
            seconds = SECONDS.get(time.unit, 1e-3)
            time = Axis(time.n, time.o * seconds, time.d * seconds, "Time", "s")
        elif not time.unit:
            time = Axis(time.n, time.o, time.d, "Depth", "m")
        lines = [_axis(dataset[x], name, LABELS.get(x, x.title())) for x in reversed(lateral)]
        keys = {}
        if "cdp_x" in dataset and dataset["cdp_x"].dims == tuple(lateral) and len(lateral) == 2:
            xy = np.stack([dataset[x].values for x in ("cdp_x", "cdp_y")], -1).astype(float)
            xy[~dataset["trace_mask"].values] = np.nan
            keys = grid_keys(plane_through(xy), _unit(dataset["cdp_x"]))
        live = dataset["trace_mask"].values.ravel()
    traces = None if live.all() else np.where(live, np.arange(live.size), -1)
    header = Header((time, *lines), keys=keys, added=keys, traces=traces)
    return header, MdioTraces(path, name, variable, opened)


def _unit(coordinate: Any) -> str:
    return str(next(iter(coordinate.attrs.get("unitsV1", {}).values()), ""))


def _axis(coordinate: Any, name: str, label: str, unit: str = "") -> Axis:
    values = coordinate.values.astype(float)
    step = (values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 1.0
    even = step and np.allclose(np.diff(values), step, rtol=1e-3)
    require(even, f"{name} has no evenly spaced {coordinate.name} numbers, or is unfinished")
    return Axis(values.size, float(values[0]), float(step), label, unit)


def write_mdio(stack: Stack, path: str) -> None:
    mdio, time = extra_module("mdio", "mdio"), stack.axes[-1]
    parts = "template_registry", "xarray_builder"
    registry, builder = (extra_module(f"mdio.builder.{part}", "mdio") for part in parts)
    kind = f"PostStack{len(stack.axes)}D{'Depth' if time.metres else 'Time'}"
    template, shape = registry.get_template(kind), tuple(axis.n for axis in stack.axes)
    template.full_chunk_shape = (BRICK,) * len(shape)
    with warnings.catch_warnings(action="ignore"):
        dataset = builder.to_xarray_dataset(template.build_dataset("seisalign", shape))
        names = dataset["amplitude"].dims
        for name, axis in zip(names, stack.axes, strict=True):
            whole = not np.any(axis.values % 1)
            dataset = dataset.assign_coords({name: axis.values.astype("i4" if whole else "f8")})
        dataset[names[-1]].attrs["unitsV1"] = {"length" if time.metres else "time": time.unit}
        dataset["trace_mask"].data = stack.live
        for k, name in enumerate(("cdp_x", "cdp_y")):
            known = np.full(stack.live.shape, np.nan) if stack.xy is None else stack.xy[..., k]
            dataset[name].data = known
            if stack.xy_unit in METRES:
                dataset[name].attrs["unitsV1"] = {"length": stack.xy_unit}
        mdio.to_mdio(dataset, path, mode="w", compute=False)
        samples = extra_module("zarr", "mdio").open_group(path, mode="r+")["amplitude"]
        for window, values in stack.columns():
            samples[window] = values
