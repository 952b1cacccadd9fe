"""What `sfmistiesolve` says of a solution, on the terminal and in its QC report."""

from collections.abc import Sequence

import numpy as np

from seisalign.core.errors import some_names
from seisalign.formats.tables.ties import VALUES, TieTable
from seisalign.kernels.arrays import Array
from seisalign.mistie.inversion import Corrections
from seisalign.plotting.layers import Layer, Style, histogram
from seisalign.reports.record import Record

LISTED, LISTED_TIES, NAMED_LINES = 20, 2000, 60
DRIFT = 100  # ties from a reference
SIGNIFICANCE = 2.0  # standard errors


def summary(ties: TieTable, found: Corrections) -> tuple[list[str], list[str]]:
    """Notes and warnings."""
    kept, lines = ~found.discounted, np.array(found.lines, object)
    before, after = (np.sqrt(np.mean(x[0, kept] ** 2)) for x in (ties.values, found.residuals))
    fall = f"the RMS shift falls from {before:.3g} to {after:.3g} ms"
    notes = [f"{kept.size} ties of {lines.size} lines: {fall}"]
    warnings: list[str] = []
    # A pair of lines is the least that can be tied, and its user knows that nothing checks it.
    if unchecked := list(lines[~found.checked & (found.distance > 0)]):
        said = warnings if lines.size > 2 else notes
        said.append(
            f"no loop of ties checks {some_names(unchecked, LISTED)}, so a correction there would "
            "fit a wrong tie just as well"
        )
    for name, doubtful in zip(("shift", "scale", "phase"), _within_error(found), strict=True):
        if doubtful.any():
            names = some_names(list(lines[doubtful]), LISTED)
            notes.append(f"the {name} correction is within two standard errors of none for {names}")
    if (groups := found.group.max() + 1) > 1:
        warnings.append(
            f"the lines fall into {groups} groups that do not connect, which are solved apart"
        )
        for group in range(min(groups, LISTED)):
            warnings.append(
                f"group {group + 1}: {some_names(list(lines[found.group == group]), LISTED)}"
            )
    if far := list(lines[np.isfinite(found.distance) & (found.distance > DRIFT)]):
        warnings.append(
            f"{len(far)} lines are more than {DRIFT} ties from a reference, and may drift: "
            f"{some_names(far)}"
        )
    discounted = np.flatnonzero(found.discounted)
    for tie in discounted[np.argsort(-np.abs(found.residuals[0, discounted]))][:LISTED]:
        shift, scale, phase = found.residuals[:, tie]
        warnings.append(
            f"discounted row {ties.rows[tie]}, {ties.line_a[tie]} to {ties.line_b[tie]}: "
            f"off by {shift:.3g} ms, a factor of {scale:.3g} and {phase:.0f} degrees"
        )
    if discounted.size > LISTED:
        warnings.append(f"discounted {discounted.size} ties in all; residuals= lists every one")
    return notes, warnings


def residual_columns(ties: TieTable, found: Corrections) -> dict[str, Sequence[str] | Array]:
    after = ("residual_" + column for column in VALUES)
    return {
        "line_a": ties.line_a, "line_b": ties.line_b, **dict(zip(VALUES, ties.values, strict=True)),
        "weight": ties.weight, "x": ties.xy[0], "y": ties.xy[1],
        **dict(zip(after, found.residuals, strict=True)), "discounted": found.discounted * 1.0,
    }  # fmt: skip


def _within_error(found: Corrections) -> Array:
    """(3, line): whether a correction cannot be told from none at all."""
    sizes = np.abs([found.shift, found.scale - 1, found.phase])
    return np.asarray(sizes < SIGNIFICANCE * found.errors)


