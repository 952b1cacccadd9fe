#!/usr/bin/env python3
"""One panel of a figure."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.plotting.colors import COLOR_MAPS
from seisalign.program import Parameter, Program
from seisalign.program.declaration import GENERAL, SEGY_INPUT, STREAMS
from seisalign.program.shared import ENCODING, WELLS

if TYPE_CHECKING:
    from seisalign.formats.header import Header
    from seisalign.kernels.arrays import Array
    from seisalign.program.job import Job


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.tables.headings import Column
    from seisalign.formats.tables.reading import read_table
    from seisalign.plotting.layers import Style, save_panel
    from seisalign.plotting.panels import array_layer, clipped, grid_panel, table_layer

    require(
        job["color"] in COLOR_MAPS,
        f"color={job['color']}: it must be one of {', '.join(COLOR_MAPS)}",
    )
    require(len(job["cross"] or "xy") == 2, "cross= needs a coordinate on axis 1 and on axis 2")
    by_limits = job.given.keys() & {"low", "high"}
    by_clip = job.given.keys() & {"clip", "pclip", "bias", "allpos"}
    require(not (by_limits and by_clip), "give low= and high=, or clip= and its kin, but not both")
    style = Style(
        kind=job["kind"],
        color=job["color"],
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
    if job["columns"]:
        columns = list(map(Column.called, job["columns"]))
        table = read_table(job.read_text(job["input"]), job["input"] or "standard input", columns)
        layers = [table_layer(table, job.values, style)]
    elif style.kind == "map":
        layers = grid_panel(*_values(job), job.values, style, job.wells)
    else:
        layers = [array_layer(*_values(job), job.values, style)]
    layers[0] = clipped(layers[0], job.values)
    save_panel(job.outputs.binary(job["output"]), layers)


def _values(job: Job) -> tuple[Array, Header]:
    import numpy as np

    from seisalign.core.errors import require
    from seisalign.kernels.arrays import quotient
    from seisalign.tiling.plan import require_memory

    volume, *other = job.pair("minus") if job["minus"] else (job.open(),)
    require_memory(12 * volume.header.size, job.driver.memory)
    values = volume.read()
    if volume.header.keys.get("null") == "-0":
        values = np.where((values == 0) & np.signbit(values), np.nan, values)
    values = (values - (other[0].read() if other else 0)) * job["scale"]
    if job["like"]:
        model = job.open("like").read()
        require(model.shape == values.shape, f"{job['like']} has another shape than the input")
        values = values * quotient(values.ravel() @ model.ravel(), values.ravel() @ values.ravel())
    return values, volume.header


main = Program(
    "sfpanel",
    __doc__,
    "< data > panel",
    """Says what to show; sffigure draws it. An image has two axes, a cube three, and a graph or a
    wiggle one or two. A mosaic lays out the output of sflocalcorr. A map has x and y at true
    aspect. It, or a graph, can also come from the columns of a table. Panels with one color= and
    one label= share a colour scale. As in Madagascar's sfgrey, clip=, pclip=, bias= and allpos=
    give a panel a scale of its own, and a capital letter for color= reverses the colours.""",
    "sfpanel < shifts.rsf color=signed scale=1000 label='Time shift (ms)' > shifts.panel",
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
            "gray, signed, softer, level or heat; or one of Madagascar's, such as j or seismic",
            "gray",
        ),
        Parameter("minus", "input", "subtract this file first"),
        Parameter("like", "input", "scale the values to fit this file best"),
        Parameter("scale", "float", "multiply the values", 1.0),
        Parameter("low", "float", "the value at the bottom of the scale"),
        Parameter("high", "float", "the value at the top of the scale"),
        Parameter("clip", "float", "the scale reaches this far from bias=", above=0),
        Parameter("pclip", "float", "or it holds this percentage of the values", above=0, most=100),
        Parameter("bias", "float", "the value at the middle of that scale; 0"),
        Parameter("allpos", "bool", "start that scale at bias=", False),
        Parameter("title", "text", "the title"),
        Parameter("label", "text", "what the values are"),
        Parameter("label#", "text", "what axis # is"),
        Parameter("legend", "text", "names of the curves or traces, with colons between"),
        Parameter("at#", "float", "take the slice at this coordinate of axis #"),
        Parameter("min#", "float", "show axis # from this coordinate"),
        Parameter("max#", "float", "show axis # up to this coordinate"),
        Parameter("o#", "float", "move the start of axis # to this coordinate"),
        Parameter("frame", "floats", "the coordinates at which a cube is cut; its middle"),
        Parameter("columns", "texts", "read a table: x and the curves, or x, y and a value"),
        Parameter("zero", "bool", "draw the axes through zero, or through each zero lag", False),
        Parameter("cross", "floats", "draw blue lines through this point of an image"),
        WELLS,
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
