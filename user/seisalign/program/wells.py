"""Read a well of `sfwelltie`, and put it beside the seismic along its path."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from seisalign.change.well_times import Logs
from seisalign.change.welltie import WellAtTrace, well_at_trace
from seisalign.core.errors import require
from seisalign.core.units import conversion
from seisalign.dsp.depth import TimeDepth, two_way_times
from seisalign.dsp.in_time import Velocity
from seisalign.formats.axis import Axis
from seisalign.formats.places import GEOGRAPHIC
from seisalign.formats.volume import Volume
from seisalign.formats.wells.checkshots import Choices, read_checkshots
from seisalign.formats.wells.location import trace_near, trace_numbered, traces_along
from seisalign.formats.wells.well import Well
from seisalign.kernels.arrays import Array, floats
from seisalign.program.job import Job
from seisalign.program.velocity import migration_velocity

NOTABLE_REACH = 25.0  # metres, or about a bin, within which a well counts as vertical
LOST_REACH = 200.0  # metres, beyond which the reflections at its head are no longer its own


@dataclass(frozen=True)
class TimedSurvey:
    """A survey in time or in depth, whose traces are read on one axis of `time`, in seconds.

    Times count from a depth of zero, which lies so many samples `above` the first.
    """

    base: Volume
    time: Axis
    velocity: Velocity | None = None
    above: int = 0

    @staticmethod
    def of(job: Job, base: Volume, number: int) -> "TimedSurvey":
        """A survey in depth gets the times of its trace with this `number`."""
        axis, step = base.header.time, base.dt
        above = max(0, ceil(axis.o / step)) if axis.is_depth else 0
        depths = replace(axis, n=axis.n + above, o=axis.o - above * step)
        velocity = migration_velocity(job, base, depths=depths)
        seconds = 1.0 if velocity else axis.milliseconds / 1000
        survey = TimedSurvey(base, Axis(axis.n, axis.o * seconds, step * seconds, "Time", "s"))
        if velocity is None:
            return survey
        survey = replace(survey, velocity=velocity, above=above)
        (times,) = survey.times(np.array([number]))
        interval = (times[-1] - times[0]) / max(axis.n - 1, 1)
        return replace(survey, time=Axis(axis.n, times[0], interval, "Time", "s"))

    def times(self, numbers: Array) -> Array:
        """Return the time of each sample of some traces."""
        if self.velocity is None:
            return np.tile(self.time.values, (numbers.size, 1))
        speeds, step = self.velocity(numbers), self.base.dt
        require(speeds.all(), "the velocity is missing at the well")
        times = two_way_times(speeds, step)
        depths = self.base.header.time.o + step * (np.arange(times.shape[-1]) - self.above)
        at_zero = np.array([np.interp(0, depths, trace) for trace in times])
        return np.asarray((times - at_zero[:, None])[:, self.above :])

    def traces(self, numbers: Array) -> Array:
        traces = self.base.traces(numbers)
        if self.velocity is None:
            return traces
        relation = TimeDepth(floats((self.times(numbers) - self.time.o) / self.time.d))
        return relation.image_in_time(traces)

    def gate(self, ends: Sequence[float] | None, number: int) -> tuple[float, float] | None:
        """Convert the ends of a gate from the unit of the survey to seconds, at one trace."""
        if not ends:
            return None
        first, last = np.interp(
            ends, self.base.header.time.values, self.times(np.array([number]))[0]
        )
        return float(first), float(last)


def traces_of_well(job: Job, base: Volume, well: Well) -> Array:
    """Return the number of the trace at each depth of a well's logs."""
    reach = 0.0 if well.path is None else float(np.hypot(*well.path.T).max())
    places = job.known_places(base) if reach > NOTABLE_REACH else None
    if well.path is None or places is None or places.unit == GEOGRAPHIC or job["at"]:
        if base.count > 1 and not job["at"] and (reach := _least_reach(well)) > LOST_REACH:
            job.warn(
                f"{well.name} goes {reach:.0f} m sideways but is tied to one trace, so the wavelet "
                "may be too weak; give its log curves of x and y, and the survey coordinates"
            )
        return np.full(well.velocity.size, _trace_at(job, base, well))
    if well.place:
        head = well.place.xy[0] * (conversion(well.place.unit, places.unit) or 1.0)
    else:
        head = places.xy[_trace_at(job, base, well)]
    numbers = traces_along(places, head, well.path)
    job.note(f"{well.name} is followed through {np.unique(numbers).size} traces")
    return numbers


def _trace_at(job: Job, base: Volume, well: Well) -> int:
    if well.place and not job["at"] and len(base.shape) > 1:
        return trace_near(base, job.places(base), well.place, job.note)
    numbers = job["at"] or well.lines or ()
    require(numbers or base.count == 1, f"{well.file} gives no x and y of the well; give at=")
    return trace_numbered(base, numbers)


def _least_reach(well: Well) -> float:
    """Return how far sideways the logs go at least, from how much longer they are than deep."""
    if well.depths.measured is None:
        return 0.0
    is_known = np.isfinite(well.depths.measured) & np.isfinite(well.depths.vertical)
    along, down = np.ptp(well.depths.measured[is_known]), np.ptp(well.depths.vertical[is_known])
    return float(np.sqrt(max(along**2 - down**2, 0)))


def well_in_survey(
    job: Job, survey: TimedSurvey, well: Well, numbers: Array, shots: str | None
) -> WellAtTrace:
    """Put a well beside the samples along its path, given the trace `numbers` at its depths."""
    depth, time = well.depths.vertical, survey.time
    logs = Logs.of(depth, well.velocity, well.density, well.shear, job["angle"])
    is_logged = np.isfinite(well.velocity) & np.isfinite(depth)
    middle = int(numbers[is_logged][is_logged.sum() // 2])
    checkshots, gate = _checkshots(job, well, shots), survey.gate(job["gate"], middle)

    def beside(trace: Array) -> WellAtTrace:
        require(
            trace.any(), f"{survey.base.name} has a dead trace at the well; choose another with at="
        )
        return well_at_trace(trace, logs, depth, time.d, time.o, checkshots, gate)

    # The middle of the logs gives their times, and so the trace at each time.
    at_middle = beside(survey.traces(np.array([middle]))[0])
    if np.all(numbers == middle):
        return at_middle
    rows = np.flatnonzero(np.isfinite(at_middle.times))
    rows = rows[np.argsort(at_middle.times[rows])]
    at_samples = numbers[
        rows[np.searchsorted(at_middle.times[rows], time.values).clip(max=rows.size - 1)]
    ]
    distinct, which = np.unique(at_samples, return_inverse=True)
    return beside(survey.traces(distinct)[which, np.arange(time.n)])


def _checkshots(job: Job, well: Well, name: str | None) -> tuple[Array, Array] | None:
    choices = Choices(job["well"], job["columns"], job["datum"])
    if not name:
        require(choices == Choices(), "well=, columns= and datum= describe checkshots=; give it")
        return None
    return read_checkshots(job.read_text(name), name, well, choices, job.note, job.warn)
