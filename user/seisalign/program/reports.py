"""What all QC reports have, and the one of `sfmistiesolve`."""

from collections.abc import Mapping, Sequence

import numpy as np

from seisalign.kernels.arrays import Array
from seisalign.plotting.layers import Layer, Style
from seisalign.program.job import Job
from seisalign.program.manual import setting

WORST = 20


def told(job: Job) -> str:
    return f"{job.program.name}: {'; '.join(job.notes)}."


def parameter_table(job: Job, chosen: Mapping[str, str]) -> list[list[str]]:
    rows = {key: [key, text, "given"] for key, text in job.given.items()}
    for key, text in chosen.items():
        rows.setdefault(key, [key, text, "chosen from the data"])
    for parameter in job.program.parameters:
        if parameter.default is not None:
            rows.setdefault(parameter.name, [*setting(parameter).split("="), "default"])
    return [["Parameter", "Value", "Source"], *rows.values()]


def histogram(samples: Mapping[str, Array], quantity: str) -> list[Layer]:
    """One outline for each set of samples, on common bins."""
    finite = [values[np.isfinite(values)].astype(float) for values in samples.values()]
    edges = np.histogram_bin_edges(np.concatenate(finite), 50)
    shares = [100 * np.histogram(values, edges)[0] / max(values.size, 1) for values in finite]
    style = Style("graph", [quantity], "Share (%)", legend=list(samples), low=0)
    return [Layer(style, np.repeat(shares, 2, axis=1), [np.repeat(edges, 2)[1:-1]])]


def write_tie_report(
    job: Job, rows: Sequence[int], columns: Mapping[str, Sequence[str] | Array]
) -> None:
    """`columns` are those of the table of residuals."""
    from seisalign.plotting.pages import Section, write_page

    numbers = {key: x for key, x in columns.items() if isinstance(x, np.ndarray)}
    placed = np.isfinite(numbers["x"]) & np.isfinite(numbers["y"])
    places = [numbers["x"][placed], numbers["y"][placed]]
    maps, histograms, summary, badness = [], [], [["RMS of the ties", "Before", "After"]], []
    for key, quantity in (
        ("shift_ms", "Shift (ms)"),
        ("scale", "Scale (dB)"),
        ("phase_deg", "Phase (degrees)"),
    ):
        stages = {"Before": numbers[key], "After": numbers[f"residual_{key}"]}
        stages = {name: 20 * np.log10(x) if key == "scale" else x for name, x in stages.items()}
        spread = [np.sqrt(np.mean(values**2)) for values in stages.values()]
        summary.append([quantity, *(f"{value:.3g}" for value in spread)])
        badness.append(np.abs(stages["After"]) / (spread[1] + 1e-3))
        histograms.append(histogram(stages, quantity))
        for name, values in stages.items() if placed.any() else ():
            maps.append(
                [Layer(Style("map", ["x", "y"], quantity, "signed", name), values[placed], places)]
            )
    worst = [["Row", "Line a", "Line b", "Shift (ms)", "Scale", "Phase (degrees)", ""]]
    for tie in np.argsort(-np.max(badness, axis=0), kind="stable")[:WORST]:
        left = (
            f"{numbers[f'residual_{key}'][tie]:.3f}" for key in ("shift_ms", "scale", "phase_deg")
        )
        names = str(columns["line_a"][tie]), str(columns["line_b"][tie])
        worst.append(
            [str(rows[tie]), *names, *left, "discounted" * bool(numbers["discounted"][tie])]
        )
    unplaced = "The table has no x and y columns, so there are no maps."
    sections = [
        Section("Summary", told(job), table=summary),
        Section(
            "Maps",
            "The ties before and after, on one scale." if maps else unplaced,
            maps,
            aspect=0.65,
        ),
        Section("Histograms", "", histograms, columns=3),
        Section("Worst residuals", "What remains at these ties after correction.", table=worst),
        Section("Parameters", table=parameter_table(job, {})),
    ]
    write_page(job.outputs.text(job["report"]), "Mistie corrections", job.warnings, sections)
