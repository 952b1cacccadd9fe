"""The runs of `sfpanel` and `sffigure`."""

import os
from dataclasses import replace

import numpy as np

from seisalign.errors import require
from seisalign.formats.header import Axis
from seisalign.kernels.arrays import Array, quotient
from seisalign.plotting.layers import Layer, Style, cube_layer, load_panel, save_panel
from seisalign.program.job import Job
from seisalign.program.lines import open_table
from seisalign.tiling.plan import require_memory

RANKS = {"image": (2,), "cube": (3,), "graph": (1, 2), "wiggle": (1, 2), "mosaic": (4,)}


def run_panel(job: Job) -> None:
    style = Style(
        job["kind"], color=job["color"], title=job["title"] or "", low=job["low"], high=job["high"],
        legend=job["legend"].split(":") if job["legend"] else (), dashed=job["dash"],
        transposed=job["transp"], logarithmic=job["log"],
    )  # fmt: skip
    layer = _from_table(job, style) if job["columns"] else _from_volume(job, style)
    save_panel(job.outputs.binary(job["output"]), [layer])


def run_figure(job: Job) -> None:
    require(job.files, "name the panels to draw")
    panels = [load_panel(path) for path in job.files]
    job.outputs.protect(*job.files)
    if job["overlay"]:
        save_panel(
            job.outputs.binary(job["output"]), [layer for panel in panels for layer in panel]
        )
        return
    from seisalign.plotting.drawing import draw

    kind = "png" if os.path.splitext(job["output"] or "")[1].lower() == ".png" else "pdf"
    targets = [(job.outputs.binary(job["output"]), kind)]
    if job["png"]:
        targets.append((job.outputs.binary(job["png"]), "png"))
    draw(panels, targets, job["columns"] or len(panels), job["width"], job["aspect"])


def _from_table(job: Job, style: Style) -> Layer:
    names, count = job["columns"], 2 if style.kind == "map" else 1
    require(style.kind in ("map", "graph"), "a table makes a graph or a map")
    require(len(names) > count, f"columns= needs at least {count + 1} names")
    table = open_table(job, job["input"], names)
    columns = [table.numbers(name) for name in names]
    labels = [job[f"label{k + 1}"] or names[k] for k in range(count)]
    style = replace(style, labels=labels, quantity=job["label"] or names[count])
    values = np.array(columns[count:]) * job["scale"]
    return Layer(style, values[0] if style.kind == "map" else values, columns[:count])


def _from_volume(job: Job, style: Style) -> Layer:
    volume, *other = job.pair("minus") if job["minus"] else (job.open(),)
    require_memory(12 * volume.header.size, job.memory)
    values = (volume.read() - (other[0].read() if other else 0)) * job["scale"]
    if job["like"]:
        model = job.open("like").read()
        require(model.shape == values.shape, f"{job['like']} has another shape than the input")
        values = values * quotient(np.vdot(values, model), np.vdot(values, values))
    keys = volume.header.keys
    quantity = (
        job["label"]
        or Axis(1, label=keys.get("label") or "Amplitude", unit=keys.get("unit", "")).title
    )
    values, axes = _selected(job, values, volume.header.axes[: values.ndim])
    require(style.kind in RANKS, f"a {style.kind} is made from a table; give columns=")
    require(
        values.ndim in RANKS[style.kind], f"a {style.kind} cannot show {values.ndim} axes; see at#="
    )
    style = replace(style, quantity=quantity, labels=[axis.title for axis in axes])
    coordinates = [axis.values for axis in axes]
    if style.kind == "mosaic":
        # Each position spreads its lags over the space up to the next, less a hairline.
        padded = np.pad(values, [(0, 1), (0, 1), (0, 0), (0, 0)], constant_values=np.nan)
        values = padded.transpose(2, 0, 3, 1).reshape(axes[1].n * len(padded), -1)
        spans = zip(axes, values.shape[::-1], strict=False)
        coordinates = [a.o + a.d * ((np.arange(n) + 1) * a.n / n - 0.5) for a, n in spans]
        style = replace(style, kind="image", labels=style.labels[:2])
    if style.kind != "cube":
        return Layer(style, values, coordinates)
    frame = job["frame"] or [axis.o + axis.d * (axis.n // 2) for axis in axes]
    require(len(frame) == 3, "frame= needs a coordinate on each of the three axes")
    i1, i2, i3 = (int(np.argmin(np.abs(x - at))) for x, at in zip(coordinates, frame, strict=True))
    slices = values[i3], values[:, i2], values[..., i1]
    return cube_layer(replace(style, frame=frame), slices, coordinates)


def _selected(job: Job, values: Array, axes: tuple[Axis, ...]) -> tuple[Array, list[Axis]]:
    """Apply at#, min#, max#, o# and label#."""
    kept: list[Axis] = []
    index: list[np.intp | slice] = []
    for k, axis in enumerate(axes, 1):
        if job[f"at{k}"] is not None:
            index.append(np.argmin(np.abs(axis.values - job[f"at{k}"])))
            continue
        low, high = (job[f"{end}{k}"] for end in ("min", "max"))
        slack = 1e-3 * abs(axis.d)
        inside = np.flatnonzero(
            (axis.values >= (-np.inf if low is None else low - slack))
            & (axis.values <= (np.inf if high is None else high + slack))
        )
        require(inside.size, f"min{k}= and max{k}= leave nothing of {axis.o:g} to {axis.last:g}")
        origin = axis.values[inside[0]] if job[f"o{k}"] is None else job[f"o{k}"]
        axis = replace(axis, n=inside.size, o=origin)
        kept.append(replace(axis, label=job[f"label{k}"], unit="") if job[f"label{k}"] else axis)
        index.append(slice(inside[0], inside[-1] + 1))
    return values[*index[::-1]], kept
