"""MDIO, a folder of chunks on Zarr, through the library multidimio."""

import json
import warnings
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from seisalign.core.errors import require
from seisalign.core.units import METRES, SECONDS
from seisalign.formats.axis import Axis
from seisalign.formats.bricks import BRICK, Stack, read_by_bricks
from seisalign.formats.extras import damage_reported, extra_module, write_failure_reported
from seisalign.formats.header import GATHER_LABELS, Header
from seisalign.formats.places import Places, with_fixes
from seisalign.formats.segy.file import scaled
from seisalign.formats.segy.geometry import LEAST_FILL, regular_axis
from seisalign.kernels.arrays import Array
from seisalign.surveys.sampling import spaced
from seisalign.surveys.tiles import Window

LABELS = {"inline": "Inline", "crossline": "Crossline", "cdp": "CDP", "offset": "Offset"}
SEGY_WORDS = "sample_interval", "delay_recording_time", "times_scalar"
MOST_TRACES, READ_HEADERS = 2**31, 12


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
    old = Path(path, ".zattrs")
    require(
        not (old.is_file() and b'"api_version"' in old.read_bytes()),
        f"{name} is of MDIO 0.x, and only version 1 is read; export it to SEG-Y with that release",
    )
    with damage_reported(name, "MDIO"):
        _require_few_traces(path, name)
        dataset = _dataset(path, opened)
        variable = dataset.attrs["attributes"]["defaultVariableName"]
        *lateral, vertical = dataset[variable].dims
        count = prod(dataset[variable].shape[:-1])
        live = dataset["trace_mask"].values
        require(live.any(), f"{name} has no live trace: its trace_mask is lost, or was not written")
        time = _vertical(dataset, vertical, live, name)
        axes, indices = zip(*(_lateral(dataset[x], name) for x in lateral), strict=True)
        traces = np.full([axis.n for axis in axes], -1)
        traces[np.ix_(*indices)] = np.where(live, np.arange(count).reshape(live.shape), -1)
        whole = np.array_equal(traces.ravel(), np.arange(count))
        header = Header(
            (time, *axes[::-1]), traces=None if whole else traces.ravel(),
            places=_places(dataset, live), numbered=all(axis.stated for axis in axes),
        )  # fmt: skip
    return header, MdioTraces(path, name, variable, opened)


def _require_few_traces(path: str, name: str) -> None:
    """From the metadata alone, since the library reads every line number as it opens a file."""
    mask = Path(path, "trace_mask", "zarr.json")
    count = prod(json.loads(mask.read_bytes())["shape"]) if mask.is_file() else 0
    require(count < MOST_TRACES, f"{name} declares {count:.3g} traces, which is too many")


def _unit(coordinate: Any) -> str:
    return str(next(iter(coordinate.attrs.get("unitsV1", {}).values()), ""))


def _vertical(dataset: Any, dimension: str, live: Array, name: str) -> Axis:
    """The importer counts from zero in whole numbers, and leaves the truth in the trace headers."""
    values, unit = dataset[dimension].values.astype(float), _unit(dataset[dimension])
    first, step = values[0], np.ptp(values) / (values.size - 1) if values.size > 1 else 1.0
    even = step > 0 and np.allclose(np.diff(values), step, rtol=1e-3)
    if "headers" in dataset and {*SEGY_WORDS} <= {*(dataset["headers"].dtype.names or ())}:
        some = np.argwhere(live)[spaced(live.sum(), READ_HEADERS)]
        words = np.array([dataset["headers"].variable[tuple(x)].values for x in some])
        interval, delay, scalar = (words[key] for key in SEGY_WORDS)
        stated, delay = float(np.median(interval.astype("u2"))) / 1000, scaled(delay, scalar)
        if stated and np.abs(values - stated * np.arange(values.size)).max() < 1:
            require(
                not np.ptp(delay), f"{name} has traces that start at different times; use its SEG-Y"
            )
            first, step, even = delay[0], stated, True
    require(even, f"{name} has no evenly spaced {dimension}, or is unfinished")
    if dimension == "depth" or unit in METRES:
        across = _unit(dataset["cdp_x"]) if "cdp_x" in dataset else ""
        return Axis(values.size, first, step, "Depth", unit or ("ft" if across == "ft" else "m"))
    seconds = SECONDS.get(unit, 1e-3)
    return Axis(values.size, first * seconds, step * seconds, "Time", "s")


def _lateral(coordinate: Any, name: str) -> tuple[Axis, Array]:
    """And the place of each stored index on it. The importer lists only the numbers that exist."""
    values, label = coordinate.values.astype(float), str(coordinate.name)
    label, ranks = LABELS.get(label, label.title()), np.arange(values.size)
    require(
        np.unique(values).size == values.size, f"{name} repeats {label.lower()}s, or is unfinished"
    )
    step = (values[-1] - values[0]) / (values.size - 1) if values.size > 1 else 1.0
    if np.allclose(np.diff(values), step, rtol=1e-3):
        return Axis(values.size, float(values[0]), float(step), label), ranks
    if label not in GATHER_LABELS and not np.any(values % 1):
        axis, places = regular_axis(label, values.astype(int))
        if values.size > LEAST_FILL * axis.n:
            return axis, places
    return Axis(values.size, 1, 1, label, stated=False), np.argsort(np.argsort(values))


def _places(dataset: Any, live: Array) -> Places | None:
    if not {"cdp_x", "cdp_y"} <= {*dataset.variables}:
        return None
    mask = dataset["trace_mask"]
    columns = (
        dataset[x].variable.set_dims(mask.sizes).transpose(*mask.dims) for x in ("cdp_x", "cdp_y")
    )
    xy = np.column_stack([np.where(live, x.values, np.nan).ravel() for x in columns])
    xy = with_fixes(xy)
    return Places(xy, _unit(dataset["cdp_x"])) if np.isfinite(xy).any() else None


def write_mdio(stack: Stack, path: str) -> None:
    mdio, time = extra_module("mdio", "mdio"), stack.axes[-1]
    parts = "template_registry", "xarray_builder"
    registry, builder = (extra_module(f"mdio.builder.{part}", "mdio") for part in parts)
    kind = f"PostStack{len(stack.axes)}D{'Depth' if time.metres else 'Time'}"
    template, shape = registry.get_template(kind), tuple(axis.n for axis in stack.axes)
    template.full_chunk_shape = (BRICK,) * len(shape)
    with write_failure_reported("MDIO"), warnings.catch_warnings(action="ignore"):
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
