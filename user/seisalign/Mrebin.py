#!/usr/bin/env python3
"""Put a survey on the bins of another."""

from __future__ import annotations

from typing import TYPE_CHECKING

from seisalign.program import Program
from seisalign.program.declaration import EVERYWHERE
from seisalign.program.shared import BASE, COORDS, ENCODING, XY_BYTES

if TYPE_CHECKING:
    from seisalign.program.job import Job

NOTABLE_COVER = 0.75  # surveys at two azimuths lose their corners, which is no surprise


def run(job: Job) -> None:
    from seisalign.core.errors import require
    from seisalign.formats.matching import onto_times
    from seisalign.matching.rebin import covered_share, tiled_rebinning
    from seisalign.program.writer import Output

    monitor, base = job.open(), job.open("other")
    for volume in (monitor, base):
        require(not volume.header.gathered, f"{volume.name} is not a stacked line or volume")
    old, new = (places.xy for places in job.positions([monitor, base]))
    surveys = job.surveys(onto_times(monitor, base, job.note))
    writer = job.writer(surveys, output=Output(base.header))
    writer.write(tiled_rebinning(surveys, old, new.reshape(*base.shape[:-1], 2)))
    share = covered_share(old.reshape(*(n for n in monitor.shape[:-1] if n > 1), 2), new)
    if share < 1:
        said = f"{monitor.name} covers {share:.1%} of the traces of {base.name}; the rest are dead"
        (job.warn if share < NOTABLE_COVER else job.note)(said)


main = Program(
    "sfrebin",
    __doc__,
    "< monitor other=base > rebinned",
    """Interpolates the input to the places of the base's traces, by their coordinates, so the two
    may differ in origin, azimuth, spacing and line numbers. Interpolation is band-limited, and
    where the bins grow it removes the dips that they would alias. Traces that the input does not
    cover are dead. The output has the headers and the times of the base. Coordinates are found as
    in sfmistiemeasure.""",
    "sfrebin < lines/east1.rsf other=lines/east1.rsf > rebinned.rsf",
    [BASE, COORDS, XY_BYTES],
    run,
    common=[*EVERYWHERE, ENCODING],
)

if __name__ == "__main__":
    raise SystemExit(main())
