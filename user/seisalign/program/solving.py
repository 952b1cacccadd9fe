"""The run of `sfmistiesolve`."""

from collections.abc import Collection
from difflib import get_close_matches

import numpy as np

from seisalign.errors import InputError
from seisalign.formats.tables import Table, plain_name, write_table
from seisalign.kernels.arrays import Array
from seisalign.mistie.inversion import Corrections, solve_misties
from seisalign.program.job import Job
from seisalign.program.lines import QUANTITIES, open_table, read_quantities, some_names
from seisalign.program.reports import write_tie_report

DRIFT = 100  # ties from a reference
LISTED = 20


def run_solution(job: Job) -> None:
    table = open_table(job, job["input"], ["line_a", "line_b", *QUANTITIES], ["weight", "x", "y"])
    line_a, line_b, ties = table.names("line_a"), table.names("line_b"), read_quantities(table)
    weight = table.numbers("weight", 1.0)
    table.check(weight >= 0, "weight", "it must not be negative")
    table.check(np.array(list(map(str.__ne__, line_a, line_b))), "line_b", "so is line_a")
    output = job.outputs.text(job["output"])
    found = solve_misties(
        line_a, line_b, *ties, weight=weight, damping=job["damping"], robust=job["robust"],
        reference=_references(job["reference"], {*line_a, *line_b}) if job["reference"] else {},
        method=job["phase"], length=job["length"],
    )  # fmt: skip
    corrections = found.shift, found.scale, found.phase
    write_table(output, {"line": found.lines, **dict(zip(QUANTITIES, corrections, strict=True))})
    _tell(job, table, found, line_a, line_b, ties)
    if job["residuals"] or job["report"]:
        after = ("residual_" + column for column in QUANTITIES)
        columns: dict[str, list[str] | Array] = {
            "line_a": line_a, "line_b": line_b, **dict(zip(QUANTITIES, ties, strict=True)),
            "weight": weight, "x": table.numbers("x", np.nan), "y": table.numbers("y", np.nan),
            **dict(zip(after, found.residuals, strict=True)), "discounted": found.discounted * 1.0,
        }  # fmt: skip
        if job["residuals"]:
            write_table(job.outputs.text(job["residuals"]), columns)
        if job["report"]:
            write_tie_report(job, table.rows, columns)


def _references(text: str, lines: Collection[str]) -> dict[str, tuple[float, float, float]]:
    """Parse name[:shift:scale:phase],... Names may hold commas, so the longest known one wins."""

    def held(item: str) -> tuple[str, tuple[float, float, float]] | None:
        for name, *values in (plain_name(item).rsplit(":", count) for count in range(4)):
            if name in lines:
                try:
                    shift, scale, phase = [*map(float, values), *(0.0, 1.0, 0.0)[len(values) :]]
                except ValueError:
                    raise InputError(f"reference={item} is not name:shift:scale:phase") from None
                return name, (shift, scale, phase)
        return None

    parts, references = text.split(","), {}
    while parts:
        count = next((n for n in range(len(parts), 0, -1) if _fits(parts[:n], lines)), 0)
        found = held(",".join(parts[:count]))
        if found is None:
            hint = "".join(f"; the nearest is {n}" for n in get_close_matches(parts[0], lines, 1))
            raise InputError(f"the reference {parts[0]} is not a line of any tie{hint}")
        references[found[0]], parts = found[1], parts[count:]
    return references


def _fits(parts: list[str], lines: Collection[str]) -> bool:
    """Whether these parts are one name, with any values in the last."""
    item = plain_name(",".join(parts))
    return any(item.rsplit(":", n)[0] in lines for n in range(min(parts[-1].count(":"), 3) + 1))


def _tell(
    job: Job, table: Table, found: Corrections, line_a: list[str], line_b: list[str], ties: Array
) -> None:
    kept = ~found.discounted
    before, after = (np.sqrt(np.mean(x[0, kept] ** 2)) for x in (ties, found.residuals))
    job.note(
        f"{len(line_a)} ties of {len(found.lines)} lines: "
        f"the RMS shift falls from {before:.3g} to {after:.3g} ms"
    )
    lines, groups = np.array(found.lines, object), found.group.max() + 1
    if groups > 1:
        job.warn(f"the lines fall into {groups} groups that do not connect, which are solved apart")
        for group in range(min(groups, LISTED)):
            job.warn(f"group {group + 1}: {some_names(list(lines[found.group == group]), LISTED)}")
    far = np.isfinite(found.distance) & (found.distance > DRIFT)
    if far.any():
        job.warn(
            f"{far.sum()} lines are more than {DRIFT} ties from a reference, and may drift: "
            f"{some_names(list(lines[far]))}"
        )
    discounted = np.flatnonzero(found.discounted)
    for tie in discounted[np.argsort(-np.abs(found.residuals[0, discounted]))][:LISTED]:
        shift, scale, phase = found.residuals[:, tie]
        job.warn(
            f"discounted row {table.rows[tie]}, {line_a[tie]} to {line_b[tie]}: "
            f"off by {shift:.3g} ms, a factor of {scale:.3g} and {phase:.0f} degrees"
        )
    if discounted.size > LISTED:
        job.warn(f"discounted {discounted.size} ties in all; residuals= lists every one")
