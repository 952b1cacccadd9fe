"""What `sfmistiesolve` says of a solution, on the terminal and in its QC report."""

from collections.abc import Sequence

import numpy as np

from seisalign.core.errors import some_names
from seisalign.formats.tables.ties import VALUES, XY_UNIT, TieTable
from seisalign.kernels.arrays import Array
from seisalign.mistie.inversion import Corrections
from seisalign.plotting.layers import histogram
from seisalign.reports.record import Record

LISTED, LISTED_TIES = 20, 2000
TITLES = "Shift (ms)", "Scale (dB)", "Phase (degrees)"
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
    columns: dict[str, Sequence[str] | Array] = {
        "line_a": ties.line_a, "line_b": ties.line_b, **dict(zip(VALUES, ties.values, strict=True)),
        "weight": ties.weight, "x": ties.xy[0], "y": ties.xy[1],
        **dict(zip(after, found.residuals, strict=True)), "discounted": found.discounted * 1.0,
    }  # fmt: skip
    if ties.xy_unit:
        columns[XY_UNIT.name] = [ties.xy_unit] * len(ties.rows)
    return columns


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
        cells = [
            f"{x:.3g}" + f"\u00a0\u00b1\u00a0{error:.2g}" * bool(error > 0) for x, error in pairs
        ]
        remarks = ["no loop checks it"] * bool(~found.checked[line] & (found.distance[line] > 0))
        if names := [
            n for n, x in zip(("shift", "scale", "phase"), within[:, line], strict=True) if x
        ]:
            remarks.append(f"{', '.join(names)} within error of none")
        rows.append([found.lines[line], *cells, "; ".join(remarks)])
    return rows


def write_tie_report(path: str, record: Record, ties: TieTable, found: Corrections) -> None:
    from seisalign.reports.pages import FINE_DPI, Section, write_page
    from seisalign.reports.tie_maps import tie_maps

    misties = {
        title: {"Before": before, "After": after}
        for title, before, after in zip(
            TITLES, _in_decibels(ties.values), _in_decibels(found.residuals), strict=True
        )
    }
    spreads = [["RMS of the ties", "Before", "After"]]
    for title, stages in misties.items():
        spreads.append([title, *(f"{_rms(values):.3g}" for values in stages.values())])
    histograms = [histogram(stages, title) for title, stages in misties.items()]

    # Each residual counts against the scatter of its own kind.
    badness = [np.abs(x["After"]) / (_rms(x["After"]) + 1e-3) for x in misties.values()]
    worst_first = np.argsort(-np.max(badness, axis=0), kind="stable")
    maps, of_maps = tie_maps(ties, misties, worst_first)
    of_ties = "Before and after correction, with the worst first."
    if len(worst_first) > LISTED_TIES:
        of_ties += f" These are {LISTED_TIES}, and residuals= has all."
    sections = [
        Section("Summary", record.told, table=spreads),
        Section("Corrections", "With one standard error.", table=_corrections_table(found)),
        Section("Maps", of_maps, maps, aspect=0.75, dpi=FINE_DPI),
        Section("Histograms", "", histograms, columns=3),
        Section("Ties", of_ties, table=_ties_table(ties, found, worst_first[:LISTED_TIES])),
    ]
    write_page(path, "Mistie corrections", record, sections)


def _in_decibels(misties: Array) -> list[Array]:
    shift, scale, phase = misties
    return [shift, 20 * np.log10(scale), phase]


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _ties_table(ties: TieTable, found: Corrections, listed: Array) -> list[list[str]]:
    rows = [["Row", "Line a", "Line b", "Shift (ms)", "Scale", "Phase (degrees)", ""]]
    for tie in listed:
        pairs = zip(ties.values[:, tie], found.residuals[:, tie], strict=True)
        changes = [f"{before:.3f} \u2192 {after:.3f}" for before, after in pairs]
        remark = "discounted" if found.discounted[tie] else ""
        rows.append([str(ties.rows[tie]), ties.line_a[tie], ties.line_b[tie], *changes, remark])
    return rows
