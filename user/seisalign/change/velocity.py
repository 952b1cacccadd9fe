"""The change of velocity between two surveys, bed by bed."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisalign.change import constants
from seisalign.change.anomalies import Anomaly, Part, detection_limit, joined, parts_of
from seisalign.change.fit import Fit, fitted, multiples_of
from seisalign.change.forward import Physics, Primaries
from seisalign.change.matched import Matched, Matcher
from seisalign.change.noise import Calibration
from seisalign.change.posing import Beliefs, Posed
from seisalign.change.uncertainty import strain_variance
from seisalign.change.wavelet_scale import Scale
from seisalign.core.checks import positive
from seisalign.core.errors import require
from seisalign.core.gates import Gate, gate_mask, gate_samples
from seisalign.core.labelled import takes_labelled
from seisalign.dsp import wavelets
from seisalign.dsp.grids import Cells
from seisalign.dsp.wavelets import Wavelet
from seisalign.kernels.arrays import Array, floats
from seisalign.kernels.gaussian import gaussian_mean
from seisalign.kernels.mutes import without_mutes
from seisalign.kernels.runtime.slabs import by_slabs
from seisalign.kernels.runtime.threads import both
from seisalign.kernels.sinc import inverse_shift, warp
from seisalign.matching.water_layer import echo_of
from seisalign.shifts.constants import NOISE_WINDOW
from seisalign.shifts.register import time_shift_estimator
from seisalign.surveys.access import Streamed, Surveys, as_surveys
from seisalign.surveys.findings import Flagged, Kind, worded
from seisalign.surveys.sampling import Section
from seisalign.surveys.tiles import Demand, Tile

USUAL_STEPS = 10
SECTION_TRACES, TRIAL_TRACES = 192, 96  # on which the noise, and the scale, are measured
SAMPLE_BYTES, HALO = 280, 10  # peak memory, as measured; and traces over which a bed is felt
LEAST_BYTES = 180  # with no gate, multiples or dead traces
NOTABLE_UNMATCHED, UNRELATED = 0.1, 0.7  # shares of a survey; a reservoir itself matches poorly
ADVICE = {
    Kind.SCALE: "neither the delays nor a well give the scale of the wavelet, so the change may be "
    "too large or too small by a factor of {size:.1f} or more; give wavelet=",
    Kind.PHASE: "the phase of the wavelet is uncertain by {size:.0f} degrees, so beds may be "
    "misplaced or have the wrong sign; give wavelet=",
    Kind.CAUSAL: "the first event has no precursor, so the wavelet was taken to be of minimum "
    "phase, and beds may be misplaced by a quarter of a period; give wavelet=",
    Kind.AT_BOUND: "{percent} of the delays are as large as any that is sought, so the change "
    "there may be too small",
    Kind.BEYOND_BOUND: "parts of the surveys match best at a longer delay than is sought; "
    "remove it with sfequalize",
    Kind.UNMATCHED: "{percent} of the survey has no convincing match, so the change may be wrong "
    "within {places}",
    Kind.UNEXPLAINED: "the model leaves much of the difference unexplained, so the change may be "
    "wrong within {places}",
}


@dataclass(frozen=True)
class VelocityChange:
    """The result of `velocity_change`. Times are in the unit of its `dt`.

    Attributes
    ----------
    change, uncertainty : (v1 - v0) / v0 on the times of the base, and one standard error of it
    shift : as in `Registration`, from this model
    synthetic, residual : the monitor that the model predicts, and the real one minus that
    wavelet : that of the base, as given or as estimated
    polarity : 1 if a rise in impedance is a peak, else -1
    scale_error : the share by which the wavelet's scale and phase may misstate a bed; zero if given
    unexplained_regions : the boxes in which much of the difference is left, from the largest
    largest_at : the index of a trace at which the shifts change most
    warnings : sentences that say why the result may be wrong; none for a good pair
    anomalies : the bodies of significant change, with the largest delay first
    largest_time : the sample at which the registered surveys differ most, near `largest_at`
    detectable : the smallest change that would be one, in a bed a quarter of a period thick
    """

    change: Array
    uncertainty: Array
    shift: Array
    synthetic: Array
    residual: Array
    wavelet: Wavelet
    polarity: int
    scale_error: float
    unexplained_regions: tuple[tuple[slice, ...], ...]
    largest_at: tuple[int, ...]
    warnings: tuple[str, ...]
    anomalies: tuple[Anomaly, ...] = ()
    largest_time: int = 0
    detectable: Array = field(default_factory=lambda: np.zeros(0, np.float32))


@takes_labelled
def velocity_change(
    monitor: ArrayLike | Streamed,
    base: ArrayLike | Streamed,
    *,
    dt: float = 1.0,
    t0: float = 0.0,
    wavelet: Wavelet | ArrayLike | None = None,
    density: float = constants.GARDNER,
    dilation: float | None = None,
    gate: Gate | None = None,
    niter: int = USUAL_STEPS,
    angle: float = 0.0,
    sign: str | None = None,
    multiples: bool = False,
    fit_scale: bool | None = None,
) -> VelocityChange:
    """Find the change of velocity that explains both the delays and the new reflections.

    Fits monitor(t) = base(t - delay(t)) + wavelet * (change of reflectivity), in which one change
    gives both terms (docs/theory.md). Differences of gain, phase, band and statics are removed
    first, and the fit starts from the shifts of `register`.

    Parameters
    ----------
    monitor, base : a trace, a line or a volume each, with time last
    dt, t0 : the sample interval and the first time
    wavelet : that of the base; an array has the same `dt`, and time zero in its middle
        None estimates one, with its phase and its scale.
    density : the relative change of density over that of velocity
    dilation : R, the fall of velocity over the vertical strain; None for rock that keeps its size
    gate : the first and the last time at which the rock may change, each a number or a horizon
    niter : the most steps; the fit ends sooner once its objective no longer falls
    angle : the effective angle of incidence of the stack, in degrees
    sign : "slower" or "faster", if the rock is known to have changed only that way
    multiples : whether to model the transmission losses and internal multiples of the change
    fit_scale : whether only the shape of the `wavelet` is known, and its scale is to be found
        None does so for a peak of one that cannot be in the unit of the base.

    Examples
    --------
    >>> from seisalign.synthetic.rocks import changed, flood
    >>> pair = changed(flood, traces=40, samples=200)
    >>> found = velocity_change(pair.monitor, pair.base, wavelet=pair.wavelet)
    >>> bool(np.corrcoef(found.change.ravel(), pair.change.ravel())[0, 1] > 0.9)
    True

    References
    ----------
    Williamson, Cherrett and Sexton, 2007, A new approach to warping for quantitative time-lapse
    characterisation. Hatchell and Bourne, 2005, Rocks under strain.
    """
    surveys = as_surveys({"the monitor": monitor, "the base": base})
    shape, physics = surveys.shapes[0], Physics.of(density, dilation, angle)
    positive(dt=dt, niter=niter)
    require(sign in (None, "slower", "faster"), f"sign must be slower or faster, not {sign!r}")
    beliefs = Beliefs(
        constants.LARGEST_FALL * (sign != "faster"),
        constants.LARGEST_RISE * (sign != "slower"),
        bool(multiples),
    )
    ends = None if gate is None else gate_samples(gate, shape, dt, t0)
    estimator = time_shift_estimator(surveys, dt)
    period, level = estimator.acquisition.period, estimator.acquisition.levels[1]
    count = 16 * wavelets.reach_of(period) + 1
    if not (wavelet is None or isinstance(wavelet, Wavelet)):
        wavelet = Wavelet(np.asarray(wavelet))
    given = None if wavelet is None else wavelet.spectrum(dt, count) / level

    measured = estimator.refined(surveys)
    unmatched = measured.unmatched.share
    require(
        unmatched < UNRELATED, f"the surveys do not match: {unmatched:.0%} of them is unrelated"
    )
    findings = measured.findings(estimator.options.bound)
    findings = [x for x in findings if x.kind != Kind.UNMATCHED or x.size > NOTABLE_UNMATCHED]
    said = list(worded(findings, ADVICE, surveys))

    surveys.expect(LEAST_BYTES)
    matcher = Matcher.of(surveys, measured, ends)
    section, trial = _sections(surveys, matcher)
    if echo := echo_of(section.monitor, section.difference, period):
        section, trial = _sections(surveys, matcher := replace(matcher, echo=echo))
    spectrum = wavelets.statistical_wavelet(section.delayed, section.difference, period, count)
    if wavelet is not None and given is not None:
        ratio = wavelets.scale_ratio(given, spectrum)
        if fit_scale is None:
            fit_scale = wavelet.has_unit_peak and not wavelets.is_usual(ratio)
        said += [] if fit_scale else wavelets.scale_warnings(ratio)
        spectrum = given / (ratio if fit_scale else 1) * measured.acquisition.band(count)
    known, scale = Calibration.of(section, period, physics, spectrum), Scale()
    if given is None or fit_scale:
        scale = Scale.of(known, trial, replace(beliefs, multiples=False), given is None)
    known = replace(known, wavelet=scale.factor * known.wavelet)
    known = known.in_volume() if len(shape) == 3 else known
    taps = floats(level * wavelets.taps_of(scale.factor * spectrum, period))
    wavelet = Wavelet(taps, dt) if fit_scale or wavelet is None else wavelet
    nothing = np.zeros(0, np.float32)
    summary = VelocityChange(
        nothing, nothing, nothing, nothing, nothing, wavelet,
        int(np.sign(taps[np.argmax(np.abs(taps))])), scale.relative_error, (), measured.largest_at,
        (*said, *worded(scale.findings, ADVICE, surveys)), (), trial.loudest,
    )  # fmt: skip
    demand = Demand(shape[:-1], SAMPLE_BYTES * shape[-1], [HALO] * (len(shape) - 1))
    work = partial(_inverted, summary, matcher, known, beliefs, shape, dt, niter)
    return _joined(surveys, summary, surveys.deliver(work, surveys.tiles(demand)), dt)


def _sections(surveys: Surveys, matcher: Matcher) -> tuple[Matched, Matched]:
    """A longer and a shorter one, through the largest change."""
    shape, centre = surveys.shapes[0], matcher.measured.largest_at
    section = Section.of(surveys.traces, shape, centre, SECTION_TRACES)
    matched = matcher.matched(Tile(section.window, section.window), *section.images)
    step = 1 + (max(shape[:-1] or [0]) > 64)
    return matched.part(section.line(SECTION_TRACES)), matched.part(
        section.line(TRIAL_TRACES, step)
    )


@dataclass(frozen=True)
class _OfTile(VelocityChange):
    flagged: Flagged = Flagged()  # noqa: RUF009  (it is frozen)
    parts: tuple[Part, ...] = ()


def _inverted(
    summary: VelocityChange,
    matcher: Matcher,
    known: Calibration,
    beliefs: Beliefs,
    shape: tuple[int, ...],
    dt: float,
    niter: int,
    tile: Tile,
    monitor: Array,
    base: Array,
) -> _OfTile:
    """Minimize the objective in a tile, and take the result to the times of the base."""
    images = matcher.matched(tile, monitor, base)
    fit = fitted(Posed.of(known, images, beliefs), niter)
    lower = inverse_shift(-np.cumsum(fit.point.x, -1))  # at the lower edge of each sample
    shift, change = by_slabs(partial(_on_base, known, beliefs), lower)

    inside = (
        None if matcher.ends is None else gate_mask(matcher.ends[:, *tile.outer], base.shape[-1])
    )
    change = change if inside is None else change * inside

    def errors() -> tuple[Array, Array, tuple[Part, ...]]:
        variance = np.log(strain_variance(known, fit, summary.scale_error) + np.float32(1e-14))
        error = np.exp(warp(variance, [shift], hold=True) / 2) / np.float32(known.physics.stretch)
        error = error if inside is None else error * inside
        limit = warp(detection_limit(known, fit.noise, shape), [shift], hold=True)
        limit *= np.float32(np.exp(summary.scale_error) / known.physics.stretch)
        return error, limit, parts_of(tile, shape, change, error, limit, known.period)

    def prediction() -> tuple[Array, Flagged]:
        forward = Primaries(images.base, wavelets.taps_of(known.bed, known.period), images.free)
        predicted = forward.linearized(fit.point.x)[0]
        if beliefs.multiples:
            predicted += multiples_of(forward, fit.point.x, known, known.wavelet)
        synthetic = without_mutes(matcher.like_monitor(floats(predicted), images), monitor)
        return synthetic, _unexplained(tile, fit, known)

    (error, limit, parts), (synthetic, flagged) = both(errors, prediction)
    arrays: dict[str, Any] = {"change": change, "uncertainty": error}
    arrays["shift"] = shift * np.float32(dt)
    arrays |= {"synthetic": synthetic, "residual": monitor - synthetic}
    # With no data, or outside the gate, any change could hide.
    seen = warp(images.overlap * images.free, [np.rint(shift)], hold=True)
    arrays["detectable"] = by_slabs(
        lambda limit, seen: np.minimum(
            constants.SURELY_LISTED * limit / np.sqrt(seen.clip(1e-12)), 1
        ),
        limit,
        seen,
    )
    found = _OfTile(**vars(summary) | arrays, flagged=flagged, parts=parts)
    if tile.core != tile.outer:
        return found
    bodies = joined(parts, dt, summary.scale_error)  # through which a report can then cut
    return replace(found, anomalies=bodies, unexplained_regions=Flagged.joined([flagged]).regions)


def _on_base(known: Calibration, beliefs: Beliefs, lower: Array) -> tuple[Array, Array]:
    """The shift and the change of each sample, from the shift at its `lower` edge."""
    strain = np.diff(lower, prepend=lower[..., :1])
    change = np.maximum(1 + strain, 0.1) ** np.float32(-1 / known.physics.stretch) - 1
    change = np.clip(change, beliefs.least, beliefs.most)  # the interpolation rings a little
    change[..., :3] = 0  # where the static is
    return lower - strain / 2, change


def _unexplained(tile: Tile, fit: Fit, known: Calibration) -> Flagged:
    """Where the residual is well above the noise, and a fair part of the whole difference."""
    shape, period = fit.difference.shape, known.period
    cells = Cells(shape, (*[1] * (len(shape) - 1), max(2, round(period / 2))))
    parts = fit.residual, fit.difference
    # Noise that lasts from trace to trace is in `noise` already, so a bed shows in their mean.
    sums = np.array(
        [cells.means(np.maximum(x**2, known.lasting(x) / 2) / fit.noise) for x in parts]
    )
    left, whole = gaussian_mean(sums, [0, *cells.radii(NOISE_WINDOW, period)])
    over_noise, share = constants.UNEXPLAINED
    doubtful = (left > over_noise[len(shape) == 3]) & (left > share * whole)
    return cells.flagged(tile, doubtful, np.ones_like(left), period)


def _joined(
    surveys: Surveys, summary: VelocityChange, tiles: list[_OfTile], dt: float
) -> VelocityChange:
    flagged = Flagged.joined([tile.flagged for tile in tiles])
    found = {key: value for key, value in vars(tiles[0]).items() if key in vars(summary)}
    found |= {"wavelet": summary.wavelet, "unexplained_regions": flagged.regions}
    found["anomalies"] = joined([x for tile in tiles for x in tile.parts], dt, summary.scale_error)
    found["warnings"] += worded(flagged.findings(Kind.UNEXPLAINED), ADVICE, surveys)
    return VelocityChange(**found)
