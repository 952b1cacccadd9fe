#!/usr/bin/env python3
"""One panel of a figure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from os.path import basename
from typing import TYPE_CHECKING

from seisalign.plotting.colors import COLOR_MAPS
from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, SEGY_INPUT, STREAMS
from seisalign.program.shared import ENCODING, HORIZON_HELP, PATHS, WELLS, XY_BYTES

if TYPE_CHECKING:
    from seisalign.formats.quantities import Quantity
    from seisalign.formats.volume import Volume
    from seisalign.kernels.arrays import Array
    from seisalign.plotting.layers import Layer, Style
    from seisalign.program.job import Job

LIMITS, CLIPS = {"low", "high"}, {"clip", "pclip", "bias", "allpos"}


def run(job: Job) -> None:
    from seisalign.plotting.layers import Style, save_panel
    from seisalign.plotting.panels import clipped

    _check_options(job)
    style = Style(
        kind=job["kind"],
        color=job["color"] or "gray",
        title=job["title"] or "",
        low=job["low"],
        high=job["high"],
        legend=job["legend"].split(":") if job["legend"] else (),
        dashed=job["dash"],
        transposed=job["transp"],
        logarithmic=job["log"],
        over=job["over"],
        cross=job["cross"] or (),
    )
    layers = _of_table(job, style) if job["columns"] else _of_array(job, style)
    layers[0] = clipped(layers[0], job.values)
    save_panel(job.outputs.binary(job["output"]), layers)


def _check_options(job: Job) -> None:
    from seisalign.core.errors import require

    require(
        job["color"] in (None, *COLOR_MAPS),
        f"color={job['color']}: it must be one of {', '.join(COLOR_MAPS)}",
    )
    require(len(job["cross"] or "xy") == 2, "cross= needs a coordinate on axis 1 and on axis 2")
    require(
        not (job.given.keys() & LIMITS and job.given.keys() & CLIPS),
        "give low= and high=, or clip= and its kin, but not both",
    )
    is_section = job["kind"] == "image" and job["at1"] is None
    require(is_section or not job["horizons"], "horizons= are drawn on a section, with kind=image")
    for key in "wells", "paths":
        require(job["kind"] == "map" or not job[key], f"{key}= are drawn on kind=map")


def _of_table(job: Job, style: Style) -> list[Layer]:
    import numpy as np

    from seisalign.formats.places import Places
    from seisalign.formats.tables.headings import Column
    from seisalign.formats.tables.reading import read_table
    from seisalign.plotting.panels import table_layer, well_layers
    from seisalign.program.map_wells import mapped_wells

    columns = list(map(Column.called, job["columns"]))
    table = read_table(job.read_text(job["input"]), job["input"] or "standard input", columns)
    layer = table_layer(table, job.values, style)
    places = Places(np.transpose(layer.coordinates), table.heading(columns[0]).unit)
    return [layer, *well_layers(mapped_wells(job, places))]


def _of_array(job: Job, style: Style) -> list[Layer]:
    from seisalign.formats.quantities import Quantity
    from seisalign.plotting.panels import array_layer, grid_layer, title_of, well_layers
    from seisalign.program.map_wells import mapped_wells

    volume, *others = job.pair("minus") if job["minus"] else (job.open(),)
    quantity = Quantity.stated_by(volume.header.keys)
    scale = _scale(job, quantity)
    values = _values(job, volume, others, scale)
    color = "level" if quantity.about_median else quantity.color  # these scales centre on zero
    style = replace(
        style, color=job["color"] or color, quantity=job["label"] or title_of(quantity, scale)
    )
    if style.kind == "map":
        layer, places = grid_layer(values, volume.header, job.values, style)
        return [layer, *well_layers(mapped_wells(job, places))]
    return [array_layer(values, volume.header, job.values, style), *_horizons(job, volume)]


def _scale(job: Job, quantity: Quantity) -> float:
    """Pictures are in percent and milliseconds, unless an option speaks of the file's own unit."""
    if job["scale"] is not None:
        return float(job["scale"])
    is_in_own_unit = job.given.keys() & {*LIMITS, "clip", "bias", "label", "like"}
    return 1.0 if is_in_own_unit or job["kind"] in ("graph", "wiggle") else quantity.factor


