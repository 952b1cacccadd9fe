"""The changes of P and S impedance between two surveys, from several angle stacks of each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change.anomalies import join_bodies
from seisalign.change.calibration import CalibratedPair
from seisalign.change.depth import fields_in_depth, summary_in_depth
from seisalign.change.elastic.result import ElasticChange, ElasticFields, ElasticSummary
from seisalign.change.elastic.rock import (
    USUAL_FLUID_DENSITY,
    USUAL_VS_OVER_VP,
    ElasticRock,
    Sensitivities,
)
from seisalign.change.elastic.tile import AngleStack, ElasticInversion, checked_vs_over_vp
from seisalign.change.result import CHANGE_ADVICE
from seisalign.change.rock import STEEPEST_ANGLE, Rock
from seisalign.change.tile import TileFindings, inversion_demand
from seisalign.change.velocity import solve_strain, strain_objective
from seisalign.core.checks import positive
from seisalign.core.errors import InputError, require
from seisalign.core.gates import Gate, gate_samples
from seisalign.core.labelled import depth_needs_velocity, takes_labelled
from seisalign.dsp.depth import TimeDepth
from seisalign.dsp.in_time import InTime, Stretching, Velocity, velocity_of
from seisalign.dsp.wavelets import Wavelet, as_wavelet
from seisalign.kernels.arrays import Array
from seisalign.surveys.access import Derived, Surveys, Tiled, as_surveys
from seisalign.surveys.findings import Kind, findings_of, worded
from seisalign.surveys.regions import Flagged
from seisalign.surveys.tiles import Tile

USUAL_STEPS = 4
HALO_IN_VOLUME = 12  # traces; a change of S velocity shows so weakly that it leans on many of them
LEAST_SPREAD = 0.04  # of the squared sines of the angles, as from 10 to 15 degrees
USUAL_RATIO_ERROR = 0.15  # by which reflections differ in strength from a near stack to a far one
PEAK_BYTES, STACK_BYTES = 220, 110  # for each sample, and again for each of the stacks


@depth_needs_velocity
@takes_labelled
def elastic_change(
    monitors: Sequence[ArrayLike],
    bases: Sequence[ArrayLike],
    *,
    angles: Sequence[float],
    dt: float = 1.0,
    t0: float = 0.0,
    wavelets: Sequence[Wavelet | ArrayLike] | None = None,
    vs_over_vp: ArrayLike = USUAL_VS_OVER_VP,
    density: float = USUAL_FLUID_DENSITY,
    by_pressure: Sequence[float] | None = None,
    by_saturation: Sequence[float] | None = None,
    gate: Gate | None = None,
    niter: int = USUAL_STEPS,
    fit_scale: bool | None = None,
    velocity: ArrayLike | None = None,
) -> ElasticChange:
    """Find the changes of P and S impedance that explain the delays and amplitudes of all stacks.

    The unknowns are a change of the frame and one of the fluid (docs/theory.md). Each stack is
    registered and matched as in `velocity_change`, and all are then fitted together.

    Parameters
    ----------
    monitors, bases : two or more stacks of each survey, in the same order, with time last
    angles : the effective angle of incidence of each stack, in degrees
    dt, t0, gate, niter, fit_scale, velocity : as in `velocity_change`
    wavelets : one for each stack of the base, as in `velocity_change`
        None estimates them, and takes the reflections to be equally strong at all angles.
    vs_over_vp : that of the reservoir, as a number or an image
    density : the relative change of density over that of Vp, where the fluid changes
    by_pressure : the changes of ln Vp and ln Vs for a unit of pore pressure
        Two more numbers may give them for the square of the pressure.
    by_saturation : the changes of ln Vp and ln density for a unit of saturation
        With both sensitivities the result has the pressure and the saturation, and `density` is
        not used.

    Examples
    --------
    >>> from seisalign.synthetic.injection import injection
    >>> field = injection(traces=(16, 20), samples=140)
    >>> known = {"angles": field.angles, "wavelets": field.wavelets}
    >>> found = elastic_change(field.monitors, field.bases, **known)
    >>> bool(np.corrcoef(found.s_impedance.ravel(), field.s_impedance.ravel())[0, 1] > 0.7)
    True

    References
    ----------
    Landro, 2001, Discrimination between pressure and fluid saturation changes from time-lapse
    seismic data. Aki and Richards, 1980, Quantitative seismology.
    """
    require_counts(len(angles), monitors=len(monitors), bases=len(bases))
    images: dict[str, ArrayLike] = {}
    for number, (monitor, base) in enumerate(zip(monitors, bases, strict=True), 1):
        images |= {f"monitor {number}": monitor, f"base {number}": base}
    is_image = np.ndim(vs_over_vp) > 0
    surveys = as_surveys(images | ({"vs_over_vp": vs_over_vp} if is_image else {}))
    settings = ElasticSettings(
        angles=angles,
        wavelets=None if wavelets is None else list(map(as_wavelet, wavelets)),
        vs_over_vp=None if is_image else float(np.asarray(vs_over_vp)),
        density=density,
        sensitivities=sensitivities_of(by_pressure, by_saturation),
        fit_scale=fit_scale,
        max_steps=niter,
    )
    migration = None if velocity is None else velocity_of(velocity, surveys.shapes[0])
    tiled = tiled_elastic_change(surveys, settings, dt=dt, t0=t0, gate=gate, velocity=migration)
    fields, summary = surveys.evaluate_and_summarize(tiled)
    properties = fields.properties
    return ElasticChange(
        p_impedance=properties["p_impedance"],
        s_impedance=properties["s_impedance"],
        vp_over_vs=properties["vp_over_vs"],
        p_uncertainty=properties["p_uncertainty"],
        s_uncertainty=properties["s_uncertainty"],
        ratio_uncertainty=properties["ratio_uncertainty"],
        pressure=properties.get("pressure"),
        saturation=properties.get("saturation"),
        pressure_uncertainty=properties.get("pressure_uncertainty"),
        saturation_uncertainty=properties.get("saturation_uncertainty"),
        shift=fields.of_velocity.shift,
        wavelets=summary.wavelets,
        scale_error=summary.scale_error,
        anomalies=summary.anomalies,
        warnings=summary.warnings,
    )


def require_counts(angles: int, **others: int) -> None:
    require(angles > 1, "two or more stacks are needed; for one, find the change of velocity")
    for name, count in others.items():
        require(count == angles, f"there are {angles} angles, but {count} {name}")


def sensitivities_of(
    by_pressure: Sequence[float] | None, by_saturation: Sequence[float] | None
) -> Sensitivities | None:
    if by_pressure is None and by_saturation is None:
        return None
    if by_pressure is None or by_saturation is None:
        raise InputError("the sensitivities to pressure and to saturation must be given together")
    return Sensitivities.of(by_pressure, by_saturation)


@dataclass(frozen=True)
class ElasticSettings:
    """What the user knows. `vs_over_vp` is None if it is the last image of the surveys."""

    angles: Sequence[float]
    wavelets: Sequence[Wavelet] | None
    vs_over_vp: float | None
    density: float
    sensitivities: Sensitivities | None
    fit_scale: bool | None
    max_steps: int

    def __post_init__(self) -> None:
        positive(niter=self.max_steps)
        require_counts(len(self.angles), wavelets=len(self.wavelets or self.angles))
        least, most = min(self.angles), max(self.angles)
        require(
            0 <= least <= most <= STEEPEST_ANGLE,
            f"the angles must be 0 to {STEEPEST_ANGLE} degrees, not {least:g} to {most:g}",
        )
        require(
            np.ptp(np.sin(np.radians(self.angles)) ** 2) > LEAST_SPREAD,
            f"angles of {least:g} to {most:g} degrees are too close to tell pressure from fluid",
        )
        if self.vs_over_vp is not None:
            checked_vs_over_vp(np.array([self.vs_over_vp or -1]))

    @property
    def rock(self) -> ElasticRock:
        return self.sensitivities.rock if self.sensitivities else ElasticRock(density=self.density)

    @property
    def order(self) -> list[int]:
        """The numbers of the stacks, from the nearest."""
        return sorted(range(len(self.angles)), key=lambda number: self.angles[number])


def tiled_elastic_change(
    surveys: Surveys,
    settings: ElasticSettings,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    gate: Gate | None = None,
    velocity: Velocity | None = None,
) -> Tiled[ElasticFields, ElasticSummary]:
    """Measure what holds for stacks of any size, given as the monitor and the base of each."""
    positive(dt=dt)
    gate_ends = None if gate is None else gate_samples(gate, surveys.shapes[0], dt, t0)
    if velocity is None:
        return _change_in_time(surveys, settings, dt, gate_ends)

    require(
        all(wavelet.dt for wavelet in settings.wavelets or ()),
        "for depths, each wavelet needs its own interval in seconds",
    )
    in_time = InTime(surveys, velocity, dt)
    gate_times = None if gate_ends is None else in_time.horizon_times(gate_ends)
    tiled = _change_in_time(in_time, settings, in_time.stretching.dt, gate_times)
    to_depth = partial(_fields_in_depth, in_time.stretching, gate_ends, settings.order[0])
    return in_time.in_depth(tiled, to_depth, summary_in_depth)


def _change_in_time(
    surveys: Surveys, settings: ElasticSettings, dt: float, gate_ends: Array | None
) -> Tiled[ElasticFields, ElasticSummary]:
    shape = surveys.shapes[0]
    order, angles = settings.order, settings.angles
    pairs = _calibrated_stacks(surveys, settings, dt, gate_ends)
    nearest = pairs[order[0]]
    scale = nearest.estimate.scale
    is_any_fitted = any(pair.estimate.is_fitted for pair in pairs.values())
    inversion = ElasticInversion(
        rock=settings.rock,
        sensitivities=settings.sensitivities,
        stacks=[AngleStack(angles[k], pairs[k].registered, pairs[k].response) for k in order],
        vs_over_vp=settings.vs_over_vp,
        scale=scale,
        ratio_error=USUAL_RATIO_ERROR if is_any_fitted else 0.0,
        largest_at=nearest.largest_at,
        shape=shape,
        dt=dt,
        max_steps=settings.max_steps,
    )

    def invert(tile: Tile, *images: Array) -> ElasticFields:
        in_order = [image for k in order for image in images[2 * k : 2 * k + 2]]
        return inversion.invert(tile, *in_order, *images[2 * len(order) :])

    def summarize(tiles: list[TileFindings]) -> ElasticSummary:
        unexplained = Flagged.joined([tile.unexplained for tile in tiles])
        anomalies = join_bodies([part for tile in tiles for part in tile.bodies], dt)
        of_stacks = [
            f"at {angles[k]:g} degrees, {warning}"
            for k in order
            for warning in pairs[k].warnings(surveys, bool(anomalies) and k == order[0])
        ]
        of_model = worded(findings_of(unexplained, Kind.UNEXPLAINED), CHANGE_ADVICE, surveys)
        return ElasticSummary(
            wavelet=nearest.wavelet,
            wavelets=tuple(pairs[k].wavelet for k in range(len(angles))),
            polarity=nearest.polarity,
            scale_error=scale.relative_error,
            has_multiples=False,
            anomalies=anomalies,
            unexplained_regions=unexplained.regions,
            largest_at=nearest.largest_at[:-1],
            largest_time=nearest.largest_at[-1],
            warnings=(*of_stacks, *of_model),
        )

    sample_bytes = PEAK_BYTES + STACK_BYTES * len(angles)
    tiles = surveys.tiles(inversion_demand(shape, sample_bytes, HALO_IN_VOLUME))
    return Tiled(tiles, invert, keep=lambda x: x.of_velocity.findings, summarize=summarize)


def _calibrated_stacks(
    surveys: Surveys, settings: ElasticSettings, dt: float, gate_ends: Array | None
) -> dict[int, CalibratedPair]:
    """Calibrate each stack, by its number, for a unit of its elastic impedance.

    A far stack cannot give its wavelet's scale, since its change of Vs is unknown. So whatever the
    trial inversions of the nearest stack find holds for all.
    """
    pairs: dict[int, CalibratedPair] = {}
    for k in settings.order:
        nearest, angle = next(iter(pairs.values()), None), settings.angles[k]
        stack = Derived(surveys, (2 * k, 2 * k + 1), partial(_stack, k))
        wavelet = settings.wavelets[k] if settings.wavelets else None
        period = nearest.response.period if nearest else None
        rock = Rock.of(angle=angle, multiples=False)
        try:
            pair = CalibratedPair.of(
                stack, rock, dt, gate_ends, wavelet, settings.fit_scale, period
            )
        except InputError as error:
            raise InputError(f"at {angle:g} degrees, {error}") from None
        if nearest is None:
            pair = pair.after_trials(partial(solve_strain, strain_objective))
        elif pair.estimate.is_fitted:
            of_nearest = replace(nearest.estimate.scale, is_measured=False)  # it is warned of once
            pair = replace(pair, estimate=pair.estimate.with_scale(of_nearest))
        of_impedance = replace(pair.estimate.response, rock=Rock(stretch=1.0, contrast=1.0))
        pairs[k] = replace(pair, estimate=replace(pair.estimate, response=of_impedance))
    return pairs


def _stack(number: int, tile: Tile, *images: Array) -> Sequence[Array]:
    return images[2 * number : 2 * number + 2]


def _fields_in_depth(
    stretching: Stretching,
    gate_ends: Array | None,
    nearest: int,
    fields: ElasticFields,
    tile: Tile,
    relation: TimeDepth,
    *images: Array,
) -> ElasticFields:
    of_velocity = fields_in_depth(
        stretching, gate_ends, fields.of_velocity, tile, relation, *_stack(nearest, tile, *images)
    )
    in_gate = of_velocity.uncertainty > 0
    properties = {
        name: relation.field_in_depth(x) * in_gate for name, x in fields.properties.items()
    }
    return ElasticFields(of_velocity, properties)
