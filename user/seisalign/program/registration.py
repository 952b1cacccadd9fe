"""What the programs that register write and say."""

from seisalign.formats.quantities import STATIC, TIME_STRAIN
from seisalign.formats.volume import Volume
from seisalign.kernels.arrays import Array
from seisalign.program.writer import Output
from seisalign.shifts.registration import (
    Registration,
    RegistrationInDepth,
    RegistrationSummary,
    similarity_after,
)
from seisalign.similarity.velocity import time_strain


def registration_outputs(monitor: Volume, base: Volume) -> dict[str, Output]:
    header, shape, dt, unit = monitor.header, base.shape, base.dt, base.header.time.unit
    as_map, map_shape = header.as_map(), (*shape[:-1], 1)

    def strain(result: Registration, *_: Array) -> Array:
        if isinstance(result, RegistrationInDepth):
            return result.strain
        return time_strain(result.shift, dt)

    def ratio(result: Registration, *_: Array) -> Array:
        return 1 + strain(result)

    def similarity(result: Registration, monitor: Array, base: Array) -> Array:
        return similarity_after(result.registered, base, result.period / dt, shape)

    def difference(result: Registration, monitor: Array, base: Array) -> Array:
        return result.registered - base

    return {
        "output": Output(header, "registered"),
        "shifts": Output(header.holding_times(header.time.shift.name), "shift"),
        "uncertainty": Output(header.holding_times("Standard error"), "uncertainty"),
        "statics": Output(as_map.holding(STATIC.in_unit(unit)), "statics", map_shape),
        "phases": Output(as_map.holding("Phase", "degrees"), "phases", map_shape),
        "strain": Output(header.holding(TIME_STRAIN), strain),
        "ratio": Output(header.holding("Velocity ratio"), ratio),
        "similarity": Output(header.holding("Similarity"), similarity),
        "difference": Output(header, difference),
    }


def terms_found(summary: RegistrationSummary) -> list[str]:
    """Say which terms the data called for, beyond a shift and one phase."""
    sentences = []
    if summary.drifting:
        sentences.append("the phase drifts along the survey; phases= writes it as a map")
    if any(summary.offset):
        sizes = ", ".join(f"{x:.2f} along axis {k}" for k, x in enumerate(summary.offset[::-1], 2))
        sentences.append(f"allowed for a lateral offset of the monitor, in traces: {sizes}")
    return sentences
