"""What the programs that find a change in the rock share."""

from collections.abc import Sequence

from seisalign.change.anomalies import Anomaly
from seisalign.dsp.wavelets import Wavelet
from seisalign.formats.axis import Axis, described
from seisalign.formats.opening import is_survey
from seisalign.formats.volume import Volume
from seisalign.formats.wavelets import wavelet_of_table, wavelet_of_trace
from seisalign.program.job import Job

NAMED_ANOMALIES = 3


def read_wavelet(job: Job, name: str, time: Axis) -> Wavelet:
    """Read a trace or a table, for a survey with this axis of `time`."""
    if is_survey(name, arrays=True):
        return wavelet_of_trace(job.open_plain(name, domain="time"), time, job.note)
    return wavelet_of_table(job.read_text(name), name, time, job.note, job.warn)


def tell_anomalies(job: Job, anomalies: Sequence[Anomaly], base: Volume) -> None:
    time, others = base.header.time.in_time, len(anomalies) - NAMED_ANOMALIES
    for number, x in enumerate(anomalies[:NAMED_ANOMALIES], 1):
        job.note(
            f"anomaly {number} changes by {x.mean_change:+.1%} within "
            f"{described(base.header.axes[: len(x.region)][::-1], x.region)}; its {x.traces} "
            f"traces add up to a delay of {x.delay:.3g} +- {x.delay_error:.2g} {time.unit}".rstrip()
        )
    if others > 0:
        job.note(f"there are {others} smaller anomalies; anomalies= lists all")
