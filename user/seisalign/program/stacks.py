"""The runs of `sfsimstack` and `sfstacksnr`, which stream their input."""

from dataclasses import replace
from typing import Any

from seisalign.errors import require
from seisalign.formats.matching import onto_times, share_traces
from seisalign.kernels.arrays import Array
from seisalign.program import surveys
from seisalign.program.job import Job
from seisalign.stacking import snr
from seisalign.stacking.stack import Stacker
from seisalign.tiling.plan import Tile, by_trace, require_memory


def run_stack(job: Job) -> None:
    gathers = job.open()
    time, fold, lateral = gathers.header.time, gathers.header.axis(2).n, gathers.shape[:-2]
    gathers = gathers.viewed((*lateral, fold, time.n))
    require(
        "threshold" not in job.given or job["percentile"] is None, "give threshold= or percentile="
    )
    stacker = Stacker(
        job["method"],
        job["threshold"],
        job["percentile"],
        job["norm"],
        job["measure"],
        job["niter"],
    ).tuned(surveys.sampled(gathers), job["rect2"], job["rect1"])
    header, inputs = gathers.header.without_axis2(), [gathers]
    if job["reference"]:
        stacked = replace(gathers, header=header, shape=(*lateral, time.n))
        shared, reference = share_traces(stacked, job.open("reference"), job.note, job.warn)
        require(shared.shape == stacked.shape, f"{reference.name} lacks some of the gathers")
        inputs.append(onto_times(reference, stacked, job.note))
    sinks = job.create("output", header, (*lateral, time.n))
    sinks |= job.create("weights", gathers.header.holding("Weight"), gathers.shape)

    def work(_: Tile, *arrays: Array) -> dict[str, Any]:
        found = stacker.stack(*arrays)
        return {"output": found.stack, "weights": found.weights}

    copies = 6 if gathers.count > 8 * fold else 40
    job.map(
        work,
        job.tiles(by_trace((*lateral, fold * time.n), copies)),
        inputs,
        sinks,
        stage="stacking",
    )
    if job["rect1"] is None and job["method"] in ("similarity", "window", "robust"):
        job.note(f"used rect1={stacker.radii[1]}")


def run_snr(job: Job) -> None:
    require(job["signal"] or not job["rescale"], "rescale=y needs signal=")
    volumes = job.pair("signal") if job["signal"] else (job.open(),)
    output, shape = job.outputs.text(job["output"]), volumes[0].shape
    if not job["signal"]:
        require_memory(4 * 8 * shape[-1] ** 2, job.memory)
    total: Any = 0
    for tile in job.tiles(by_trace(shape, 10)):
        arrays = [volume.read(tile.core) for volume in volumes]
        total += snr.error_products(*arrays) if job["signal"] else snr.time_products(*arrays)
    if job["signal"]:
        decibels = snr.known_snr(total, job["rescale"])
    else:
        decibels = snr.singular_snr(total, volumes[0].count)
    with open(output, "w") as file:
        print(f"{decibels:.3f} dB", file=file)
