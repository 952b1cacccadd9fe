"""What holds for a whole pair of surveys and needs aligned images: their matching and their noise.

It is measured once, on a few blocks of traces. The blocks are aligned and measured in turn until
the phase, the lateral offset and the bands no longer change (eqs. 3 and 4).
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from seisalign.dsp.filters import derivative, lateral_filter, whitening_filter
from seisalign.dsp.grids import CoarseGrid
from seisalign.dsp.phase import wrapped_degrees
from seisalign.dsp.spectra import variance_inflation
from seisalign.dsp.windows import SILENCE
from seisalign.kernels.arrays import Array, mean_square, quotient, weighted_median
from seisalign.kernels.banded import Banded, convolve, separable
from seisalign.matching.bands import common_bands
from seisalign.matching.corrections import Matching
from seisalign.matching.noise import SurveyNoise
from seisalign.shifts.first_look import FirstLook, as_printed
from seisalign.shifts.first_steps import rough_alignment
from seisalign.shifts.misfit import LocalNoise
from seisalign.shifts.mismatch import remaining_mismatch, updated_offset, updated_phase
from seisalign.shifts.pair import Aligned, Moments, Pair, Shifts
from seisalign.shifts.search import SURE_MATCH, Pick
from seisalign.surveys.sampling import PILOT_SAMPLES, Pilot

MOST_ROUNDS = 5
HIGHEST_NULL_CORRELATION = 2 / 3  # even a small survey may trust a pick that is better than this

Picker = Callable[..., Pick]  # takes a pair, and any further images that a tile has


@dataclass(frozen=True)
class Calibration:
    """How a pair of surveys is matched, and how noisy it is.

    Attributes
    ----------
    phase_error : one standard error of the phase of the `matching`, in degrees
    phase_drifts, offset_drifts : whether its phase, and its offset, vary along the survey
    """

    look: FirstLook
    matching: Matching
    noise: SurveyNoise = field(default_factory=SurveyNoise)
    phase_error: float = 0.0
    phase_drifts: bool = False
    offset_drifts: bool = False

    def pair(self, monitor: Array, base: Array) -> Pair:
        """Match two images of these surveys."""
        monitor = self.matching.monitor(monitor, fill_dead=True)
        base = self.matching.base(base, fill_dead=True)
        pair = Pair.of(monitor, base, self.look.grid(base.shape), self.look.period)
        return replace(pair, noise=self.noise, phase_drifts=self.phase_drifts)


def calibrate(
    pilot: Pilot,
    look: FirstLook,
    pick: Picker,
    quick_pick: Picker,
    phase: float | None = None,
    noise_ratio: float | None = None,
) -> Calibration:
    """Calibrate on the blocks of a pilot. The `phase` and the `noise_ratio` may be given.

    `quick_pick` must give the same match as `pick`, but need not give the same shifts.
    """
    monitor, base = pilot.images[:2]
    first_phase = look.matching.phase if phase is None else wrapped_degrees(phase)
    no_offset = (0.0,) * (base.ndim - 1)
    matching = replace(look.matching, phase=as_printed(first_phase), offset=no_offset)
    calibration = _iterated(pilot, look, matching, pick, phase is None, noise_ratio)

    if calibration.matching.phase != matching.phase:
        # The run is repeated as if that phase were given, so that giving it has the same result.
        matching = replace(calibration.matching, offset=no_offset)
        repeated = _iterated(pilot, look, matching, pick, False, noise_ratio)
        calibration = replace(repeated, phase_error=calibration.phase_error)

    null_correlation = _null_correlation(
        Calibration(look, matching).pair(monitor, base), quick_pick
    )
    return replace(calibration, noise=replace(calibration.noise, null_correlation=null_correlation))


def _iterated(
    pilot: Pilot,
    look: FirstLook,
    matching: Matching,
    pick: Picker,
    is_phase_free: bool,
    noise_ratio: float | None,
) -> Calibration:
    for _ in range(MOST_ROUNDS):
        pair = Calibration(look, matching).pair(*pilot.images[:2])
        shifts = rough_alignment(pair, Shifts(pick(pair).shifts), steps=2)
        images = pair.aligned(shifts)
        moments = pair.moments(images)
        noise = _survey_noise(pair, images, moments, noise_ratio)

        remainders = remaining_mismatch(pair, shifts, noise, pilot.inner)
        phase = updated_phase(pair, matching, remainders, is_phase_free)
        offset = updated_offset(matching, remainders)
        calibration = Calibration(
            look=look,
            matching=replace(matching, phase=phase.degrees, offset=offset.traces),
            noise=noise,
            phase_error=phase.error,
            phase_drifts=phase.drifts,
            # On dipping layers, a phase that drifts looks like an offset that does.
            offset_drifts=offset.drifts and not phase.drifts,
        )

        overlap = pair.grid.down_traces(moments.overlap)
        bands = common_bands(
            overlap * images.monitor, overlap * images.base, pair.period, matching.bands
        )
        is_unmoved = phase.degrees == matching.phase and offset.traces == matching.offset
        if is_unmoved and bands is matching.bands:
            break
        matching = replace(calibration.matching, bands=bands)
    return calibration


def _null_correlation(pair: Pair, pick: Picker) -> float:
    """Search against a monitor that is turned end for end, and so has its band but no match.

    On a small survey that match varies, so the best of a few tries is taken.
    """
    flipped = np.flip(pair.monitor)
    tries = flipped, -flipped, np.roll(flipped, flipped.shape[-1] // 2, -1)
    best = 0.0
    for monitor in tries[: max(1, PILOT_SAMPLES // flipped.size // 4)]:
        unrelated = Pair.of(monitor.copy(), pair.base, pair.grid, pair.period)
        matches = pick(unrelated).match[pair.grid.averaged(unrelated.shared) > 0.5]
        if matches.size:
            best = max(best, float(np.median(matches)))
    return min(best, HIGHEST_NULL_CORRELATION)


def _survey_noise(
    pair: Pair, images: Aligned, moments: Moments, given_ratio: float | None
) -> SurveyNoise:
    """Measure the noise in the difference of two aligned images."""
    grid, period = pair.grid, pair.period
    local = LocalNoise.of(pair, moments, variance_inflation=1)
    overlap = grid.down_traces(moments.overlap)
    monitor = images.monitor * grid.expand(local.gain)
    mean, difference = overlap * (pair.base + monitor) / 2, overlap * (pair.base - monitor)

    noise_power = float(mean_square(difference)) / 2
    signal_power = max(float(mean_square(mean)) - noise_power / 2, 1e-4 * noise_power, 1e-30)
    ratio = as_printed((noise_power / signal_power) ** 0.5)

    is_matched = (local.signal > SURE_MATCH) & (grid.means(overlap) > 0.5)
    noise_floor = 0.0
    if is_matched.mean() > 0.02:
        noise_floor = float(np.median(grid.means(difference**2)[is_matched])) / 2

    length = mean.shape[-1]
    in_time = whitening_filter(mean.reshape(-1, length), difference.reshape(-1, length), period)
    mean, difference = convolve(mean, in_time), convolve(difference, in_time)
    decorrelated_share = _usual_decorrelation(grid, mean, difference)

    # Lateral slopes are needed only for lateral shifts, and only then is their noise filtered.
    lateral_axes = range(mean.ndim - 1 if len(images.shifts) > 1 else 0)
    across = [lateral_filter(mean, difference, axis) for axis in lateral_axes]
    matrices = list(map(Banded.correlation, across, mean.shape))
    mean, difference = separable(mean, matrices), separable(difference, matrices)
    inflation = variance_inflation(difference, derivative(mean, -1), period)
    if given_ratio is not None and given_ratio != ratio:
        inflation *= (given_ratio / max(ratio, 1e-3)) ** 2

    return SurveyNoise(
        ratio=given_ratio or ratio,
        floor=noise_floor,
        whitening=[*across, in_time],
        variance_inflation=inflation,
        decorrelation=decorrelated_share,
    )


def _usual_decorrelation(grid: CoarseGrid, mean: Array, difference: Array) -> float:
    """Return one less the correlation of the usual event, and not of silence or a sea floor."""
    residual, energy = grid.means(difference**2).ravel(), grid.means(mean**2).ravel()
    votes = np.minimum(energy, 2 * np.median(residual) + SILENCE * energy.mean()) ** 2
    ratio = float(weighted_median(quotient(residual, energy), votes, axis=0))
    return 2 * ratio / (4 + ratio)
