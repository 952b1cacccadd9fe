"""The runs of `sflocalcorr` and `sfcyclicsearch`."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from math import ceil, prod
from typing import Any

from seisalign.displacement.correlation import correlation_peaks, local_correlation
from seisalign.displacement.vectors import Searcher
from seisalign.displacement.window import as_lags, as_sigmas
from seisalign.errors import require
from seisalign.formats.header import Axis, Header
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program import joining, surveys
from seisalign.program.job import Job, sample_spacing
from seisalign.program.survey_report import REPORT_BYTES, SurveyReport
from seisalign.tiling.plan import Demand, Tile, require_memory
from seisalign.warping import apply_displacement


def vector_header(volume: Volume, label: str, *more: Axis) -> Header:
    """With one more axis for the components, which a SEG-Y file cannot have."""
    ndim = len(volume.shape)
    axes = [*volume.header.axes[:ndim], Axis(ndim, 1, 1, "Component"), *more]
    return volume.header.with_axes(axes).holding(label)


def run_correlation(job: Job) -> None:
    monitor, base = job.pair()
    shape, ndim, every = base.shape, len(base.shape), job["every"]
    sigmas = as_sigmas(job.listed("sigma", ndim), ndim)
    lags = as_lags(job.listed("maxlag", ndim), shape)
    axes = monitor.header.axes[:ndim]
    kept = [replace(axis, n=ceil(axis.n / every), d=axis.d * every) for axis in axes]
    by_lag = [
        Axis(2 * lag + 1, -lag * axis.d, axis.d, f"{axis.label} lag".strip(), axis.unit)
        for axis, lag in zip(axes, reversed(lags), strict=True)
    ]
    header = monitor.header.with_axes([*kept, *by_lag]).holding("Correlation")
    require_memory(4 * (header.size + prod(shape) * (45 if job["peaks"] else 12)), job.memory)
    sinks = job.create("output", header) | job.create(
        "peaks", vector_header(monitor, "Displacement")
    )
    images = monitor.read(), base.read()
    sinks["output"].write((), local_correlation(*images, sigma=sigmas, max_lag=lags, every=every))
    if job["peaks"]:
        peaks = correlation_peaks(*images, sigma=sigmas, max_lag=lags, spacing=sample_spacing(base))
        sinks["peaks"].write((), peaks)


def run_search(job: Job) -> None:
    monitor, base = job.pair()
    shape, ndim, header = base.shape, len(base.shape), monitor.header
    searcher = Searcher.of(
        surveys.sampled(monitor), surveys.sampled(base), shape, sample_spacing(base),
        job.listed("sigma", ndim), job.listed("maxlag", ndim), job["cycles"], job["refine"],
    )  # fmt: skip
    steps = Axis(job["cycles"] * ndim, 1, 1, "Step")
    sinks = (
        job.create("output", vector_header(monitor, "Displacement"), (ndim, *shape), 1)
        | job.create("uncertainty", vector_header(monitor, "Standard error"), (ndim, *shape), 1)
        | job.create(
            "steps", vector_header(monitor, "Displacement", steps), (steps.n, ndim, *shape), 2
        )
        | job.create("aligned", header)
        | job.create("correlation", header.holding("Correlation"))
    )
    for k in range(1, 10):
        require(k <= ndim or not job[f"shift{k}"], f"shift{k}= needs an image with {k} axes")
        sinks |= job.create(f"shift{k}", header.holding("Displacement", header.axis(k).unit))
    page = job["report"] and job.outputs.text(job["report"])
    report = SurveyReport.of(monitor, base) if page else None
    sample_bytes = searcher.sample_bytes(job["refine"] or bool(page) or "uncertainty" in sinks)
    sample_bytes += 4 * steps.n * ndim * ("steps" in sinks) + REPORT_BYTES * bool(page)
    demand = Demand(shape[:-1], sample_bytes * shape[-1], searcher.halos, searcher.strides)
    job.tiles(demand)  # refuses at once what cannot fit
    searcher, tiles = surveys.tuned(job, searcher, lambda _: demand, [monitor, base], job["refine"])
    measure = None
    if job["refine"] and len(tiles) > 1:
        errors = "uncertainty" in sinks or bool(report)
        searcher, measure = joining.joined(job, searcher, demand, tiles, [monitor, base], errors)
    work = partial(_search_tile, searcher, measure, set(sinks), report)
    results = job.map(work, tiles, [monitor, base], sinks, ["report"], "searching")
    lists: dict[str, Any] = {"sigma": searcher.sigmas, "maxlag": searcher.lags}
    chosen = {key: ",".join(f"{x:g}" for x in values[::-1]) for key, values in lists.items()}
    surveys.tell(job, chosen, "in samples")
    if report:
        title = f"Displacement of {monitor.name} from {base.name}"
        report.write(job, page, title, [result["report"] for result in results], chosen)


def _search_tile(
    searcher: Searcher,
    measure: joining.Measured | None,
    wanted: Collection[str],
    report: SurveyReport | None,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> dict[str, Any]:
    wanted = {*wanted, "aligned", "uncertainty"} if report else wanted
    extras = {key: key in wanted for key in ("correlation", "uncertainty", "steps")}
    fields = measure(tile)[0] if measure else None
    found = searcher.search(monitor, base, **extras, measured=fields)
    results: dict[str, Any] = {"output": found.vectors} | {
        key: getattr(found, key) for key in extras
    }
    results |= {f"shift{k}": component for k, component in enumerate(found.vectors, 1)}
    if "aligned" in wanted:
        results["aligned"] = apply_displacement(monitor, found.vectors, spacing=searcher.spacing)
    images = base, monitor, results.get("aligned", base)
    part = report and report.collect(tile, images, found.vectors, results["uncertainty"])
    return {**results, "report": part}
