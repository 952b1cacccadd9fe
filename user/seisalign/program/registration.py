"""What the programs that register write and say."""

from seisalign.formats.volume import Volume
from seisalign.program.job import Output
from seisalign.shifts.register import Registration, similarity_after
from seisalign.similarity.velocity import time_strain, velocity_ratio


def registration_outputs(monitor: Volume, base: Volume) -> dict[str, Output]:
    header, shape, dt, unit = monitor.header, base.shape, base.dt, base.header.time.unit
    return {
        "output": Output(header, lambda found, *_: found.registered),
        "shifts": Output(header.holding_times("Time shift"), lambda found, *_: found.shift),
        "uncertainty": Output(
            header.holding_times("Standard error"), lambda found, *_: found.uncertainty
        ),
        "statics": Output(
            header.as_map().holding("Static", unit),
            lambda found, *_: found.statics,
            (*shape[:-1], 1),
        ),
        "phases": Output(
            header.as_map().holding("Phase", "degrees"),
            lambda found, *_: found.phases,
            (*shape[:-1], 1),
        ),
        "strain": Output(
            header.holding("Time strain"), lambda found, *_: time_strain(found.shift, dt)
        ),
        "ratio": Output(
            header.holding("Velocity ratio"),
            lambda found, *_: velocity_ratio(found.shift, dt),
        ),
        "similarity": Output(
            header.holding("Similarity"),
            lambda found, _, fixed: similarity_after(
                found.registered, fixed, found.period / dt, shape
            ),
        ),
        "difference": Output(header, lambda found, _, fixed: found.registered - fixed),
    }


def terms_found(found: Registration) -> list[str]:
    """Sentences about the terms that the data called for, beyond a shift and one phase."""
    said = ["the phase drifts along the survey; phases= writes it as a map"] * found.drifting
    if any(found.offset):
        sizes = (f"{x:.2f} along axis {k}" for k, x in enumerate(found.offset[::-1], 2))
        said.append(f"allowed for a lateral offset of the monitor, in traces: {', '.join(sizes)}")
    return said