def _corrections_table(found: Corrections) -> list[list[str]]:
    """The lines with the largest shifts, and before them those that no loop checks."""
    rows = [["Line", "Shift (ms)", "Scale", "Phase (degrees)", "Remarks"]]
    values, within = np.array([found.shift, found.scale, found.phase]), _within_error(found)
    for line in np.lexsort((-np.abs(found.shift), found.checked))[: 5 * LISTED]:
        pairs = zip(values[:, line], found.errors[:, line], strict=True)
        cells = [f"{x:.3g}" + f" \u00b1 {error:.2g}" * bool(error > 0) for x, error in pairs]
        remarks = ["no loop checks it"] * bool(~found.checked[line] & (found.distance[line] > 0))
        if names := [
            n for n, x in zip(("shift", "scale", "phase"), within[:, line], strict=True) if x
        ]:
            remarks.append(f"{', '.join(names)} within error of none")
        rows.append([found.lines[line], *cells, "; ".join(remarks)])
    return rows


def _line_names(ties: TieTable, placed: Array) -> list[Layer]:
    """Each a little beyond the last tie of its line, unless they are too many to read."""
    names, xy = np.array([ties.line_a, ties.line_b], object)[:, placed], ties.xy[:, placed]
    lines, places = sorted(set(names.ravel())), []
    if len(lines) > NAMED_LINES:
        return []
    for line in lines:
        own = xy[:, (names == line).any(0)]
        end = own[:, np.argmax(own[np.argmax(np.ptp(own, axis=1))])]
        places.append(end + (end - own.mean(1)) / 6)
    return [Layer(Style("names", legend=lines), np.zeros(len(lines)), list(np.transpose(places)))]


def write_tie_report(path: str, record: Record, ties: TieTable, found: Corrections) -> None:
    from seisalign.reports.pages import Section, write_page

    columns, rows = residual_columns(ties, found), ties.rows
    numbers = {key: x for key, x in columns.items() if isinstance(x, np.ndarray)}
    placed = np.isfinite(numbers["x"]) & np.isfinite(numbers["y"])
    places = [numbers["x"][placed], numbers["y"][placed]]
    maps, histograms, spreads, badness = [], [], [["RMS of the ties", "Before", "After"]], []
    for key, quantity in (
        ("shift_ms", "Shift (ms)"),
        ("scale", "Scale (dB)"),
        ("phase_deg", "Phase (degrees)"),
    ):
        stages = {"Before": numbers[key], "After": numbers[f"residual_{key}"]}
        stages = {name: 20 * np.log10(x) if key == "scale" else x for name, x in stages.items()}
        spread = [np.sqrt(np.mean(values**2)) for values in stages.values()]
        spreads.append([quantity, *(f"{value:.3g}" for value in spread)])
        badness.append(np.abs(stages["After"]) / (spread[1] + 1e-3))
        histograms.append(histogram(stages, quantity))
        for name, values in stages.items() if placed.any() else ():
            style = Style("map", ["x", "y"], quantity, "signed", name)
            maps.append([Layer(style, values[placed], places), *_line_names(ties, placed)])
    worst = [["Row", "Line a", "Line b", "Shift (ms)", "Scale", "Phase (degrees)", ""]]
    for tie in np.argsort(-np.max(badness, axis=0), kind="stable")[:LISTED_TIES]:
        both = (f"{numbers[x][tie]:.3f} \u2192 {numbers[f'residual_{x}'][tie]:.3f}" for x in VALUES)
        names = str(columns["line_a"][tie]), str(columns["line_b"][tie])
        worst.append(
            [str(rows[tie]), *names, *both, "discounted" * bool(numbers["discounted"][tie])]
        )
    more = f" These are {LISTED_TIES}, and residuals= has all." * (len(rows) > LISTED_TIES)
    unplaced = "The table has no x and y columns, so there are no maps."
    sections = [
        Section("Summary", record.told, table=spreads),
        Section("Corrections", "With one standard error.", table=_corrections_table(found)),
        Section(
            "Maps",
            "The ties before and after, on one scale." if maps else unplaced,
            maps,
            aspect=0.65,
        ),
        Section("Histograms", "", histograms, columns=3),
        Section("Ties", f"Before and after correction, with the worst first.{more}", table=worst),
    ]
    write_page(path, "Mistie corrections", record, sections)