def _values(job: Job, volume: Volume, subtracted: Sequence[Volume], scale: float) -> Array:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.kernels.arrays import quotient
    from seisalign.tiling.plan import require_memory

    require_memory(12 * volume.header.size, job.driver.memory)
    values = volume.read()
    if volume.header.keys.get("null") == "-0":
        values = np.where((values == 0) & np.signbit(values), np.nan, values)
    values = (values - sum(other.read() for other in subtracted)) * scale
    if job["like"]:
        model = job.open("like").read()
        require(model.shape == values.shape, f"{job['like']} has another shape than the input")
        values = values * quotient(values.ravel() @ model.ravel(), values.ravel() @ values.ravel())
    return values


def _horizons(job: Job, volume: Volume) -> list[Layer]:
    """Each is named by legend=, or else as it was given."""
    from seisalign.core.errors import require
    from seisalign.plotting.panels import horizon_layer

    words = job["horizons"] or []
    names = job["legend"].split(":") if words and job["legend"] else list(map(basename, words))
    require(len(names) == len(words), f"legend= has {len(names)} names for {len(words)} horizons")
    horizons = zip(job.horizons("horizons", volume, only_drawn=True) or [], names, strict=True)
    return [horizon_layer(times, name, volume.header, job.values) for times, name in horizons]


main = Program(
    "sfpanel",
    __doc__,
    "< data > panel",
    """Says what to show; sffigure draws it. An image has two axes, a cube three, and a graph or a
    wiggle one or two. A mosaic lays out the output of sflocalcorr. A map has x and y at true
    aspect. It, or a graph, can also come from the columns of a table. Panels with one color= and
    one label= share a colour scale. As in Madagascar's sfgrey, clip=, pclip=, bias= and allpos=
    give a panel a scale of its own, and a capital letter for color= reverses the colours.

    Our own outputs bring their colours, in which slower, later or softer is red. Their times are
    shown in milliseconds and their relative changes in percent, unless you give scale=, label= or
    a limit of the scale.""",
    "sfpanel < shifts.rsf horizons=0.55,0.8 legend=Top:Base > shifts.panel",
    [
        Parameter(
            "kind",
            "text",
            "what to draw",
            "image",
            choices=("image", "cube", "graph", "wiggle", "mosaic", "map"),
        ),
        Parameter(
            "color",
            "text",
            "gray, signed, softer, level, heat, or one of Madagascar's such as j; by default "
            "that of the quantity, or gray",
        ),
        Parameter("minus", "input", "subtract this file first"),
        Parameter("like", "input", "scale the values to fit this file best"),
        Parameter("scale", "float", "multiply the values"),
        Parameter("low", "float", "the value at the bottom of the scale"),
        Parameter("high", "float", "the value at the top of the scale"),
        Parameter("clip", "float", "the scale reaches this far from bias=", above=0),
        Parameter(
            "pclip",
            "float",
            "clip the scale so that it holds this percentage of the values",
            above=0,
            most=100,
        ),
        Parameter("bias", "float", "the value at the middle of a clipped scale; by default 0"),
        Parameter("allpos", "bool", "start a clipped scale at bias=", False),
        Parameter("title", "text", "the title"),
        Parameter("label", "text", "what the values are"),
        Parameter("label#", "text", "what axis # is"),
        Parameter("legend", "text", "names of the curves, traces or horizons, with colons between"),
        Parameter("at#", "float", "take the slice at this coordinate of axis #"),
        Parameter("min#", "float", "show axis # from this coordinate"),
        Parameter("max#", "float", "show axis # up to this coordinate"),
        Parameter("o#", "float", "move the start of axis # to this coordinate"),
        Parameter(
            "frame", "floats", "the coordinates at which a cube is cut; by default its middle"
        ),
        Parameter("columns", "texts", "read a table: x and the curves, or x, y and a value"),
        Parameter("zero", "bool", "draw the axes through zero, or through each zero lag", False),
        Parameter("cross", "floats", "draw blue lines through this point of an image"),
        Parameter("horizons", "texts", f"draw these on a section: {HORIZON_HELP}"),
        WELLS,
        PATHS,
        XY_BYTES,
        Parameter("transp", "bool", "lay axis 1 of an image across", False),
        Parameter("over", "bool", "be clear near zero, to lie over another panel", False),
        Parameter("dash", "bool", "dash the curves", False),
        Parameter("log", "bool", "use a logarithmic scale", False),
    ],
    run,
    common=[*STREAMS, *SEGY_INPUT, ENCODING, *GENERAL],
)

if __name__ == "__main__":
    raise SystemExit(main())
