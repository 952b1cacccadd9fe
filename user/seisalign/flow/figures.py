"""`Plot` and `Result`: make figures, from our panels or with Madagascar's programs."""

import os
from collections.abc import Callable, Sequence
from math import ceil, sqrt
from typing import Any, NamedTuple

from SCons.Errors import UserError

from seisalign.flow import shell
from seisalign.flow.commands import command
from seisalign.flow.state import Figure, Layout, Names, call_text, files, project, words

TOLERANCE = 0.01  # of a panel's standard deviation, which is well under what the eye sees


class Combination(NamedTuple):
    """A way to combine plots: the columns for so many panels, and the options of `vppen`."""

    columns: Callable[[int], int]
    vppen: str


COMBINATIONS = {
    "Overlay": Combination(lambda count: 1, "erase=o"),
    "SideBySideAniso": Combination(lambda count: count, "yscale={count} gridnum={count},1"),
    "SideBySideIso": Combination(lambda count: count, "size=r gridnum={count},1"),
    "OverUnderAniso": Combination(lambda count: 1, "xscale={count} gridnum=1,{count}"),
    "OverUnderIso": Combination(lambda count: 1, "size=r gridnum=1,{count}"),
    "TwoRows": Combination(lambda count: ceil(count / 2), "size=r gridnum={half},2"),
    "TwoColumns": Combination(lambda count: 2, "size=r gridnum=2,{half}"),
    "Movie": Combination(lambda count: ceil(sqrt(count)), ""),  # a page shows all frames at once
}


def Plot(
    target: str,
    source: Names,
    flow: str | None = None,
    *,
    suffix: str = ".vpl",
    vppen: str = "",
    view: Any = None,
    **options: Any,
) -> Any:
    """Make a plot to be combined. With two arguments, the source has the name of the target.

    `suffix` and `vppen` are for Madagascar's plots, and change no panel. `view` opens no window.
    The other options are those of `Flow`.
    """
    call = call_text("Plot", target, source, flow)
    name = target.removesuffix(suffix)
    if flow is None:
        source, flow = name, str(source)
    return _plot(name, name, source, flow, call, suffix, vppen, options)


def Result(
    target: str,
    source: Names,
    flow: str | None = None,
    *,
    layout: str = "",
    caption: str = "",
    tolerance: float = TOLERANCE,
    suffix: str = ".vpl",
    vppen: str = "",
    view: Any = None,
    **options: Any,
) -> Any:
    """Make a figure in Fig/. `layout` holds options of `sffigure`, and `caption` is for a book.

    `scons test` lets each panel differ from its lock by the `tolerance`, as a share of its
    standard deviation. The other options are those of `Plot`.
    """
    call = call_text("Result", target, source, flow)
    name = target.removesuffix(suffix)
    if flow is None:
        source, flow = name, str(source)
    *before, last = shell.stages(flow)
    if before and _is_program(before[-1], "panel") and _is_program(last, "figure"):
        flow = flow[: flow.rindex(last)].rstrip().removesuffix("|")
        layout = " ".join([layout, *last.split()[1:]])

    nodes = _plot(f"Fig/{name}", f"{name}-whole", source, flow, call, suffix, vppen, options)
    plot = project().plots[f"Fig/{name}"]
    picture = f"Fig/{name}.pdf" if plot.of_panels else plot.files[0]
    if plot.of_panels:
        draw = f"figure $SOURCES png=${{TARGETS[1]}} columns={plot.columns} {layout}"
        nodes = command([picture, f"Fig/{name}.png"], plot.files, draw, call, stdin=0)
    figure = Figure(
        name=name,
        picture=picture,
        panels=plot.files if plot.of_panels else [],
        caption=" ".join(caption.split()),
        tolerance=tolerance,
    )
    project().figures.append(figure)
    return nodes


def _plot(
    name: str,
    panel_name: str,
    source: Names,
    flow: str,
    call: str,
    suffix: str,
    vppen: str,
    options: dict[str, Any],
) -> Any:
    """Declare a plot, and note its files under its `name` for those that will combine it."""
    plots, panel = project().plots, f"{panel_name}.panel"
    if flow not in COMBINATIONS:
        made = panel if _is_program(shell.stages(flow)[-1], "panel") else name + suffix
        plots[name] = Layout([made])
        sources = files(source, options.pop("src_suffix", ".rsf"))
        return command([made], sources, flow, call, **options)

    parts = [_known_plot(word) for word in words(source)]
    sources = [file for part in parts for file in part.files]
    if len({part.of_panels for part in parts}) != 1:
        raise UserError(f"{name}: {flow} needs either panels or Madagascar's plots, and not both")
    options["stdin"] = 0
    if not parts[0].of_panels:
        plots[name] = Layout([name + suffix])
        arranged = COMBINATIONS[flow].vppen.format(count=len(parts), half=ceil(len(parts) / 2))
        combine = f"vppen vpstyle=n {arranged} $SOURCES {vppen or ''}"
        return command([name + suffix], sources, combine, call, **options)
    if flow == "Overlay":
        plots[name] = Layout([panel])
        return command([panel], sources, "figure $SOURCES overlay=y", call, **options)
    plots[name] = Layout(sources, _columns(flow, parts))
    return [project().env.fs.File(file) for file in sources]


def _known_plot(word: str) -> Layout:
    """A plot that was not declared before is a file of Madagascar's."""
    stem, ending = os.path.splitext(word)
    if ending in (".vpl", ".panel"):
        return project().plots.get(stem, Layout([word]))
    return project().plots.get(word, Layout([word + ".vpl"]))


def _columns(combination: str, parts: Sequence[Layout]) -> int:
    """Rows of panels that are put one over another stay rows. Other layouts are laid out anew."""
    if combination.startswith("OverUnder"):
        return max(part.columns for part in parts)
    return COMBINATIONS[combination].columns(sum(len(part.files) for part in parts))


def _is_program(stage: str, name: str) -> bool:
    return stage.split()[0] in (name, f"sf{name}")
