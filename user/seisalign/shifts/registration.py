"""The result of a registration, and how a measurement becomes one."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from seisalign.dsp.depth import TimeDepth
from seisalign.kernels.arrays import Array
from seisalign.kernels.sinc import warp
from seisalign.shifts.advice import SHIFT_ADVICE
from seisalign.shifts.estimator import largest_error, survey_grid
from seisalign.shifts.measurement import Measurement
from seisalign.shifts.uncertainty import errors_at_samples
from seisalign.similarity.local import local_similarity
from seisalign.similarity.velocity import time_strain
from seisalign.surveys.access import Surveys
from seisalign.surveys.findings import worded
from seisalign.surveys.tiles import Demand, Tile, Window, by_trace, wide_tile_traces

# A tile holds so many copies of an image: to apply shifts, and to measure the similarity as well.
APPLIED_COPIES, COMPARED_COPIES = 12, 18


@dataclass(frozen=True)
class RegistrationSummary:
    """The attributes of a `Registration` that hold for the whole survey."""

    period: float
    noise: float
    radius: tuple[float, ...]
    max_shift: float
    at_bound: float
    phase: float
    drifting: bool
    offset: tuple[float, ...]
    unmatched: float
    unmatched_regions: tuple[Window, ...]
    largest_at: tuple[int, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Registration(RegistrationSummary):
    """The result of `register`. Times are in the unit of its `dt`.

    Attributes
    ----------
    registered : the monitor on the times of the base, with its own wavelet and amplitudes
    shift : u, positive where the monitor is later
    uncertainty : one standard error of the shift
    statics : for each trace, the part of its shift that holds at all times and not beside it
    phases : for each trace, the phase in degrees; all are `phase` unless it is `drifting`
    period, noise, radius, max_shift : as given, or as chosen from the data
    at_bound : the share of the image whose pick ran along `max_shift`
    phase : of the monitor's wavelet against that of the base, in degrees
    offset : where the monitor has what the base has at zero, in traces along each lateral axis
    unmatched : the share of the reflections whose shift is in doubt by an eighth of a period
    unmatched_regions : the boxes about the zones of those, as slices, from the largest
    largest_at : the index of the trace down which the shift changes most
    warnings : sentences that say why the result may be wrong; none for a good pair
    """

    registered: Array
    shift: Array
    uncertainty: Array
    statics: Array
    phases: Array


@dataclass(frozen=True)
class RegistrationInDepth(Registration):
    """It has its time `strain` too, which a shift in depth does not give without the velocity."""

    strain: Array


def summarize_registration(
    surveys: Surveys, measured: Measurement, dt: float
) -> RegistrationSummary:
    calibration, max_shift = measured.calibration, measured.bound * dt
    radius: list[float] = []
    if measured.priors:
        steps = survey_grid(calibration.look, surveys.shapes[0], measured.tiles).steps
        radius = np.multiply(measured.priors[0].lengths, steps).tolist()
    return RegistrationSummary(
        period=measured.period * dt,
        noise=calibration.noise.ratio,
        radius=tuple(radius),
        max_shift=max_shift,
        at_bound=measured.at_bound,
        phase=calibration.matching.phase,
        drifting=calibration.phase_drifts,
        offset=calibration.matching.offset,
        unmatched=measured.unmatched.share,
        unmatched_regions=measured.unmatched.regions,
        largest_at=measured.largest_at,
        warnings=worded(
            measured.findings(), SHIFT_ADVICE, surveys, bound=f"maxshift={max_shift:.3g}"
        ),
    )


def tiles_to_apply(
    surveys: Surveys, measured: Measurement, halos: bool, monitors: int = 1
) -> Sequence[Tile]:
    """Return the tiles in which shifts are applied, which need no halo for that alone.

    They have `halos` if the caller will compare neighbouring traces of the result.
    """
    if len(measured.tiles) == 1:
        return measured.tiles
    *lateral, length = shape = surveys.shapes[0]
    if not halos:
        return surveys.tiles(by_trace(shape, APPLIED_COPIES * monitors))
    demand = Demand(
        shape=lateral,
        trace_bytes=4 * (COMPARED_COPIES + APPLIED_COPIES * (monitors - 1)) * length,
        halos=measured.calibration.look.smooth_reach,
        usual_traces=wide_tile_traces(lateral),
    )
    return surveys.tiles(demand)


def register_tile(
    summary: RegistrationSummary,
    measured: Measurement,
    dt: float,
    with_uncertainty: bool,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> Registration:
    """Interpolate the measured shifts to every sample of a tile, and move the monitor by them."""
    local, grid = measured.at(tile), measured.trace_grid(base.shape)
    uncertainty = np.zeros(0, np.float32)
    if with_uncertainty:
        without_data = largest_error(measured.bound, measured.period) / 2
        uncertainty = errors_at_samples(grid, local.errors[0], monitor, base, without_data)
        uncertainty *= dt
    shift = grid.expand(local.shifts[0])
    np.clip(shift, -measured.bound, measured.bound, out=shift)
    registered = warp(monitor, [shift])
    shift *= dt
    return Registration(
        registered=registered,
        shift=shift,
        uncertainty=uncertainty,
        statics=dt * local.statics,
        phases=summary.phase + np.degrees(local.phase_drift),
        **vars(summary),
    )


def registration_in_depth(
    summary: RegistrationSummary,
    dz: float,
    in_time: Registration,
    tile: Tile,
    relation: TimeDepth,
    monitor: Array,
    base: Array,
) -> Registration:
    """Take the shifts of a tile that was stretched to time back to its depths."""
    shift = relation.shift_in_depth(in_time.shift / np.float32(dz))
    uncertainty = in_time.uncertainty
    return RegistrationInDepth(
        strain=relation.field_in_depth(time_strain(in_time.shift, dz)),
        registered=warp(monitor, [shift]),
        shift=shift * np.float32(dz),
        uncertainty=relation.error_in_depth(uncertainty) if uncertainty.size else uncertainty,
        statics=in_time.statics,
        phases=in_time.phases,
        **vars(summary),
    )


def similarity_after(aligned: Array, base: Array, period: float, size: Sequence[int]) -> Array:
    """Return the signed similarity, in a window that suits a survey of this period and size."""
    radii = [max(1, round(radius)) for radius in usual_radii(period, size)]
    return local_similarity(aligned, base, radius=radii, measure="signed")


def usual_radii(period: float, size: Sequence[int]) -> list[float]:
    """Return triangle radii in samples. That in time is longer if there are few traces."""
    lateral = [min(8.0, max(2.0, count / 12)) for count in size[:-1]]
    return [*lateral, period * (1.5 if prod(size[:-1]) >= 8 else 2.0)]
